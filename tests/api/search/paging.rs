//! The shape of a result: pages, links, totals and elements.

use serde_json::json;

use super::{ids, link};
use crate::support::TestApp;

fn with_roles(flags: &[&str]) -> TestApp {
    let app = TestApp::with(flags);
    for n in 1..=5 {
        let role = json!({"name": "a&b c", "user": {"reference": "User/admin"}});
        app.put(&format!("/Role/r{n}"), role);
    }
    app
}

#[test]
fn next_links_lead_through_every_match_once() {
    let deployments: [(&[&str], &str); 3] = [
        (&[], "http://localhost:"),
        (
            &["--base-url", "https://intra.example/id/"],
            "https://intra.example/id/fhir/Role?",
        ),
        (&["--fhir-compliant-mode=false"], "/fhir/Role?"),
    ];
    for (flags, start) in deployments {
        let app = with_roles(flags);
        let mut found = Vec::new();
        let mut next = Some("/fhir/Role?name=a%26b+c&_count=2&_sort=-name&page=1".to_owned());
        while let Some(url) = next {
            let page = app.root().get(&url).is(200);
            assert_eq!(page.json()["total"], 5);
            assert!(link(&page, "self").unwrap().starts_with(start), "{page:?}");
            assert_eq!(link(&page, "previous").is_some(), !found.is_empty());
            assert_eq!(ids(&app.root().get(&link(&page, "last").unwrap())), ["r1"]);
            found.extend(ids(&page));
            next = link(&page, "next");
        }
        assert_eq!(found, ["r5", "r4", "r3", "r2", "r1"]);
    }
}

#[test]
fn an_entry_has_its_url_and_the_format_of_its_base() {
    let app = with_roles(&[]);
    let formats = [
        ("", json!({"resourceType": "User", "id": "admin"})),
        ("/fhir", json!({"reference": "User/admin"})),
    ];
    for (base, user) in formats {
        let bundle = app.root().get(&format!("{base}/Role?_id=r2")).json();
        let entry = &bundle["entry"][0];
        assert_eq!(bundle["type"], "searchset");
        assert_eq!(entry["search"]["mode"], "match");
        assert_eq!(entry["resource"]["user"], user);
        let read = app.root().get(entry["fullUrl"].as_str().unwrap());
        assert_eq!(read.json(), entry["resource"]);
    }
}

#[test]
fn the_total_can_be_had_alone_or_left_out() {
    let app = with_roles(&[]);
    for query in [
        "_count=0",
        "_summary=count&_count=2",
        "_count=0&_totalMethod=count",
    ] {
        let counted = app.root().get(&format!("/Role?{query}")).is(200);
        assert_eq!(
            (&counted.json()["total"], &counted.json()["entry"]),
            (&json!(5), &json!([]))
        );
        assert_eq!(link(&counted, "next"), None);
    }
    let uncounted = app.root().get("/Role?_count=2&_total=none");
    assert!(uncounted.json().get("total").is_none() && link(&uncounted, "next").is_some());
    assert_eq!(app.root().get("/Role?_total=none").json()["total"], 5);
}

#[test]
fn compliant_mode_omits_an_empty_entry() {
    let app = TestApp::with(&["--fhir-compliant-mode=true"]);
    app.root()
        .get("/fhir/Role")
        .is(200)
        .has(r#""total":0"#)
        .lacks("entry");
}

#[test]
fn a_result_can_be_a_bare_list_of_chosen_elements() {
    let reply = with_roles(&[])
        .root()
        .get("/Role?_id=r1&_result=array&_elements=user.id");
    let role = json!({"resourceType": "Role", "id": "r1", "user": {"id": "admin"}});
    assert_eq!(reply.json(), json!([role]));
}
