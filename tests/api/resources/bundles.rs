//! Transactions, batches, collections and `PUT /`.

use serde_json::{Value, json};

use super::{admitted_by, bundle, entry, named, total};
use crate::support::*;

fn statuses(reply: &Reply) -> Vec<u16> {
    let entries = reply.json()["entry"].as_array().unwrap().clone();
    let status = |it: &Value| it["response"]["status"].as_str().unwrap().parse().unwrap();
    entries.iter().map(status).collect()
}

fn transact(app: &TestApp, entries: &[Value]) -> Reply {
    app.root().post("/fhir", &bundle("transaction", entries))
}

fn role_of(user: &str) -> Value {
    entry(
        "POST",
        "Role",
        json!({"name": "nurse", "user": {"reference": user}}),
    )
}

#[test]
fn each_entry_of_a_transaction_sees_those_before_it() {
    let app = TestApp::new();
    let mut unless_there = entry("POST", "User", json!({}));
    unless_there["request"]["ifNoneExist"] = ".title=Dr".into();
    let reply = transact(
        &app,
        &[
            entry("PUT", "User/ada", json!({"password": "the-first"})),
            entry(
                "PATCH",
                "User/ada",
                json!({"title": "Dr", "password": "the-second"}),
            ),
            unless_there,
            entry("GET", "User?.title=Dr", json!(null)),
            entry("GET", "User/ada/_history", json!(null)),
            entry("PUT", "User/bob", json!({})),
            entry("GET", "User/bob", json!(null)),
            entry("DELETE", "User/bob", json!(null)),
        ],
    );
    let reply = reply.is(200).has("transaction-response");
    assert_eq!(statuses(&reply), [201, 200, 200, 200, 200, 201, 200, 200]);
    let resources = reply.resources();
    assert_eq!([&resources[3]["total"], &resources[4]["total"]], [1, 2]);
    let response = &reply.json()["entry"][0]["response"];
    assert!(
        response["location"]
            .as_str()
            .unwrap()
            .contains("/fhir/User/ada/_history/")
    );
    assert_eq!(
        response["lastModified"],
        resources[0]["meta"]["lastUpdated"]
    );
    app.try_password("ada", "the-second").is(200);
    assert!(!app.stored_bytes().contains("the-second"));
}

#[test]
fn a_urn_resolves_to_its_entry_even_a_later_or_a_conditional_one() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let new = json!({"manager": {"uri": "urn:uuid:old"}, "identifier": [{"value": "urn:uuid:old"}], "password": PASSWORD});
    let reply = transact(
        &app,
        &[
            role_of("urn:uuid:the new one"),
            role_of("urn:uuid:old"),
            role_of("User/later"),
            named("urn:uuid:the new one", entry("POST", "User", new)),
            named(
                "urn:uuid:old",
                entry("POST", "User?email=ada@clinic.example", json!({})),
            ),
            entry("PUT", "User/later", json!({})),
        ],
    );
    let resources = reply.is(200).resources();
    let id = resources[3]["id"].as_str().unwrap();
    assert_eq!(resources[0]["user"]["reference"], format!("User/{id}"));
    assert_eq!(
        [
            &resources[1]["user"]["reference"],
            &resources[3]["manager"]["reference"]
        ],
        ["User/ada"; 2]
    );
    assert_eq!(resources[3]["identifier"][0]["value"], "urn:uuid:old");
    assert_eq!(total(&app, "/Role"), 3);
}

#[test]
fn a_failed_transaction_leaves_no_trace_but_its_audit_record() {
    let app = TestApp::new();
    let ada = named(
        "urn:uuid:ada",
        entry("PUT", "User/ada", json!({"password": PASSWORD})),
    );
    let mut stale = entry("PUT", "User/admin", json!({}));
    stale["request"]["ifMatch"] = "W/\"0\"".into();
    let events = total(&app, "/AuditEvent");
    let failures = [
        (entry("PUT", "User/bob", json!({"colour": 1})), 422),
        (entry("POST", "User", json!({"userName": "ada"})), 409),
        (entry("GET", "User/bob", json!(null)), 404),
        (entry("GET", "User?colour=1", json!(null)), 400),
        (role_of("User/nobody"), 422),
        (role_of("urn:uuid:nobody"), 422),
        (ada.clone(), 400),
        (stale, 412),
        (json!({"resource": {}}), 400),
    ];
    for (failing, status) in &failures {
        transact(&app, &[ada.clone(), failing.clone()])
            .is(*status)
            .has("Bundle.entry[1]");
    }
    app.root().get("/User/ada").is(404);
    assert_eq!(
        total(&app, "/AuditEvent?subtype=transaction&outcome=4"),
        failures.len() as u64
    );
    assert_eq!(total(&app, "/AuditEvent"), events + failures.len() as u64);
}

#[test]
fn a_batch_goes_on_past_errors() {
    let app = TestApp::new();
    let reply = app.root().post(
        "/",
        &bundle(
            "batch",
            &[
                entry("PUT", "User/ada", json!({"colour": 1})),
                entry("PUT", "Patient/p", json!({})),
                json!(5),
                entry("PUT", "User/bob", json!({})),
                entry("GET", "User?_id=bob", json!(null)),
                entry("DELETE", "User/cy", json!(null)),
            ],
        ),
    );
    let reply = reply
        .is(200)
        .has("batch-response")
        .has("Patient is not a type");
    assert_eq!(statuses(&reply), [422, 404, 400, 201, 200, 204]);
    assert_eq!(reply.resources()[0]["resourceType"], "OperationOutcome");
}

