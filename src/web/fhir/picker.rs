//! The page on which a clinician picks the patient for an app. It asks the upstream by the same
//! requests, policies and audit trail as the user's own calls.

use askama::Template;
use serde_json::Value;

use super::{ask, front, request_line};
use crate::model::Fields;
use crate::model::params::{self, Params};
use crate::oauth::authorize::Picker;
use crate::text::{Text, dates};
use crate::web::call::Call;
use crate::web::guard;
use crate::web::oauth::unanswerable;
use crate::web::page::Frame;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};
use crate::web::router::segment;

const PATH: &str = "/auth/patient";
const SHOWN: usize = 20;
/// The form's fields, which are search parameters of Patient.
const TERMS: [&str; 3] = ["name", "birthdate", "identifier"];

pub const ROUTES: &[Route] = &[
    Route::page("GET", PATH, "auth-patient", Access::SignedIn, show).for_upstream(),
    Route::page("POST", PATH, "auth-patient", Access::SignedIn, choose).for_upstream(),
];

#[derive(Template)]
#[template(path = "oauth/patient.html")]
struct Page<'a> {
    frame: &'a Frame,
    app: &'a str,
    account: &'a str,
    /// The authorization request, and the same without a patient.
    request: &'a str,
    declined: String,
    terms: [&'a str; 3],
    may_search: bool,
    /// `None` before a search.
    found: Option<Vec<Patient>>,
    has_more: bool,
    error: Option<&'a Text>,
}

struct Patient {
    id: String,
    name: Text,
    details: Text,
}

/// The picker's address for an authorization request.
pub fn address(query: &str) -> String {
    format!("{PATH}?{}", params::encode([("request", query)]))
}

fn show(call: &Call) -> Reply {
    let request = call.query().get("request").unwrap_or_default();
    let (query, user) = (Params::parse(request), call.user()?);
    let picker = Picker::of(&call.cx, &query, user).map_err(unanswerable)?;
    let terms = TERMS.map(|name| call.query().get(name).unwrap_or_default().trim());
    let given = Vec::from_iter(TERMS.into_iter().zip(terms).filter(|it| !it.1.is_empty()));
    let outcome = (!given.is_empty())
        .then(|| search(call, &given))
        .transpose();
    let sample = call
        .router()
        .find("GET", &search_address(&[("name", "a")]))?;
    let (found, problem) = match outcome {
        Ok(found) => (found, None),
        Err(problem) => (None, Some(problem)),
    };
    let frame = &Frame::of(call);
    let page = Page {
        frame,
        app: picker.client.display_name(),
        account: &user.known_as(),
        request,
        declined: picker.decline(),
        terms,
        may_search: found.is_some() || guard::permits(call, &sample, None)?,
        has_more: found.as_ref().is_some_and(|it| it.1),
        found: found.map(|it| it.0),
        error: problem.as_ref().map(Problem::text),
    };
    frame.show_with(&page, problem.as_ref())
}

fn choose(call: &Call) -> Reply {
    let form = call.form()?;
    call.repeat.allow();
    let query = Params::parse(form.get("request").unwrap_or_default());
    let picker = Picker::of(&call.cx, &query, call.user()?).map_err(unanswerable)?;
    let id = form.get("patient").unwrap_or_default();
    let patient = get(call, &format!("/fhir/Patient/{}", segment(id)))?;
    if patient.text("resourceType") != Some("Patient") || patient.text("id") != Some(id) {
        return Err(Problem::keyed(404, "picker-unknown"));
    }
    let query = picker.choose(&call.cx, id).map_err(unanswerable)?;
    Ok(call.redirect(&format!("/auth/authorize?{query}")))
}

fn search_address(terms: &[(&str, &str)]) -> String {
    format!(
        "/fhir/Patient?{}&_count={SHOWN}",
        params::encode(terms.iter().copied())
    )
}

/// The first patients found, and whether there are more.
fn search(call: &Call, terms: &[(&str, &str)]) -> Result<(Vec<Patient>, bool), Problem> {
    // A server matches one value against one part of a name, so each word is a term of its own.
    let words = terms.iter().flat_map(|&(name, value)| {
        let parts = value.split(move |c: char| name == "name" && (c.is_whitespace() || c == ','));
        parts.filter(|it| !it.is_empty()).map(move |it| (name, it))
    });
    let bundle = get(call, &search_address(&Vec::from_iter(words)))?;
    let resources = bundle
        .items("entry")
        .iter()
        .filter_map(|it| it.get("resource"));
    let mut found = Vec::from_iter(resources.filter_map(patient).take(SHOWN + 1));
    let has_more = found.len() > SHOWN
        || bundle
            .items("link")
            .iter()
            .any(|it| it["relation"] == "next");
    found.truncate(SHOWN);
    Ok((found, has_more))
}

fn get(call: &Call, address: &str) -> Result<Value, Problem> {
    let target = call.router().find("GET", address)?;
    guard::authorize(call, &target, None)?;
    let line = request_line(call, &target);
    let answer = front(call)?.perform(&ask(call, &target, &line, None)?)?;
    match (
        answer.head.status,
        serde_json::from_str(&answer.body.unwrap_or_default()),
    ) {
        (200, Ok(body)) => Ok(body),
        (404 | 410, _) => Err(Problem::keyed(404, "picker-unknown")),
        _ => Err(Problem::keyed(502, "picker-failed")),
    }
}

fn patient(resource: &Value) -> Option<Patient> {
    let id = resource
        .text("id")
        .filter(|_| resource["resourceType"] == "Patient")?;
    let name = resource
        .items("name")
        .first()
        .map(|name| match name.text("text") {
            Some(text) => text.to_owned(),
            None => Vec::from_iter(name.texts("given").chain(name.text("family"))).join(" "),
        });
    let born = resource.text("birthDate").map(dates::fhir_date);
    let born = born.map(|it| Text::new("picker-born").with("date", it));
    let number = resource
        .items("identifier")
        .iter()
        .find_map(|it| it.text("value"));
    let details = born
        .into_iter()
        .chain([Text::new("picker-numbered").with("number", number.unwrap_or(id))]);
    Some(Patient {
        id: id.to_owned(),
        name: name
            .filter(|it| !it.is_empty())
            .map_or(Text::new("picker-no-name"), Text::Verbatim),
        details: Text::joined(details, " · "),
    })
}
