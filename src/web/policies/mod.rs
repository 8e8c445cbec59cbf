//! The routes that run, explain and enforce policies.

pub mod debug;
mod described;
mod gate;
mod rpc;
mod sql;
pub mod trial;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[gate::ROUTES, rpc::ROUTES, sql::ROUTES, trial::ROUTES];
