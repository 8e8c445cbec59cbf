//! Creating, reading, replacing, patching, deleting and listing resources.

use rouille::Response;
use serde_json::{Value, json};

use super::present;
use crate::audit::{self, Event, Interaction};
use crate::failure::Failure;
use crate::model::Resource;
use crate::resource::{self, Expect, Written};
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};
use crate::web::routes::segment;

pub const ROUTES: &[Route] = &[
    Route::new("GET", "/{type}", "Search", Access::Policy, list).also_under_fhir("FhirSearch"),
    Route::new("POST", "/{type}", "Create", Access::Policy, create).also_under_fhir("FhirCreate"),
    Route::new(
        "PUT",
        "/{type}",
        "ConditionalUpdate",
        Access::Policy,
        replace,
    )
    .also_under_fhir("FhirConditionalUpdate"),
    Route::new("GET", "/{type}/{id}", "Read", Access::Policy, read).also_under_fhir("FhirRead"),
    Route::new("PUT", "/{type}/{id}", "Update", Access::Policy, replace)
        .also_under_fhir("FhirUpdate"),
    Route::new("PATCH", "/{type}/{id}", "Patch", Access::Policy, patch)
        .also_under_fhir("FhirPatch"),
    Route::new("DELETE", "/{type}/{id}", "Delete", Access::Policy, delete)
        .also_under_fhir("FhirDelete"),
];

fn list(call: &Call) -> Reply {
    let kind = call.kind()?;
    let number = |name: &str, default: i64| match call.query().get(name).map(str::parse::<u32>) {
        Some(parsed) => parsed
            .map(i64::from)
            .map_err(|_| Problem::new(400, format!("{name} must be a whole number"))),
        None => Ok(default),
    };
    let (count, page) = (number("_count", 100)?.min(1000), number("_page", 1)?.max(1));
    let read = |db: &crate::store::Db| {
        Ok::<_, Failure>((db.list(kind, count, (page - 1) * count)?, db.count(kind)?))
    };
    let (found, total) = call.cx.store.read(read)?;
    audit::record_alone(&call.cx, &Event::rest(Interaction::Search, kind, None))?;
    let entries: Vec<Value> = found
        .iter()
        .map(|it| json!({"resource": present(call, call.target.is_fhir, it)}))
        .collect();
    Ok(call.reply(
        200,
        &json!({"resourceType": "Bundle", "type": "searchset", "total": total, "entry": entries}),
    ))
}

fn read(call: &Call) -> Reply {
    Ok(versioned(
        call,
        200,
        &resource::read(&call.cx, call.kind()?, call.id()?)?,
    ))
}

fn create(call: &Call) -> Reply {
    Ok(written(
        call,
        resource::save(
            &call.cx,
            call.kind()?,
            None,
            call.document()?,
            Expect::Absent,
        )?,
    ))
}

fn replace(call: &Call) -> Reply {
    let id = call.target.capture("id");
    Ok(written(
        call,
        resource::save(
            &call.cx,
            call.kind()?,
            id,
            call.document()?,
            expectation(call)?,
        )?,
    ))
}

fn patch(call: &Call) -> Reply {
    let changes = call.document()?;
    let merge = |resource: &mut Value| {
        json_patch::merge(resource, changes);
        Ok(())
    };
    Ok(written(
        call,
        resource::patch(
            &call.cx,
            call.kind()?,
            call.id()?,
            expectation(call)?,
            merge,
        )?,
    ))
}

fn delete(call: &Call) -> Reply {
    Ok(
        match resource::delete(&call.cx, call.kind()?, call.id()?, expectation(call)?)? {
            Some(last) => call.reply(200, &present(call, call.target.is_fhir, &last)),
            None => Response::empty_204(),
        },
    )
}

fn expectation(call: &Call) -> Result<Expect, Problem> {
    match call
        .request
        .header("If-Match")
        .map(|tag| tag.trim_start_matches("W/").trim_matches('"'))
    {
        None => Ok(Expect::Anything),
        Some("*") => Ok(Expect::Present),
        Some(version) => version
            .parse()
            .map(Expect::Version)
            .map_err(|_| Problem::new(412, "Version Id mismatch")),
    }
}

fn written(call: &Call, Written { resource, is_new }: Written) -> Response {
    let base = if call.target.is_fhir { "/fhir" } else { "" };
    let location = format!(
        "{base}/{}/{}/_history/{}",
        resource.kind,
        segment(&resource.id),
        resource.version
    );
    versioned(call, if is_new { 201 } else { 200 }, &resource)
        .with_additional_header("Location", call.cx.base.url(&location))
}

fn versioned(call: &Call, status: u16, resource: &Resource) -> Response {
    call.reply(status, &present(call, call.target.is_fhir, resource))
        .with_additional_header("ETag", format!("W/\"{}\"", resource.version))
        .with_additional_header("Last-Modified", resource.updated.http_date())
}
