//! OAuth 2.0, OpenID Connect and SMART on FHIR.

mod assertion;
pub mod authorize;
pub mod backchannel;
mod client_auth;
pub mod consent;
pub mod discovery;
mod error;
pub mod gate;
pub mod grant;
mod id_token;
pub mod introspection;
pub mod launch;
pub mod logout;
mod pkce;
mod request_terms;
pub mod revocation;
mod smart;
pub mod supposed;
mod tokens;
pub mod userinfo;

pub use error::OAuthError;

use percent_encoding::{CONTROLS, utf8_percent_encode};

use crate::context::Context;
use crate::model::client::Flow;
use crate::model::params::Params;

/// Strict mode has no implicit flow: a token in an address leaks too easily (RFC 9700 §2.1.2).
fn is_enabled(cx: &Context, flow: Flow) -> bool {
    flow != Flow::Implicit || !cx.is_strict()
}

/// RFC 6749 §3.1 and §3.2: two servers could read a repeated parameter differently.
fn refuse_repeats(params: &Params) -> Result<(), OAuthError> {
    match params.repeated() {
        Some(_) => Err(OAuthError::invalid("A parameter is given more than once")),
        None => Ok(()),
    }
}

/// `address` with `query` after any query of its own (RFC 6749 §3.1.2), and before any fragment.
fn with_query(address: &str, query: &str) -> String {
    let (before, fragment) = address.split_at(address.find('#').unwrap_or(address.len()));
    let joint = if before.contains('?') { '&' } else { '?' };
    in_ascii(&format!("{before}{joint}{query}{fragment}"))
}

/// An address as a `Location` header can carry it.
fn in_ascii(address: &str) -> String {
    utf8_percent_encode(address, CONTROLS).to_string()
}
