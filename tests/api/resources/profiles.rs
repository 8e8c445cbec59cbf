//! StructureDefinitions, and the setting that makes them mandatory.

use serde_json::{Value, json};

use super::faults;
use crate::support::*;

const STAFF: &str = "https://clinic.example/staff";

fn profile(elements: Value) -> Value {
    json!({
        "url": STAFF, "version": "1", "type": "User", "derivation": "constraint",
        "baseDefinition": "http://health-samurai.io/fhir/core/StructureDefinition/User",
        "differential": {"element": elements},
    })
}

fn with_employee_numbers(app: TestApp) -> TestApp {
    let elements =
        json!([{"id": "User", "path": "User"}, {"path": "User.employeeNumber", "min": 1}]);
    app.put("/fhir/StructureDefinition/staff", profile(elements));
    app
}

#[test]
fn a_claimed_profile_binds_cardinality_length_fixed_and_pattern_values() {
    let app = TestApp::new();
    app.put(
        "/StructureDefinition/staff",
        profile(json!([
            {"path": "User.password", "min": 1, "mustSupport": true, "type": [{"code": "string"}]},
            {"path": "User.emails", "max": "2"},
            {"path": "User.emails.type", "min": 1, "fixedString": "work"},
            {"path": "User.identifier", "pattern": {"Identifier": {"system": "urn:staff"}}},
            {"path": "User.organization", "patternReference": {"reference": "Organization/clinic"}},
            {"path": "User.name.givenName", "min": 1, "maxLength": 3},
            {"path": "User.photo", "max": "0"},
        ])),
    );
    let work = json!({"type": "work"});
    let write = |changes: Value| {
        let mut user = json!({
            "meta": {"profile": [format!("{STAFF}|1")]}, "password": PASSWORD, "emails": [work],
            "identifier": [{"system": "urn:staff", "value": "7"}], "organization": "Organization/clinic",
        });
        json_patch::merge(&mut user, &changes);
        app.root().put("/User/ada", &user)
    };
    write(json!({})).is(201);
    for (changes, path) in [
        (json!({"password": null}), "User.password"),
        (json!({"emails": [work, work, work]}), "User.emails"),
        (
            json!({"emails": [work, {"value": "a"}]}),
            "User.emails[1].type",
        ),
        (json!({"emails": [{"type": "home"}]}), "User.emails[0].type"),
        (json!({"identifier": [{"value": "7"}]}), "User.identifier"),
        (
            json!({"organization": "Organization/other"}),
            "User.organization",
        ),
        (
            json!({"name": {"familyName": "Holt"}}),
            "User.name.givenName",
        ),
        (
            json!({"name": {"givenName": "Mira"}}),
            "User.name.givenName",
        ),
        (
            json!({"photo": "https://clinic.example/a.png"}),
            "User.photo",
        ),
    ] {
        assert_eq!(faults(&write(changes).is(422).has(STAFF)), [path]);
    }
    app.root().put("/User/bob", &json!({})).is(201);
    app.root()
        .put("/Client/c", &json!({"meta": {"profile": [STAFF]}}))
        .is(422)
        .has("profile of User");
}

#[test]
fn validate_takes_profiles_and_knows_when_one_is_not_stored() {
    let app = with_employee_numbers(TestApp::new());
    let check = |url: &str, user| {
        app.root()
            .post(&format!("/User/$validate?profile={url}"), &user)
            .is(200)
    };
    assert_eq!(faults(&check(STAFF, json!({}))), ["User.employeeNumber"]);
    check(STAFF, json!({"employeeNumber": "7"})).has("allok");
    check("https://clinic.example/other", json!({})).has("validationfail");
    app.put(
        "/User/ada",
        json!({"meta": {"profile": ["https://clinic.example/other"]}}),
    );
}

