//! Searching the audit trail, and what a search adds to it.

use serde_json::json;

use super::assert_finds;
use crate::support::TestApp;

#[test]
fn every_r4_parameter_finds_a_posted_event() {
    let app = TestApp::new();
    let coded = |code| json!({"system": "urn:x", "code": code});
    let event = json!({
        "meta": {"security": [coded("closed")]},
        "type": coded("export"), "subtype": [coded("first"), coded("second")],
        "action": "R", "outcome": "8", "recorded": "2001-01-01T00:30:00.5+01:00",
        "source": {"site": "ward", "observer": {"reference": "Device/d"}},
        "agent": [
            {"requestor": false, "name": "Émile", "network": {"address": "192.0.2.7"}},
            {
                "requestor": true, "altId": "e1", "policy": ["urn:policy"],
                "role": [{"coding": [coded("porter")]}],
                "who": {"reference": "Practitioner/p", "identifier": {"system": "urn:x", "value": "77"}},
            },
        ],
        "entity": [{"what": {"reference": "Patient/q"}, "name": "Chart", "type": coded("t"), "role": coded("r")}],
    });
    let id = app
        .root()
        .post("/fhir/AuditEvent", &event)
        .is(201)
        .text_at("/id");
    let matching = "type=export subtype=urn:x|second outcome=8 action=R date=2000-12-31
        outcome=http://hl7.org/fhir/audit-event-outcome|8 date=lt2001 date=2001-01-01T00:30+01:00
        site=ward source=Device/d agent-name=emi address=192.0.2 altid=e1 policy=urn:policy
        agent-role=porter agent=Practitioner/p agent:identifier=urn:x|77 entity=q patient=q
        patient:missing=false entity-name=cha entity-type=t entity-role=urn:x|r _security=closed";
    let missing = "subtype=urn:y|second agent=User/p patient=p date=2001-01-01 entity=p altid=p";
    for (queries, found) in [(matching, id.as_str()), (missing, "")] {
        for query in queries.split_whitespace() {
            assert_finds(&app, &format!("/fhir/AuditEvent?{query} => {found}"));
        }
    }
}

#[test]
fn the_servers_own_events_are_found_by_user_subtype_outcome_and_date() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    app.try_password("ada", "wrong");
    app.signed_in_browser("ada");
    let outcomes = |query: &str| {
        let address = format!("/AuditEvent?subtype=110122&_sort=-date&{query}");
        let events = app.root().get(&address).is(200).resources();
        events
            .iter()
            .map(|it| it["outcome"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(outcomes("entity=User/ada&date=ge2020"), ["0", "4"]);
    assert_eq!(outcomes("outcome=4"), ["4"]);
    assert_eq!(outcomes("altid=ada&outcome=0"), ["0"]);
    let counted = app
        .root()
        .get("/AuditEvent?subtype=110122&outcome=4&_count=0");
    assert_eq!(counted.json()["total"], 1);
    assert!(outcomes("altid=admin").is_empty());
}

#[test]
fn searches_and_history_are_audited_on_request_and_without_their_values() {
    for (flags, expected) in [(&[][..], 0), (&["--audit=true"], 1)] {
        let app = TestApp::with(flags);
        app.root().get("/User?email=private@clinic.example").is(200);
        app.root().get("/User/admin/_history").is(200);
        for subtype in ["search", "read"] {
            assert_eq!(app.audit_events(subtype).len(), expected, "{subtype}");
        }
        app.root().get("/AuditEvent").lacks("private");
    }
}
