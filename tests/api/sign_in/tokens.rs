use jwt_simple::prelude::{NoCustomClaims, RS256PublicKey, RSAPublicKeyLike, Token};
use serde_json::{Value, json};

use crate::support::{PASSWORD, SECRET, TestApp, at_once, claims};

fn with_refresh(more: Value) -> Value {
    let mut client =
        json!({"auth": {"password": {"refresh_token": true, "access_token_expiration": 60}}});
    json_patch::merge(&mut client["auth"]["password"], &more);
    client
}

#[test]
fn the_password_grant_gives_a_token_and_the_user_without_secrets() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    app.put(
        "/Role/nurse",
        json!({"name": "nurse", "user": {"reference": "User/ada"}}),
    );
    let form = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("totp", &app.totp()),
    ];
    let reply = app
        .client("app", json!({}))
        .grant("password", &form)
        .is(200);
    let reply = reply
        .lacks("$s0$")
        .lacks("secretKey")
        .lacks("null")
        .lacks("expires_in");
    assert_eq!(reply.header("Cache-Control"), Some("no-store"));
    assert_eq!(reply.json()["token_type"], "Bearer");

    let userinfo = app
        .bearer(&reply.text_at("/access_token"))
        .get("/auth/userinfo")
        .is(200)
        .json();
    assert_eq!(userinfo, reply.json()["userinfo"]);
    assert_eq!(
        (&userinfo["sub"], &userinfo["role"][0]["name"]),
        (&json!("ada"), &json!("nurse"))
    );
}

#[test]
fn a_token_request_may_be_json_or_yaml() {
    let app = TestApp::new();
    let body =
        json!({"grant_type": "client_credentials", "client_id": "root", "client_secret": SECRET});
    app.anonymous().post("/auth/token", &body).is(200);
    app.root()
        .send(
            "POST",
            "/auth/token",
            Some(("text/yaml", "grant_type: client_credentials")),
        )
        .is(200);
}

#[test]
fn a_bad_token_request_gets_the_standard_error() {
    let app = TestApp::new();
    let client = app.client(
        "app",
        json!({"grant_types": ["password"], "scope": ["read"]}),
    );
    client
        .post_form("/auth/token", &[])
        .fails_with(400, "invalid_request");
    client
        .grant("magic", &[])
        .fails_with(400, "unsupported_grant_type");
    client
        .grant("client_credentials", &[])
        .fails_with(400, "unauthorized_client");
    client
        .grant("password", &[("username", "admin")])
        .fails_with(400, "invalid_request");
    client
        .grant("password", &[("grant_type", "password")])
        .fails_with(400, "invalid_request");
    client
        .password_grant("admin", &"x".repeat(1025))
        .fails_with(400, "invalid_request");
    let beyond = [
        ("username", "admin"),
        ("password", PASSWORD),
        ("scope", "read write"),
    ];
    client
        .grant("password", &beyond)
        .fails_with(400, "invalid_scope");
    client
        .send("POST", "/auth/token", Some(("application/json", "{")))
        .fails_with(400, "invalid_request");
}

#[test]
fn an_unknown_user_and_a_wrong_password_look_alike() {
    let app = TestApp::new();
    let wrong = app
        .try_password("admin", "wrong")
        .fails_with(400, "invalid_grant");
    assert_eq!(app.try_password("nobody", "wrong").is(400).text, wrong.text);
}

#[test]
fn a_user_signs_in_by_any_name_in_any_case() {
    let app = TestApp::new();
    app.user(
        "u1",
        json!({"userName": "Mira", "email": "Mira.Holt@Clinic.example"}),
    );
    for name in [
        "u1",
        "mira",
        "MIRA ",
        "mira.holt@clinic.example",
        " Mira.Holt@Clinic.example",
    ] {
        assert_eq!(
            app.try_password(name, PASSWORD)
                .is(200)
                .text_at("/userinfo/id"),
            "u1"
        );
    }
}

#[test]
fn a_hash_made_by_aidbox_signs_in() {
    let app = TestApp::new();
    let hash = "$s0$f0801$AAECAwQFBgcICQoLDA0ODw==$nDIOcj3k/+/vwb2TZLpZl6E1P7a6AwTBCMRS0T2mdoc=";
    assert_eq!(app.user("ada", json!({"password": hash}))["password"], hash);
    app.try_password("ada", hash).is(400);
    app.try_password("ada", "tidy-otter-41").is(200);
}

