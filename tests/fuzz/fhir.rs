//! FHIR addresses and reply checks, for an app that is confined to `Patient/ada`. The input's lines
//! are the app's scopes, a method and an address, the upstream's reply, and a patch.

use serde::de::IgnoredAny;
use serde_json::{Value, json};
use url::Url;

use super::access::Access;
use super::address::Addresses;
use super::json::{Document, Node};
use super::page::{Page, link_of};
use super::{Ask, patch, query};
use crate::fuzz::{Site, lines};
use crate::model::caller::{Caller, Credential};
use crate::model::scope::{Permission, ResourceScopes};
use crate::policy::gate::{self, FhirRoute, Forwarded, PatientContext, RequestLine, r4};
use crate::policy::{Request, Rights};

const UPSTREAM: &str = "http://fhir.example:8080/r4";
const PUBLIC: &str = "https://id.example/fhir";

pub fn run(site: &Site, input: &[u8]) {
    let [scopes, address, reply, changes] = lines(input);
    let scopes = Vec::from_iter(scopes.split_whitespace().map(|it| format!("patient/{it}")));
    let Some(line) = request_line(&address) else {
        return;
    };
    check_gate(&scopes, &line);
    let (Some(rights), Some(route)) = (rights(site, &scopes, &line), FhirRoute::own(&line)) else {
        return;
    };
    let changes = Document::parse(changes).ok();
    let ask = Ask {
        rights,
        line: &line,
        route,
        cursor: None,
        body: changes.as_ref().map(Document::root),
        media_type: "application/json",
        if_match: None,
        if_none_exist: None,
        full_url: None,
    };
    check_query(&ask);
    let addresses = Addresses::new(&UPSTREAM.parse().unwrap(), &PUBLIC.parse().unwrap());
    let Ok(reply) = Document::parse(addresses.outward(reply)) else {
        return;
    };
    // Unlike `Document`, this refuses numbers out of range and lone surrogates.
    let Ok(value) = serde_json::from_str(reply.root().raw()) else {
        return;
    };
    check_same(reply.root(), &value);
    check_reply(&ask, reply.root());
    let link = link_of(reply.root(), "next");
    if let Some(url) = link.and_then(|it| addresses.of_link(&it, &addresses.url("/Patient"))) {
        let origin = |it: &str| Url::parse(it).unwrap().origin();
        assert_eq!(origin(&url), origin(UPSTREAM));
    }
}

fn request_line(address: &str) -> Option<RequestLine> {
    let (method, uri) = address.split_once(' ')?;
    let headers = [
        ("X-Forwarded-Method", method),
        ("X-Forwarded-Uri", uri),
        ("Host", "id.example"),
    ];
    Forwarded::read(&headers).ok().map(|it| it.line)
}

fn rights(site: &Site, scopes: &[String], line: &RequestLine) -> Option<Rights> {
    let caller = Caller {
        credential: Credential::Foreign,
        jwt: Some(json!({"atv": 2, "scope": scopes, "patient": "ada"})),
        ..Caller::default()
    };
    let policies = &site.app.policies;
    let rights = policies.rights(&site.context(), &Request::new(&caller, line));
    rights.unwrap().ok()
}

/// The gate sees no reply, so the address itself must name the patient.
fn check_gate(scopes: &[String], line: &RequestLine) {
    let scopes = ResourceScopes::parse(scopes.iter().map(String::as_str)).unwrap_or_default();
    let (patient, route) = (json!("ada"), FhirRoute::recognise(line));
    let admitted = gate::check_scopes(&scopes, &PatientContext::from_claim(&patient), route, line);
    let definition = route.and_then(|it| r4::resource_type(it.resource_type?));
    if admitted.is_ok() && definition.is_some_and(|it| it.in_patient_compartment) {
        let values = line.query.iter().map(|it| it.1.as_str());
        let mut words = (line.path.split('/')).chain(values.flat_map(|it| it.split([',', '/'])));
        assert!(words.any(|it| it == "ada"), "the gate admits {line:?}");
    }
}

fn check_query(ask: &Ask) {
    if let Ok(mut pairs) = query::checked(ask, Permission::Search) {
        let looks_elsewhere = |name: &str| name.contains('.') || name.starts_with("_has");
        assert!(!pairs.iter().any(|it| looks_elsewhere(&it.0)));
        let _ = query::narrow(ask, &mut pairs);
    }
}

/// What was checked is what an app's own parser reads.
fn check_same(node: Node, value: &Value) {
    match value {
        Value::Object(members) => {
            assert_eq!(node.members().count(), members.len());
            (node.members()).for_each(|(key, it)| check_same(it, &members[key]));
        }
        Value::Array(items) => {
            assert!(node.is_list() && node.items().count() == items.len());
            (node.items().zip(items)).for_each(|(it, item)| check_same(it, item));
        }
        Value::String(text) => assert_eq!(node.as_text().unwrap(), *text),
        scalar => assert_eq!(read(node.raw()), *scalar),
    }
}

fn check_reply(ask: &Ask, reply: Node) {
    for entry in Page::check(ask, Permission::Search, reply, PUBLIC).entries(false, PUBLIC) {
        check_shown(ask, &read(&entry)["resource"]);
    }
    let access = Access::new(&ask.rights, PUBLIC);
    if access.may_see(Permission::Read, reply) {
        check_shown(ask, &read(reply.raw()));
    }
    let patched = patch::apply(ask, reply, 1 << 16).ok();
    let is_json = |it: &String| serde_json::from_str::<IgnoredAny>(it).is_ok();
    assert!(patched.iter().all(is_json));
    let patched = patched.and_then(|it| Document::parse(it).ok());
    for written in patched.iter().map(Document::root).chain([reply]) {
        if access.may_write(Permission::Update, written, &[])
            && let Ok(written) = serde_json::from_str(written.raw())
        {
            assert!(names_ada(&written) && !names_another(&written));
        }
    }
}

/// The rules of docs/fhir.md, written a second time over an ordinary tree.
fn check_shown(ask: &Ask, resource: &Value) {
    let name = resource["resourceType"].as_str().unwrap();
    let permits = |it| ask.rights.permitting(name, it).next().is_some();
    assert!(permits(Permission::Read) || permits(Permission::Search));
    match r4::resource_type(name) {
        _ if name == "Patient" => assert_eq!(resource["id"], "ada"),
        Some(it) if it.in_patient_compartment => assert!(names_ada(resource)),
        _ => assert!(!names_another(resource)),
    }
    assert!(!names_another(&resource["contained"]));
}

fn names_ada(value: &Value) -> bool {
    patients(value).contains(&"ada")
}

fn names_another(value: &Value) -> bool {
    patients(value).iter().any(|it| *it != "ada")
}

/// The ids of the Patients in a value, and of those to which it refers.
fn patients(value: &Value) -> Vec<&str> {
    let inside: Vec<_> = match value {
        Value::Array(items) => items.iter().collect(),
        Value::Object(members) => members.values().collect(),
        _ => return Vec::new(),
    };
    let itself = (value["resourceType"] == "Patient").then(|| value["id"].as_str().unwrap_or("?"));
    let referred = value["reference"].as_str().and_then(|it| {
        let local = it.strip_prefix(PUBLIC).and_then(|it| it.strip_prefix('/'));
        local
            .unwrap_or(it)
            .strip_prefix("Patient/")?
            .split('/')
            .next()
    });
    let inside = inside.into_iter().flat_map(patients);
    inside.chain(itself).chain(referred).collect()
}

fn read(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}
