//! The admin console.

use super::route::Route;

pub const TABLES: &[&[Route]] = &[];
