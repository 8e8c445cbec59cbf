//! The credentials that a request carries: its `Authorization` header and the `asid` cookie.

use rouille::{Request, Response};

use super::cookies;
use super::problem::Problem;
use crate::account::authenticate;
use crate::app::App;
use crate::context::Context;
use crate::crypto::Secret;
use crate::model::caller::Caller;
use crate::settings::BaseUrl;

const COOKIE: &str = "asid";

/// The caller of an API route. A header wins over the cookie, and a bad one is never passed over.
pub fn of_api_call(app: &App, cx: &Context, request: &Request) -> Result<Caller, Problem> {
    match of_header(app, cx, request)? {
        Some(caller) => Ok(caller),
        None => of_browser(cx, request),
    }
}

/// The caller that `Authorization` names; `None` if there is no such header.
pub fn of_header(_app: &App, cx: &Context, request: &Request) -> Result<Option<Caller>, Problem> {
    let mut headers = request
        .headers()
        .filter(|(name, _)| name.eq_ignore_ascii_case("Authorization"));
    let header = match (headers.next(), headers.next()) {
        (None, _) => return Ok(None),
        (Some((_, header)), None) => header,
        _ => {
            return Err(Problem::new(
                400,
                "There is more than one Authorization header",
            ));
        }
    };
    let caller = if let Some(token) = after_scheme(header, "Bearer") {
        authenticate::by_access_token(cx, &Secret::new(token))?
    } else if let Some(encoded) = after_scheme(header, "Basic") {
        authenticate::by_basic(cx, encoded)?
    } else {
        None
    };
    let mut caller = caller.ok_or_else(Problem::bad_credential)?;
    // This adds a client to a token that has none. It never replaces the one a token was issued to.
    if let Some(header) = request.header("X-Client-Auth") {
        let encoded = after_scheme(header, "Basic").ok_or_else(Problem::bad_credential)?;
        let added = authenticate::by_basic(cx, encoded)?.ok_or_else(Problem::bad_credential)?;
        caller.client = caller.client.or(added.client);
    }
    Ok(Some(caller))
}

/// The caller that the cookie names. Browsers keep sending a dead cookie, so that counts as none.
pub fn of_browser(cx: &Context, request: &Request) -> Result<Caller, Problem> {
    // Another application on this host may have a cookie of the same name, under another path.
    for value in cookies::values(request, COOKIE).take(4) {
        if let Some(caller) = authenticate::by_cookie(cx, &Secret::new(value))? {
            return Ok(caller);
        }
    }
    Ok(Caller::default())
}

/// What follows `Basic` in the `Authorization` header.
pub fn basic(request: &Request) -> Option<&str> {
    after_scheme(request.header("Authorization")?, "Basic")
}

pub fn set_cookie(base: &BaseUrl, response: Response, value: &Secret, life: i64) -> Response {
    cookies::set(base, response, COOKIE, value.reveal(), life)
}

pub fn clear_cookie(base: &BaseUrl, response: Response) -> Response {
    cookies::clear(base, response, COOKIE)
}

/// RFC 9110 §11.1: a scheme's name is not case-sensitive.
fn after_scheme<'a>(header: &'a str, scheme: &str) -> Option<&'a str> {
    let (named, rest) = header.trim().split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}
