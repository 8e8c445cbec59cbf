//! OAuth 2.0, OpenID Connect and SMART on FHIR.

mod bounds;
mod client_auth;
mod error;
pub mod grant;
pub mod launch;
mod tokens;
pub mod userinfo;

pub use error::OAuthError;

/// `address` with `query` after any query of its own (RFC 6749 §3.1.2), and before any fragment.
fn with_query(address: &str, query: &str) -> String {
    let (before, fragment) = address.split_at(address.find('#').unwrap_or(address.len()));
    let joint = if before.contains('?') { '&' } else { '?' };
    format!("{before}{joint}{query}{fragment}")
}
