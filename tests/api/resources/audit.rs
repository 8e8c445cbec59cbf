//! What the audit trail records, and what protects it.

use serde_json::{Value, json};

use super::{bundle, entry, total};
use crate::support::*;

const PERIOD: i64 = 15 * 60;
const DAY: i64 = 24 * 60 * 60;

fn posted() -> Value {
    json!({
        "id": "mine", "type": {"code": "rest"}, "recorded": "2999-01-01T00:00:00Z",
        "agent": [{"requestor": true, "who": {"reference": "User/gone"}}],
        "source": {"observer": {"display": "Wardkey"}},
        "meta": {"tag": [{"system": "urn:wardkey:audit:posted-by", "code": "Client/root"}, {"code": "kept"}]},
    })
}

fn counts(app: &TestApp) -> Vec<Value> {
    let summaries = app.audit_events("repeated");
    summaries
        .iter()
        .map(|it| it["extension"][0]["value"]["integer"].clone())
        .collect()
}

#[test]
fn a_write_is_recorded_with_its_actor_client_address_and_outcome() {
    let app = TestApp::new();
    let admin = app.as_user("admin");
    admin
        .put("/User/ada", &json!({"password": "never-shown"}))
        .is(201);
    admin
        .post(
            "/",
            &bundle(
                "batch",
                &[entry("PATCH", "User/ada", json!({"title": "Dr"}))],
            ),
        )
        .is(200);
    admin.delete("/User/ada").is(200);
    let found = app
        .root()
        .get("/fhir/AuditEvent?entity=User/ada")
        .lacks("never-shown")
        .lacks("$s0$");
    let events = found.resources();
    let codes: Vec<_> = events.iter().map(|it| &it["subtype"][0]["code"]).collect();
    assert_eq!(codes, ["create", "110139", "update", "delete"]);
    let create = &events[0];
    assert_eq!(
        [
            &create["action"],
            &create["outcome"],
            &create["agent"][0]["altId"]
        ],
        ["C", "0", "admin"]
    );
    assert_eq!(
        create["agent"][1]["who"]["identifier"]["value"],
        "password-app"
    );
    assert_eq!(create["agent"][1]["network"]["address"], "127.0.0.1");
    assert!(
        create["meta"]["profile"][0]
            .as_str()
            .unwrap()
            .ends_with("IHE.BasicAudit.Create")
    );
}

#[test]
fn a_password_is_recorded_when_it_comes_as_text_but_not_when_its_hash_comes_back() {
    let app = TestApp::new();
    let changes = || total(&app, "/AuditEvent?entity=User/ada&subtype=110139");
    app.user("ada", json!({}));
    let mut user = app.user("ada", json!({}));
    assert_eq!(changes(), 2);
    user["title"] = "Dr".into();
    app.put("/User/ada", user);
    assert_eq!(changes(), 2);
}

#[test]
fn the_setting_chooses_between_writes_everything_and_nothing() {
    for (flags, expected) in [
        (&[][..], [1, 0, 0, 0]),
        (&["--audit=true"], [1, 1, 1, 1]),
        (&["--audit=false"], [0; 4]),
    ] {
        let app = TestApp::with(flags);
        app.put("/User/ada", json!({}));
        app.root().get("/User/ada").is(200);
        app.root().get("/User").is(200);
        app.put("/Session/s", json!({}));
        let queries = [
            "subtype=create&entity=User/ada",
            "subtype=read",
            "subtype=search",
            "entity=Session/s",
        ];
        assert_eq!(
            queries.map(|query| total(&app, &format!("/AuditEvent?{query}"))),
            expected,
            "{flags:?}"
        );
    }
}

#[test]
fn a_posted_event_is_marked_as_its_posters() {
    let app = TestApp::new();
    let client = app.client("app", json!({}));
    app.allow("Client/app");
    let stored = client.post("/AuditEvent", &posted()).is(201).json();
    let codes: Vec<_> = stored["meta"]["tag"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["code"])
        .collect();
    assert_eq!(codes, ["kept", "posted", "Client/app"]);
    assert_eq!(
        total(&app, "/AuditEvent?_tag=urn:wardkey:audit%7Cposted"),
        1
    );
}

#[test]
fn no_request_changes_or_deletes_an_event() {
    let app = TestApp::new();
    let stored = app.root().post("/AuditEvent", &posted()).is(201).json();
    for reply in [
        app.root().put("/AuditEvent/mine", &stored),
        app.root().put("/AuditEvent?_id=mine", &stored),
        app.root()
            .patch("/fhir/AuditEvent/mine", &json!({"outcome": "4"})),
        app.root().delete("/AuditEvent/mine"),
        app.root()
            .header("x-conditional-delete", "remove-all")
            .delete("/AuditEvent?outcome=0"),
        app.root().put("/", &json!([stored])),
    ] {
        reply.is(405);
    }
    assert_eq!(app.root().get("/AuditEvent/mine").json(), stored);
}

#[test]
fn events_are_kept_for_ever_unless_a_retention_is_set() {
    let app = TestApp::new();
    app.root().post("/AuditEvent", &posted()).is(201);
    app.advance(400 * DAY);
    app.server.catch_up();
    app.root().get("/AuditEvent/mine").is(200);
    let app = app.restart(&["--audit-retention-days", "4000000000"]);
    app.server.catch_up();
    app.root().get("/AuditEvent/mine").is(200);

    app.put("/User/ada", json!({}));
    app.advance(29 * DAY);
    let app = app.restart(&["--audit-retention-days", "30"]);
    app.server.catch_up();
    assert_eq!(
        [
            total(&app, "/AuditEvent"),
            total(&app, "/AuditEvent?entity=User/ada")
        ],
        [1, 1]
    );
}

#[test]
fn a_flood_of_denials_becomes_a_count_and_hides_nobody_elses() {
    let app = TestApp::new();
    let [noisy, quiet] = ["noisy", "quiet"].map(|id| app.client(id, json!({})));
    for n in 0..250 {
        noisy.get(&format!("/User/{n}")).is(403);
    }
    quiet.get("/Session/s").is(403);
    assert_eq!(app.audit_events("access-denied").len(), 11);
    let app = app.restart(&[]);
    app.advance(PERIOD);
    app.server.catch_up();
    assert_eq!(counts(&app), [240]);
    assert_eq!(
        app.audit_events("repeated")[0]["agent"][0]["who"]["id"],
        "noisy"
    );
    app.anonymous().basic("noisy", SECRET).get("/User").is(403);
    assert_eq!(app.audit_events("access-denied").len(), 13);
}

#[test]
fn a_few_failed_sign_ins_each_show_and_a_flood_from_many_addresses_does_not() {
    let app = TestApp::with(&["--trusted-proxies", "127.0.0.1"]);
    let client = app.client("app", json!({}));
    let failed = || total(&app, "/AuditEvent?subtype=110122&outcome=4");
    for _ in 0..4 {
        client.password_grant("admin", "wrong").is(400);
    }
    for n in 0..230 {
        client
            .header("X-Forwarded-For", &format!("10.0.0.{n}"))
            .password_grant(&format!("guess-{n}"), "wrong")
            .is(400);
    }
    assert_eq!(failed(), 4 + 200);
    app.advance(PERIOD);
    app.server.catch_up();
    assert_eq!((failed(), counts(&app)), (205, vec![json!(30)]));
}
