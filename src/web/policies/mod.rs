//! The routes that run, explain and enforce policies.

use super::route::Route;

pub const TABLES: &[&[Route]] = &[];
