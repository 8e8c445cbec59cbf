//! Wardkey, an identity and access server in one binary and one SQLite file.
//!
//! The supported interface is HTTP, the command line, the settings and the data file. This library
//! exports only what the binary and the tests need. `docs/architecture.md` maps its modules.

mod account;
mod app;
mod audit;
mod cli;
mod context;
/// Public so that the tests can act as another server that signs tokens.
#[doc(hidden)]
pub mod crypto;
mod directory;
mod failure;
mod federation;
mod fhir;
#[cfg(any(test, fuzzing))]
#[path = "../tests/fuzz/mod.rs"]
mod fuzz;
mod keyring;
mod listener;
mod mail;
mod memory;
mod metrics;
mod model;
mod oauth;
mod operations;
mod outbound;
mod outbox;
mod policy;
mod resource;
mod sessions;
mod settings;
mod store;
mod text;
mod time;
mod vault;
mod web;

pub use cli::{Server, run};
pub use time::Clock;
