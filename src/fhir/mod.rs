//! Checks on what goes to and comes from the FHIR server that we stand in front of.
//!
//! The upstream may ignore any parameter, so a search is narrowed only to save work: what keeps a
//! record from an app is the check on the reply. A caller with rights to every type is
//! [`pass`]ed through. For any other, each resource meets [`access`], and whatever that cannot
//! check is refused by name.

mod access;
mod address;
mod budget;
mod cursor;
mod filter;
mod front;
#[cfg(any(test, fuzzing))]
#[path = "../../tests/fuzz/fhir.rs"]
pub mod fuzz;
pub mod json;
mod metadata;
mod page;
mod pass;
mod patch;
mod patients;
mod query;
mod read;
mod search;
mod trail;
mod transaction;
mod upstream;
mod write;

pub use cursor::CURSOR;
pub use front::{Answer, Ask, Front};
pub use trail::asked_for;
pub use upstream::Upstream;

/// Why a request got no answer. The message names nothing of the upstream or its records.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub status: u16,
    pub message: String,
}

impl Refusal {
    fn new(status: u16, message: impl Into<String>) -> Refusal {
        let message = message.into();
        Refusal { status, message }
    }

    fn forbidden(why: impl std::fmt::Display) -> Refusal {
        Refusal::new(403, format!("Forbidden: {why}"))
    }

    /// For a resource that is missing, deleted or somebody else's.
    fn not_found() -> Refusal {
        Refusal::new(404, "There is no such resource")
    }

    fn garbled(cause: &str) -> Refusal {
        tracing::warn!(cause, "the FHIR upstream's reply cannot be used");
        Refusal::new(
            502,
            format!("The FHIR server's reply cannot be used: {cause}"),
        )
    }
}