#[test]
fn a_constraint_that_cannot_be_enforced_is_refused_when_it_is_saved() {
    let app = TestApp::new();
    for (element, key) in [
        (json!({"path": "User.employeNumber", "min": 1}), "path"),
        (json!({"path": "Client.name", "min": 1}), "path"),
        (
            json!({"path": "User", "constraint": [{"severity": "error", "expression": "a"}]}),
            "constraint",
        ),
        (
            json!({"path": "User.gender", "binding": {"strength": "required"}}),
            "binding",
        ),
        (
            json!({"path": "User.identifier", "slicing": {"rules": "open"}}),
            "slicing",
        ),
        (
            json!({"path": "User.identifier", "id": "User.identifier:staff", "min": 1}),
            "id",
        ),
        (
            json!({"path": "User.fhirUser", "type": [{"code": "Reference", "targetProfile": ["urn:p"]}]}),
            "type",
        ),
        (
            json!({"path": "User.password", "fixedString": "same"}),
            "fixedString",
        ),
        (
            json!({"path": "User.inactive", "fixedString": "no"}),
            "fixedString",
        ),
        (json!({"path": "User.title", "min": 2}), "min"),
        (json!({"path": "User.emails", "min": 2, "max": "1"}), "min"),
        (json!({"path": "User.emails", "max": "many"}), "max"),
    ] {
        let refused = app
            .root()
            .post("/StructureDefinition", &profile(json!([element])))
            .is(422);
        assert_eq!(
            faults(&refused),
            [format!("StructureDefinition.differential.element[0].{key}")]
        );
    }
    for (key, value) in [
        ("type", "Patient"),
        ("derivation", "specialization"),
        ("baseDefinition", "urn:unknown"),
    ] {
        let mut definition = profile(json!([]));
        definition[key] = value.into();
        let refused = app.root().post("/StructureDefinition", &definition).is(422);
        assert_eq!(faults(&refused), [format!("StructureDefinition.{key}")]);
    }
}

#[test]
fn a_profile_inherits_from_its_base_which_must_then_stay() {
    let app = with_employee_numbers(TestApp::new());
    let mut doctor = profile(json!([{"path": "User.title", "min": 1}]));
    json_patch::merge(
        &mut doctor,
        &json!({"url": "urn:doctor", "baseDefinition": STAFF}),
    );
    app.put("/StructureDefinition/doctor", doctor);
    let refused = app
        .root()
        .post("/User", &json!({"meta": {"profile": ["urn:doctor"]}}))
        .is(422);
    assert_eq!(faults(&refused), ["User.title", "User.employeeNumber"]);
    app.root()
        .delete("/StructureDefinition/staff")
        .is(422)
        .has("base of another");
}

#[test]
fn a_mandatory_profile_binds_every_resource_of_its_type_from_the_next_request() {
    let app = with_employee_numbers(TestApp::with(&["--required-profiles", STAFF]));
    assert_eq!(
        faults(&app.root().post("/User", &json!({})).is(422)),
        ["User.employeeNumber"]
    );
    app.user("ada", json!({"employeeNumber": "7"}));
    app.root()
        .patch("/User/ada", &json!({"employeeNumber": null}))
        .is(422);
    app.client("app", json!({}));
    app.root()
        .delete("/StructureDefinition/staff")
        .is(422)
        .has("WARDKEY_REQUIRED_PROFILES");
    app.root()
        .patch("/StructureDefinition/staff", &json!({"url": "urn:other"}))
        .is(422);
    app.put("/StructureDefinition/staff", profile(json!([])));
    app.root().post("/User", &json!({})).is(201);
}

#[test]
fn a_profile_made_mandatory_later_stops_no_reset_and_no_first_account() {
    let app = with_employee_numbers(TestApp::new());
    app.user("ada", json!({}));
    let app = app.restart(&[
        "--required-profiles",
        STAFF,
        "--admin-password",
        "a-new-one",
    ]);
    app.try_password("admin", "a-new-one").is(200);
    app.root()
        .post("/auth/force-reset-password", &json!({"userId": "ada"}))
        .is(200);
}

#[test]
fn a_profile_made_mandatory_later_keeps_nobody_from_locking_a_user_out() {
    let app = TestApp::with(&["--required-profiles", STAFF]);
    app.user("ada", json!({}));
    let app = with_employee_numbers(app);
    app.root()
        .patch("/User/ada", &json!({"inactive": true}))
        .is(200);
}
