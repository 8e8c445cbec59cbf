//! The one guard. It finds out who is calling and holds them to what the route declares.
//!
//! Policies see the query and a JSON or YAML body, and never a form. So the handler of a policy
//! route must not read one. The form of a search of the FHIR upstream is shown as part of the query.

use serde_json::Value;

use super::call::Call;
use super::cors::Origins;
use super::policies::debug;
use super::problem::Problem;
use super::route::{Access, Reply, Surface};
use super::router::{Target, segment};
use super::submission::{self, Submission};
use super::{credentials, csrf, fhir, peer};
use crate::audit::{self, Event};
use crate::context::{Channel, Context};
use crate::model::Kind;
use crate::model::caller::Caller;
use crate::policy::gate::{FhirRoute, RequestLine};
use crate::policy::{Authorized, Denial, Reach, Request, Rights};

/// Runs the route's handler, if the caller may reach it and the request is not a form sent again.
pub fn pass(call: &mut Call, origins: &Origins, forms: &submission::Memory) -> Reply {
    // The wait comes first, because the submission that is waited for may change who is calling.
    let form = Submission::receive(call, forms)?;
    identify(call, origins)?;
    let response = match form {
        Some(form) => form.answer(call, || admit(call))?,
        None => admit(call).inspect(|response| submission::observe(call, forms, response))?,
    };
    Ok(submission::mark_browser(call, response))
}

/// Runs the handler for a caller who has been identified, if they may reach it.
pub fn admit(call: &Call) -> Reply {
    if call.target.route.access == Access::Policy && debug::is_asked_for(call) {
        return describe(call, call.target, call.document().ok(), |it| {
            debug::reply(call, it)
        });
    }
    check_access(call)?;
    (call.target.route.handler)(call)
}

fn check_access(call: &Call) -> Result<(), Problem> {
    match call.target.route.access {
        Access::Anyone => Ok(()),
        Access::Policy => {
            let reach = reach_of(call, call.target, call.document().ok())?;
            call.reach.get_or_init(|| reach);
            Ok(())
        }
        _ if call.caller.is_anonymous() => Err(Problem::unauthorized()),
        Access::SignedIn => Ok(()),
        Access::SameAs(method, address) => {
            authorize(call, &same_as(call, method, address)?, None).map(drop)
        }
    }
}

/// Lends `work` the request that [`check_access`] puts to the policies, if it asks them.
pub fn as_policies_see<T>(
    call: &Call,
    work: impl FnOnce(&Request) -> T,
) -> Result<Option<T>, Problem> {
    Ok(match call.target.route.access {
        Access::Anyone | Access::SignedIn => None,
        Access::Policy => Some(describe(call, call.target, call.document().ok(), work)),
        Access::SameAs(method, address) => {
            Some(describe(call, &same_as(call, method, address)?, None, work))
        }
    })
}

fn same_as(call: &Call, method: &str, address: &str) -> Result<Target, Problem> {
    let address = with_captures(address, call.target);
    call.router().find(method, &address)
}

/// Takes `caller` for the caller of a call that is only tried, and that has no credential.
pub fn suppose(call: &mut Call, caller: Caller) {
    note_route(call);
    call.cx.actor.identify(&caller);
    call.caller = caller;
}

fn note_route(call: &mut Call) {
    let route = call.target.route;
    call.cx.actor.is_outside_sign_in = route.access != Access::Anyone;
    call.cx.actor.channel = match route.operation {
        "console" => Channel::Console,
        _ => Channel::Other,
    };
}

fn identify(call: &mut Call, origins: &Origins) -> Result<(), Problem> {
    note_route(call);
    if let Some(token) = call.token_in_form()? {
        // No browser adds this by itself, so the request needs no proof of where it comes from.
        call.caller = credentials::of_bearer(call.app, &call.cx, &token)?;
        call.cx.actor.identify(&call.caller);
        return Ok(());
    }
    call.caller = match (call.surface(), call.target.route.access) {
        (Surface::Page, _) => credentials::of_page(&call.cx, call.request, call.query())?,
        (Surface::Scim, _) => credentials::of_scim_call(call.app, &call.cx, call.request)?,
        // These routes take no credential, or check one of their own.
        (_, Access::Anyone) => return Ok(()),
        _ => credentials::of_api_call(call.app, &call.cx, call.request)?,
    };
    call.cx.actor.identify(&call.caller);
    csrf::check(call, origins)
}

/// Asks the policies whether this caller may make the request that `target` and `body` describe:
/// the call itself, an entry of its bundle, or the REST request behind a console action.
pub fn authorize<'a>(
    call: &'a Call,
    target: &Target,
    body: Option<&Value>,
) -> Result<Authorized<'a>, Problem> {
    Ok(Authorized::within(&call.cx, reach_of(call, target, body)?))
}

fn reach_of(call: &Call, target: &Target, body: Option<&Value>) -> Result<Reach, Problem> {
    describe(call, target, body, |request| {
        enforce(call, &call.cx, request)
    })
}

