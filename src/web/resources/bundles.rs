//! Many resources at once. Each entry is routed and authorized as a request of its own.

use serde::Serialize;
use serde_json::Value;

use super::crud;
use super::outcome::Outcome;
use super::rest_call::{RestCall, is_query, not_an_interaction, transact};
use crate::audit::{self, Event};
use crate::memory;
use crate::model::Kind;
use crate::model::document::{Packed, count_values};
use crate::policy::Authorized;
use crate::resource::bundle::{Bundle, Entry};
use crate::resource::{Failed, ResourceError};
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};
use crate::web::router::Target;
use crate::web::{guard, reply};

/// Each may take seconds.
const MAX_SEARCHES: usize = 100;
/// A few more than a request of its own can hold. A higher limit on bodies raises it in proportion.
const MAX_VALUES_IN_ENTRY: usize = 128 << 10;

pub const ROUTES: &[Route] = &[
    Route::new("POST", "/", "Transaction", Access::Policy, post)
        .also_under_fhir("FhirTransaction")
        .taking_bundles()
        .about("Run a transaction, batch or collection Bundle"),
    Route::new("PUT", "/", "BulkUpsert", Access::Policy, put)
        .taking_bundles()
        .about("Store a list of resources, all or none"),
];

/// An entry that the policies have admitted.
struct Admitted<'a> {
    entry: Entry<'a>,
    authorized: Authorized<'a>,
    target: Target,
    kind: Kind,
}

#[derive(Serialize)]
#[serde(tag = "resourceType", rename = "Bundle")]
struct ResponseBundle {
    #[serde(rename = "type")]
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry: Option<Vec<Packed>>,
}

pub fn post(call: &Call) -> Reply {
    let sent = Bundle::check_length(call.document()?)?;
    let bundle = Bundle::read(sent, &call.cx.base.to_string())?;
    let is_search =
        |entry: &&Entry| entry.method == "GET" && route(call, entry).is_ok_and(|it| is_query(&it));
    if bundle.entries.iter().flatten().filter(is_search).count() > MAX_SEARCHES {
        return Err(Problem::new(
            400,
            format!("A Bundle may have at most {MAX_SEARCHES} searches"),
        ));
    }
    let (kind, entries) = match bundle.is_transaction {
        true => ("transaction-response", transaction(call, bundle, as_entry)?),
        false => ("batch-response", batch(call, bundle)),
    };
    let is_compliant = call.cx.settings.resources.fhir_compliant_mode == Some(true);
    let entry = Some(entries).filter(|it| !(it.is_empty() && is_compliant));
    Ok(reply::document(
        call.request,
        200,
        &ResponseBundle { kind, entry },
    ))
}

fn as_entry(outcome: Outcome) -> Packed {
    Packed::of(&outcome.into_entry())
}

fn put(call: &Call) -> Reply {
    let Value::Array(resources) = Bundle::check_length(call.document()?)? else {
        return Err(Problem::new(400, "The body must be a list of resources"));
    };
    let body = |outcome: Outcome| outcome.body.as_ref().map(Packed::of);
    let stored = transaction(call, Bundle::storing(resources), body)?;
    let preferred = Outcome::empty(200)
        .with_body(Value::Null)
        .shaped_by_prefer(call);
    Ok(match preferred.body {
        Some(Value::Null) => reply::document(call.request, 200, &stored),
        _ => preferred.into_response(call),
    })
}

fn batch(call: &Call, bundle: Bundle) -> Vec<Packed> {
    let (limit, mut read) = (call.cx.settings.limits.max_bundle_body, 0);
    let mut perform = |entry| -> Result<Outcome, Problem> {
        if read > limit {
            return Err(ResourceError::ReadsTooMuch(limit).into());
        }
        let admitted = admit(call, entry)?;
        let outcome = admitted.rest_call(call)?.perform()?;
        // What a create or a replace shows is no larger than what was sent.
        if outcome.status != 201 && admitted.entry.method != "PUT" {
            read += outcome.body.as_ref().map_or(0, |it| it.to_string().len());
        }
        Ok(outcome)
    };
    let failed = |problem: Problem| Outcome::empty(problem.status).with_body(problem.to_outcome());
    let entries = bundle.entries.into_iter();
    entries
        .map(|entry| as_entry(perform(entry).unwrap_or_else(failed)))
        .collect()
}

