//! A request that an administrator describes in order to see how it would be judged. Nothing in
//! it is verified, and it is never carried out.

use serde_json::Value;

use crate::context::Context;
use crate::crypto::jwt::Unverified;
use crate::model::caller::{Caller, Credential};
use crate::model::{Fields, Resource, Session, Typed, params};
use crate::policy::Request;
use crate::policy::gate::{Forwarded, RequestLine};
use crate::web::call::Call;
use crate::web::guard;
use crate::web::problem::Problem;

/// Lends `work` the request that `described` stands for.
pub fn with_request<T>(
    call: &Call,
    described: &Value,
    work: impl FnOnce(&Request) -> Result<T, Problem>,
) -> Result<T, Problem> {
    if !described.is_object() {
        return Err(invalid("request must be an object"));
    }
    let caller = caller(&call.cx, described)?;
    let method = described.text("request-method").unwrap_or("get");
    let method = method.to_ascii_uppercase();
    let address = address(described);
    let finish = |request: Request| {
        work(&Request {
            scheme: described.text("scheme"),
            address: described.text("remote-addr").and_then(|it| it.parse().ok()),
            headers: pairs(described, "headers").collect(),
            body: described.get("body").or(described.get("resource")),
            ..request
        })
    };
    if let Some(host) = described.text("host") {
        let headers = forwarding_headers(&method, described.text("scheme"), host, &address);
        let refused = |refusal| invalid(format!("The gate would refuse this request: {refusal}"));
        let forwarded = Forwarded::read(&headers).map_err(refused)?;
        return finish(Request::at_gate(&caller, &forwarded));
    }
    match call.router().find(&method, &address) {
        Ok(target) => {
            let line = RequestLine::new(&method, &target.path, &target.query_string);
            finish(guard::routed(&caller, &line, &target))
        }
        // Policies are also tried on addresses that we do not serve, such as `/fhir/Patient/1`.
        Err(_) => {
            let (path, query) = address.split_once('?').unwrap_or((&address, ""));
            finish(Request::unrouted(
                &caller,
                &RequestLine::new(&method, path, query),
            ))
        }
    }
}

/// What a proxy tells the gate about a request.
pub fn forwarding_headers<'a>(
    method: &'a str,
    scheme: Option<&'a str>,
    host: &'a str,
    address: &'a str,
) -> Vec<(&'a str, &'a str)> {
    let mut headers = vec![
        ("X-Forwarded-Method", method),
        ("X-Forwarded-Host", host),
        ("X-Forwarded-Uri", address),
    ];
    headers.extend(scheme.map(|it| ("X-Forwarded-Proto", it)));
    headers
}

/// `uri` with the query that `query-string` or `params` gives.
fn address(described: &Value) -> String {
    let uri = described.text("uri").unwrap_or("/");
    let query = match described.text("query-string") {
        Some(query) => query.to_owned(),
        None => params::encode(pairs(described, "params")),
    };
    match (query.is_empty(), uri.contains('?')) {
        (true, _) => uri.to_owned(),
        (false, true) => format!("{uri}&{query}"),
        (false, false) => format!("{uri}?{query}"),
    }
}

/// The entries of an object whose values are strings or lists of strings.
fn pairs<'a>(described: &'a Value, key: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let entries = described[key].as_object().into_iter().flatten();
    entries.flat_map(|(name, value)| {
        let values = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        values
            .iter()
            .filter_map(|it| Some((name.as_str(), it.as_str()?)))
    })
}

fn caller(cx: &Context, described: &Value) -> Result<Caller, Problem> {
    let session = party::<Session>(cx, described, None)?;
    let user = party(cx, described, session.as_ref().and_then(Session::user_id))?;
    let client = party(cx, described, session.as_ref().and_then(Session::client_id))?;
    let jwt = described
        .get("jwt")
        .cloned()
        .or_else(|| bearer_claims(described));
    let introspection = described.get("token").cloned();
    let credential = if session.is_none() && (jwt.is_some() || introspection.is_some()) {
        Credential::Foreign
    } else if session.is_some() || user.is_some() || client.is_some() {
        Credential::Bearer
    } else {
        Credential::None
    };
    Ok(Caller {
        credential,
        user,
        client,
        session,
        jwt,
        introspection,
        ..Caller::default()
    })
}

fn bearer_claims(described: &Value) -> Option<Value> {
    let is_wanted = |(name, _): &(&str, &str)| name.eq_ignore_ascii_case("authorization");
    let (_, header) = pairs(described, "headers").find(is_wanted)?;
    let (_, token) = header.split_once(' ')?;
    Some(Unverified::decode(token.trim())?.claims().clone())
}

/// The resource that is given whole, as in `user`, or by its id, as in `user-id`.
fn party<T: Typed>(
    cx: &Context,
    described: &Value,
    default_id: Option<&str>,
) -> Result<Option<T>, Problem> {
    let (kind, key) = (T::KIND, T::KIND.table());
    if let Some(Value::Object(given)) = described.get(key) {
        return Ok(Some(Resource::unstored(kind, given.clone(), cx.now).into()));
    }
    let Some(id) = described.text(&format!("{key}-id")).or(default_id) else {
        return Ok(None);
    };
    let found = cx.store.read(|db| db.find(id))?;
    let missing = || invalid(format!("There is no {kind} with the id {id:?}"));
    found.map(Some).ok_or_else(missing)
}

fn invalid(message: impl Into<String>) -> Problem {
    Problem::new(422, message)
}
