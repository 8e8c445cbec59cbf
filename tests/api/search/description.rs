//! `/fhir/metadata` and `/openapi.json` say what the server does.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::support::TestApp;

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn references(value: &Value) -> Vec<&str> {
    match value {
        Value::Array(items) => items.iter().flat_map(references).collect(),
        Value::Object(object) => {
            let own = object.get("$ref").and_then(Value::as_str);
            object.values().flat_map(references).chain(own).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn every_parameter_in_the_capability_statement_can_be_searched_and_sorted_by() {
    let app = TestApp::with(&["--base-url", "https://intra.example/id/"]);
    let reply = app.anonymous().get("/fhir/metadata").is(200);
    let statement = reply.has("https://intra.example/id/auth/token").json();
    let resources = items(&statement["rest"][0]["resource"]);
    assert_eq!(resources.len(), 15);
    for resource in resources {
        let kind = resource["type"].as_str().unwrap();
        let can_delete = items(&resource["interaction"]).contains(&json!({"code": "delete"}));
        assert_eq!(can_delete, kind != "AuditEvent");
        for parameter in items(&resource["searchParam"]) {
            let name = parameter["name"].as_str().unwrap();
            let address = format!("/fhir/{kind}?{name}=2001&{name}:missing=false&_sort=-{name}");
            app.root().get(&address).is(200).has(r#""total":0"#);
        }
    }
}

#[test]
fn each_operation_has_its_own_id_a_summary_and_references_that_resolve() {
    let document = TestApp::new()
        .anonymous()
        .get("/openapi.json")
        .is(200)
        .json();
    for reference in references(&document) {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference}");
    }
    let paths = document["paths"].as_object().unwrap();
    let mut ids = HashSet::new();
    for (path, item) in paths {
        for operation in item.as_object().unwrap().values() {
            assert!(
                ids.insert(operation["operationId"].as_str().unwrap()),
                "{path}"
            );
            assert_ne!(operation["summary"], "", "{path}");
            let in_path = items(&operation["parameters"])
                .iter()
                .filter(|it| it["in"] == "path");
            assert_eq!(in_path.count(), path.matches('{').count(), "{path}");
        }
    }
    assert_eq!(
        paths["/fhir/User/{id}"]["get"]["x-policy-operation"],
        "FhirRead"
    );
    assert_eq!(
        paths["/auth/token"]["post"]["security"],
        json!([{"basic": []}, {}])
    );
    assert!(!paths.contains_key("/auth/login") && paths["/AuditEvent/{id}"]["delete"].is_null());
}

#[test]
fn replies_fit_the_schemas_that_describe_them() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let components = app.anonymous().get("/openapi.json").json()["components"].take();
    let replies = [
        ("User", app.root().get("/User/ada")),
        ("User", app.root().get("/fhir/User/ada")),
        ("Bundle", app.root().get("/User?_count=1")),
        ("Bundle", app.root().get("/User/_history")),
        ("OperationOutcome", app.root().get("/User?emial=a")),
        (
            "Tokens",
            app.client("app", json!({}))
                .grant("client_credentials", &[]),
        ),
        (
            "OAuthError",
            app.anonymous().grant("client_credentials", &[]),
        ),
    ];
    for (name, reply) in replies {
        let schema = &components["schemas"][name];
        assert!(jsonschema::is_valid(schema, &reply.json()), "{reply:?}");
    }
}
