//! Versions: which there are, who made them, and what they never show.

use serde_json::{Value, json};

use super::{ids, link};
use crate::support::{TOTP_KEY, TestApp};

/// One value of each entry, with spaces between them.
fn each(app: &TestApp, address: &str, pointer: &str) -> String {
    let bundle = app.root().get(address).is(200).json();
    let entries = bundle["entry"].as_array().unwrap().iter();
    let values = entries.map(|it| it.pointer(pointer).and_then(Value::as_str).unwrap_or("-"));
    values.collect::<Vec<_>>().join(" ")
}

fn put_scope(app: &TestApp, id: &str, title: &str) -> Value {
    app.put(
        &format!("/Scope/{id}"),
        json!({"scope": id, "title": title}),
    )["meta"]
        .take()
}

#[test]
fn history_has_every_version_newest_first_and_deletions_too() {
    let app = TestApp::new();
    put_scope(&app, "a", "one");
    put_scope(&app, "b", "other");
    put_scope(&app, "a", "two");
    app.root().delete("/Scope/a").is(200);
    assert_eq!(
        each(&app, "/fhir/Scope/a/_history", "/request/method"),
        "DELETE PUT POST"
    );
    put_scope(&app, "a", "again");
    assert_eq!(
        each(&app, "/Scope/a/_history", "/resource/title"),
        "again two two one"
    );
    assert_eq!(each(&app, "/Scope/_history", "/resource/id"), "a a a b a");

    let first = app
        .root()
        .get("/Scope/_history?_count=3")
        .has(r#""type":"history""#);
    assert_eq!(first.json()["total"], 5);
    assert_eq!(
        ids(&app.root().get(&link(&first, "next").unwrap())),
        ["b", "a"]
    );
    app.root().get("/Scope/never/_history").is(404);
    app.root()
        .get("/Scope/_history?title=one")
        .is(400)
        .has("title");
}

#[test]
fn history_is_filtered_by_time_and_by_version() {
    let app = TestApp::new();
    let [one, two, _] = ["one", "two", "three"].map(|title| put_scope(&app, "a", title));
    let (then, first) = (
        two["lastUpdated"].as_str().unwrap(),
        one["versionId"].as_str().unwrap(),
    );
    let titles = |query: &str| {
        each(
            &app,
            &format!("/Scope/a/_history?{query}"),
            "/resource/title",
        )
    };
    assert_eq!(titles(&format!("_since={then}")), "three two");
    assert_eq!(titles(&format!("_txid={first}")), "three two");
    assert_eq!(titles(&format!("_at={then}")), "two");
    assert_eq!(titles("_at=9000"), "three");
    assert_eq!(titles("_at=2000"), "");
}

#[test]
fn vread_gives_one_version_of_one_resource() {
    let app = TestApp::new();
    let versions = [("a", "one"), ("a", "two"), ("b", "other")];
    let [one, two, other] =
        versions.map(|(id, title)| put_scope(&app, id, title)["versionId"].take());
    let vread = |number: &str| app.root().get(&format!("/Scope/a/_history/{number}"));
    for (number, title) in [
        (one.as_str().unwrap(), "one"),
        (two.as_str().unwrap(), "two"),
    ] {
        let reply = vread(number).is(200).has(title);
        assert_eq!(reply.header("ETag"), Some(&*format!("W/\"{number}\"")));
    }
    for number in [
        other.as_str().unwrap(),
        "0",
        "latest",
        "99999999999999999999",
    ] {
        vread(number).is(404);
    }
}

#[test]
fn a_version_names_its_author_outside_the_resource() {
    let app = TestApp::with(&["--base-url", "https://id.example"]);
    app.user("ada", json!({}));
    app.allow("User/ada");
    let version = put_scope(&app, "a", "one")["versionId"].take();
    app.as_user("ada").delete("/Scope/a").is(200);
    assert_eq!(
        each(&app, "/Scope/a/_history", "/link/0/url"),
        "https://id.example/User/ada https://id.example/Client/root"
    );
    let read = app
        .root()
        .get(&format!("/Scope/a/_history/{}", version.as_str().unwrap()));
    assert_eq!(
        read.header("Link"),
        Some(r#"<https://id.example/Client/root>; rel="author""#)
    );
    app.put("/Scope/a", read.lacks("root").json());
}

#[test]
fn no_version_shows_a_secret() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let current = app
        .root()
        .patch("/User/ada", &json!({"title": "Dr"}))
        .has(TOTP_KEY);
    let vread = format!("/User/ada/_history/{}", current.text_at("/meta/versionId"));
    for address in ["/User/_history", "/fhir/User/ada/_history", &vread] {
        app.root()
            .get(address)
            .has("twoFactor")
            .lacks("$s0$")
            .lacks(TOTP_KEY);
    }
}

#[test]
fn a_session_has_only_its_current_version() {
    let app = TestApp::new();
    app.put("/Session/s", json!({"type": "one"}));
    app.put("/Session/s", json!({"type": "two"}));
    assert_eq!(each(&app, "/Session/s/_history", "/resource/type"), "two");
}

#[test]
fn the_version_that_is_a_deletion_reads_as_gone() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    app.root().delete("/User/ada").is(200);
    let number = app
        .root()
        .get("/User/ada/_history")
        .text_at("/entry/0/resource/meta/versionId");
    app.root()
        .get(&format!("/User/ada/_history/{number}"))
        .is(410);
}
