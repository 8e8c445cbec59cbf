//! `$validate`.

use serde_json::{Value, json};

use super::{faults, total};
use crate::support::*;

fn verdict(app: &TestApp, path: &str, body: Value) -> String {
    app.root().post(path, &body).is(200).text_at("/id")
}

#[test]
fn validating_answers_200_and_stores_nothing() {
    let app = TestApp::new();
    let events = total(&app, "/AuditEvent");
    let good = app
        .root()
        .post(
            "/User/$validate",
            &json!({"id": "ada", "password": PASSWORD}),
        )
        .is(200);
    assert_eq!(
        good.json()["issue"],
        json!([{"severity": "information", "code": "informational", "diagnostics": "all ok"}])
    );
    for (user, path) in [
        (json!({"colour": 1}), "User.colour"),
        (json!({"manager": "User/nobody"}), "User.manager"),
        (json!({"userName": "admin"}), "User.userName"),
    ] {
        let bad = app
            .root()
            .post("/fhir/User/$validate", &user)
            .is(200)
            .has("validationfail");
        assert_eq!(faults(&bad), [path]);
        assert_eq!(bad.json()["issue"][0]["code"], "invalid");
    }
    assert_eq!(
        [total(&app, "/User"), total(&app, "/AuditEvent")],
        [1, events]
    );
}

#[test]
fn each_mode_tries_its_own_write() {
    let app = TestApp::new();
    let before = app.user("ada", json!({}));
    for (path, body, expected) in [
        ("$validate?mode=update", json!({}), "validationfail"),
        ("$validate?mode=update", json!({"id": "ada"}), "allok"),
        ("ada/$validate?mode=delete", json!({}), "allok"),
        ("bob/$validate?mode=delete", json!({}), "validationfail"),
        ("ada/$validate?mode=patch", json!({"title": "Dr"}), "allok"),
        (
            "ada/$validate?mode=merge-patch",
            json!({"title": 5}),
            "validationfail",
        ),
        (
            "ada/$validate?mode=json-patch",
            json!([{"op": "remove", "path": "/email"}]),
            "allok",
        ),
        (
            "ada/$validate?mode=json-patch",
            json!([{"op": "remove", "path": "/title"}]),
            "validationfail",
        ),
        ("$validate?mode=other", json!({}), "validationfail"),
    ] {
        assert_eq!(
            verdict(&app, &format!("/User/{path}"), body),
            expected,
            "{path}"
        );
    }
    assert_eq!(app.root().get("/User/ada").json(), before);
}

#[test]
fn the_mode_and_the_resource_may_come_as_parameters() {
    let app = TestApp::new();
    let wrapped = |user: Value| {
        json!({"resourceType": "Parameters", "parameter": [
            {"name": "mode", "valueCode": "update"}, {"name": "resource", "resource": user},
        ]})
    };
    assert_eq!(
        verdict(&app, "/User/$validate", wrapped(json!({"id": "ada"}))),
        "allok"
    );
    assert_eq!(
        verdict(&app, "/User/$validate", wrapped(json!({"title": "Dr"}))),
        "validationfail"
    );
}
