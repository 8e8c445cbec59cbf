//! Clients that authenticate with a signed JWT, as SMART Backend Services do.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{self, KeySize};
use aws_lc_rs::signature::{self, EcdsaKeyPair, KeyPair};
use data_encoding::BASE64URL_NOPAD as BASE64;
use serde_json::{Value, json};

use super::flow::*;
use crate::support::*;

const TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// The private keys of the client `bulk`.
struct Signer {
    rsa: rsa::KeyPair,
    ec: EcdsaKeyPair,
}

impl Signer {
    fn new() -> Signer {
        Signer {
            rsa: rsa::KeyPair::generate(KeySize::Rsa2048).unwrap(),
            ec: EcdsaKeyPair::generate(&signature::ECDSA_P384_SHA384_FIXED_SIGNING).unwrap(),
        }
    }

    fn jwks(&self) -> Value {
        let n = BASE64.encode(
            self.rsa
                .public_key()
                .modulus()
                .big_endian_without_leading_zero(),
        );
        let (x, y) = self.ec.public_key().as_ref()[1..].split_at(48);
        json!([
            {"kty": "RSA", "kid": "RS", "n": n, "e": "AQAB"},
            {"kty": "EC", "kid": "ES", "crv": "P-384", "x": BASE64.encode(x), "y": BASE64.encode(y)},
        ])
    }

    /// A valid RS384 assertion, but for `change`, which may have `header` and `claims`.
    fn assertion(&self, app: &TestApp, change: Value) -> String {
        let mut jwt = json!({
            "header": {"alg": "RS384", "typ": "JWT", "kid": "RS"},
            "claims": {
                "iss": "bulk", "sub": "bulk", "aud": format!("{}/auth/token", app.server.base_url()),
                "exp": app.now() + 300, "jti": uuid::Uuid::new_v4().to_string(),
            },
        });
        json_patch::merge(&mut jwt, &change);
        let signed = ["header", "claims"]
            .map(|it| BASE64.encode(jwt[it].to_string().as_bytes()))
            .join(".");
        let (random, mut seal) = (SystemRandom::new(), vec![0; 256]);
        match jwt["header"]["alg"].as_str().unwrap() {
            "RS256" => self
                .rsa
                .sign(
                    &signature::RSA_PKCS1_SHA256,
                    &random,
                    signed.as_bytes(),
                    &mut seal,
                )
                .unwrap(),
            "RS384" => self
                .rsa
                .sign(
                    &signature::RSA_PKCS1_SHA384,
                    &random,
                    signed.as_bytes(),
                    &mut seal,
                )
                .unwrap(),
            "ES384" => {
                seal = self
                    .ec
                    .sign(&random, signed.as_bytes())
                    .unwrap()
                    .as_ref()
                    .to_vec()
            }
            _ => seal.clear(),
        }
        format!("{signed}.{}", BASE64.encode(&seal))
    }
}

/// Stores the client `bulk`, whose keys `keys` gives.
fn add_backend(app: &TestApp, mut keys: Value) {
    let client = json!({
        "type": "bulk-api-client", "grant_types": ["client_credentials"], "scope": ["system/*.rs"],
        "auth": {"client_credentials": {"client_assertion_types": [TYPE], "access_token_expiration": 300}},
    });
    json_patch::merge(&mut keys, &client);
    app.put("/Client/bulk", keys);
}

fn backend() -> (TestApp, Signer) {
    let (app, signer) = (TestApp::new(), Signer::new());
    add_backend(&app, json!({"jwks": signer.jwks()}));
    (app, signer)
}

fn ask(agent: &Agent, assertion: &str, more: Pairs) -> Reply {
    let proof = [
        ("client_assertion_type", TYPE),
        ("client_assertion", assertion),
    ];
    agent.grant("client_credentials", &[&proof, more].concat())
}

#[test]
fn a_backend_service_gets_system_scopes_with_any_of_the_usual_assertions() {
    let (app, signer) = backend();
    let changes = [
        json!({}),
        json!({"header": {"alg": "RS256", "typ": null}}),
        json!({"header": {"alg": "ES384", "kid": "ES"}}),
        json!({"claims": {"aud": [app.server.base_url()]}}),
        json!({"claims": {"iat": app.now() + 3, "exp": app.now() + 303}}),
    ];
    for change in changes {
        let reply = ask(
            &app.anonymous(),
            &signer.assertion(&app, change),
            &[("scope", "system/Patient.rs")],
        );
        let tokens = reply.is(200).json();
        assert_eq!(
            (&tokens["scope"], &tokens["expires_in"]),
            (&json!("system/Patient.rs"), &json!(300))
        );
    }
    let beyond = ask(
        &app.anonymous(),
        &signer.assertion(&app, json!({})),
        &[("scope", "patient/*.rs")],
    );
    beyond.fails_with(400, "invalid_scope");
}

