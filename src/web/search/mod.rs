//! The routes that find resources and describe the API.

use super::route::Route;

pub const TABLES: &[&[Route]] = &[];
