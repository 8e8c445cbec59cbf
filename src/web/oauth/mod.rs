//! The routes of OAuth 2.0, OpenID Connect and SMART on FHIR.

pub(super) mod authorize;
mod documents;
pub mod endpoints;

use super::problem::Problem;
use super::route::Route;
use crate::oauth::OAuthError;
use crate::text::Text;

pub const TABLES: &[&[Route]] = &[endpoints::ROUTES, authorize::ROUTES, documents::ROUTES];

/// The page for an app's request whose refusal cannot be sent back to the app.
pub fn unanswerable(error: OAuthError) -> Problem {
    match error {
        OAuthError::Failure(failure) => failure.into(),
        OAuthError::AccessDenied(_) => Problem::new(403, error.to_string()),
        OAuthError::Expired => Problem::new(400, error.to_string()),
        error => misconfigured(&error),
    }
}

/// The cause is for the app's developer.
pub fn misconfigured(error: &OAuthError) -> Problem {
    let cause = Text::of_english(&error.to_string());
    Problem::told(400, Text::new("app-misconfigured").with("cause", cause))
}
