use serde_json::{Value, json};

use super::{assert_one_fault, faults, stored};
use crate::model::Kind::{self, AccessPolicy, AuthConfig, Client, Role, TokenIntrospector, User};
use crate::model::fields::{is_valid_id, normalize};

#[test]
fn every_fault_is_reported_with_its_path() {
    let input = json!({
        "resourceType": "Client", "id": "a/b", "password": 123_456,
        "emails": [{"value": "a"}, {"primary": "yes"}], "roles": {"value": "a"},
        "twoFactor": {"enabled": true}, "username": "ada", "emial": "a", "zzz": 1,
    });
    let expected = [
        "User.resourceType: must be User",
        "User.id: must be a string of 1 to 255 bytes",
        "User.password: must be a string; put it in quotes",
        "User.emails[1].primary: must be true or false",
        "User.roles: must be a list",
        "User.twoFactor.secretKey: is required",
        "User.username: unknown field; did you mean userName?",
        "User.emial: unknown field; did you mean email?",
        "User.zzz: unknown field",
    ];
    let found = faults(User, input);
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (fault, start) in found.iter().zip(expected) {
        assert!(fault.starts_with(start), "{fault}");
    }
    assert_one_fault(User, json!([]), "User: must be an object");
}

#[test]
fn faults_stop_at_one_hundred() {
    let input = (0..500).map(|n| (format!("key{n}"), n)).collect();
    assert_eq!(faults(User, input).len(), 100);
}

#[test]
fn a_password_typed_into_a_key_is_not_shown() {
    let found = faults(User, json!({"password:hunter2": null}));
    assert!(
        found[0].starts_with("User.password…: unknown field"),
        "{found:?}"
    );
}

#[test]
fn empty_values_are_stripped_except_in_free_form_content() {
    let empty = json!({"id": "", "title": "", "name": {"givenName": null}, "emails": [{}, null],
        "manager": {"id": ""}, "email": " ", "meta": {}, "data": null, "password": null});
    assert_eq!(stored(User, empty), json!({}));
    for (kind, kept) in [
        (
            AccessPolicy,
            json!({"matcho": {"a": null, "b": []}, "schema": {}, "and": [{}]}),
        ),
        (User, json!({"data": [null, ""]})),
        (User, json!({"data": ""})),
        (
            Kind::Registration,
            json!({"params": {"form-params": {"username": "", "x": null}}}),
        ),
        (
            Kind::StructureDefinition,
            json!({"url": "u", "type": "User", "snapshot": {"a": []}}),
        ),
        (
            Role,
            json!({"name": "n", "user": {"resourceType": "User", "id": "a"}, "x": {"y": ""}}),
        ),
    ] {
        assert_eq!(stored(kind, kept.clone()), kept);
    }
}

#[test]
fn an_empty_value_cannot_silently_remove_a_guard() {
    for (kind, input, path) in [
        (User, json!({"password": ""}), "User.password"),
        (Client, json!({"secret": ""}), "Client.secret"),
        (
            AccessPolicy,
            json!({"link": [null]}),
            "AccessPolicy.link[0]",
        ),
        (
            AccessPolicy,
            json!({"link": [{"reference": ""}]}),
            "AccessPolicy.link[0]",
        ),
        (
            AccessPolicy,
            json!({"hosts": [""]}),
            "AccessPolicy.hosts[0]",
        ),
        (
            AccessPolicy,
            json!({"roleName": ""}),
            "AccessPolicy.roleName",
        ),
    ] {
        assert_one_fault(kind, input, &format!("{path}: must not be empty"));
    }
}

#[test]
fn names_and_shorthands_are_stored_in_one_spelling() {
    let user = json!({"email": " Mira@Clinic.Example ", "userName": " Mira ",
        "emails": [{"value": "M@X.example "}], "password": " As Typed "});
    let expected = json!({"email": "mira@clinic.example", "userName": "Mira",
        "emails": [{"value": "m@x.example"}], "password": " As Typed "});
    assert_eq!(stored(User, user), expected);
    assert_eq!(
        stored(Client, json!({"audience": "a"})),
        json!({"audience": ["a"]})
    );
    assert_eq!(
        stored(AccessPolicy, json!({"sql": "select true"})),
        json!({"sql": {"query": "select true"}})
    );
}

