//! Whether an address alone keeps a request within a `patient/` scope or a scope's `?query`.
//!
//! Servers ignore the search parameters that they do not know, and add ones of their own that
//! fetch more. So only a parameter that FHIR R4 defines pins a search, and only control
//! parameters that are known to be harmless may stand beside it.

use serde_json::Value;

use super::fhir::is_id;
use super::{FhirRoute, Interaction, RequestLine, r4};
use crate::model::scope::{Level, ResourceScope};

/// Parameters with a leading `_` that filter, order, page or format, and fetch nothing more.
const HARMLESS_CONTROLS: &[&str] = &[
    "_content",
    "_count",
    "_elements",
    "_format",
    "_id",
    "_lastUpdated",
    "_offset",
    "_page",
    "_pretty",
    "_profile",
    "_security",
    "_since",
    "_sort",
    "_source",
    "_summary",
    "_tag",
    "_text",
    "_total",
];

/// Some servers drop the parameters past a limit of their own, and the pin could be among them.
const PARAMETER_LIMIT: usize = 100;

/// The patients whom a token's `patient/` scopes are about.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct PatientContext {
    ids: Vec<String>,
    /// Absolute references, for records that name a patient on another server.
    urls: Vec<String>,
}

impl PatientContext {
    /// Reads the claim `context.patient`: an id, or a list of `{id}` and `{url}`.
    ///
    /// An entry that a search would read as several values is left out.
    pub fn from_claim(claim: &Value) -> PatientContext {
        let entries = claim.as_array().into_iter().flatten();
        let field = |key| {
            entries
                .clone()
                .filter_map(move |e: &Value| e.get(key)?.as_str())
        };
        let ids = claim.as_str().into_iter().chain(field("id"));
        let is_url = |url: &&str| url.contains("://") && !url.contains([',', '\\', '|', '$']);
        PatientContext {
            ids: ids.filter(|id| is_id(id)).map(str::to_owned).collect(),
            urls: field("url").filter(is_url).map(str::to_owned).collect(),
        }
    }

    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    pub fn is_empty(&self) -> bool {
        self.ids.is_empty() && self.urls.is_empty()
    }

    /// Whether no other patient than this one is named.
    pub fn allows_only(&self, id: &str) -> bool {
        self.urls.is_empty() && self.ids.iter().all(|it| it == id)
    }

    /// Each patient as a reference.
    pub fn references(&self) -> impl Iterator<Item = String> {
        let local = self.ids.iter().map(|id| format!("Patient/{id}"));
        local.chain(self.urls.iter().cloned())
    }

    pub fn has_id(&self, id: &str) -> bool {
        self.ids.iter().any(|known| known == id)
    }

    pub fn has_reference(&self, reference: &str) -> bool {
        let local = reference.strip_prefix("Patient/");
        local.is_some_and(|id| self.has_id(id)) || self.urls.iter().any(|url| url == reference)
    }
}

pub(super) fn confines(
    scope: &ResourceScope,
    patient: &PatientContext,
    route: &FhirRoute,
    request: &RequestLine,
) -> bool {
    let is_search = route.interaction == Interaction::Search && request.method != "post";
    let within_patient = || match is_search {
        true => is_own_search(patient, route, request),
        false => is_own_record(patient, route),
    };
    is_narrow(request)
        && (scope.query.is_empty()
            || (is_search && repeats_query(scope, request) && is_understood(scope, route)))
        && (scope.level != Level::Patient || within_patient())
}

/// Whether nothing in the query can add to the answer or look into other resources.
pub fn is_narrow(request: &RequestLine) -> bool {
    let is_harmless = |name: &str| {
        let (name, modifier) = name.split_once(':').unwrap_or((name, "none"));
        (is_word(name) || HARMLESS_CONTROLS.contains(&name)) && is_word(modifier)
    };
    // HAPI sorts by chains such as `performer.family`. A leading dot is Aidbox's path within the resource.
    let is_chain = |key: &str| key.contains('.') && !key.trim_start_matches('-').starts_with('.');
    let sorts_by_chain =
        |name: &str, value: &str| name.starts_with("_sort") && value.split(',').any(is_chain);
    !request.query_string.contains(';')
        && request.query_string.split('&').count() <= PARAMETER_LIMIT
        && request
            .query
            .iter()
            .all(|(name, value)| is_harmless(name) && !sorts_by_chain(name, value))
}

/// Whether this is spelt like a plain search parameter or modifier, and so is no chain or control.
pub fn is_word(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
}

fn is_own_record(patient: &PatientContext, route: &FhirRoute) -> bool {
    route.interaction != Interaction::Operation
        && route.resource_type == Some("Patient")
        && route.id.is_some_and(|id| patient.has_id(id))
}

fn is_own_search(patient: &PatientContext, route: &FhirRoute, request: &RequestLine) -> bool {
    let name = route.resource_type.unwrap_or_default();
    let definition = r4::resource_type(name);
    if let Some((owner, id)) = route.compartment {
        let is_member = name == "*" || definition.is_some_and(|d| d.in_patient_compartment);
        return is_member && owner == "Patient" && patient.has_id(id);
    }
    let Some(definition) = definition else {
        return false;
    };
    let pins = |param: &str, takes_id: bool| match uses(&request.query, param).as_slice() {
        [(key, value)] if key == param => {
            patient.has_reference(value) || (takes_id && patient.has_id(value))
        }
        [(key, value)] => key.strip_prefix(param) == Some(":Patient") && patient.has_id(value),
        _ => false,
    };
    let by_id = |uses: &[&Pair]| matches!(uses, [(key, id)] if key == "_id" && patient.has_id(id));
    (name == "Patient" && by_id(&uses(&request.query, "_id")))
        || definition.patient_params.iter().any(|p| pins(p, true))
        || definition.reference_params.iter().any(|p| pins(p, false))
}

/// Whether the search has each filter of the scope, and no other value for those parameters.
fn repeats_query(scope: &ResourceScope, request: &RequestLine) -> bool {
    scope.query.iter().all(|pair| {
        let rivals = uses(&request.query, &pair.0);
        rivals.contains(&pair) && rivals.iter().all(|rival| scope.query.contains(rival))
    })
}

/// A query on `*` was not written for the searched type, which may lack its parameters. A server
/// would then ignore them.
fn is_understood(scope: &ResourceScope, route: &FhirRoute) -> bool {
    let definition = route.resource_type.and_then(r4::resource_type);
    let is_defined = |name: &str| {
        matches!(name, "_id" | "_tag" | "_security")
            || definition.is_some_and(|it| it.parameter(name).is_some())
    };
    !scope.has_type("*") || scope.query.iter().all(|(name, _)| is_defined(name))
}

type Pair = (String, String);

/// Every use of a parameter, under any modifier or case: a server may keep only one of them.
fn uses<'a>(query: &'a [Pair], param: &str) -> Vec<&'a Pair> {
    fn bare(name: &str) -> &str {
        name.split_once(':').map_or(name, |(bare, _)| bare)
    }
    let is_use = |(name, _): &&Pair| bare(name).eq_ignore_ascii_case(bare(param));
    query.iter().filter(is_use).collect()
}
