use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::forward;
use crate::model::scope::ResourceScopes;
use crate::policy::gate::{FhirRoute, PatientContext, ScopeDenial, check_scopes};

fn check(scopes: &str, patient: &Value, line: &str) -> Result<(), ScopeDenial> {
    let scopes = ResourceScopes::parse(scopes.split(' ')).unwrap();
    let patient = PatientContext::from_claim(patient);
    let line = forward(line).unwrap().line;
    check_scopes(&scopes, &patient, FhirRoute::recognise(&line), &line)
}

/// Checks requests, one on each line, for a token whose patient is `p1`.
fn expect(admitted: bool, scopes: &str, lines: &str) {
    for line in lines.lines().map(str::trim) {
        let outcome = check(scopes, &json!("p1"), line);
        assert_eq!(outcome.is_ok(), admitted, "{scopes}: {line}: {outcome:?}");
    }
}

#[test]
fn a_patient_scope_admits_what_the_address_confines() {
    let lines = "GET /fhir/Patient/p1
        PUT /fhir/Patient/p1
        GET /fhir/Patient/p1/_history/3?_format=json
        GET /fhir/Patient?_id=p1
        GET /fhir/Patient/p1/Observation?code=1234-5
        GET /fhir/Patient/p1/*
        GET /fhir/Observation?patient=p1&date=ge2020&date=lt2021&code:text=a&_sort=-date&_count=5
        GET /fhir/Observation?patient=Patient%2Fp1&_sort=-.code.text
        GET /fhir/Observation?subject=Patient/p1
        GET /fhir/Observation?subject:Patient=p1
        GET /fhir/Coverage?beneficiary=p1
        GET /fhir/Device?patient=p1
        GET /fhir/VisionPrescription?patient=p1
        GET /fhir/metadata";
    expect(true, "patient/*.*", lines);
}

#[test]
fn a_patient_scope_admits_nothing_else() {
    let lines = "GET /fhir/Patient/p2
        GET /fhir/Observation?patient=p1&_sort=date,-Practitioner:performer.family
        GET /fhir/Patient
        GET /fhir/Patient?patient=p1
        GET /fhir/Patient?_id=p1,p2
        GET /fhir/Patient/_history?_id=p1
        GET /fhir/Patient/p1/$everything
        GET /fhir/Patient/p2/Observation?patient=p1
        GET /fhir/Patient/p1/Practitioner
        GET /fhir/Encounter/p1/Observation
        GET /fhir/Observation/p1
        GET /fhir/Observation/o1?patient=p1
        GET /fhir/Observation?_id=p1
        GET /fhir/Observation?subject=p1
        GET /fhir/Observation?Patient=p1
        GET /fhir/Observation?patient=
        GET /fhir/Observation?patient:not=p1
        GET /fhir/Practitioner?patient=p1
        GET /fhir/AdverseEvent?patient=p1
        GET /fhir/OwnType?patient=p1
        GET /fhir?patient=p1
        POST /fhir/Observation/_search?patient=p1
        POST /fhir/Observation?patient=p1
        DELETE /fhir/Observation?patient=p1
        DELETE /fhir/Patient/p1?_cascade=delete
        POST /fhir
        GET /reports";
    expect(false, "patient/*.*", lines);
}

#[test]
fn nothing_may_widen_a_pinned_search() {
    let padding = "&".repeat(100);
    let additions = ",p2 &patient=p2 &PATIENT=p2 &patient:missing=true &patient[]=p2 &a=b;patient=p2 \
        &_include=Observation:performer &_include:iterate=* &%5Frevinclude=Provenance:target \
        &+_include=* &_query=all &_filter=a &_has:Group:member:_id=1 &performer.name=a &_with=a";
    for addition in additions.split(' ').chain([padding.as_str()]) {
        let line = format!("GET /fhir/Observation?patient=p1{addition}");
        expect(false, "patient/*.rs", &line);
    }
}

#[test]
fn the_context_may_list_several_patients_or_none() {
    let listed = json!([{"id": "p1"}, {"url": "https://b.test/Patient/9"}, {"id": "p2,p3"}]);
    for (patient, value, admitted) in [
        (&listed, "p1", true),
        (&listed, "https://b.test/Patient/9", true),
        (&listed, "9", false),
        (&listed, "p2,p3", false),
        (&Value::Null, "p1", false),
        (&json!(""), "", false),
    ] {
        let outcome = check(
            "patient/*.s",
            patient,
            &format!("GET /Flag?patient={value}"),
        );
        assert_eq!(outcome.is_ok(), admitted, "{patient} {value}");
    }
}

#[test]
fn a_scope_with_a_query_admits_only_searches_that_repeat_it() {
    let scope = "user/Task.cruds?code=a|b&status=ready";
    expect(true, scope, "GET /Task?status=ready&owner=x&code=a%7Cb");
    let lines = "GET /Task?status=ready
        GET /Task?code=a|b&status=ready,draft
        GET /Task?code=a|b&status=ready&status=draft
        GET /Task?code=a|b&status=ready&_include=Task:for
        GET /Task/1?code=a|b&status=ready
        DELETE /Task?code=a|b&status=ready";
    expect(false, scope, lines);
    let scope = "patient/Flag.rs?author=x";
    expect(true, scope, "GET /Flag?author=x&patient=p1");
    expect(false, scope, "GET /Flag?author=x\nGET /Flag?patient=p1");
}

#[test]
fn an_unconfined_scope_needs_the_letter_and_every_type_reached() {
    let scopes = "user/Task.rs user/Provenance.s user/Flag.cd";
    let lines = "GET /Task/1
        GET /Task/_history
        GET /Task?_revinclude=Provenance:target
        GET /Task?_include=Task:part-of:Task
        POST /Flag
        DELETE /Flag/1";
    expect(true, scopes, lines);
    let lines = "PUT /Task/1
        GET /Provenance/1
        GET /Provenance/1/_history
        GET /Task/1/Patient
        GET /Task?_include=Task:for
        GET /Task?_include=Task:for:Patient
        GET /Task?_revinclude=Provenance:target,Basic:subject
        POST /Task/_search
        GET /Task/1/$graphql
        DELETE /Flag/1?_cascade=delete";
    expect(false, scopes, lines);
}

#[test]
fn what_the_gate_cannot_see_needs_a_scope_on_every_type() {
    let reads = "GET /fhir/$export\nPOST /fhir/Task/_search\nGET /fhir/Task?_include=*";
    expect(true, "system/*.read", reads);
    let writes = "POST /fhir\nPOST /fhir/Task/$expunge";
    expect(false, "system/*.crus", writes);
    expect(true, "system/*.*", writes);
}

#[test]
fn a_denial_says_what_is_lacking() {
    let denial = |line| {
        check("patient/Flag.r", &json!("p1"), line)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(denial("GET /Flag"), "no scope lets this token search Flag");
    assert!(denial("GET /Flag/1").contains("does not confine"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn a_patient_scope_admits_no_address_that_lacks_its_patient(
        line in r"(GET|PUT|POST) (/(Patient|Flag|p2|_history|_search|\*|\$a)){1,4}\?((patient|_id|link)(:Patient)?=(p2|p11|,|)&){0,3}",
    ) {
        prop_assert!(check("patient/*.*", &json!("p1"), &line).is_err());
    }
}
