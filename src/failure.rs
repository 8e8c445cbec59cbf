//! Errors that are the server's fault and never the caller's.

use crate::crypto::password::Busy;
use crate::crypto::signing::KeyError;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// Trying again later may work. The sentence is safe to show to the caller.
    #[error("{0}")]
    Unavailable(&'static str),
    /// The cause is for the log and the operator alone.
    #[error("{0}")]
    Internal(String),
}

impl Failure {
    pub fn internal(cause: impl ToString) -> Failure {
        Failure::Internal(cause.to_string())
    }
}

impl From<Busy> for Failure {
    fn from(_: Busy) -> Failure {
        Failure::Unavailable("Too many passwords are being checked at once")
    }
}

impl From<KeyError> for Failure {
    fn from(error: KeyError) -> Failure {
        Failure::internal(error)
    }
}
