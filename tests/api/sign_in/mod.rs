//! Signing in, tokens and passwords.

use serde_json::json;

use crate::support::*;

#[test]
fn smoke() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    app.as_user("ada")
        .get("/auth/userinfo")
        .is(200)
        .lacks("password");
    app.signed_in_browser("ada");
    app.user_with_totp("bob");
    let url = app
        .root()
        .post("/auth/force-reset-password", &json!({"userId": "bob"}))
        .is(200)
        .text_at("/data/resetUrl");
    let b = app.browser();
    let p = b
        .submit(&b.open(&url), &[("totp", &app.totp())])
        .has("New password");
    b.submit(&p, &[("newPassword", "x"), ("confirmPassword", "x")])
        .has("Your password is set");
    assert_eq!(app.audit_events("password-self-reset").len(), 1);
    let folder = tempfile::tempdir().unwrap();
    let mut p = Process::start(&mut wardkey(folder.path()));
    p.anonymous().get("/health").is(200);
    assert!(p.stop().success());
    println!("{}{}", p.banner, p.log());
}
