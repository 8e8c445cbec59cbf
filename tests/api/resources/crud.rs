//! Creating, reading, replacing and deleting by id.

use serde_json::json;

use super::{faults, total};
use crate::support::*;

#[test]
fn every_type_is_created_read_patched_and_deleted_under_both_bases() {
    let app = TestApp::new();
    let samples = json!({
        "AccessPolicy": {"engine": "allow", "link": ["User/admin"]},
        "AuthConfig": {"asidCookieMaxAge": 60},
        "Client": {"name": "Portal"},
        "Grant": {"user": "User/admin", "client": "Client/root"},
        "IdentityProvider": {"title": "Staff"},
        "Notification": {"status": "delivered"},
        "NotificationTemplate": {"subject": "Hello"},
        "Registration": {"status": "active"},
        "Role": {"name": "nurse", "user": "User/admin"},
        "Scope": {"scope": "notes", "title": "Notes"},
        "Session": {"user": "User/admin"},
        "TokenIntrospector": {"type": "jwt", "jwt": {"iss": "https://id.example", "secret": "0123456789abcdef0123456789abcdef"}},
        "User": {"displayName": "Ada"},
    });
    for (kind, sample) in samples.as_object().unwrap() {
        for base in ["", "/fhir"] {
            let created = app.root().post(&format!("{base}/{kind}"), sample).is(201);
            let path = format!("{base}/{kind}/{}", created.text_at("/id"));
            assert_eq!(app.root().get(&path).is(200).json(), created.json());
            let written_back = app.root().put(&path, &created.json()).is(200);
            assert_eq!(written_back.json(), created.json());
            let patched = app.root().patch(&path, &json!({"_source": "code"})).is(200);
            assert_eq!(app.root().delete(&path).is(200).json(), patched.json());
            assert!(matches!(app.root().get(&path).status, 404 | 410));
        }
    }
}

#[test]
fn a_create_honours_the_bodys_id_and_a_replace_ignores_it() {
    let app = TestApp::new();
    let created = app.root().post("/User", &json!({"id": "ada"})).is(201);
    let version = created.text_at("/meta/versionId");
    assert_eq!(created.header("ETag").unwrap(), format!("W/\"{version}\""));
    let location = format!("{}/User/ada/_history/{version}", app.server.base_url());
    assert_eq!(created.header("Location").unwrap(), location);
    assert!(created.header("Last-Modified").unwrap().ends_with(" GMT"));
    app.root().post("/User", &json!({"id": "ada"})).is(409);
    app.root().post("/User", &json!({"id": "a/b"})).is(422);

    let replaced = app.put("/User/ada", json!({"id": "bob", "title": "Dr"}));
    assert_eq!(replaced["id"], "ada");
    assert_eq!(
        replaced["meta"]["createdAt"],
        created.json()["meta"]["createdAt"]
    );
    app.root()
        .get("/User/bob")
        .is(404)
        .has("Resource User/bob not found");
}

#[test]
fn a_put_without_an_id_upserts_by_the_bodys_id_or_creates() {
    let app = TestApp::new();
    app.root().put("/User/", &json!({"id": "ada"})).is(201);
    app.root()
        .put("/User/?_pretty=true", &json!({"id": "ada", "title": "Dr"}))
        .is(200);
    app.root()
        .put("/User?_count=1", &json!({"title": "Mx"}))
        .is(201);
    assert_eq!(total(&app, "/User"), 3);
}

#[test]
fn a_deleted_resource_is_gone_and_deleting_again_is_no_error() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    app.root()
        .send("DELETE", "/User/ada", Some(("application/json", "{}")))
        .is(200)
        .has("ada@");
    assert_eq!(app.root().get("/User/ada").is(410).json()["id"], "deleted");
    app.root().delete("/User/ada").is(204);
    app.root().put("/User/ada", &json!({})).is(201);
    app.root().delete("/User/ada?_no-content=true").is(204);
    app.root().get("/User/ada").is(410);
}

#[test]
fn an_invalid_resource_is_refused_with_each_fault_and_nothing_is_stored() {
    let app = TestApp::new();
    let user = json!({"emails": "x", "inactive": "yes", "colour": 1});
    let refused = app.root().put("/User/ada", &user).is(422);
    assert_eq!(
        faults(&refused),
        ["User.emails", "User.inactive", "User.colour"]
    );
    app.root().put("/User/ada", &json!([])).is(422);
    app.root()
        .send("PUT", "/User/ada", Some(("application/json", "{")))
        .is(400);
    app.root().put("/Patient/ada", &json!({})).is(404);
    app.root().get("/User/ada").is(404);
}

#[test]
fn outside_the_compliant_mode_an_invalid_resource_is_a_400() {
    let app = TestApp::with(&["--fhir-compliant-mode=false"]);
    let refused = app.root().post("/fhir/User", &json!({"colour": 1})).is(400);
    assert_eq!(faults(&refused), ["User.colour"]);
}

