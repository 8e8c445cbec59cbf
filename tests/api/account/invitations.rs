//! Invitations, by mail and on slips.

use serde_json::{Value, json};

use super::peers::{Peer, settle, stored};
use super::{NEW_PASSWORD, found};
use crate::support::*;

const DAY: i64 = 24 * 3600;

fn newcomer(app: &TestApp, id: &str, mut more: Value) {
    more["password"] = Value::Null;
    app.user(id, more);
}

fn start() -> (TestApp, Peer) {
    let smtp = Peer::smtp();
    let app = smtp.app(&[]);
    newcomer(&app, "ada", json!({}));
    (app, smtp)
}

fn invite(agent: &Agent, id: &str) -> Reply {
    agent.post("/auth/invite", &json!({"userId": id}))
}

fn slip(app: &TestApp, id: &str) -> String {
    let body = json!({"userId": id, "delivery": "slip"});
    app.root()
        .post("/auth/invite", &body)
        .is(200)
        .text_at("/data/url")
}

fn accept(app: &TestApp, link: &str) -> Reply {
    let browser = app.browser();
    browser.submit(&browser.open(link), &NEW_PASSWORD)
}

#[track_caller]
fn assert_dead(app: &TestApp, link: &str) {
    app.browser()
        .open(link)
        .is(400)
        .has("This link cannot be used");
    app.anonymous().post_form(link, &NEW_PASSWORD).is(400);
}

#[test]
fn the_mailed_link_leads_to_the_apps_once_and_is_stored_nowhere() {
    let (app, smtp) = start();
    let chart = json!({"name": "Chart", "client_uri": "https://chart.example/", "grant_types": ["authorization_code"],
        "auth": {"authorization_code": {"redirect_uri": "https://chart.example/cb"}}});
    app.put("/Client/chart", chart);
    invite(&app.root(), "ada").is(200).lacks("/auth/invitation");
    let link = smtp.link(&app, 1);
    assert!(
        smtp.mail(&app, 1)
            .starts_with("RCPT TO:<ada@clinic.example>")
    );
    assert!(
        !app.stored_bytes()
            .contains(link.rsplit('/').next().unwrap())
    );

    app.anonymous().get(&link).is(200);
    app.advance(7 * DAY - 60);
    accept(&app, &link)
        .has("signed in as")
        .has("https://chart.example/");
    app.try_password("ada", NEW_PASSWORD[0].1).is(200);
    assert_dead(&app, &link);
    assert_eq!(app.root().get("/User/ada").json()["emailVerified"], true);
    assert_eq!(app.audit_events("invitation-accepted").len(), 1);
}

#[test]
fn of_many_parallel_uses_one_succeeds() {
    let (app, _smtp) = start();
    let link = slip(&app, "ada");
    let used = at_once(8, |n| {
        let password = format!("brisk-heron-{n}");
        app.anonymous()
            .post_form(&link, &[("newPassword", &password)])
            .status
    });
    assert_eq!(
        used.iter().filter(|status| **status < 400).count(),
        1,
        "{used:?}"
    );
}

#[test]
fn a_required_second_factor_is_set_up_before_any_session() {
    let app = TestApp::with(&["--require-second-factor", "all"]);
    newcomer(&app, "ada", json!({}));
    accept(&app, &slip(&app, "ada")).has("Set up your second factor");
    assert!(app.root().get("/Session?user=ada").resources().is_empty());
}

#[test]
fn someone_who_has_not_started_accepts_and_waits() {
    let (app, _smtp) = start();
    newcomer(&app, "ada", json!({"period": {"start": "2999-03-01"}}));
    accept(&app, &slip(&app, "ada"))
        .is(200)
        .has("from 1 Mar 2999");
    app.try_password("ada", NEW_PASSWORD[0].1).is(400);
    app.root()
        .patch("/User/ada", &json!({"period": null}))
        .is(200);
    app.try_password("ada", NEW_PASSWORD[0].1).is(200);
}

#[test]
fn whoever_has_a_way_in_or_may_not_enter_is_refused_when_invited_and_when_accepting() {
    let (app, _smtp) = start();
    let provider = json!({"system": "urn:staff", "authorize_endpoint": "https://idp.example/a",
        "token_endpoint": "https://idp.example/t", "userinfo_endpoint": "https://idp.example/u",
        "client": {"id": "wardkey", "secret": "s"}, "active": true});
    app.put("/IdentityProvider/staff", provider);
    let changes = [
        (json!({"password": PASSWORD}), "user_can_sign_in"),
        (
            json!({"twoFactor": {"enabled": true, "secretKey": TOTP_KEY}}),
            "user_can_sign_in",
        ),
        (
            json!({"identifier": [{"system": "urn:staff", "value": "7"}]}),
            "user_can_sign_in",
        ),
        (json!({"inactive": true}), "user_inactive"),
        (json!({"period": {"end": "2001-01-01"}}), "user_inactive"),
    ];
    for (n, (change, code)) in changes.iter().enumerate() {
        let id = &format!("u{n}");
        newcomer(&app, id, json!({}));
        let link = slip(&app, id);
        app.root().patch(&format!("/User/{id}"), change).is(200);
        assert_dead(&app, &link);
        invite(&app.root(), id).is(409).has(code);
    }
    invite(&app.root(), "nobody").is(400).has("user_not_found");
}

