use serde_json::json;

use crate::support::{PASSWORD, TestApp};

fn session_count(app: &TestApp) -> serde_json::Value {
    app.root().get("/Session?_count=0").is(200).json()["total"].clone()
}

#[test]
fn a_caller_ends_its_own_session_without_a_policy() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let other = app.as_user("ada");
    for path in ["/Session", "/fhir/Session"] {
        let ada = app.as_user("ada");
        ada.delete(path).is(200);
        ada.get("/auth/userinfo").is(401);
    }
    other.get("/auth/userinfo").is(200);
    app.anonymous().delete("/Session").is(401);
    app.root().delete("/Session").is(400);
    assert_eq!(app.audit_events("110123").len(), 2);
}

#[test]
fn deleting_a_session_revokes_its_token() {
    let app = TestApp::new();
    let admin = app.as_user("admin");
    let session = app.root().get("/Session").resources().remove(0);
    assert_eq!(
        (&session["type"], &session["user"]["id"]),
        (&json!("password"), &json!("admin"))
    );
    app.root()
        .delete(&format!("/Session/{}", session["id"].as_str().unwrap()))
        .is(200);
    admin.get("/auth/userinfo").is(401);
}

#[test]
fn a_deleted_users_tokens_do_not_pass_to_the_next_holder_of_the_id() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let (token, browser) = (app.as_user("ada"), app.signed_in_browser("ada"));
    app.root().delete("/User/ada").is(200);
    app.user("ada", json!({}));
    token.get("/auth/userinfo").is(401);
    browser.agent().get("/auth/userinfo").is(401);
}

#[test]
fn expired_sessions_are_purged_and_others_stay() {
    let app = TestApp::new();
    let brief = app.client(
        "brief",
        json!({"auth": {"client_credentials": {"access_token_expiration": 60}}}),
    );
    for _ in 0..250 {
        brief.grant("client_credentials", &[]).is(200);
    }
    let lasting = app.as_user("admin");
    app.server.catch_up();
    assert_eq!(session_count(&app), 251);
    app.advance(61);
    app.server.catch_up();
    assert_eq!(session_count(&app), 1);
    lasting.get("/auth/userinfo").is(200);
}

#[test]
fn sign_ins_are_audited_and_an_unknown_name_is_never_stored() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    app.try_password("ada", PASSWORD).is(200);
    app.try_password("ada", "wrong").is(400);
    app.try_password("typed-my-password-here", "x").is(400);

    let mut seen: Vec<String> = (app.audit_events("110122").iter())
        .map(|event| format!("{} {}", event["outcome"], event["agent"][0]["altId"]))
        .collect();
    seen.sort();
    assert_eq!(seen, [r#""0" "ada""#, r#""4" "ada""#, r#""4" null"#]);
    assert!(!app.stored_bytes().contains("typed-my-password"));
}

#[test]
fn clearing_a_second_factor_ends_the_sessions_that_the_lost_phone_may_hold() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let form = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("totp", &app.totp()),
    ];
    let token = app
        .client("app", json!({}))
        .grant("password", &form)
        .text_at("/access_token");
    app.root()
        .post("/auth/clear-second-factor", &json!({"userId": "ada"}))
        .is(200);
    app.bearer(&token).get("/auth/userinfo").is(401);
}

#[test]
fn a_user_manager_can_neither_deactivate_nor_delete_a_full_administrator() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let desk = app.client("desk", json!({}));
    let link = json!([{"reference": "Client/desk"}]);
    app.put(
        "/AccessPolicy/desk",
        json!({"engine": "matcho", "matcho": {"uri": "#^/User/"}, "link": link}),
    );
    for (path, status) in [("/User/admin", 403), ("/User/ada", 200)] {
        desk.patch(path, &json!({"inactive": true})).is(status);
        desk.delete(path).is(status);
    }
}

#[test]
fn an_administrator_by_role_is_protected_too_and_the_attempt_is_audited() {
    let app = TestApp::new();
    app.user("boss", json!({}));
    app.put("/Role/r", json!({"name": "admin", "user": "User/boss"}));
    app.put(
        "/AccessPolicy/admins",
        json!({"engine": "allow", "roleName": "admin"}),
    );
    app.put(
        "/AccessPolicy/desk",
        json!({"engine": "matcho", "matcho": {"client": {"id": "desk"}}}),
    );
    app.client("desk", json!({}))
        .patch("/User/boss", &json!({"password": "taken-over"}))
        .is(403);
    assert_eq!(app.audit_events("access-denied").len(), 1);

    let desk = app.client("desk", json!({}));
    desk.delete("/Role/r").is(403);
    desk.put("/Role/r2", &json!({"name": "admin", "user": "User/admin"}))
        .is(403);
    desk.put("/Role/r2", &json!({"name": "nurse", "user": "User/admin"}))
        .is(201);
}
