//! The routes that monitoring calls.

pub mod health;
mod metrics;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[health::ROUTES, metrics::ROUTES];
