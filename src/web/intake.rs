//! What a request's body may cost: how long it may be, and how much memory it fills once it is
//! parsed. The listener asks both before the request is handled.

use std::sync::Arc;

use rouille::Request;

use super::call::{self, Call};
use super::problem::Problem;
use super::router::Router;
use super::{credentials, guard, peer};
use crate::app::App;
use crate::model::document;
use crate::model::params;

/// What a value takes in memory, with the copies that policies and the write path make of it.
const VALUE_WEIGHT: usize = 640;
const FIELD_WEIGHT: usize = 128;
const BYTE_WEIGHT: usize = 4;
/// A longer form may hold a document in one of its fields.
const PLAIN_FORM_BYTES: usize = 6 << 10;
/// A short query can fill as much memory as a body of this weight.
const QUERY_WEIGHT: usize = 12 << 20;

/// An estimate of the memory that the body fills once it is parsed.
pub fn weigh(head: &Request, body: &[u8]) -> usize {
    let (is_form, format) = (call::media_type(head) == call::FORM, call::format_of(head));
    let mut values = document::estimate_values(body, format);
    // A console form holds YAML, and a patch may be wrapped in base64.
    if (is_form && body.len() > PLAIN_FORM_BYTES) || head.method() == "PATCH" {
        values = values.max(document::values_that_fit(body.len()));
    }
    let fields = match is_form {
        true => params::count(body).min(params::MAX_FIELDS),
        false => 0,
    };
    let weight = values * VALUE_WEIGHT + fields * FIELD_WEIGHT + body.len() * BYTE_WEIGHT;
    match head.url().contains("/$sql") {
        true => weight.max(QUERY_WEIGHT),
        false => weight,
    }
}

/// The most bytes of body to accept after this head. A bundle may be large only if some policy
/// could admit its sender, so that a caller without rights cannot make us read one.
pub fn body_limit(
    app: &Arc<App>,
    router: Router,
    head: &Request,
    declared: Option<u64>,
) -> Result<usize, Problem> {
    let settings = &app.services.settings;
    let usual = settings.limits.max_body;
    if declared.is_some_and(|bytes| bytes <= usual as u64) {
        return Ok(usual);
    }
    let cx = app.context(peer::actor(head, settings));
    let target = router.find_request(&cx.base, head).ok();
    let Some(target) = target.filter(|it| it.route.takes_bundles) else {
        return Ok(usual);
    };
    let caller = credentials::of_api_call(app, &cx, head).ok();
    let Some(caller) = caller.filter(|it| !it.is_anonymous()) else {
        return Ok(usual);
    };
    let mut call = Call::new(app, cx, head, &target);
    call.cx.actor.identify(&caller);
    call.caller = caller;
    if guard::might_permit(&call)? {
        return Ok(settings.limits.max_bundle_body.max(usual));
    }
    if declared.is_some() {
        // The refusal and the AuditEvent that the whole request would get.
        guard::authorize(&call, &target, None)?;
    }
    Ok(usual)
}
