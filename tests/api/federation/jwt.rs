//! API calls with another server's JWT: its checks, its keys, and the users that it may name.

use serde_json::{Value, json};
use wardkey::crypto::Secret;
use wardkey::crypto::signing::{sign_es256, sign_hs256};

use super::provider::*;
use super::{admit, at_gate, federated_users, public_half, user_after};
use crate::support::*;

const CREATE_USERS: &[&str] = &["--introspection-create-user"];

/// A provider whose every token may read `/Role`.
fn trusted(app: &TestApp) -> Provider {
    let corp = Provider::of(app);
    admit(app, json!({"jwt": {"iss": corp.url}, "uri": "/Role"}));
    corp
}

fn status(app: &TestApp, token: &str) -> u16 {
    app.bearer(token).get("/Role").status
}

/// The id of the user that a valid token with these claims acts as.
#[track_caller]
fn named(app: &TestApp, corp: &Provider, claims: Value) -> Option<String> {
    let caller = app.bearer(&corp.jwt(app, claims));
    caller.get("/Role").is(200);
    let info = caller.get("/auth/userinfo");
    (info.status == 200).then(|| info.text_at("/id"))
}

#[test]
fn claims_reach_policies_here_and_at_the_gate_and_make_no_session() {
    let app = TestApp::with(&["--trusted-proxies", "127.0.0.1"]);
    let corp = Provider::of(&app);
    app.user("ada", json!({}));
    admit(&app, json!({"jwt": {"dept": "ICU"}}));
    let [inside, outside] =
        ["ICU", "ER"].map(|dept| app.bearer(&corp.jwt(&app, json!({"dept": dept, "sub": "ada"}))));
    inside.get("/Role").is(200);
    outside.get("/Role").is(403);
    assert_eq!(
        at_gate(&inside, "GET").is(200).header("X-Auth-User"),
        Some("ada")
    );
    at_gate(&outside, "GET").is(403);
    let scoped = json!({"dept": "ICU", "atv": 2, "scope": "user/Observation.r"});
    at_gate(&app.bearer(&corp.jwt(&app, scoped)), "GET").is(403);
    assert!(app.root().get("/Session").resources().is_empty());
}

#[test]
fn a_token_must_be_signed_current_for_us_and_for_access() {
    let app = TestApp::new();
    let corp = trusted(&app);
    corp.trust(&app, json!({"jwt": {"aud": ["api", "gate"]}}));
    let token = |more: Value| corp.jwt(&app, merged(json!({"aud": ["x", "api"]}), &more));
    for (claims, reason) in [
        (json!({"exp": app.now() - 61}), "expired"),
        (json!({"nbf": app.now() + 120}), "clock"),
        (json!({"aud": "other"}), "another service"),
        (json!({"aud": null}), "another service"),
        (json!({"typ": "Refresh"}), "not an access token"),
        (json!({"iss": corp.at("/")}), "wrong, expired or revoked"),
    ] {
        let refusal = app.bearer(&token(claims)).get("/Role").is(401).has(reason);
        assert!(
            refusal
                .header("WWW-Authenticate")
                .unwrap()
                .contains("invalid_token")
        );
    }
    assert_eq!(
        status(&app, &sign(&KEY, &json!({"iss": corp.url, "aud": "api"}))),
        401
    );
    assert_eq!(status(&app, &token(json!({"iat": app.now() + 3}))), 200);
    let valid = token(json!({}));
    app.root().delete("/TokenIntrospector/corp").is(200);
    assert_eq!(status(&app, &valid), 401);
}

#[test]
fn each_key_verifies_its_own_algorithm_only() {
    let app = TestApp::new();
    let corp = trusted(&app);
    let rsa = public_half(OTHER_KEY.to_pem().unwrap().reveal());
    let (ec, claims) = (
        rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap(),
        corp.claims(&app, &json!({})),
    );
    let hs256 = |key: &str| {
        sign_hs256(&Secret::new(key), &claims)
            .unwrap()
            .reveal()
            .to_owned()
    };
    let es256 = sign_es256(&Secret::new(ec.serialize_pem()), "any", &claims).unwrap();
    let tokens = [
        sign(&KEY, &claims),
        sign(&OTHER_KEY, &claims),
        es256.reveal().to_owned(),
        hs256("a-shared-secret"),
        hs256(&rsa),
    ];
    let listed = |rsa_alg| {
        json!({"jwks_uri": null, "jwt": {"keys": [
            {"kty": "RSA", "alg": rsa_alg, "format": "PEM", "pub": rsa},
            {"kty": "EC", "alg": "ES256", "format": "PEM", "pub": ec.public_key_pem()},
            {"kty": "OCT", "alg": "HS256", "format": "plain", "k": "a-shared-secret"},
        ]}})
    };
    for (sources, expected) in [
        (json!({}), [200, 401, 401, 401, 401]),
        (
            json!({"jwt": {"secret": "a-shared-secret"}}),
            [200, 401, 401, 200, 401],
        ),
        (listed("RS256"), [401, 200, 200, 200, 401]),
        (listed("RS384"), [401, 401, 200, 200, 401]),
        (json!({"jwks_uri": null}), [401; 5]),
    ] {
        corp.trust(&app, sources);
        assert_eq!(tokens.each_ref().map(|it| status(&app, it)), expected);
    }
}

