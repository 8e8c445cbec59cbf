//! The routes that find resources and describe the API.

mod bundle;
mod find;

pub use find::answer;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[find::ROUTES];
