//! Each row of the manual's table of strict mode, asked of a default server and of a strict one.

use serde_json::{Value, json};

use crate::federation::Provider;
use crate::support::{PASSWORD, TestApp};

/// A topic, how to observe it, and what is seen by default and in strict mode.
type Row = (&'static str, fn(&TestApp) -> Value, Value, Value);

fn rows() -> Vec<Row> {
    vec![
        (
            "secret fields are shown",
            shows_secrets,
            json!(true),
            json!(false),
        ),
        (
            "writing back what was read keeps them",
            survives_writing_back,
            json!(200),
            json!(200),
        ),
        ("the life of a token", token_life, Value::Null, json!(3600)),
        (
            "an inactive user's Session",
            session_of_inactive_user,
            json!(200),
            json!(401),
        ),
        (
            "an inactive client's Session",
            session_of_inactive_client,
            json!(401),
            json!(401),
        ),
        (
            "a refresh token used again later",
            late_second_refresh,
            json!(200),
            json!(400),
        ),
        ("a short password", short_password, json!(201), json!(422)),
        (
            "a code without PKCE",
            |app| authorizes(app, "code", "code="),
            json!(true),
            json!(false),
        ),
        (
            "the implicit grant",
            |app| authorizes(app, "token", "access_token="),
            json!(true),
            json!(false),
        ),
        ("a sixth guess", sixth_guess, json!(429), json!(429)),
        (
            "an unlisted origin may call",
            |app| may_call(app, "https://other.example"),
            json!(true),
            json!(false),
        ),
        (
            "a listed origin may call",
            |app| may_call(app, "https://app.example"),
            json!(true),
            json!(true),
        ),
        (
            "a foreign token names a local user",
            foreign_token_is_ada,
            json!(true),
            json!(false),
        ),
        (
            "a read is audited",
            read_is_audited,
            json!(false),
            json!(false),
        ),
    ]
}

#[test]
fn strict_mode_differs_from_the_default_as_the_manual_says() {
    let apps = [TestApp::new(), TestApp::with(&["--strict"])];
    for (topic, observe, by_default, when_strict) in rows() {
        let seen = apps.each_ref().map(|app| {
            app.user("ada", json!({}));
            observe(app)
        });
        assert_eq!(seen, [by_default, when_strict], "{topic}");
    }
}

fn shows_secrets(app: &TestApp) -> Value {
    app.root().get("/User").is(200).text.contains("$s0$").into()
}

fn survives_writing_back(app: &TestApp) -> Value {
    app.put("/User/ada", app.root().get("/User/ada").json());
    app.try_password("ada", PASSWORD).status.into()
}

fn token_life(app: &TestApp) -> Value {
    app.try_password("ada", PASSWORD).is(200).json()["expires_in"].clone()
}

fn session_after(app: &TestApp, path: &str, change: Value) -> Value {
    let ada = app.as_user("ada");
    app.root().patch(path, &change).is(200);
    ada.get("/auth/userinfo").status.into()
}

fn session_of_inactive_user(app: &TestApp) -> Value {
    session_after(app, "/User/ada", json!({"inactive": true}))
}

fn session_of_inactive_client(app: &TestApp) -> Value {
    session_after(app, "/Client/password-app", json!({"active": false}))
}

fn late_second_refresh(app: &TestApp) -> Value {
    let client = app.client(
        "app",
        json!({"auth": {"password": {"refresh_token": true}}}),
    );
    let token = client
        .password_grant("ada", PASSWORD)
        .text_at("/refresh_token");
    client
        .grant("refresh_token", &[("refresh_token", &token)])
        .is(200);
    app.advance(32);
    client
        .grant("refresh_token", &[("refresh_token", &token)])
        .status
        .into()
}

fn short_password(app: &TestApp) -> Value {
    app.root()
        .put("/User/ben", &json!({"password": "eleven-char"}))
        .status
        .into()
}

fn authorizes(app: &TestApp, response_type: &str, sign_of_success: &str) -> Value {
    let back = json!({"redirect_uri": "https://app.example/cb"});
    let flows = json!({"authorization_code": back, "implicit": back});
    app.client(
        "app",
        json!({"first_party": true, "grant_types": ["code", "implicit"], "auth": flows}),
    );
    let reply = app.signed_in_browser("ada").open(&format!(
        "/auth/authorize?client_id=app&response_type={response_type}"
    ));
    reply
        .header("Location")
        .unwrap()
        .contains(sign_of_success)
        .into()
}

fn sixth_guess(app: &TestApp) -> Value {
    for _ in 0..5 {
        app.try_password("nobody", "wrong").is(400);
    }
    // Going back a little keeps the delay from running out on a slow machine.
    app.advance(-20);
    app.try_password("nobody", "wrong").status.into()
}

fn may_call(app: &TestApp, origin: &str) -> Value {
    app.client("app", json!({"allowed_origins": ["https://app.example"]}));
    let reply = app.root().header("Origin", origin).get("/User/ada");
    (reply.header("Access-Control-Allow-Origin") == Some(origin)).into()
}

fn foreign_token_is_ada(app: &TestApp) -> Value {
    let provider = Provider::of(app);
    let token = provider.jwt(app, json!({"sub": "ada"}));
    (app.bearer(&token).get("/auth/userinfo").json()["id"] == "ada").into()
}

fn read_is_audited(app: &TestApp) -> Value {
    app.root().get("/User/ada").is(200);
    (!app.audit_events("read").is_empty()).into()
}
