//! Errors that are the server's fault and never the caller's.

use crate::crypto::password::Busy;
use crate::crypto::signing::KeyError;
use crate::text::Text;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// Trying again later may work. It holds the key of a text that says why, which any caller may see.
    #[error("{}", Text::new(.0))]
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
        Failure::Unavailable("unavailable-hashing")
    }
}

impl From<KeyError> for Failure {
    fn from(error: KeyError) -> Failure {
        Failure::internal(error)
    }
}
