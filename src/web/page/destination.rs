//! Where a browser goes once it has signed in or reset a password: one of our own paths, or an
//! address that a Client has registered. It travels in the page's address, so each tab has its own.

use data_encoding::{BASE64, BASE64_NOPAD};
use rouille::Response;
use url::{Position, Url};

use crate::context::Context;
use crate::failure::Failure;
use crate::model::Client;
use crate::model::client::Flow;
use crate::model::params::{self, Params};
use crate::settings::GRANT_PAGE;
use crate::web::call::Call;
use crate::web::reply;

const LOGIN: &str = "/auth/login";
pub const ONWARD: &str = "/auth/continue";

pub enum Destination {
    /// Nothing was asked for, or nothing that may be followed.
    Default,
    /// An app's authorization request, as its query string.
    Authorize(String),
    /// One of our routes, with any query.
    Route(String),
    Registered(String),
}

impl Destination {
    /// Reads an authorization request, or `redirect_to`, which is an address in base64.
    pub fn of(call: &Call, query: &Params) -> Result<Destination, Failure> {
        if query.get("client_id").is_some() {
            return Ok(Destination::Authorize(query.encode()));
        }
        let Some(address) = query.get("redirect_to").and_then(decode) else {
            return Ok(Destination::Default);
        };
        Ok(match own_route(call, &address) {
            Some(route) => Destination::Route(route),
            None if is_registered(&call.cx, &address)? => Destination::Registered(address),
            None => Destination::Default,
        })
    }

    /// Like [`Destination::of`], where `redirect_to` may only be a path.
    pub fn of_path(call: &Call, query: &Params) -> Destination {
        let path = query
            .get("redirect_to")
            .and_then(decode)
            .filter(|it| it.starts_with('/'));
        path.and_then(|path| own_route(call, &path))
            .map_or(Destination::Default, Destination::Route)
    }

    /// The page that this call asked for. A posted form cannot be sent again.
    pub fn back_to(call: &Call) -> Destination {
        // The consent form carries its authorization request in its address.
        if call.target.path == GRANT_PAGE {
            return Destination::Authorize(call.query().encode());
        }
        let raw = call.request.raw_url();
        let is_page = call.target.route.method == "GET" && call.target.path != "/";
        own_route(call, raw)
            .filter(|_| is_page)
            .map_or(Destination::Default, Destination::Route)
    }

    /// The query, with its `?`, that carries this destination to the next page; empty for none.
    pub fn query(&self) -> String {
        match self {
            Destination::Default => String::new(),
            Destination::Authorize(query) => format!("?{query}"),
            Destination::Route(address) | Destination::Registered(address) => {
                let encoded = BASE64.encode(address.as_bytes());
                format!("?{}", params::encode([("redirect_to", encoded.as_str())]))
            }
        }
    }

    /// The login page that leads here.
    pub fn login_route(&self) -> String {
        format!("{LOGIN}{}", self.login_query())
    }

    /// The query of that page. A destination that is the login page brings its own.
    pub fn login_query(&self) -> String {
        let own = match self {
            Destination::Route(route) => route.strip_prefix(LOGIN),
            _ => None,
        };
        let own = own.filter(|rest| rest.is_empty() || rest.starts_with('?'));
        own.map_or_else(|| self.query(), str::to_owned)
    }

    /// A route that sends a signed-in browser here, for a link.
    pub fn onward_route(&self) -> String {
        format!("{ONWARD}{}", self.query())
    }

    /// Sends the browser there, or to the route `default`.
    pub fn go(&self, call: &Call, default: &str) -> Response {
        reply::redirect(call.request, self.address(call, default))
    }

    /// A link there, or to the route `default`.
    pub fn address(&self, call: &Call, default: &str) -> String {
        let base = &call.cx.base;
        match self {
            Destination::Default => base.link(default),
            Destination::Authorize(query) => base.link(&format!("/auth/authorize?{query}")),
            Destination::Route(route) => base.link(route),
            Destination::Registered(address) => address.clone(),
        }
    }
}

/// Apps write either alphabet, with or without padding, and often leave a `+` to become a space.
pub(super) fn decode(encoded: &str) -> Option<String> {
    let standard = encoded
        .trim_end_matches('=')
        .replace([' ', '-'], "+")
        .replace('_', "/");
    String::from_utf8(BASE64_NOPAD.decode(standard.as_bytes()).ok()?).ok()
}

/// Resolves `address` as a browser would, so that `//host`, `/\host` and their kin are seen through.
fn own_route(call: &Call, address: &str) -> Option<String> {
    let (cx, router) = (&call.cx, call.router());
    let home = Url::parse(cx.base.origin()).ok()?;
    let url = home
        .join(address)
        .ok()
        .filter(|url| url.origin() == home.origin())?;
    let is_path = address.starts_with('/');
    // A path may be written with the base path or without.
    let under_base = cx.base.route_of(url.path());
    let is_bare_route = || is_path && router.find("GET", url.path()).is_ok();
    let under_base =
        under_base.filter(|route| router.find("GET", route).is_ok() || !is_bare_route());
    let route = under_base.or(is_path.then(|| url.path()))?;
    let is_plain = (is_path || Url::parse(address).is_ok())
        && route.starts_with('/')
        && !route.starts_with("//");
    is_plain.then(|| format!("{route}{}", &url[Position::AfterPath..]))
}

fn is_registered(cx: &Context, address: &str) -> Result<bool, Failure> {
    let clients = cx.store.read(|db| db.every_as::<Client>())?;
    Ok(clients.iter().filter(|it| it.is_active()).any(|client| {
        let of_flows = Flow::ALL
            .into_iter()
            .flat_map(|flow| client.redirect_uris(flow));
        of_flows
            .chain(client.post_logout_redirect_uris())
            .any(|uri| uri == address)
    }))
}