#[test]
fn a_new_key_is_fetched_and_the_last_good_ones_outlive_an_outage() {
    let app = TestApp::new();
    let corp = trusted(&app);
    let claims = corp.claims(&app, &json!({"exp": app.now() + 999_999}));
    let (old, new) = (sign(&KEY, &claims), sign(&OTHER_KEY, &claims));
    assert_eq!(at_once(8, |_| status(&app, &old)), [200; 8]);
    assert_eq!(corp.asked("/jwks").len(), 1);

    corp.answers("/jwks", 503, "");
    app.bearer(&new)
        .get("/Role")
        .is(401)
        .has("could not be checked");
    assert_eq!(status(&app, &old), 200);
    corp.serves("/jwks", json!({"keys": [OTHER_KEY.public_jwk()]}));
    assert_eq!([status(&app, &new), status(&app, &old)], [200, 401]);

    corp.answers("/jwks", 200, "<html>");
    app.advance(301);
    assert_eq!(status(&app, &new), 200);
    app.advance(24 * 3600);
    assert_eq!(status(&app, &new), 401);
}

#[test]
fn a_withdrawn_key_stops_after_the_cache_time() {
    let app = TestApp::new();
    let corp = trusted(&app);
    corp.trust(&app, json!({"cache_ttl": 100}));
    let token = corp.jwt(&app, json!({}));
    assert_eq!(status(&app, &token), 200);
    corp.serves("/jwks", json!({"keys": []}));
    assert_eq!(status(&app, &token), 200);
    app.advance(100);
    assert_eq!(status(&app, &token), 401);
}

#[test]
fn unknown_keys_cannot_make_us_hammer_the_issuer() {
    let app = TestApp::new();
    let corp = trusted(&app);
    let (forged, began) = (sign(&OTHER_KEY, &corp.claims(&app, &json!({}))), app.now());
    assert!((0..50).all(|_| status(&app, &forged) == 401));
    assert!(corp.asked("/jwks").len() as i64 <= 4 + (app.now() - began) / 5);

    // The same id for another key.
    let replaced = merged(OTHER_KEY.public_jwk(), &json!({"kid": KEY.kid()}));
    corp.serves("/jwks", json!({"keys": [replaced]}));
    app.advance(5);
    let token = OTHER_KEY.sign_with_header(&json!({"kid": KEY.kid()}), &claims(&forged));
    assert_eq!(status(&app, token.unwrap().reveal()), 200);
}

#[test]
fn a_stalled_issuer_holds_up_only_those_who_need_its_answer() {
    let app = TestApp::with(&["--outbound-timeout", "60"]);
    let (corp, other) = (trusted(&app), Provider::start());
    let for_other =
        json!({"type": "jwt", "jwt": {"iss": other.url}, "jwks_uri": other.at("/jwks")});
    app.put("/TokenIntrospector/other", for_other);
    let token = corp.jwt(&app, json!({}));
    assert_eq!(status(&app, &token), 200);
    corp.stalls("/jwks");
    app.advance(301);
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| status(&app, &token));
        corp.wait_for("/jwks", 2);
        assert_eq!(status(&app, &token), 200);
        assert_eq!(status(&app, &other.jwt(&app, json!({}))), 403);
        app.user("ada", json!({}));
        assert!(!waiting.is_finished());
        drop(corp);
        assert_eq!(waiting.join().unwrap(), 200);
    });
}

#[test]
fn an_introspector_for_our_own_keys_revives_no_token() {
    let app = TestApp::new();
    let base = app.server.base_url();
    let ours = json!({"type": "jwt", "jwt": {"iss": base}, "jwks_uri": format!("{base}/.well-known/jwks.json")});
    app.put("/TokenIntrospector/self", ours);
    let options = json!({"token_format": "jwt", "access_token_expiration": 600});
    let client = app.client("app", json!({"auth": {"client_credentials": options}}));
    let token = client
        .grant("client_credentials", &[])
        .text_at("/access_token");
    assert_eq!(status(&app, &token), 403);
    app.bearer(&token).delete("/Session").is(200);
    assert_eq!(status(&app, &token), 401);
}

