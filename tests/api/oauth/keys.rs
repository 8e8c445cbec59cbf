//! The keys that sign our JWTs.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::KeyPair as _;
use jwt_simple::prelude::*;
use serde_json::json;

use super::flow::*;
use super::smart::get_launch_uri;
use crate::support::*;

fn pem(label: &str, der: &[u8]) -> String {
    let body = data_encoding::BASE64_MIME.encode(der);
    format!("-----BEGIN {label}-----\n{body}-----END {label}-----\n")
}

fn published(app: &TestApp) -> Vec<String> {
    let jwks = app.anonymous().get("/.well-known/jwks.json").json();
    let kid = |key: &serde_json::Value| key["kid"].as_str().unwrap().to_owned();
    jwks["keys"].as_array().unwrap().iter().map(kid).collect()
}

fn kid_of(jwt: &str) -> String {
    Token::decode_metadata(jwt)
        .unwrap()
        .key_id()
        .unwrap()
        .to_owned()
}

#[test]
fn configured_keys_sign_and_the_stored_one_stays_published() {
    let pair = KeyPair::generate(KeySize::Rsa2048).unwrap();
    let private = pem("PRIVATE KEY", pair.as_der().unwrap().as_ref());
    let public = pem("PUBLIC KEY", pair.public_key().as_der().unwrap().as_ref());
    let app = TestApp::new();
    let stored = published(&app).remove(0);
    let app = app.restart(&[
        &format!("--auth-keys-private={private}"),
        &format!("--auth-keys-public={public}"),
        &format!("--auth-keys-secret={SECRET}"),
    ]);
    let scene = Scene::on(app, json!({"smart": {"launch_uri": CALLBACK}}));

    let id_token = scene.tokens(&[("scope", "openid")]).text_at("/id_token");
    let key = RS256PublicKey::from_der(pair.public_key().as_ref()).unwrap();
    key.verify_token::<NoCustomClaims>(&id_token, None).unwrap();
    assert_eq!(published(&scene.app), [kid_of(&id_token), stored]);

    let launch = get_launch_uri(&scene.app, json!({})).text_at("/result/launch");
    HS256Key::from_bytes(SECRET.as_bytes())
        .verify_token::<NoCustomClaims>(&launch, None)
        .unwrap();
    assert_eq!(scene.tokens(&[("launch", &launch)]).json()["patient"], "p1");
}

#[test]
fn a_rotated_key_signs_at_once_and_the_old_one_is_published_until_it_is_retired() {
    let scene = Scene::new(code_options(json!({"token_format": "jwt"})));
    let keys = |args: &[&str]| {
        let mut command = wardkey(scene.app.db().parent().unwrap());
        command
            .arg("keys")
            .args(args)
            .output()
            .unwrap()
            .status
            .success()
    };
    let before = scene.tokens(&[("scope", "openid")]);
    let hint = [("id_token_hint", &*before.text_at("/id_token"))];
    let old = kid_of(hint[0].1);
    assert!(!keys(&["retire", &old]));

    assert!(keys(&["rotate"]));
    let new = kid_of(&scene.refresh(&before, &[]).text_at("/access_token"));
    assert_eq!(published(&scene.app), [&*new, &*old]);
    scene.code(&hint);

    assert!(keys(&["retire", &old]));
    assert_eq!(published(&scene.app), [new]);
    assert_refused(&scene.open(&hint), "invalid_request");
    scene.userinfo(&before).is(200);
}