#[test]
fn a_faulty_assertion_is_refused_with_its_cause() {
    let (app, signer) = backend();
    app.client("keys-only", json!({"jwks": signer.jwks()}));
    let cases = [
        (json!({"header": {"alg": "none"}}), "not signed with"),
        (json!({"header": {"alg": "HS256"}}), "another algorithm"),
        (json!({"header": {"kid": "other"}}), "no known key"),
        (
            json!({"header": {"jku": "https://other.example/keys"}}),
            "jku",
        ),
        (json!({"claims": {"iss": "root"}}), "iss and sub"),
        (
            json!({"claims": {"iss": "keys-only", "sub": "keys-only"}}),
            "client_assertion_types",
        ),
        (
            json!({"claims": {"aud": "https://other.example/auth/token"}}),
            "aud",
        ),
        (json!({"claims": {"exp": null}}), "no expiry"),
        (json!({"claims": {"exp": app.now() - 61}}), "expired"),
        (json!({"claims": {"exp": app.now() + 600}}), "5 minutes"),
        (json!({"claims": {"iat": app.now() + 200}}), "clock"),
        (json!({"claims": {"jti": null}}), "jti"),
    ];
    let anyone = &app.anonymous();
    for (change, cause) in cases {
        ask(anyone, &signer.assertion(&app, change), &[])
            .fails_with(401, "invalid_client")
            .has(cause);
    }
    ask(anyone, &Signer::new().assertion(&app, json!({})), &[])
        .is(401)
        .has("signature is wrong");
    ask(
        anyone,
        &signer.assertion(&app, json!({})),
        &[("client_id", "root")],
    )
    .is(401);
    ask(&app.root(), &signer.assertion(&app, json!({})), &[]).fails_with(400, "invalid_request");
}

#[test]
fn an_assertion_works_once_also_in_parallel_and_after_a_restart() {
    let flags = ["--base-url", "https://id.example"];
    let (app, signer) = backend();
    let app = app.restart(&flags);
    let assertion = signer.assertion(&app, json!({}));
    let statuses = at_once(20, |_| ask(&app.anonymous(), &assertion, &[]).status);
    assert_eq!(statuses.iter().filter(|it| **it == 200).count(), 1);
    let app = app.restart(&flags);
    ask(&app.anonymous(), &assertion, &[])
        .is(401)
        .has("used before");
}

#[test]
fn keys_may_be_published_at_the_clients_jwks_uri() {
    let (app, signer) = (TestApp::new(), Signer::new());
    let jwks = json!({"keys": signer.jwks()});
    let server =
        rouille::Server::new("127.0.0.1:0", move |_| rouille::Response::json(&jwks)).unwrap();
    let url = format!("http://{}/keys", server.server_addr());
    let (_, stop) = server.stoppable();
    add_backend(&app, json!({"jwks_uri": url}));
    ask(
        &app.anonymous(),
        &signer.assertion(&app, json!({"header": {"jku": url}})),
        &[],
    )
    .is(200);
    ask(
        &app.anonymous(),
        &Signer::new().assertion(&app, json!({})),
        &[],
    )
    .is(401);
    stop.send(()).unwrap();
}

#[test]
fn an_app_that_signs_assertions_is_not_public_for_needing_no_secret() {
    let signer = Signer::new();
    let options = json!({"client_assertion_types": [TYPE], "secret_required": false});
    let scene = Scene::new(
        json!({"secret": null, "jwks": signer.jwks(), "auth": {"authorization_code": options}}),
    );
    let (anyone, code) = (scene.app.anonymous(), ("code", &*scene.code(&[])));
    anyone
        .grant("authorization_code", &[code, ("client_id", "app")])
        .fails_with(401, "invalid_client");
    let assertion = signer.assertion(&scene.app, json!({"claims": {"iss": "app", "sub": "app"}}));
    let form = [
        code,
        ("client_assertion_type", TYPE),
        ("client_assertion", &assertion),
    ];
    anyone.grant("authorization_code", &form).is(200);
}
