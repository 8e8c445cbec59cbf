//! The three dialects of PATCH.

use serde_json::{Value, json};

use crate::support::*;

fn with_ada(flags: &[&str]) -> TestApp {
    let app = TestApp::with(flags);
    app.user(
        "ada",
        json!({"title": "Dr", "emails": [{"value": "a"}, {"value": "b"}], "data": {"list": [0]}}),
    );
    app
}

fn operation(kind: &str, path: &str, more: &[Value]) -> Value {
    let parts = [
        json!({"name": "type", "valueCode": kind}),
        json!({"name": "path", "valueString": path}),
    ];
    json!({"name": "operation", "part": ([&parts, more].concat())})
}

fn parameters(operations: &[Value]) -> Value {
    json!({"resourceType": "Parameters", "parameter": operations})
}

#[test]
fn a_merge_patch_changes_what_it_names_and_keeps_the_password() {
    let app = with_ada(&[]);
    let patched = app
        .root()
        .patch(
            "/User/ada",
            &json!({"title": null, "id": "bob", "data": {"a": 1}}),
        )
        .is(200);
    assert_eq!(patched.json()["data"], json!({"list": [0], "a": 1}));
    assert_eq!(
        (patched.json()["id"].as_str(), patched.json().get("title")),
        (Some("ada"), None)
    );
    assert_eq!(
        app.root().patch("/User/ada", &json!({})).is(200).json(),
        patched.json()
    );
    app.try_password("ada", PASSWORD).is(200);
    app.root().patch("/User/bob", &json!({})).is(404);
    app.root().patch("/User/ada", &json!("text")).is(400);
    app.root()
        .patch("/User/ada?_method=other", &json!({}))
        .is(400);
}

#[test]
fn a_merge_patch_redirects_a_reference_in_either_spelling_on_either_base() {
    let app = with_ada(&[]);
    for base in ["", "/fhir"] {
        for manager in [
            json!({"reference": "User/admin"}),
            json!({"resourceType": "User", "id": "admin"}),
        ] {
            app.root()
                .patch("/User/ada", &json!({"manager": "User/ada"}))
                .is(200);
            app.root()
                .patch(&format!("{base}/User/ada"), &json!({"manager": manager}))
                .is(200);
            assert_eq!(app.root().get("/User/ada").json()["manager"]["id"], "admin");
        }
    }
}

#[test]
fn parallel_patches_all_take_effect() {
    let app = with_ada(&[]);
    at_once(12, |n| {
        app.root()
            .patch(
                "/User/ada",
                &json!([{"op": "add", "path": "/data/list/-", "value": n}]),
            )
            .is(200)
    });
    assert_eq!(
        app.root().get("/User/ada").json()["data"]["list"]
            .as_array()
            .unwrap()
            .len(),
        13
    );
}

#[test]
fn a_json_patch_is_known_by_its_body_its_media_type_or_a_binary() {
    let app = with_ada(&[]);
    let set = |title| json!([{"op": "replace", "path": "/title", "value": title}]);
    app.root()
        .patch("/User/ada", &set("Prof"))
        .is(200)
        .has("Prof");
    let typed = |body: Value| {
        app.root().send(
            "PATCH",
            "/User/ada",
            Some(("application/json-patch+json", &body.to_string())),
        )
    };
    typed(set("Mx")).is(200).has("Mx");
    typed(json!({"title": "Sir"}))
        .is(400)
        .has("must be an array");
    let data = data_encoding::BASE64.encode(set("Dame").to_string().as_bytes());
    app.root()
        .patch(
            "/fhir/User/ada",
            &json!({"resourceType": "Binary", "data": data}),
        )
        .is(200)
        .has("Dame");
}

#[test]
fn a_json_patch_that_fails_changes_nothing_and_quotes_no_value() {
    let app = with_ada(&[]);
    let new_password = json!({"op": "replace", "path": "/password", "value": "a-new-one"});
    let failing = json!([new_password, {"op": "test", "path": "/title", "value": "Mx"}]);
    app.root()
        .patch("/User/ada", &failing)
        .is(422)
        .has("Operation 1 failed at /title");
    app.root()
        .patch("/User/ada", &json!(["a-new-one"]))
        .is(400)
        .lacks("a-new-one");
    app.try_password("ada", PASSWORD).is(200);
    app.root()
        .patch("/User/ada", &json!([new_password]))
        .is(200)
        .lacks("a-new-one");
    app.try_password("ada", "a-new-one").is(200);
}

