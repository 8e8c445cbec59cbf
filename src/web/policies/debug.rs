//! `__debug=policy` and `x-debug: policy`, which exist only in dev mode.

use serde_json::json;

use crate::failure::Failure;
use crate::policy::{Explanation, Request};
use crate::web::call::Call;
use crate::web::route::Reply;

pub fn is_asked_for(call: &Call) -> bool {
    call.cx.settings.security.dev_mode && call.query().get("__debug") == Some("policy")
}

/// Stands in for the route's own reply. The request is not carried out.
pub fn reply(call: &Call, request: &Request) -> Reply {
    Ok(call.reply(200, &json!(considered(call, request)?)))
}

/// Logs what each policy made of the request, if it asks for that.
pub fn log(call: &Call, request: &Request) -> Result<(), Failure> {
    if !call.cx.settings.security.dev_mode || call.request.header("x-debug") != Some("policy") {
        return Ok(());
    }
    for trace in considered(call, request)?.policies {
        let paths: Vec<_> = trace
            .mismatches
            .iter()
            .map(|it| &it.mismatch.path)
            .collect();
        tracing::info!(
            policy = trace.id,
            admits = trace.holds,
            stopped_at = %json!(paths),
            error = trace.error,
            "policy evaluated"
        );
    }
    Ok(())
}

/// Leaves out the policies that are other callers' business. The rest run for this caller anyway.
fn considered(call: &Call, request: &Request) -> Result<Explanation, Failure> {
    let mut explanation = call.app.policies.explain(&call.cx, request, &|_| true)?;
    explanation.policies.retain(|it| it.skipped.is_none());
    Ok(explanation)
}