#[test]
fn a_weak_hash_is_replaced_at_sign_in_without_failing_parallel_sign_ins() {
    let app = TestApp::new();
    let weak = app.user("ada", json!({}));
    let app = app.restart(&["--scrypt-cost", "6,8,1"]);
    let client = app.client("app", json!({}));
    assert_eq!(
        at_once(6, |_| client.password_grant("ada", PASSWORD).status),
        [200; 6]
    );
    let user = app.root().get("/User/ada").has("$s0$60801$").json();
    assert_eq!(user["meta"], weak["meta"]);
}

#[test]
fn the_password_grant_never_skips_a_second_factor() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let client = app.client("app", json!({}));
    let with_code = |code: &str| {
        client.grant(
            "password",
            &[("username", "ada"), ("password", PASSWORD), ("totp", code)],
        )
    };
    let asked = client
        .password_grant("ada", PASSWORD)
        .fails_with(400, "invalid_grant");
    assert_eq!(asked.json()["mfa_required"], true);
    client
        .password_grant("ada", "wrong")
        .is(400)
        .lacks("mfa_required");
    with_code("12345").fails_with(400, "invalid_grant");

    let code = app.totp();
    let statuses = at_once(20, |_| with_code(&code).status);
    assert_eq!(statuses.iter().filter(|status| **status == 200).count(), 1);
}

#[test]
fn a_used_code_stays_used_after_a_restart() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let code = app.totp();
    let form = [("username", "ada"), ("password", PASSWORD), ("totp", &code)];
    app.client("app", json!({}))
        .grant("password", &form)
        .is(200);
    app.restart(&[])
        .client("app", json!({}))
        .grant("password", &form)
        .is(400);
}

#[test]
fn a_jwt_verifies_with_the_published_key_and_names_its_session() {
    let app = TestApp::new();
    let options = json!({"token_format": "jwt", "access_token_expiration": 60, "audience": ["https://fhir.example"]});
    let client = app.client("lab", json!({"auth": {"client_credentials": options}}));
    let token = client
        .grant(
            "client_credentials",
            &[("audience", "https://fhir.example")],
        )
        .text_at("/access_token");

    let key = app.anonymous().get("/.well-known/jwks.json").json()["keys"][0].clone();
    let part = |name: &str| {
        data_encoding::BASE64URL_NOPAD
            .decode(key[name].as_str().unwrap().as_bytes())
            .unwrap()
    };
    let public = RS256PublicKey::from_components(&part("n"), &part("e")).unwrap();
    public.verify_token::<NoCustomClaims>(&token, None).unwrap();
    assert_eq!(
        Token::decode_metadata(&token).unwrap().key_id(),
        key["kid"].as_str()
    );

    let claims = claims(&token);
    assert_eq!(
        (&claims["sub"], &claims["aud"]),
        (&json!("lab"), &json!("https://fhir.example"))
    );
    assert_eq!(claims["iss"], app.server.base_url());
    let session = app
        .root()
        .get(&format!("/Session/{}", claims["jti"].as_str().unwrap()))
        .is(200)
        .lacks(&token);
    assert_eq!(session.json()["exp"], claims["exp"]);
    client
        .grant(
            "client_credentials",
            &[("audience", "https://other.example")],
        )
        .is(400);
}

#[test]
fn a_refresh_token_outlives_its_access_token_and_can_be_used_again() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let client = app.client("app", with_refresh(json!({"token_format": "jwt"})));
    let first = client.password_grant("ada", PASSWORD);
    let (access, refresh) = (
        first.text_at("/access_token"),
        first.text_at("/refresh_token"),
    );
    app.advance(61);
    app.server.catch_up();
    app.bearer(&access).get("/auth/userinfo").is(401);

    for _ in 0..2 {
        let reply = client
            .grant("refresh_token", &[("refresh_token", &refresh)])
            .is(200)
            .lacks("refresh_token");
        let renewed = reply.text_at("/access_token");
        assert_eq!(
            (&claims(&renewed)["jti"], &claims(&renewed)["sub"]),
            (&claims(&access)["jti"], &json!("ada"))
        );
        app.bearer(&renewed).get("/auth/userinfo").is(200);
    }
    app.bearer(&access).get("/auth/userinfo").is(401);
}

