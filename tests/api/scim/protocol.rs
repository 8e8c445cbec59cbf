use serde_json::{Value, json};

use super::{Directory, refused};
use crate::support::{Reply, TestApp};

fn names(list: Reply) -> (Value, String) {
    let list = list.is(200).json();
    let resources = list["Resources"].as_array().unwrap();
    assert_eq!(list["itemsPerPage"], resources.len());
    let name = |it: &Value| {
        it["userName"]
            .as_str()
            .or(it["displayName"].as_str())
            .unwrap()
            .to_owned()
    };
    (
        list["totalResults"].clone(),
        Vec::from_iter(resources.iter().map(name)).join(" "),
    )
}

#[test]
fn lists_are_filtered_and_paged_in_a_steady_order() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let people = directory.people(4);
    let renamed = json!({"userName": "Zoë", "externalId": "X1", "displayName": "Zoë Lind"});
    directory
        .send("PUT", &format!("/Users/{}", people[1]), renamed)
        .is(200);
    directory.group("Ward", &people[2..]);
    for (query, total, expected) in [
        ("", 4, "p0 Zoë p2 p3"),
        ("?startIndex=2&count=2", 4, "Zoë p2"),
        ("?startIndex=-5&count=1", 4, "p0"),
        ("?count=-1", 4, ""),
        ("?startIndex=9223372036854775807", 4, ""),
        ("?filter=userName+sw+%22p%22&startIndex=2&count=1", 3, "p2"),
    ] {
        assert_eq!(
            names(directory.get(&format!("/Users{query}"))),
            (total.into(), expected.into()),
            "{query}"
        );
    }
    for (filter, expected) in [
        ("userName eq \"ZOE\u{308}\"", "Zoë"),
        (r#"externalId eq "X1""#, "Zoë"),
        (r#"externalId eq "x1""#, ""),
        (r#"displayName eq "zoë lind""#, "Zoë"),
        (r#"userName eq "p0" and active eq false"#, ""),
        (r#"userName eq "p0" or userName eq "p3""#, "p0 p3"),
        (
            r#"emails[type eq "work"].value eq "P2@clinic.example""#,
            "p2",
        ),
        (r#"groups.display eq "ward""#, "p2 p3"),
        (r#"userName eq "admin""#, ""),
        (r#"userName eq "' OR 1=1 --""#, ""),
    ] {
        assert_eq!(
            names(directory.find("/Users", filter)).1,
            expected,
            "{filter}"
        );
    }
    let search = |body| names(directory.send("POST", "/.search", body));
    assert_eq!(
        search(json!({"startIndex": 4})),
        (5.into(), "p3 Ward".into())
    );
    assert_eq!(search(json!({"filter": "members pr"})).1, "Ward");
    let either = r#"userName eq "p0" or displayName eq "Ward""#;
    assert_eq!(search(json!({"filter": either})).1, "p0 Ward");
    let narrow = directory
        .get(&format!("/Users/{}?attributes=emails.type", people[0]))
        .json();
    assert_eq!(
        (narrow.as_object().unwrap().len(), &narrow["emails"]),
        (3, &json!([{"type": "work"}]))
    );
}

#[test]
fn an_etag_changes_with_the_resource_and_guards_a_write() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let id = directory.person("mira");
    let url = format!("/scim/v2/Users/{id}");
    let etag = |url: &str| {
        directory
            .agent
            .get(url)
            .is(200)
            .header("ETag")
            .unwrap()
            .to_owned()
    };
    let first = etag(&url);
    assert_eq!(directory.agent.get(&url).json()["meta"]["version"], first);
    directory
        .agent
        .header("If-None-Match", &first)
        .get(&url)
        .is(304);
    directory.set_active(&id, "True").is(200);
    assert_eq!(etag(&url), first);

    let stale = directory.agent.header("If-Match", &first);
    stale.put(&url, &json!({"userName": "mira.holt"})).is(200);
    refused(
        stale.put(&url, &json!({"userName": "lost"})),
        412,
        Value::Null,
    );
    stale.delete(&url).is(412);

    let second = etag(&url);
    let group = format!("/scim/v2/Groups/{}", directory.group("Ward", &[&id]));
    assert_ne!(etag(&url), second);
    let with_member = etag(&group);
    app.root().delete(&format!("/User/{id}")).is(200);
    assert_ne!(etag(&group), with_member);
}

#[test]
fn every_refusal_is_a_scim_error_that_names_its_cause() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let post = |body| directory.send("POST", "/Users", body);
    refused(app.anonymous().get("/scim/v2/Users"), 401, Value::Null);
    refused(directory.get("/Printers"), 404, Value::Null);
    refused(
        directory.send("POST", "/Schemas", json!({})),
        405,
        Value::Null,
    );
    refused(directory.get("/Users?filter="), 400, "invalidFilter");
    refused(directory.get("/Users?count=many"), 400, "invalidValue").has("count");
    refused(post(json!([])), 400, "invalidSyntax");
    refused(post(json!({})), 400, "invalidValue").has("userName is required");
    refused(
        post(json!({"userName": "a", "USERNAME": "b"})),
        400,
        "invalidValue",
    )
    .has("twice");
    refused(
        post(json!({"userName": "a", "name": "Mira"})),
        400,
        "invalidValue",
    )
    .has("name must be an object");
    refused(
        post(json!({"userName": "a", "title": "x".repeat(9000)})),
        400,
        "invalidValue",
    )
    .has("limit");
    assert_eq!(directory.get("/Users").json()["totalResults"], 0);
}
