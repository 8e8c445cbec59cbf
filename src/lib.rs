//! Wardkey, an identity and access server in one binary and one SQLite file.

pub mod crypto;
pub mod listener;
pub mod model;
pub mod outbound;
pub mod policy;
pub mod store;
pub mod time;
