//! What administrators do with other people's passkeys.

use super::*;
use crate::account::peers::Peer;

fn clear(caller: &Agent, id: &str) -> Reply {
    caller.post("/auth/clear-second-factor", &json!({"userId": id}))
}

#[test]
fn clearing_a_second_factor_removes_passkeys_and_their_codes() {
    let app = TestApp::new();
    let ada = with_password(&app, "ada", Authenticator::new());
    clear(&app.root(), "ada").is(200);
    sign_in(&app, &ada.key).is(400);
    ada.browser.agent().get("/auth/userinfo").is(401);
    with_password(&app, "ada", Authenticator::new());
    let (browser, page) = after_password(&app, "ada");
    browser.submit(&page, &[("totp", &ada.codes[0])]).is(400);
}

#[test]
fn the_console_shows_passkeys_and_removes_one() {
    let app = TestApp::new();
    let (ada, admin) = (
        invited(&app, "ada", Authenticator::new()),
        app.signed_in_browser("admin"),
    );
    let page = admin
        .open("/admin/User/ada")
        .has("Clear the second factor")
        .lacks("Print an invitation");
    let link = found(r#"href="(/admin/User/ada/passkeys/[^"]+)""#, &page.text).remove(0);
    let page = admin.press(&admin.open(&link), "Remove the passkey", &[]);
    page.has("The passkey is removed")
        .has("Print an invitation")
        .lacks("Clear the second factor");
    admin.open(&link).is(404);
    ada.browser.agent().get("/auth/userinfo").is(401);
    assert_eq!(app.audit_events("passkey-removed").len(), 1);
}

#[test]
fn an_administrators_passkey_is_safe_from_a_help_desk_and_from_their_own_slip() {
    let app = TestApp::new();
    let chief = invited(&app, "chief", Authenticator::new());
    invited(&app, "ada", Authenticator::new());
    app.allow("User/chief");
    let desk = app.client("desk", json!({}));
    revoke(&app, &desk, "ada").is(403);
    desk.post("/auth/list-passkeys", &json!({"userId": "ada"}))
        .is(403);
    let pattern = json!({"client": {"id": "desk"}, "uri": "/auth/remove-passkey"});
    app.put(
        "/AccessPolicy/desk",
        json!({"engine": "matcho", "matcho": pattern}),
    );
    revoke(&app, &desk, "chief").is(403);
    let crossed = json!({"userId": "ada", "passkeyId": stored(&app, "chief")[0]["id"]});
    desk.post("/auth/remove-passkey", &crossed)
        .is(404)
        .has("passkey_not_found");
    revoke(&app, &desk, "ada").is(200);

    let own = chief.browser.agent().header("Accept", "application/json");
    revoke(&app, &own, "chief")
        .is(403)
        .has("last way to sign in");
    clear(&own, "chief").is(403).has("last way to sign in");
    sign_in(&app, &chief.key).has("signed in as");
}

#[test]
fn no_write_of_a_user_adds_or_drops_a_passkey() {
    let app = TestApp::new();
    let ada = invited(&app, "ada", Authenticator::new());
    app.root()
        .put("/User/ada", &json!({"passkeys": []}))
        .is(422);
    app.user(
        "ada",
        json!({"twoFactor": {"enabled": false, "secretKey": TOTP_KEY}}),
    );
    let (browser, page) = after_password(&app, "ada");
    browser
        .submit(&page, &[("totp", &ada.codes[0])])
        .has("signed in as");
    app.root().get("/User/ada").lacks("passkey");
}

#[test]
fn the_console_offers_to_mail_a_link_to_just_those_who_would_get_one() {
    const OFFER: &str = "Mail a reset link";
    let smtp = Peer::smtp();
    let app = smtp.app(&["--require-passkey", "doctor"]);
    invited(&app, "ada", Authenticator::new());
    app.user("bob", json!({"password": null}));
    app.user("cy", json!({}));
    app.put(
        "/Role/cy",
        json!({"name": "doctor", "user": {"reference": "User/cy"}}),
    );
    let admin = app.signed_in_browser("admin");
    for id in ["bob", "cy"] {
        admin
            .open(&format!("/admin/User/{id}"))
            .is(200)
            .lacks(OFFER);
    }
    admin.open("/admin/User/ada").has(OFFER);
    admin
        .press(&admin.open("/admin/User/ada/do/mail-reset"), OFFER, &[])
        .has("on its way");
    app.browser()
        .open(&smtp.link(&app, 1))
        .has("Use a recovery code");
}

#[test]
fn a_passkey_of_an_earlier_host_is_no_way_in_for_the_last_administrator() {
    let app = TestApp::new();
    invited(&app, "ada", Authenticator::new());
    app.allow("User/ada");
    let app = app.restart(&["--base-url", "http://id.localhost"]);
    let browser = app.signed_in_browser("admin");
    let question = browser.open("/admin/User/admin/do/deactivate");
    browser.press(&question, "Cancel", &[]).is(409);
}
