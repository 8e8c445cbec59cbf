//! The rules of `/auth/check`, by which a proxy asks about a request for another server.
//!
//! The gate sees an address and headers, never a body or a reply. So it refuses an address that
//! the two servers might read differently, and admits a confined scope only where the address
//! itself keeps the answer within that scope.

mod address;
mod apps;
mod confinement;
mod fhir;
mod forwarded;
pub mod r4;
mod scopes;
#[cfg(test)]
mod tests;

pub use address::{Host, RequestLine};
pub use apps::{GateApp, GateApps};
pub use confinement::{PatientContext, is_narrow, is_word};
pub use fhir::{FhirRoute, Interaction, is_id};
pub use forwarded::{Forwarded, OriginalRequest};
pub use scopes::{ScopeDenial, check_scopes, needs};