#[test]
fn a_bundle_as_people_write_it_loads() {
    let app = TestApp::new();
    let links = json!(["/Operation/auth-token", {"reference": "User/a"}, {"resourceType": "User", "id": "admin"}]);
    let entries = [
        entry("PUT", "/User/a", json!({"id": "other"})),
        entry(
            "put",
            "/fhir/AccessPolicy/p",
            json!({"engine": "allow", "link": links}),
        ),
        entry(
            "PUT",
            &format!("{}/fhir/User/b", app.server.base_url()),
            json!({}),
        ),
    ];
    let reply = app
        .root()
        .post("/", &json!({"type": "transaction", "entry": entries}))
        .is(200);
    assert_eq!(statuses(&reply), [201; 3]);
    app.root().get("/User/a").is(200);
    app.root().post("/", &json!({"type": "searchset"})).is(400);
    app.root()
        .post("/", &json!({"type": "batch", "entry": {}}))
        .is(400);
    transact(&app, &[]).is(200);
}

#[test]
fn a_collection_and_a_bulk_put_store_each_resource_under_its_id() {
    let app = TestApp::new();
    let user = |id| json!({"resourceType": "User", "id": id});
    let collection = bundle(
        "collection",
        &[
            json!({"resource": user("zoë")}),
            json!({"resource": {"id": "x"}}),
        ],
    );
    assert_eq!(
        statuses(&app.root().post("/fhir", &collection).is(200)),
        [201, 400]
    );

    let role = json!({"resourceType": "Role", "id": "r", "name": "nurse", "user": "User/bob"});
    app.root()
        .put("/", &json!([user("bob"), user("a/b")]))
        .is(400);
    app.root()
        .put("/", &json!([user("bob"), user("x?_id=admin")]))
        .is(404);
    app.root().get("/User/bob").is(404);
    let stored = app
        .root()
        .put("/", &json!([role, user("bob"), user("zoë")]))
        .is(200)
        .json();
    assert_eq!(
        [&stored[0]["id"], &stored[1]["id"], &stored[2]["id"]],
        ["r", "bob", "zoë"]
    );
}

#[test]
fn each_entry_is_authorized_by_itself() {
    let app = TestApp::new();
    let agent = admitted_by(&app, json!({"uri": "#^/fhir(/Scope/.*)?$"}));
    let entries = [
        entry(
            "PUT",
            "Scope/s",
            json!({"scope": "notes", "title": "Notes"}),
        ),
        entry("PUT", "AccessPolicy/all", json!({"engine": "allow"})),
        entry("GET", "User", json!(null)),
    ];
    agent
        .post("/fhir", &bundle("transaction", &entries))
        .is(403);
    assert_eq!(total(&app, "/Scope"), 0);
    assert_eq!(
        statuses(&agent.post("/fhir", &bundle("batch", &entries))),
        [201, 403, 403]
    );
    agent.post("/", &bundle("batch", &[])).is(403);
}

#[test]
fn an_entry_reaches_no_route_but_those_of_resources() {
    let app = TestApp::new();
    let admin = app.as_user("admin");
    let reply = admin.post(
        "/",
        &bundle(
            "batch",
            &[
                entry("DELETE", "Session", json!(null)),
                entry(
                    "POST",
                    "auth/force-reset-password",
                    json!({"userId": "admin"}),
                ),
                entry("POST", "/", bundle("batch", &[])),
                entry("POST", "$sql", json!("select 1")),
                entry("GET", "health", json!(null)),
                entry("GET", "User/../health", json!(null)),
            ],
        ),
    );
    assert_eq!(statuses(&reply), [400; 6]);
    admin.get("/auth/userinfo").is(200);
}

#[test]
fn a_bundle_may_be_large_but_not_ask_for_endless_searches() {
    let app = TestApp::new();
    let large = |id: &str| {
        entry(
            "PUT",
            &format!("User/{id}"),
            json!({"data": "x".repeat(700_000)}),
        )
    };
    let minimal = app.root().header("Prefer", "return=minimal");
    minimal
        .post("/", &bundle("transaction", &[large("a"), large("b")]))
        .is(200)
        .lacks("xxx");
    transact(&app, &vec![entry("GET", "User", json!(null)); 101])
        .is(400)
        .has("100 searches");
}

#[test]
fn a_small_bundle_cannot_ask_for_a_huge_reply() {
    let app = TestApp::with(&["--max-bundle-body", "2MiB"]);
    app.put("/User/ada", json!({"data": "x".repeat(900_000)}));
    let reads = vec![entry("GET", "User/ada", json!(null)); 4];
    transact(&app, &reads).is(413);
    transact(&app, &vec![entry("PATCH", "User/ada", json!({})); 4]).is(413);
    let reply = app.root().post("/", &bundle("batch", &reads));
    assert_eq!(statuses(&reply), [200, 200, 200, 413]);
}

#[test]
fn a_reference_to_an_entrys_full_url_resolves() {
    let app = TestApp::new();
    let url = "https://elsewhere.example/fhir/User/k";
    let entries = json!([
        {"fullUrl": url, "resource": {"userName": "kim"}, "request": {"method": "POST", "url": "User"}},
        {"resource": {"name": "nurse", "user": {"reference": url}}, "request": {"method": "PUT", "url": "Role/r"}},
    ]);
    let stored = app
        .root()
        .post("/", &json!({"type": "transaction", "entry": entries}))
        .is(200)
        .resources();
    assert_eq!(stored[1]["user"]["id"], stored[0]["id"]);
}

#[test]
fn a_bundle_stores_no_resource_too_large_for_a_request_of_its_own() {
    let app = TestApp::with(&["--max-body", "4KiB"]);
    let users = json!([{"resourceType": "User", "id": "big", "data": "x".repeat(5000)}]);
    app.root().put("/", &users).is(422).has("4096 bytes");
}