#[test]
fn a_refresh_token_expires_after_its_last_use() {
    let app = TestApp::new();
    let client = app.client(
        "app",
        with_refresh(json!({"refresh_token_expiration": 100})),
    );
    let refresh = client
        .password_grant("admin", PASSWORD)
        .text_at("/refresh_token");
    for (wait, status) in [(80, 200), (80, 200), (101, 400)] {
        app.advance(wait);
        client
            .grant("refresh_token", &[("refresh_token", &refresh)])
            .is(status);
    }
}

#[test]
fn a_token_is_good_only_for_its_purpose_and_its_client() {
    let app = TestApp::new();
    let client = app.client("app", with_refresh(json!({"token_format": "jwt"})));
    let reply = client.password_grant("admin", PASSWORD);
    let (access, refresh) = (
        reply.text_at("/access_token"),
        reply.text_at("/refresh_token"),
    );
    let cookie = app.signed_in_browser("admin").cookie("asid").unwrap();

    app.bearer(&refresh).get("/auth/userinfo").is(401);
    app.bearer(&cookie).get("/auth/userinfo").is(401);
    app.anonymous()
        .header("Cookie", &format!("asid={access}"))
        .get("/auth/userinfo")
        .is(401);
    client
        .grant("refresh_token", &[("refresh_token", &access)])
        .fails_with(400, "invalid_grant");
    let other = app.client("other", with_refresh(json!({})));
    other
        .grant("refresh_token", &[("refresh_token", &refresh)])
        .fails_with(400, "invalid_grant");
}

#[test]
fn an_inactive_user_gets_nothing_new_and_keeps_existing_sessions() {
    let app = TestApp::new();
    app.user("ada", json!({"active": false}));
    let client = app.client("app", with_refresh(json!({})));
    let reply = client.password_grant("ada", PASSWORD).is(200);
    app.root()
        .patch("/User/ada", &json!({"inactive": true}))
        .is(200);

    client
        .password_grant("ada", PASSWORD)
        .fails_with(400, "invalid_grant")
        .has("User is inactive");
    client.password_grant("ada", "wrong").lacks("inactive");
    client
        .grant(
            "refresh_token",
            &[("refresh_token", &reply.text_at("/refresh_token"))],
        )
        .is(400);
    app.bearer(&reply.text_at("/access_token"))
        .get("/auth/userinfo")
        .is(200);
}

#[test]
fn tokens_are_filed_in_their_order_and_a_changed_locator_opens_nothing() {
    let app = TestApp::new();
    let flow = |format: &str| json!({"auth": {"client_credentials": {"token_format": format}}});
    let grants = json!({"grant_types": ["client_credentials"]});
    let (opaque, mut with_jwts) = (app.client("opaque", grants.clone()), flow("jwt"));
    json_patch::merge(&mut with_jwts, &grants);
    let clients = [opaque, app.client("jwt", with_jwts)];
    let tokens = Vec::from_iter((0..12).map(|n| {
        app.advance(1);
        let reply = clients[n % 2].grant("client_credentials", &[]);
        reply.is(200).text_at("/access_token")
    }));
    let file = rusqlite::Connection::open(app.db()).unwrap();
    let sql = "SELECT json_group_array(issued ORDER BY digest) FROM token";
    let issued: String = file.query_row(sql, [], |row| row.get(0)).unwrap();
    let issued: Vec<i64> = serde_json::from_str(&issued).unwrap();
    assert!(issued.len() == 12 && issued.is_sorted(), "{issued:?}");

    let is_active = |token: &str| {
        let reply = clients[0].post_form("/auth/introspect", &[("token", token)]);
        reply.is(200).json()["active"] == true
    };
    assert!(tokens.iter().all(|it| is_active(it)));
    let (random, _) = tokens[0].split_at(tokens[0].len() - 8);
    assert!(!is_active(random));
    assert!(!is_active(&[random, &tokens[2][random.len()..]].concat()));
}
