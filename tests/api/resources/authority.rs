//! What policies see of writes that name no resource, and what no policy can allow.

use serde_json::json;

use super::{admitted_by, bundle, entry};
use crate::support::*;

#[test]
fn a_policy_that_shields_an_id_holds_against_writes_that_name_none() {
    let app = TestApp::new();
    for id in ["ada", "bob"] {
        app.user(id, json!({"title": "Dr"}));
    }
    let agent = admitted_by(&app, json!({"uri": "#^/(User(/(?!bob$).*)?)?$"}));
    let (by_email, change) = (
        "/User?email=bob@clinic.example",
        json!({"id": "bob", "title": "Mx"}),
    );
    for reply in [
        agent.put("/User/bob", &change),
        agent.put("/User", &change),
        agent.put(by_email, &change),
        agent.put(by_email, &json!({"colour": "invalid too"})),
        agent.patch(by_email, &change),
        agent.delete(by_email),
        agent
            .header("x-conditional-delete", "remove-all")
            .delete("/User?.title=Dr"),
        agent.post(
            "/",
            &bundle("transaction", &[entry("PUT", by_email, change.clone())]),
        ),
        agent.put("/", &json!([{"resourceType": "User", "id": "bob"}])),
    ] {
        reply.is(403);
    }
    assert_eq!(app.root().get("/User/bob").json()["title"], "Dr");
    agent.put("/User?email=ada@clinic.example", &change).is(200);
}

#[test]
fn a_link_to_the_conditional_operation_is_enough_for_it() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let agent = admitted_by(&app, json!({"operation": {"id": "FhirConditionalUpdate"}}));
    agent.put("/fhir/User/ada", &json!({})).is(403);
    agent
        .put("/fhir/User?email=ada@clinic.example", &json!({}))
        .is(200);
}

#[test]
fn the_right_to_create_or_validate_is_not_the_right_to_read() {
    let app = TestApp::new();
    app.user("ada", json!({"title": "Dr"}));
    let agent = admitted_by(&app, json!({"request-method": "post"}));
    let found = agent
        .post("/User?email=ada@clinic.example", &json!({}))
        .is(200);
    assert_eq!(found.json(), json!({"resourceType": "User", "id": "ada"}));
    let guess = json!([{"op": "test", "path": "/title", "value": "Dr"}]);
    agent
        .post("/User/ada/$validate?mode=json-patch", &guess)
        .is(403);
}

#[test]
fn only_a_full_administrator_changes_a_full_administrators_credentials() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let manager = admitted_by(&app, json!({"uri": "#^/(User|Client)"}));
    let changes = [
        json!({"password": "taken-over"}),
        json!({"email": "mine@clinic.example"}),
        json!({"twoFactor": {"enabled": true, "secretKey": TOTP_KEY}}),
    ];
    for change in &changes {
        manager
            .patch("/User/admin", change)
            .is(403)
            .has("full administrator");
        manager.patch("/User/ada", change).is(200);
    }
    manager
        .patch("/User/admin", &json!({"title": "Dr"}))
        .is(200);
    manager
        .patch("/Client/root", &json!({"secret": "taken-over"}))
        .is(403);
    manager
        .patch("/Client/app", &json!({"name": "Manager"}))
        .is(200);
    app.root().patch("/User/admin", &changes[0]).is(200);
}

#[test]
fn a_full_administrators_id_cannot_be_taken_by_creating_it_anew() {
    let app = TestApp::new();
    let manager = admitted_by(&app, json!({"uri": "#^/User"}));
    app.root().delete("/User/admin").is(200);
    manager
        .put("/User/admin", &json!({"password": "taken-over"}))
        .is(403);
}