/// What the caller may read and write at the FHIR upstream in a request that has been admitted.
pub fn rights(call: &Call, target: &Target, body: Option<&Value>) -> Result<Rights, Problem> {
    let ask = |request: &Request| call.app.policies.rights(&call.cx, request);
    describe(call, target, body, ask)?.map_err(|_| Problem::forbidden())
}

/// The same question for a page that only wants to know what to offer. A no is not audited.
pub fn permits(call: &Call, target: &Target, body: Option<&Value>) -> Result<bool, Problem> {
    let denial = describe(call, target, body, |it| {
        call.app.policies.denial(&call.cx, it)
    })?;
    Ok(denial.is_none())
}

/// Whether the policies would admit the call with some body or other. It grants nothing.
pub fn might_permit(call: &Call) -> Result<bool, Problem> {
    let ask = |request: &Request| call.app.policies.might_admit(&call.cx, request);
    Ok(describe(call, call.target, None, ask)?)
}

/// Refuses a request that is denied, and audits that if its caller is known.
pub fn enforce(call: &Call, cx: &Context, request: &Request) -> Result<Reach, Problem> {
    debug::log(call, request)?;
    let denial = match call.app.policies.admit(cx, request)? {
        Ok(reach) => return Ok(reach),
        Err(denial) => denial,
    };
    if request.caller.is_anonymous() {
        return Err(Problem::unauthorized());
    }
    let operation = request.operation.unwrap_or(call.target.operation());
    let own_type = request.resource_type.filter(|_| request.gate.is_none());
    let mut event = Event::denied(
        operation,
        own_type.and_then(Kind::parse),
        request.resource_id,
        denial.in_short(),
    );
    if let Some(gate) = request.gate {
        let line = request.line;
        event = event.at_address(&line.method, &format!("{}{}", gate.host, line.path));
        tracing::info!(host = gate.host.to_string(), method = line.method, path = line.path, %denial, "denied at the gate");
    }
    let events = match request.is_upstream {
        true => event.about(&crate::fhir::asked_for(request.caller, request.line)),
        false => vec![event],
    };
    if let Err(failure) = audit::record_all(cx, &events) {
        tracing::error!(%failure, "a denial could not be audited");
    }
    Err(match denial {
        Denial::NoPolicy => Problem::forbidden(),
        Denial::Audience if request.gate.is_none() => {
            Problem::new(401, format!("Unauthorized: {denial}"))
                .with_header("WWW-Authenticate", limit_challenge(&denial))
        }
        limit => Problem::new(403, format!("Forbidden: {limit}"))
            .with_header("WWW-Authenticate", limit_challenge(&limit)),
    })
}

/// RFC 6750 §3.1.
fn limit_challenge(denial: &Denial) -> &'static str {
    match denial {
        Denial::Scope(_) => r#"Bearer realm="wardkey", error="insufficient_scope""#,
        _ => r#"Bearer realm="wardkey", error="invalid_token""#,
    }
}

/// Lends `work` the request that this caller would make to `target`.
fn describe<T>(
    call: &Call,
    target: &Target,
    body: Option<&Value>,
    work: impl FnOnce(&Request) -> T,
) -> T {
    let line = match target.route.is_upstream {
        true => fhir::request_line(call, target),
        false => RequestLine::new(target.route.method, &target.path, &target.query_string),
    };
    work(&Request {
        scheme: Some(scheme(call)),
        address: call.cx.actor.address,
        headers: call.request.headers().collect(),
        body,
        ..routed(&call.caller, &line, target)
    })
}

/// A request to one of our routes.
pub fn routed<'a>(caller: &'a Caller, line: &'a RequestLine, target: &'a Target) -> Request<'a> {
    if let Some(route) = target.route.is_upstream.then(|| FhirRoute::own(line)) {
        return Request {
            is_upstream: true,
            operation: Some(target.operation()),
            resource_type: route.and_then(|it| it.resource_type),
            resource_id: route.and_then(|it| it.id),
            compartment: route.and_then(|it| it.compartment),
            ..Request::new(caller, line)
        };
    }
    Request {
        operation: Some(target.operation()),
        resource_type: target.capture("type"),
        resource_id: target.capture("id"),
        ..Request::new(caller, line)
    }
}

fn scheme(call: &Call) -> &'static str {
    let is_proxied = peer::is_trusted_proxy(call.request.remote_addr().ip(), &call.cx.settings);
    match call
        .request
        .header("X-Forwarded-Proto")
        .filter(|_| is_proxied)
    {
        Some("https") => "https",
        None if call.request.is_secure() => "https",
        _ => "http",
    }
}

/// Fills the `{name}` segments of `address` from what `target` captured.
pub fn with_captures(address: &str, target: &Target) -> String {
    let fill = |part: &str| match target.capture(part.trim_matches(['{', '}'])) {
        Some(captured) if part.starts_with('{') => segment(captured).to_string(),
        _ => part.to_owned(),
    };
    address.split('/').map(fill).collect::<Vec<_>>().join("/")
}
