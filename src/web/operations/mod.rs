//! The routes that monitoring calls.

pub mod health;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[health::ROUTES];