#[test]
fn an_email_is_one_bare_address() {
    for good in [
        "o'neil+x@clinic.example",
        "root@localhost",
        "jürgen@bücher.example",
    ] {
        assert_eq!(stored(User, json!({"email": good}))["email"], good);
    }
    for bad in [
        "ada",
        "@x",
        "a@",
        "a@b@c",
        "a@b..c",
        "a,b@c",
        "<a@b>",
        "a@b\r\nbcc",
    ] {
        assert_one_fault(User, json!({"email": bad}), "User.email: must be an e-mail");
    }
}

#[test]
fn a_list_has_at_most_one_primary() {
    let emails = |second| json!({"emails": [{"primary": true}, {"primary": second}]});
    assert_eq!(stored(User, emails(false)), emails(false));
    assert_one_fault(User, emails(true), "User.emails: at most one");
}

#[test]
fn numbers_stay_within_their_range() {
    type Build = fn(i64) -> Value;
    let cases: [(Kind, Build, [i64; 2], &[i64]); 5] = [
        (
            Client,
            |n| json!({"auth": {"password": {"refresh_token_expiration": n}}}),
            [1, i64::MAX],
            &[0, -1],
        ),
        (AuthConfig, |n| json!({"asidCookieMaxAge": n}), [1, 9], &[0]),
        (
            AuthConfig,
            |n| json!({"twoFactor": {"webhook": {"endpoint": "e", "timeout": n}}}),
            [1, 9],
            &[0],
        ),
        (
            AuthConfig,
            |n| json!({"twoFactor": {"validPastTokensCount": n}}),
            [0, 20],
            &[-1, 21],
        ),
        (
            TokenIntrospector,
            |n| json!({"type": "jwt", "cache_ttl": n}),
            [1, 86_400],
            &[0, 86_401],
        ),
    ];
    for (kind, build, good, bad) in cases {
        for n in good {
            assert_eq!(stored(kind, build(n)), build(n));
        }
        for &n in bad {
            assert_one_fault(kind, build(n), kind.name());
        }
    }
}

#[test]
fn a_redirect_address_is_absolute_and_runs_no_script() {
    let client = |uri| json!({"auth": {"implicit": {"redirect_uri": uri}}});
    for good in ["http://127.0.0.1/cb?a=b", "com.example.app:/cb", "app://cb"] {
        assert_eq!(stored(Client, client(good)), client(good));
    }
    for bad in [
        "/cb",
        "localhost:3000/cb",
        "https:cb",
        "https://a.example/#",
        " https://a.example",
        "JavaScript:alert(1)",
        "java\tscript:alert(1)",
        "data:text/html,x",
        "vbscript:x",
    ] {
        assert_one_fault(
            Client,
            client(bad),
            "Client.auth.implicit.redirect_uri: must",
        );
        let logout = json!({"post_logout_redirect_uris": [bad]});
        assert_one_fault(Client, logout, "Client.post_logout_redirect_uris[0]: must");
    }
}

#[test]
fn an_id_is_one_path_segment() {
    for good in [
        "a",
        "_a",
        "ada@x.example",
        "auth0|1",
        "urn:a+b",
        "jürgen",
        &"x".repeat(255),
    ] {
        assert!(is_valid_id(good), "{good}");
        let id = normalize(User, json!({"id": good})).unwrap().id;
        assert_eq!(id.as_deref(), Some(good));
    }
    let too_long = "x".repeat(256);
    let bad = "|.|..|_history|_search|$a|a b|a\u{a0}|a\0|a/b|a\\b|a?|a#|a%20".split('|');
    for bad in bad.chain([too_long.as_str()]) {
        assert!(!is_valid_id(bad), "{bad:?}");
    }
}
