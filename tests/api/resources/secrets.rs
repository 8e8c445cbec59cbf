//! Secret fields: hashed, masked, or read from files.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{bundle, entry, faults};
use crate::support::*;

const MASK: &str = "********";

#[test]
fn passwords_and_secrets_are_stored_as_hashes_and_a_hash_is_kept() {
    let app = TestApp::new();
    let user = app.user("ada", json!({}));
    assert!(user["password"].as_str().unwrap().starts_with("$s0$"));
    assert_eq!(
        app.put("/User/bob", json!({"password": user["password"]}))["password"],
        user["password"]
    );
    app.try_password("bob", PASSWORD).is(200);

    let client = app.put("/Client/app", json!({"secret": "abc"}));
    let hash = "__sha256:BA7816BF8F01CFEA414140DE5DAE2223B00361A396177A9CB410FF61F20015AD";
    assert_eq!(client["secret"], hash);
    assert_eq!(app.put("/Client/app", client.clone()), client);
    app.root()
        .put("/Client/app", &json!({"secret": "__sha256:12"}))
        .is(422);
    assert!(!app.stored_bytes().contains(PASSWORD));
}

#[test]
fn the_minimum_length_binds_every_way_of_writing_a_password() {
    let app = TestApp::with(&["--password-min-length", "10"]);
    app.user("ada", json!({}));
    let short = json!({"password": "short-one"});
    for reply in [
        app.root().post("/User", &short),
        app.root().put("/User?email=ada@clinic.example", &short),
        app.root().patch("/User/ada", &short),
        app.root().post(
            "/",
            &bundle("transaction", &[entry("PUT", "User/ada", short.clone())]),
        ),
    ] {
        assert_eq!(faults(&reply.is(422).lacks("short-one")), ["User.password"]);
    }
}

#[test]
fn strict_mode_masks_secrets_and_writing_the_mask_back_keeps_them() {
    let app = TestApp::with(&["--strict"]);
    let mut user = app.user_with_totp("ada");
    assert_eq!(
        [&user["password"], &user["twoFactor"]["secretKey"]],
        [MASK, MASK]
    );
    user["title"] = "Dr".into();
    for reply in [
        app.root().put("/User/ada", &user),
        app.root().put("/User?email=ada@clinic.example", &user),
        app.root().patch("/User/ada", &json!({"title": "Prof"})),
        app.root().post(
            "/",
            &bundle("batch", &[entry("GET", "User/ada", json!(null))]),
        ),
    ] {
        reply.is(200).has(MASK).lacks("$s0$").lacks(TOTP_KEY);
    }
    let login = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("totp", &app.totp()),
    ];
    app.client("app", json!({}))
        .grant("password", &login)
        .is(200);
    app.root()
        .put("/User/bob", &json!({"password": MASK}))
        .is(422)
        .has("no value is stored");
    app.root().delete("/User/ada").is(200).lacks("$s0$");
}

#[test]
fn a_session_written_by_rest_authenticates_nobody() {
    let app = TestApp::new();
    let session = json!({"user": "User/admin", "client": "Client/root", "type": "password", "access_token": "made-up"});
    let stored = app.put("/Session/s", session);
    assert!(
        stored["access_token"]
            .as_str()
            .unwrap()
            .starts_with("__sha256:")
    );
    app.bearer("made-up").get("/User").is(401);
}

#[test]
fn an_issued_session_can_only_be_ended_or_shortened() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let ada = app.as_user("ada");
    let session = app.root().get("/Session?user=ada").resources().remove(0);
    let path = format!("/Session/{}", session["id"].as_str().unwrap());
    let patch = |changes| app.root().patch(&path, &changes);
    patch(json!({"exp": app.now() + 600})).is(200);
    for (changes, field) in [
        (json!({"user": {"id": "admin"}}), "Session.user"),
        (json!({"access_token": "mine"}), "Session.access_token"),
        (json!({"exp": app.now() + 6000}), "Session.exp"),
        (json!({"exp": null}), "Session.exp"),
    ] {
        assert_eq!(faults(&patch(changes).is(422)), [field]);
    }
    ada.get("/auth/userinfo").is(200);
    patch(json!({"active": false})).is(200);
    patch(json!({"active": true})).is(422);
    app.root().delete(&path).is(200);
    app.put(&path, session);
    ada.get("/auth/userinfo").is(401);
}