#[test]
fn time_a_newer_invitation_a_new_address_a_promotion_and_a_sign_out_void_it() {
    let (app, _smtp) = start();
    let admin = app.signed_in_browser("admin");
    let events: [&dyn Fn(); 5] = [
        &|| drop(slip(&app, "ada")),
        &|| newcomer(&app, "ada", json!({"email": "new@clinic.example"})),
        &|| drop(admin.press(&admin.open("/admin/User/ada/do/sign-out"), "Cancel", &[])),
        &|| app.allow("User/ada"),
        &|| app.advance(7 * DAY),
    ];
    for event in events {
        let link = slip(&app, "ada");
        app.anonymous().get(&link).is(200);
        event();
        assert_dead(&app, &link);
    }
}

#[test]
fn a_mail_that_waits_is_not_sent_after_a_promotion() {
    let (app, smtp) = start();
    smtp.answer(451);
    invite(&app.root(), "ada").is(200);
    let record = || stored(&app, "Notification").remove(0);
    settle(&app, || record()["providerData"].get("error").cloned());
    app.allow("User/ada");
    smtp.answer(250);
    app.advance(120);
    settle(&app, || (record()["status"] == "error").then_some(()));
    assert!(smtp.received().is_empty());
}

#[test]
fn inviting_takes_a_policy_and_for_an_administrator_full_access() {
    let (app, _smtp) = start();
    let desk = app.client("desk", json!({}));
    invite(&app.anonymous(), "ada").is(401);
    invite(&desk, "ada").is(403);
    let link = json!([{"reference": "Operation/auth-invite"}]);
    let pattern = json!({"client": {"id": "desk"}, "body": {"delivery": "nil?"}});
    app.put(
        "/AccessPolicy/desk",
        json!({"engine": "matcho", "link": link, "matcho": pattern}),
    );
    invite(&desk, "ada").is(200);
    desk.post(
        "/auth/invite",
        &json!({"userId": "ada", "delivery": "slip"}),
    )
    .is(403);
    app.allow("User/ada");
    invite(&desk, "ada").is(403).has("full administrator");
    invite(&app.root(), "ada").is(200);
}

#[test]
fn the_console_invites_everyone_then_resends_and_withdraws() {
    let (app, smtp) = start();
    newcomer(&app, "bo", json!({"email": null}));
    app.user("cy", json!({}));
    let admin = app.signed_in_browser("admin");
    let list = admin.open("/admin/invitations").has("Print 1 invitation");
    admin
        .press(&list, "Mail 1 invitation", &[])
        .has("ada@clinic.example")
        .lacks("Mail 1 invitation");
    let first = smtp.link(&app, 1);

    let act = |name: &str| {
        admin.press(
            &admin.open(&format!("/admin/User/ada/do/{name}")),
            "Cancel",
            &[],
        )
    };
    act("invite").has("Resend");
    let second = smtp.link(&app, 2);
    assert_dead(&app, &first);
    app.anonymous().get(&second).is(200);
    act("withdraw-invitation").has("No invitation is pending");
    assert_dead(&app, &second);
    admin
        .open("/admin/User/ada")
        .has("Mail an invitation")
        .lacks("Withdraw");
    admin.open("/admin/User/cy").lacks("an invitation");
}

#[test]
fn without_mail_a_clinic_gets_a_slip_each_and_accepts_from_one_address() {
    let app = TestApp::new();
    for n in 0..60 {
        newcomer(
            &app,
            &format!("u{n}"),
            json!({"name": {"formatted": format!("<b>{n}")}}),
        );
    }
    invite(&app.root(), "u0").is(409).has("cannot_mail");
    let admin = app.signed_in_browser("admin");
    let list = admin.open("/admin/invitations").lacks("Mail ");
    let slips = admin.press(&list, "Print 60 invitations", &[]).lacks("<b>");
    assert_eq!(slips.text.matches("data:image/svg+xml").count(), 60);
    admin.open("/admin/invitations?page=3").has("Print again");
    let links = found("<code>(.*?)</code>", &slips.text);
    assert_eq!(links.len(), 60);
    for link in links {
        accept(&app, &link).has("signed in as");
    }
    app.root().get("/User").is(200).lacks("emailVerified");
}

#[test]
fn a_forced_reset_does_not_open_an_account_to_an_invitation() {
    let (app, _smtp) = start();
    app.user("bo", json!({}));
    app.root()
        .post("/auth/force-reset-password", &json!({"userId": "bo"}))
        .is(200);
    app.advance(DAY);
    invite(&app.root(), "bo").is(409).has("user_can_sign_in");
}
