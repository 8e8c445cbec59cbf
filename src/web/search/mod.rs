//! The routes that find resources and describe the API.

mod bundle;
mod capabilities;
mod find;
mod openapi;

pub use find::answer;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[find::ROUTES, capabilities::ROUTES, openapi::ROUTES];
