use serde_json::{Value, json};

use crate::model::Kind::{self, TokenIntrospector, User};
use crate::model::fields::*;

fn split(kind: Kind, resource: &Value) -> (Object, Object) {
    let mut body = resource.as_object().unwrap().clone();
    let secrets = split_secrets(kind, &mut body);
    (body, secrets)
}

#[test]
fn secrets_leave_the_body_and_return_by_join_or_by_mask() {
    let s = "hunter2";
    let resources = json!({
        "User": {"password": s, "twoFactor": {"enabled": true, "secretKey": s},
            "passwordResetJti": s},
        "Client": {"secret": s, "name": "n"},
        "Session": {"access_token": s, "refresh_token": s, "authorization_code": s},
        "IdentityProvider": {"client": {"secret": s, "private-key": s, "certificate": s}},
        "TokenIntrospector": {"jwt": {"secret": s, "keys": [{"pub": "p"}, {"k": s}]},
            "introspection_endpoint": {"authorization": s}},
        "AuthConfig": {"twoFactor": {"webhook": {"headers": {"x-key": s}}}},
    });
    for (name, resource) in resources.as_object().unwrap() {
        let kind = Kind::parse(name).unwrap();
        let (body, secrets) = split(kind, resource);
        assert!(!json!(body).to_string().contains(s), "{name}");

        let mut joined = body.clone();
        join_secrets(&mut joined, &secrets);
        assert_eq!(json!(joined), *resource);

        let mut masked = body;
        mask_secrets(&mut masked, &secrets);
        let mut masked = json!(masked);
        assert_eq!(masked.to_string().matches(MASK).count(), secrets.len());
        restore_masked(kind, &mut masked, &secrets).unwrap();
        assert_eq!(masked, *resource);
    }
}

#[test]
fn a_mask_needs_a_stored_value_and_means_nothing_elsewhere() {
    let fault = restore_masked(User, &mut json!({"password": MASK}), &Object::new());
    assert_eq!(fault.unwrap_err().path, "User.password");

    let (_, secrets) = split(User, &json!({"password": "old"}));
    let mut input = json!({"password": "new", "title": MASK});
    restore_masked(User, &mut input, &secrets).unwrap();
    assert_eq!(input, json!({"password": "new", "title": MASK}));
}

#[test]
fn a_mask_cannot_bring_back_a_key_that_was_removed_from_its_list() {
    let both = json!({"jwt": {"keys": [{"k": "leaked"}, {"k": "fresh"}]}});
    let (_, secrets) = split(TokenIntrospector, &both);
    let mut one = json!({"jwt": {"keys": [{"k": MASK}]}});
    let fault = restore_masked(TokenIntrospector, &mut one, &secrets).unwrap_err();
    assert_eq!(fault.path, "TokenIntrospector.jwt.keys[0].k");
}

#[test]
fn a_path_is_secret_at_and_below_a_secret_field() {
    for (kind, path, secret) in [
        (User, "password", true),
        (User, "twoFactor.secretKey", true),
        (User, "twoFactor", false),
        (User, "data.password", false),
        (TokenIntrospector, "jwt.keys.0.k", true),
        (TokenIntrospector, "jwt.keys.k", true),
        (TokenIntrospector, "jwt.keys.0.kty", false),
        (Kind::AuthConfig, "twoFactor.webhook.headers.x-key", true),
    ] {
        let path: Vec<&str> = path.split('.').collect();
        assert_eq!(is_secret_path(kind, &path), secret, "{path:?}");
    }
}
