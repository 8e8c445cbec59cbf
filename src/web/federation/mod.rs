//! The routes that sign people in through other servers.

use super::route::Route;

pub const TABLES: &[&[Route]] = &[];
