//! A clinician's standalone launch.

use super::*;
use crate::oauth::flow::{code_in, sign_in};

fn open(clinic: &Clinic, prompt: &str) -> Reply {
    let (base, scope) = (clinic.base(), "openid launch/patient patient/*.cruds");
    clinic.scene.open(&[
        ("redirect_uri", CALLBACK),
        ("aud", &base),
        ("scope", scope),
        PKCE[0],
        PKCE[1],
        ("prompt", prompt),
    ])
}

fn search(clinic: &Clinic, picker: &Reply) -> Reply {
    clinic
        .scene
        .browser
        .open(&format!("{}&name=Bo+Lind", picker.url))
}

#[test]
fn the_app_gets_the_picked_patient_and_no_more_than_the_user_may_have() {
    let clinic = Clinic::of_doctor();
    let browser = &clinic.scene.browser;
    clinic.let_user(json!({"request-method": "get"}));
    let picker = sign_in(browser, &open(&clinic, "login"), "ada").has("Choose a patient");
    let found = search(&clinic, &picker)
        .has("Born 2 Apr 1961")
        .lacks("<b>Bo");
    assert_eq!(
        clinic.upstream.last().target,
        "/Patient?name=Bo&name=Lind&_count=20"
    );
    let consent = browser.submit(&found, &[("patient", "p2")]);
    let app = clinic.redeem(&code_in(
        &browser.submit(&consent, &[("decision", "allow")]),
    ));
    assert_eq!(listed(&app.get("/fhir/Observation")), ["Observation/o2"]);
    app.delete("/fhir/Observation/o2")
        .is(403)
        .has("no more rights than its user");
}

#[test]
fn a_user_finds_and_picks_only_what_policies_let_her_and_may_go_on_without() {
    let clinic = Clinic::of_doctor();
    let browser = &clinic.scene.browser;
    let picker = open(&clinic, "").has("may not search");
    search(&clinic, &picker).is(403).lacks("1961");
    assert!(clinic.upstream.state().log.is_empty());
    clinic.let_user(
        json!({"uri": {"$enum": ["/fhir/Patient", "/fhir/Patient/p1", "/fhir/Patient/p9"]}}),
    );
    for (id, status) in [("p2", 403), ("p9", 404), ("", 404)] {
        browser
            .submit(&search(&clinic, &picker), &[("patient", id)])
            .is(status);
    }
    let link = picker
        .text
        .split('"')
        .find(|it| it.contains("no_patient"))
        .unwrap();
    let consent = browser.open(&link.replace("&#38;", "&").replace("&amp;", "&"));
    let app = clinic.redeem(&code_in(
        &browser.submit(&consent, &[("decision", "allow")]),
    ));
    app.get("/fhir/Patient/p1").is(403);
}