#[test]
fn a_json_patch_cannot_grow_without_bound() {
    let app = with_ada(&[]);
    let repeated = |operation: Value, times| {
        app.root()
            .patch("/User/ada", &vec![operation; times].into())
    };
    repeated(
        json!({"op": "copy", "from": "/data/list", "path": "/data/list/-"}),
        60,
    )
    .is(422)
    .has("limit");
    repeated(
        json!({"op": "copy", "from": "/data", "path": "/data/inner"}),
        100,
    )
    .is(422)
    .has("64 levels");
    repeated(json!({"op": "test", "path": "/title", "value": "Dr"}), 1001)
        .is(400)
        .has("1000");
    let grow = |key: &str| {
        app.root()
            .patch("/User/ada", &json!({"data": {key: "x".repeat(600_000)}}))
            .status
    };
    assert_eq!([grow("a"), grow("b")], [200, 422]);
}

#[test]
fn a_json_patch_neither_copies_a_secret_nor_tests_a_masked_one() {
    let app = with_ada(&["--strict"]);
    app.user_with_totp("bob");
    for (op, from) in [
        ("copy", "/password"),
        ("move", "/twoFactor/secretKey"),
        ("copy", "/twoFactor"),
        ("copy", ""),
    ] {
        app.root()
            .patch(
                "/User/bob",
                &json!([{"op": op, "from": from, "path": "/data"}]),
            )
            .is(400)
            .has("secret");
    }
    let guess = |key| {
        app.root().patch(
            "/User/bob",
            &json!([{"op": "test", "path": "/twoFactor/secretKey", "value": key}]),
        )
    };
    assert_eq!(guess(TOTP_KEY).is(422).text, guess("WRONG").text);
}

#[test]
fn a_fhirpath_patch_adds_inserts_moves_replaces_and_deletes() {
    let app = with_ada(&[]);
    let name = |name| json!({"name": "name", "valueString": name});
    let item = |value| json!({"name": "value", "part": [{"name": "value", "valueString": value}]});
    let number = |name, number| json!({"name": name, "valueInteger": number});
    let patch = parameters(&[
        operation("add", "User", &[name("emails"), item("c")]),
        operation("add", "User", &[name("phoneNumbers"), item("1")]),
        operation(
            "add",
            "User",
            &[
                name("inactive"),
                json!({"name": "value", "value": {"boolean": true}}),
            ],
        ),
        operation("insert", "User.emails", &[number("index", 0), item("d")]),
        operation(
            "move",
            "User.emails",
            &[number("source", 0), number("destination", 3)],
        ),
        operation("delete", "User.emails[1]", &[]),
        operation(
            "replace",
            "User.phoneNumbers.value",
            &[json!({"name": "value", "valueString": "2"})],
        ),
        operation("delete", "User.title", &[]),
        operation("delete", "User.name.givenName", &[]),
    ]);
    let user = app
        .root()
        .patch("/fhir/User/ada", &patch)
        .is(200)
        .lacks("title")
        .json();
    assert_eq!(
        user["emails"],
        json!([{"value": "a"}, {"value": "c"}, {"value": "d"}])
    );
    assert_eq!(
        (&user["phoneNumbers"], &user["inactive"]),
        (&json!([{"value": "2"}]), &json!(true))
    );
}

#[test]
fn a_fhirpath_patch_that_is_not_plain_or_not_exact_is_refused() {
    let app = with_ada(&[]);
    let value = [
        json!({"name": "value", "valueString": "x"}),
        json!({"name": "index", "valueInteger": 9}),
    ];
    for (kind, path, status, cause) in [
        ("delete", "User.emails.where(value='a')", 400, "plain path"),
        ("rename", "User.title", 400, "needs the type"),
        ("add", "User", 400, "`name`"),
        ("delete", "User.emails", 422, "several"),
        ("delete", "User", 422, "whole resource"),
        ("replace", "User.emails[2].value", 422, "matches nothing"),
        ("insert", "User.emails", 422, "outside the list"),
        ("insert", "User.title", 422, "no list"),
    ] {
        app.root()
            .patch("/User/ada", &parameters(&[operation(kind, path, &value)]))
            .is(status)
            .has(cause);
    }
}
