use serde_json::{Value, json};

use super::{assert_one_fault, stored};
use crate::model::Kind::{AccessPolicy, Client, User};
use crate::model::fields::{LocalReference, normalize, to_fhir};

const CREATED_AT: &str = "https://aidbox.app/ex/createdAt";

fn linked(link: &Value) -> Value {
    json!({"link": [link]})
}

#[test]
fn every_spelling_of_a_reference_has_one_stored_and_one_fhir_form() {
    let cases = json!([
        [{"resourceType": "User", "id": "a:b"}, {"reference": "User/a:b"}, "User/a:b", "/User/a:b",
            {"reference": "User/a:b", "resourceType": "User", "id": "a:b"}],
        [{"resourceType": "Operation", "id": "auth-token"}, {"reference": "Operation/auth-token"},
            {"reference": "/Operation/auth-token"}, "/Operation/auth-token"],
        [{"resourceType": "User", "id": "a", "version": "1"}, {"reference": "User/a/_history/1"}],
        [{"uri": "https://x.example/User/a"}, {"reference": "https://x.example/User/a"}],
        [{"uri": "urn:uuid:1"}, {"reference": "urn:uuid:1"}, "urn:uuid:1"],
        [{"localRef": "k"}, {"reference": "#k"}, "#k"],
        [{"resourceType": "User", "id": "a", "display": "Ada", "type": "User"},
            {"reference": "User/a", "display": "Ada", "type": "User"}],
        [{"type": "User", "identifier": {"value": "1"}},
            {"type": "User", "identifier": {"value": "1"}},
            {"resourceType": "User", "identifier": {"value": "1"}}],
    ]);
    for spellings in cases.as_array().unwrap() {
        let (aidbox, fhir) = (linked(&spellings[0]), linked(&spellings[1]));
        for spelling in spellings.as_array().unwrap() {
            assert_eq!(stored(AccessPolicy, linked(spelling)), aidbox);
        }
        assert_eq!(to_fhir(AccessPolicy, aidbox, CREATED_AT), fhir);
    }
}

#[test]
fn an_unclear_reference_is_refused() {
    let cases = json!([
        "ada", "User/", "User/a/b", "User?email=a", "user/a", "Patient/a", "#", "User/a/_history/",
        {"id": "a"}, {"resourceType": "User"}, {"resourceType": "User", "id": 5}, {"uri": "User/a"},
        {"resourceType": "User", "id": "a/b"}, {"reference": "User/a", "id": "b"}, {"version": "1"},
        {"reference": "User/a", "resourceType": "Client"}, {"uri": "urn:a", "localRef": "k"},
    ]);
    for link in cases.as_array().unwrap() {
        assert_one_fault(AccessPolicy, linked(link), "AccessPolicy.link[0]: ");
    }
}

#[test]
fn references_to_stored_types_are_listed_for_checking() {
    let input = json!({"manager": {"id": "m"}, "fhirUser": "Patient/p",
        "link": [{"link": "https://x.example/User/a"}, {"link": "Client/c"}],
        "data": {"reference": "User/x"}});
    let local = |path: &str, kind, id: &str| LocalReference {
        path: path.to_owned(),
        kind,
        id: id.to_owned(),
    };
    assert_eq!(
        normalize(User, input).unwrap().references,
        [
            local("User.manager", User, "m"),
            local("User.link[1].link", Client, "c")
        ]
    );
}

#[test]
fn choice_types_convert_both_ways() {
    let fhir = json!({"_secret": {"extension": [{"url": "a", "valueCode": "masked"},
        {"url": "b", "extension": [{"url": "c", "valueReference": {"reference": "User/a"}}]}]}});
    let user = json!({"resourceType": "User", "id": "a"});
    let aidbox = json!({"_secret": {"extension": [{"url": "a", "value": {"code": "masked"}},
        {"url": "b", "extension": [{"url": "c", "value": {"Reference": user}}]}]}});
    assert_eq!(stored(Client, fhir.clone()), aidbox);
    assert_eq!(to_fhir(Client, aidbox, CREATED_AT), fhir);
    for twice in [
        json!({"url": "a", "valueCode": "x", "valueString": "x"}),
        json!({"url": "a", "value": {"code": "x", "string": "x"}}),
    ] {
        let fault = "Client.extension[0].value: must have only one type";
        assert_one_fault(Client, json!({"extension": [twice]}), fault);
    }
}

#[test]
fn what_the_server_sets_in_meta_is_shown_but_not_stored() {
    let at = "2030-01-31T09:00:00Z";
    let aidbox = json!({"resourceType": "User", "id": "a",
        "meta": {"profile": ["p"], "versionId": "1", "lastUpdated": at, "createdAt": at}});
    let fhir = to_fhir(User, aidbox.clone(), CREATED_AT);
    let extension = json!([{"url": CREATED_AT, "valueInstant": at}]);
    assert_eq!(
        fhir["meta"],
        json!({"profile": ["p"], "versionId": "1", "lastUpdated": at, "extension": extension})
    );
    for resource in [to_fhir(User, aidbox.clone(), "ex:created-at"), fhir, aidbox] {
        assert_eq!(stored(User, resource), json!({"meta": {"profile": ["p"]}}));
    }
}

#[test]
fn free_form_content_is_never_converted() {
    let pattern = json!({"user": {"resourceType": "User", "id": "a"}, "link": [{"uri": "urn:a"}],
        "value": {"string": "x"}, "body": {"reference": "User/a"}});
    let policy = json!({"matcho": pattern, "or": [{"matcho": pattern}]});
    assert_eq!(to_fhir(AccessPolicy, policy.clone(), CREATED_AT), policy);
    assert_eq!(stored(AccessPolicy, policy.clone()), policy);
}
