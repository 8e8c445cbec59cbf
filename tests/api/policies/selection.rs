//! Which policies count for a request.

use super::*;

#[test]
fn nothing_is_admitted_without_a_policy_and_the_denial_is_audited() {
    let app = clinic(&[]);
    app.anonymous().get("/User/bo").is(401);
    assert!(app.audit_events("access-denied").is_empty());
    app.as_user("ada").get("/User/bo").is(403);
    let events = app.audit_events("access-denied");
    assert_eq!(events.len(), 1);
    assert!(events[0].to_string().contains("ada"));
}

#[test]
fn links_are_alternatives() {
    let app = clinic(&[]);
    let (ada, bo) = (app.as_user("ada"), app.as_user("bo"));
    let (kiosk, namesake) = (app.client("kiosk", json!({})), app.client("ada", json!({})));
    let links =
        ["User/ada", "Client/kiosk", "Operation/FhirRead"].map(|it| json!({"reference": it}));
    set_policy(&app, json!({"engine": "allow", "link": links}));
    ada.get("/User").is(200);
    kiosk.get("/User").is(200);
    namesake.get("/User").is(403);
    bo.get("/User/ada").is(403);
    bo.get("/fhir/User/ada").is(200);
    app.anonymous().get("/fhir/User/ada").is(200);
}

#[test]
fn a_change_applies_to_the_very_next_request() {
    let app = clinic(&[]);
    let ada = app.as_user("ada");
    for (uri, status) in [("/User", 200), ("/Role", 403), ("/User", 200)] {
        set_policy(&app, matcho(json!({"uri": uri})));
        ada.get("/User").is(status);
    }
    app.root().delete("/AccessPolicy/p").is(200);
    ada.get("/User").is(403);
}

#[test]
fn a_role_policy_is_tried_with_each_role_of_that_name() {
    let app = clinic(&[]);
    let ada = app.as_user("ada");
    for (id, name, ward) in [
        ("r1", "nurse", "x"),
        ("r2", "nurse", "bo"),
        ("r3", "clerk", "ada"),
    ] {
        let role =
            json!({"name": name, "user": {"reference": "User/ada"}, "context": {"ward": ward}});
        app.put(&format!("/Role/{id}"), role);
    }
    let mut policy = matcho(json!({"params": {"resource/id": ".role.context.ward"}}));
    policy["roleName"] = json!("nurse");
    set_policy(&app, policy.clone());
    ada.get("/User/bo").is(200);
    ada.get("/User/ada").is(403);
    app.as_user("bo").get("/User/bo").is(403);

    policy["link"] = link("User/bo");
    set_policy(&app, policy);
    ada.get("/User/bo").is(403);

    set_policy(
        &app,
        matcho(json!({"session": {"role": {"$contains": {"name": "clerk"}}}})),
    );
    ada.get("/User").is(200);
    app.root().delete("/Role/r3").is(200);
    ada.get("/User").is(403);
}

#[test]
fn one_policys_role_is_not_seen_by_the_next() {
    let app = clinic(&[]);
    app.put(
        "/Role/r",
        json!({"name": "nurse", "user": {"reference": "User/ada"}}),
    );
    let first = json!({"engine": "matcho", "roleName": "nurse", "matcho": {"uri": "/none"}});
    app.put("/AccessPolicy/a", first);
    set_policy(&app, matcho(json!({"role": "present?"})));
    app.as_user("ada").get("/User").is(403);
}

#[test]
fn a_scope_policy_counts_only_for_a_client_that_lists_it() {
    let app = clinic(&[]);
    let mut policy = matcho(json!({"params": {"resource/type": ".parameters.type"}}));
    policy["type"] = json!("scope");
    set_policy(&app, policy);
    app.put(
        "/AccessPolicy/q",
        json!({"engine": "allow", "type": "scope"}),
    );
    let entry =
        |kind| json!({"policy": {"reference": "AccessPolicy/p"}, "parameters": {"type": kind}});
    let lister = app.client("lister", json!({"scopes": [entry("Role"), entry("User")]}));
    lister.get("/User").is(200);
    lister.get("/Client").is(403);
    app.client("other", json!({})).get("/User").is(403);
    app.anonymous().get("/User").is(401);
}

#[test]
fn a_third_party_app_gets_only_the_policies_linked_to_it() {
    let app = clinic(&[]);
    app.allow("User/ada");
    set_policy(&app, json!({"engine": "allow"}));
    let delegated = ada_with_session(&app, json!({"type": "authorization_code"}));
    delegated.get("/User").is(403);
    app.allow("Client/password-app");
    delegated.get("/User").is(200);
}