#[test]
fn yaml_goes_in_and_comes_out() {
    let app = TestApp::new();
    let user = Some(("text/yaml", "email: Ada@Clinic.example\ntitle: no\n"));
    app.root()
        .send("PUT", "/User/ada?_format=yaml", user)
        .is(201)
        .has("email: ada@clinic.example");
    assert_eq!(app.root().get("/User/ada").json()["title"], "no");
}

#[test]
fn a_new_reference_must_resolve_but_a_stored_one_may_dangle() {
    let app = TestApp::new();
    let role = json!({"name": "nurse", "user": "User/ada", "links": {"patient": "Patient/p"}});
    assert_eq!(
        faults(&app.root().put("/Role/r", &role).is(422)),
        ["Role.user"]
    );
    app.user("ada", json!({"manager": "User/ada"}));
    app.put("/Role/r", role);
    let shown = app.root().get("/fhir/Role/r").json();
    assert_eq!(shown["user"], json!({"reference": "User/ada"}));
    app.root().delete("/User/ada").is(200);
    app.root()
        .patch("/Role/r", &json!({"description": "Former"}))
        .is(200);
}

#[test]
fn a_name_that_fits_two_users_is_refused_whatever_its_case() {
    let app = TestApp::new();
    app.user("ada", json!({"userName": "Lovelace"}));
    for (user, field) in [
        (json!({"userName": "LOVELACE"}), "User.userName"),
        (json!({"email": "ADA@clinic.example"}), "User.email"),
        (json!({"userName": "ada@clinic.example"}), "User.userName"),
        (json!({"id": "lovelace"}), "User.id"),
    ] {
        assert_eq!(faults(&app.root().post("/User", &user).is(409)), [field]);
    }
    let racers = at_once(8, |_| {
        app.root().post("/User", &json!({"userName": "new"})).status
    });
    assert_eq!(racers.iter().filter(|status| **status == 201).count(), 1);
    app.root().delete("/User/ada");
    app.root()
        .post("/User", &json!({"userName": "Lovelace"}))
        .is(201);
}

#[test]
fn if_match_takes_the_current_version_in_any_spelling() {
    let app = TestApp::new();
    let with = |tag: &str| app.root().header("If-Match", tag);
    with("*").put("/User/ada", &json!({})).is(412);
    let mut version = app.put("/User/ada", json!({}))["meta"]["versionId"]
        .as_str()
        .unwrap()
        .to_owned();
    for (title, spelling) in [("a", "N"), ("b", "\"N\""), ("c", "W/\"N\"")] {
        let tag = spelling.replace('N', &version);
        version = with(&tag)
            .put("/User/ada", &json!({"title": title}))
            .is(200)
            .text_at("/meta/versionId");
        with(&tag)
            .put("/User/ada", &json!({}))
            .is(412)
            .has("Version Id mismatch");
        with(&tag).patch("/User/ada", &json!({})).is(412);
        with(&tag).delete("/User/ada").is(412);
    }
    with("nonsense").delete("/User/ada").is(412);
    with(&version).delete("/User/ada").is(200);
}

#[test]
fn of_writers_racing_with_one_if_match_exactly_one_wins() {
    let app = TestApp::new();
    let created = app.root().put("/User/ada", &json!({}));
    let agent = app
        .root()
        .header("If-Match", created.header("ETag").unwrap());
    let mut statuses = at_once(8, |n| {
        agent
            .put("/User/ada", &json!({"title": n.to_string()}))
            .status
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 412, 412, 412, 412, 412, 412, 412]);
}

#[test]
fn if_none_match_spares_a_read_and_guards_a_create() {
    let app = TestApp::new();
    let with = |tag: &str| app.root().header("If-None-Match", tag);
    let created = with("*").put("/User/ada", &json!({})).is(201);
    with("*").put("/User/ada", &json!({})).is(412);
    let tag = created.header("ETag").unwrap();
    let spared = with(&format!("\"0\", {tag}")).get("/User/ada").is(304);
    assert_eq!(
        (spared.text.as_str(), spared.header("ETag")),
        ("", Some(tag))
    );
    app.put("/User/ada", json!({"title": "Dr"}));
    with(tag).get("/User/ada").is(200);
}

#[test]
fn prefer_chooses_the_body_of_a_write() {
    let app = TestApp::new();
    let minimal = app
        .root()
        .header("Prefer", "handling=strict, return=minimal");
    let created = minimal.post("/User", &json!({"id": "ada"})).is(201);
    assert!(created.text.is_empty() && created.header("Location").is_some());
    minimal.get("/User/ada").has("ada");
    minimal
        .post("/User", &json!({"colour": 1}))
        .is(422)
        .has("User.colour");
    let outcome = app.root().header("Prefer", "return=OperationOutcome");
    outcome.put("/User/ada", &json!({})).is(200).has("allok");
}

#[test]
fn the_creation_time_is_not_stored_under_any_extension_url() {
    let app = TestApp::with(&["--created-at-url", "https://clinic.example/born"]);
    let created = app
        .root()
        .put("/fhir/User/ada", &json!({}))
        .has("clinic.example/born");
    assert_eq!(app.put("/fhir/User/ada", created.json()), created.json());
}
