//! The one guard. It finds out who is calling and holds them to what the route declares.

use serde_json::Value;

use super::call::Call;
use super::cors::Origins;
use super::problem::Problem;
use super::route::{Access, Surface};
use super::routes::{self, Target};
use super::{credentials, csrf};
use crate::policy;

pub fn admit(call: &mut Call, origins: &Origins) -> Result<(), Problem> {
    let access = call.target.route.access;
    call.caller = match (call.surface(), access) {
        (Surface::Page, _) => credentials::of_browser(&call.cx, call.request)?,
        // These routes take no credential, or check one of their own.
        (_, Access::Anyone) => return Ok(()),
        _ => credentials::of_api_call(call.app, &call.cx, call.request)?,
    };
    call.cx.actor.identify(&call.caller);
    csrf::check(call, origins)?;
    match access {
        Access::Anyone => Ok(()),
        Access::Policy => authorize(call, call.target, call.document().ok()),
        _ if call.caller.is_anonymous() => Err(Problem::unauthorized()),
        Access::SignedIn => Ok(()),
        Access::Twin(method, address) => {
            let twin = routes::find(method, &with_captures(address, call.target))?;
            authorize(call, &twin, None)
        }
    }
}

/// Asks the policies whether this caller may make the request that `target` and `body` describe:
/// the call itself, an entry of its bundle, or the REST twin of a console action.
pub fn authorize(call: &Call, target: &Target, body: Option<&Value>) -> Result<(), Problem> {
    let request = policy::Request {
        caller: &call.caller,
        method: target.route.method,
        operation: target.operation(),
        uri: &target.path,
        query_string: &target.query_string,
        query: &target.query,
        resource_type: target.capture("type"),
        resource_id: target.capture("id"),
        headers: call.request.headers().collect(),
        body,
    };
    match call.app.policies.admit(&call.cx, &request)? {
        true => Ok(()),
        false if call.caller.is_anonymous() => Err(Problem::unauthorized()),
        false => Err(Problem::forbidden()),
    }
}

/// Fills the `{name}` segments of `address` from what `target` captured.
fn with_captures(address: &str, target: &Target) -> String {
    let fill = |part: &str| match target.capture(part.trim_matches(['{', '}'])) {
        Some(captured) if part.starts_with('{') => routes::segment(captured).to_string(),
        _ => part.to_owned(),
    };
    address.split('/').map(fill).collect::<Vec<_>>().join("/")
}
