//! OAuth 2.0, OpenID Connect and SMART on FHIR.

mod bounds;
mod client_auth;
mod error;
pub mod grant;
mod tokens;
pub mod userinfo;

pub use error::OAuthError;
