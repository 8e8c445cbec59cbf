//! The routes of OAuth 2.0, OpenID Connect and SMART on FHIR.

pub mod endpoints;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[endpoints::ROUTES];