/// A server whose Client `app` may use the secret `portal`, which is in the file `secret`.
fn with_vault() -> (TestApp, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let [config, secret] = ["vault.json", "secret"].map(|name| folder.path().join(name));
    let scope = json!({"resource_type": "Client", "id": "app"});
    fs::write(
        &config,
        json!({"secret": {"portal": {"path": secret, "scope": scope}}}).to_string(),
    )
    .unwrap();
    fs::write(&secret, "first-value\r\n").unwrap();
    (
        TestApp::with(&["--vault-config", config.to_str().unwrap()]),
        folder,
    )
}

fn from_file(name: &str) -> Value {
    json!({"grant_types": ["client_credentials"], "_secret": {"extension": [
        {"url": "http://hl7.org/fhir/StructureDefinition/data-absent-reason", "valueCode": "masked"},
        {"url": "http://health-samurai.io/fhir/secret-reference", "valueString": name},
    ]}})
}

#[test]
fn a_secret_in_a_file_applies_live_and_is_never_stored() {
    let (app, folder) = with_vault();
    app.root()
        .put("/fhir/Client/app", &from_file("portal"))
        .is(201)
        .lacks("first-value");
    let sign_in = |secret| {
        app.anonymous()
            .basic("app", secret)
            .grant("client_credentials", &[])
    };
    sign_in("first-value").is(200);
    fs::write(folder.path().join("secret"), "second-value").unwrap();
    sign_in("first-value").is(401);
    sign_in("second-value").is(200);
    assert!(!app.stored_bytes().contains("-value"));

    fs::write(folder.path().join("secret"), "\n").unwrap();
    sign_in("").is(500).lacks("access_token");
    fs::remove_file(folder.path().join("secret")).unwrap();
    sign_in("second-value").is(500);
}

#[test]
fn a_file_secret_that_could_not_work_is_refused_when_it_is_saved() {
    let (app, _folder) = with_vault();
    let refused = |path, client| app.root().put(path, &client).is(422).has("Client.secret");
    refused("/Client/other", from_file("portal")).has("scope does not cover");
    refused("/Client/app", from_file("unknown")).has("does not list it");
    refused("/Client/app", json!({"_secret": {"id": "x"}})).has("secret-reference");
    let mut both = from_file("portal");
    both["secret"] = "inline".into();
    refused("/Client/app", both).has("give one");

    app.put("/Client/other", json!({"name": "Other"}));
    let mut in_scope = from_file("portal");
    in_scope["id"] = "app".into();
    refused("/Client?.name=Other", in_scope).has("scope does not cover");
}

#[test]
fn a_mask_in_a_shifted_list_never_brings_a_retired_key_back() {
    let app = TestApp::with(&["--strict"]);
    let key = |k: &str| json!({"kty": "OCT", "alg": "HS256", "format": "plain", "k": k});
    let keys = [key("the-retired-secret"), key("the-current-secret")];
    app.put(
        "/TokenIntrospector/t",
        json!({"type": "jwt", "jwt": {"iss": "https://a.example", "keys": keys}}),
    );
    let append = json!({"op": "add", "path": "/jwt/keys/-", "value": key("the-newest-secret")});
    let rotation = json!([{"op": "remove", "path": "/jwt/keys/0"}, append]);
    app.root()
        .patch("/TokenIntrospector/t", &rotation)
        .is(422)
        .has("give the value");
    app.root()
        .patch("/TokenIntrospector/t", &json!([append]))
        .is(200);
}