#[test]
fn a_token_names_a_local_user_unless_something_stronger_guards_the_account() {
    let app = TestApp::with(&["--require-second-factor", "doctor", CREATE_USERS[0]]);
    let corp = trusted(&app);
    for id in ["ada", "bob", "doc"] {
        app.user(id, json!({}));
    }
    app.user("gone", json!({"inactive": true}));
    app.user_with_totp("careful");
    app.put(
        "/Role/r",
        json!({"name": "doctor", "user": {"reference": "User/doc"}}),
    );
    let name = |claims| named(&app, &corp, claims);
    assert_eq!(name(json!({"sub": "ada"})).unwrap(), "ada");
    assert_eq!(
        name(json!({"sub": "ada", "box_user": "bob"})).unwrap(),
        "bob"
    );
    assert_eq!(
        name(json!({"id": "ada", "email": "ada@clinic.example"})),
        None
    );
    for id in ["admin", "gone", "careful", "doc"] {
        assert_eq!(name(json!({"sub": id})), None);
        assert_eq!(name(json!({"sub": "ada", "box_user": id})), None);
    }
    assert!(corp.asked("/userinfo").is_empty());
}

#[test]
fn in_strict_mode_a_token_names_only_users_of_its_own_provider() {
    let app = TestApp::with(&["--strict"]);
    let corp = trusted(&app);
    app.user("ada", json!({}));
    let id = user_after(&app, &corp, json!({"sub": "u-17"}))["id"]
        .as_str()
        .map(str::to_owned);
    assert_eq!(named(&app, &corp, json!({"sub": "ada"})), None);
    assert_eq!(
        named(&app, &corp, json!({"sub": "u-17", "box_user": "ada"})),
        id
    );
    assert_eq!(named(&app, &corp, json!({"sub": "x", "box_user": id})), id);
    corp.register(&app, "corp", json!({"active": false}));
    assert_eq!(named(&app, &corp, json!({"sub": "u-17"})), None);
}

#[test]
fn the_first_request_creates_the_user_that_a_browser_reaches_too() {
    let app = TestApp::with(CREATE_USERS);
    let corp = trusted(&app);
    let profile = json!({"sub": "u-17", "email": "mira@corp.example"});
    corp.serves("/userinfo", profile.clone());
    let token = corp.jwt(&app, json!({"sub": "u-17"}));
    assert_eq!(at_once(8, |_| status(&app, &token)), [200; 8]);
    let (users, asked) = (federated_users(&app), corp.asked("/userinfo"));
    assert!(users.len() == 1 && users[0]["email"] == "mira@corp.example");
    assert_eq!(asked[0].headers["authorization"], format!("Bearer {token}"));
    let id = named(&app, &corp, json!({"sub": "u-17"})).unwrap();
    assert_eq!(corp.asked("/userinfo").len(), asked.len());
    assert_eq!(user_after(&app, &corp, profile)["id"], id);

    app.put(&format!("/User/{id}"), json!({"inactive": true}));
    app.bearer(&token).get("/Role").is(401).has("inactive");
}

#[test]
fn no_user_is_created_without_the_setting_the_provider_and_a_matching_profile() {
    let app = TestApp::new();
    let corp = trusted(&app);
    corp.serves("/userinfo", json!({"sub": "u-17"}));
    assert_eq!(named(&app, &corp, json!({"sub": "u-17"})), None);

    let app = app.restart(CREATE_USERS);
    assert_eq!(status(&app, &corp.jwt(&app, json!({"sub": "u-18"}))), 401);
    corp.answers("/userinfo", 503, "");
    assert_eq!(status(&app, &corp.jwt(&app, json!({"sub": "u-17"}))), 401);
    // A service's own token is about no person, so the provider has no profile for it.
    corp.answers("/userinfo", 403, "");
    assert_eq!(named(&app, &corp, json!({"sub": "a-service"})), None);
    corp.trust(&app, json!({}));
    assert_eq!(named(&app, &corp, json!({"sub": "u-17"})), None);
    assert!(federated_users(&app).is_empty());
}

#[test]
fn a_token_for_any_app_of_the_provider_does_not_name_its_administrator() {
    let app = TestApp::new();
    let corp = trusted(&app);
    app.user(
        "boss",
        json!({"identifier": [{"system": corp.url, "value": "u-9"}]}),
    );
    let claims = json!({"sub": "u-9", "aud": "wardkey"});
    assert_eq!(named(&app, &corp, claims.clone()).as_deref(), Some("boss"));
    app.allow("User/boss");
    assert_eq!(named(&app, &corp, claims.clone()), None);
    app.root()
        .patch(
            "/TokenIntrospector/corp",
            &json!({"jwt": {"aud": "wardkey"}}),
        )
        .is(200);
    assert_eq!(named(&app, &corp, claims).as_deref(), Some("boss"));
}
