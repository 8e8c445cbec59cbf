//! The routes that sign people in through other servers.

mod keys;
mod sign_in;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[sign_in::ROUTES, keys::ROUTES];
