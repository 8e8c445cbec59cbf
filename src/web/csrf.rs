//! A write by a browser must come from our own pages or from an allowed origin.

use super::call::Call;
use super::cors::Origins;
use super::credentials;
use super::problem::Problem;
use super::route::{Access, Surface};
use crate::crypto::{Digest, Secret};
use crate::model::caller::Caller;

/// The name of the hidden field that carries [`token`].
const FIELD: &str = "csrf";

pub fn check(call: &Call, origins: &Origins) -> Result<(), Problem> {
    let route = call.target.route;
    let is_by_browser =
        credentials::is_ambient(&call.caller, call.request) || call.surface() == Surface::Page;
    if route.method == "GET" || route.is_cross_site || !is_by_browser {
        return Ok(());
    }
    let request = call.request;
    let is_trusted = match (request.header("Origin"), request.header("Sec-Fetch-Site")) {
        (_, Some("same-origin" | "none")) => true,
        (Some(origin), _) if origin == call.cx.base.origin() => true,
        // Over plain http browsers send no `Sec-Fetch-Site`, and we may be known by several names.
        (Some(origin), None)
            if origin
                .strip_prefix("http://")
                .is_some_and(|host| Some(host) == request.header("Host")) =>
        {
            !call.cx.base.is_https()
        }
        (Some(origin), _) => origins.may_use_cookie(&call.cx, origin)?,
        (None, Some(_)) => false,
        // No current browser posts without either header. A public form, such as the sign-in page,
        // has no token to ask for; every other write needs proof that no foreign form could give.
        (None, None) => route.access == Access::Anyone || !could_be_form(call) || has_token(call),
    };
    if !is_trusted {
        return Err(Problem::keyed(403, "problem-foreign-form"));
    }
    Ok(())
}

/// A value that only pages shown to this browser Session know; empty without one.
pub fn token(caller: &Caller) -> String {
    let of_cookie =
        |digest: Digest| Digest::of([FIELD.as_bytes(), digest.as_bytes()].concat()).base64url();
    caller
        .token
        .as_ref()
        .map(|token| of_cookie(token.key.digest()))
        .unwrap_or_default()
}

fn has_token(call: &Call) -> bool {
    let sent = call.form().ok().and_then(|form| form.secret(FIELD));
    sent.is_some_and(|sent| sent.same_as(&Secret::new(token(&call.caller))))
}

/// A foreign page can send anything else only after a CORS preflight, which carries `Origin`.
fn could_be_form(call: &Call) -> bool {
    let media_type = call.media_type();
    call.request.method() == "POST"
        && !media_type.ends_with("json")
        && !media_type.ends_with("yaml")
}
