//! Why a resource could not be read or written.

use crate::failure::Failure;
use crate::model::Kind;
use crate::model::fields::Fault;
use crate::model::search::SearchError;

#[derive(Debug, thiserror::Error)]
pub enum ResourceError {
    #[error("{}", describe(.0))]
    Invalid(Vec<Fault>),
    /// The request itself makes no sense, whatever its resource is like.
    #[error("{0}")]
    Malformed(String),
    #[error("What the entries read is over the limit of {0} bytes; send fewer at once")]
    ReadsTooMuch(usize),
    #[error(transparent)]
    Search(#[from] SearchError),
    #[error("No {0} matches the condition")]
    NoMatch(Kind),
    #[error("The condition matches more than {0}; make it narrower")]
    TooManyMatches(usize),
    #[error("Resource {0}/{1} not found")]
    NotFound(Kind, String),
    #[error("Resource {0}/{1} not found")]
    Deleted(Kind, String),
    /// The id or a sign-in name is in use.
    #[error("{0}")]
    Duplicate(Fault),
    #[error("Version Id mismatch")]
    VersionMismatch,
    /// The write was built on a version that has been replaced since.
    #[error("Others keep changing this resource; try again")]
    Overtaken,
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("AuditEvents cannot be changed or deleted")]
    Immutable,
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl ResourceError {
    pub fn invalid(path: impl Into<String>, message: impl Into<String>) -> ResourceError {
        ResourceError::Invalid(vec![Fault::new(path, message)])
    }

    pub fn malformed(message: impl ToString) -> ResourceError {
        ResourceError::Malformed(message.to_string())
    }

    /// For flows whose own writes are valid by construction, so that any refusal is our fault.
    pub fn unexpected(self) -> Failure {
        match self {
            ResourceError::Failure(failure) => failure,
            refusal => Failure::internal(refusal),
        }
    }
}

/// `Ok` if there are no faults.
pub(super) fn refuse_any(faults: Vec<Fault>) -> Result<(), ResourceError> {
    if faults.is_empty() {
        Ok(())
    } else {
        Err(ResourceError::Invalid(faults))
    }
}

fn describe(faults: &[Fault]) -> String {
    let each: Vec<String> = faults.iter().map(Fault::to_string).collect();
    each.join("; ")
}