fn transaction<T>(call: &Call, bundle: Bundle, keep: fn(Outcome) -> T) -> Result<Vec<T>, Problem> {
    let kind_of = |entry: &Result<Entry, _>| Kind::parse(entry.as_ref().ok()?.type_name());
    let kinds: Vec<_> = bundle.entries.iter().map(kind_of).collect();
    all_or_none(call, bundle, keep).or_else(|Failed { entry, error }| {
        // When the server is at fault, the trail cannot be written either.
        if error.status < 500 {
            let kind = entry.and_then(|at| *kinds.get(at)?);
            audit::record_alone(&call.cx, &Event::rolled_back(kind))?;
        }
        Err(error.in_entry(entry))
    })
}

fn all_or_none<T>(
    call: &Call,
    bundle: Bundle,
    keep: fn(Outcome) -> T,
) -> Result<Vec<T>, Failed<Problem>> {
    let mut admitted = Vec::with_capacity(bundle.entries.len());
    for (at, entry) in bundle.entries.into_iter().enumerate() {
        admitted.push(admit(call, entry).map_err(|error| Failed::at(at, error))?);
    }
    let mut rest_calls = Vec::with_capacity(admitted.len());
    for (at, it) in admitted.iter().enumerate() {
        let mut rest_call = it.rest_call(call).map_err(|error| Failed::at(at, error))?;
        rest_call.full_url = it.entry.full_url;
        rest_calls.push(rest_call);
    }
    transact(call, &rest_calls, keep)
}

fn admit<'a>(
    call: &'a Call,
    entry: Result<Entry<'a>, ResourceError>,
) -> Result<Admitted<'a>, Problem> {
    let entry = entry?;
    if entry.is_foreign() {
        let name = entry.type_name();
        return Err(Problem::new(
            404,
            format!("{name} is not a type that this server stores"),
        ));
    }
    let target = route(call, &entry)?;
    let is_crud = crud::ROUTES
        .iter()
        .any(|it| it.operation == target.route.operation);
    let kind = target.kind().filter(|_| is_crud || is_query(&target));
    let kind = kind.ok_or_else(not_an_interaction)?;
    let body = entry
        .body
        .filter(|_| !matches!(target.route.method, "GET" | "DELETE"));
    // Policies and the write path copy a body several times before they find it too long.
    let most = MAX_VALUES_IN_ENTRY.max(call.cx.settings.limits.max_body / 8);
    if let Some(most) = memory::limit_passed(body.map_or(0, count_values), most) {
        let message = format!("is over the limit of {most} values");
        return Err(ResourceError::invalid(kind.name(), message).into());
    }
    Ok(Admitted {
        authorized: guard::authorize(call, &target, body)?,
        entry,
        target,
        kind,
    })
}

/// An entry is served under the base that its bundle was sent to.
fn route(call: &Call, entry: &Entry) -> Result<Target, Problem> {
    let base = if call.target.is_fhir { "/fhir" } else { "" };
    call.router()
        .find(&entry.method, &format!("{base}/{}", entry.url))
}

impl Admitted<'_> {
    fn rest_call<'a>(&'a self, call: &'a Call<'a>) -> Result<RestCall<'a>, Problem> {
        let Admitted {
            authorized,
            entry,
            target,
            kind,
        } = self;
        let request = entry.to_request(*kind, target.capture("id"), &target.query)?;
        RestCall::new(call, authorized, target, request)
    }
}
