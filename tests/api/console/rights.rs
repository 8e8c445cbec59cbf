use serde_json::json;

use super::{act, console, let_desk, post, signed_in, stored};
use crate::support::{Browser, PASSWORD, TestApp};

/// `desk` may read users, and nothing else.
fn help_desk() -> (TestApp, Browser) {
    let app = TestApp::new();
    app.user("desk", json!({}));
    app.user_with_totp("ada");
    let_desk(
        &app,
        "reads",
        json!({"request-method": "get", "params": {"resource/type": "User"}}),
    );
    let browser = signed_in(&app, "desk");
    (app, browser)
}

#[test]
fn a_stranger_is_sent_to_sign_in_and_a_user_without_rights_is_refused() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let ada = signed_in(&app, "ada");
    for page in [
        "",
        "/resources",
        "/User",
        "/User/admin",
        "/User/admin/history",
        "/audit.csv",
        "/tester",
    ] {
        let page = format!("/admin{page}");
        assert!(app.browser().open(&page).url.starts_with("/auth/login"));
        app.root().get(&page).is(302);
        ada.open(&page).is(403).lacks("User/admin");
    }
}

#[test]
fn a_page_leaves_out_what_its_reader_may_not_see() {
    let (app, desk) = help_desk();
    app.put(
        "/Role/r",
        json!({"name": "surgeon", "user": {"reference": "User/ada"}}),
    );
    let overview = desk.open("/admin").is(200).has("Users").lacks("Clients");
    overview
        .lacks("Sign-ins")
        .lacks("Check-up")
        .lacks("Latest activity");
    desk.open("/admin/User")
        .is(200)
        .lacks("surgeon")
        .lacks("Add user");
    let ada = desk
        .open("/admin/User/ada")
        .is(200)
        .lacks("surgeon")
        .lacks("Sessions");
    ada.lacks("Latest activity").lacks("/do/");
    desk.open("/admin/User/admin").lacks("Full administrator");
    desk.open("/admin/resources").lacks("AccessPolicy");
    assert!(app.audit_events("access-denied").is_empty());
}

#[test]
fn the_right_to_read_changes_nothing_and_each_try_is_audited() {
    let (app, desk) = help_desk();
    let_desk(&app, "reads", json!({"request-method": "get"}));
    let ada = stored(&app, "/User/ada");
    let version = ada["meta"]["versionId"].as_str().unwrap();
    let restore = format!("/User/ada/restore/{version}");
    let fields = [
        ("name", "x"),
        ("userName", "x"),
        ("yaml", "userName: x"),
        ("address", "/"),
        ("version", version),
    ];
    let routes = [
        "/add/User",
        "/add/Client/service",
        "/new/User",
        "/tester",
        "/User/ada/edit",
        "/User/ada/roles",
        "/User/ada/yaml",
        "/User/ada/do/reset",
        "/User/ada/do/clear-second-factor",
        "/User/ada/do/lift-throttle",
        "/User/ada/do/sign-out",
        "/User/ada/do/promote",
        "/User/ada/do/deactivate",
        "/User/ada/do/delete",
        "/Client/root/do/new-secret",
        "/Client/root/do/switch-off",
        &restore,
    ];
    for route in routes {
        post(&desk, &format!("/admin{route}"), &fields).is(403);
    }
    assert_eq!(stored(&app, "/User/ada"), ada);
    assert!(!app.audit_events("access-denied").is_empty());
}

#[test]
fn policies_judge_the_body_of_an_action() {
    let (app, desk) = help_desk();
    app.user("bo", json!({}));
    let_desk(
        &app,
        "resets",
        json!({"uri": "/auth/force-reset-password", "body": {"userId": "ada"}}),
    );
    let_desk(
        &app,
        "roles",
        json!({"request-method": "post", "uri": "/Role", "body": {"name": "nurse"}}),
    );
    act(&desk, "/User/ada", "reset").has("token=");
    post(&desk, "/admin/User/bo/do/reset", &[]).is(403);
    post(&desk, "/admin/User/bo/roles", &[("name", "owner")]).is(403);
    post(&desk, "/admin/User/bo/roles", &[("name", "nurse")]).is(200);
    assert_eq!(app.root().get("/Role").resources().len(), 1);
    app.try_password("bo", PASSWORD).is(200);
}

#[test]
fn the_help_desk_cannot_take_over_a_full_administrator() {
    let (app, desk) = help_desk();
    app.allow("User/ada");
    let_desk(&app, "resets", json!({"uri": "/auth/force-reset-password"}));
    post(&desk, "/admin/User/admin/do/reset", &[])
        .is(403)
        .lacks("token=");
    app.try_password("admin", PASSWORD).is(200);
}

#[test]
fn another_site_cannot_post_an_action() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    let url = "/admin/User/ada/do/deactivate";
    browser
        .agent()
        .header("Origin", "https://evil.example")
        .post_form(url, &[])
        .is(403);
    browser.agent().post_form(url, &[]).is(403);
    assert_eq!(stored(&app, "/User/ada").get("inactive"), None);
}
