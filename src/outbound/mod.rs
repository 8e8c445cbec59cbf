//! Calls to other servers. Each is bounded in time, verifies TLS against the system's roots, and
//! fails with an error that is safe to log.

pub mod http;
pub mod jwks;
pub mod mail;
#[cfg(test)]
mod stand_in;
