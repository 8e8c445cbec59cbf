//! The routes that run, explain and enforce policies.

pub mod debug;
mod described;
pub mod forecast;
mod gate;
mod gate_app;
mod gate_identity;
mod rpc;
mod sql;
mod trial;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[gate::ROUTES, rpc::ROUTES, sql::ROUTES, trial::ROUTES];
