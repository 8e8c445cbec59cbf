use serde_json::json;

use crate::support::{Agent, PASSWORD, Reply, TestApp};

fn change(caller: &Agent, current: &str, new: &str) -> Reply {
    caller.post(
        "/auth/change-password",
        &json!({"currentPassword": current, "newPassword": new}),
    )
}

#[test]
fn a_change_of_password_signs_the_user_out_everywhere() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let (ada, browser, admin) = (
        app.as_user("ada"),
        app.signed_in_browser("ada"),
        app.as_user("admin"),
    );
    let before = app.audit_events("110139").len();
    change(&ada, PASSWORD, "another-one-9").is(200);

    ada.get("/auth/userinfo").is(401);
    browser.agent().get("/auth/userinfo").is(401);
    admin.get("/auth/userinfo").is(200);
    app.try_password("ada", PASSWORD).is(400);
    app.try_password("ada", "another-one-9").is(200);
    assert_eq!(app.audit_events("110139").len(), before + 1);
}

#[test]
fn a_refused_change_names_its_cause_and_changes_nothing() {
    let app = TestApp::with(&["--password-min-length", "10"]);
    let admin = app.as_user("admin");
    let cases = [
        ("wrong", "another-one-9", "current password is wrong"),
        (PASSWORD, PASSWORD, "must differ"),
        (PASSWORD, "üüüüüüüüü", "at least 10 characters"),
        (PASSWORD, &"x".repeat(1025), "at most 1024 bytes"),
    ];
    for (current, new, cause) in cases {
        change(&admin, current, new).is(400).has(cause);
    }
    admin
        .post("/auth/change-password", &json!({}))
        .is(400)
        .has("currentPassword");
    change(&app.anonymous(), PASSWORD, "another-one-9").is(401);
    change(&app.root(), PASSWORD, "another-one-9").is(403);
    admin.get("/auth/userinfo").is(200);
}

#[test]
fn a_chosen_password_that_looks_like_a_hash_is_a_password() {
    let app = TestApp::new();
    let hash = app.user("ada", json!({}))["password"]
        .as_str()
        .unwrap()
        .to_owned();
    change(&app.as_user("ada"), PASSWORD, &hash).is(200);
    app.try_password("ada", PASSWORD).is(400);
    app.try_password("ada", &hash).is(200);
}
