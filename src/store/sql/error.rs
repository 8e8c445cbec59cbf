//! Why a query gave no answer. Messages may quote the query, but never a parameter or a stored value.

use std::fmt::Display;

use rusqlite::ErrorCode;

pub(super) type Result<T> = std::result::Result<T, SqlError>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SqlError {
    /// Bad syntax, mismatched types, or a failure on the data such as a division by zero.
    #[error("{0}")]
    Invalid(String),
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("relation \"{0}\" does not exist")]
    UnknownTable(String),
    #[error("column \"{0}\" does not exist")]
    UnknownColumn(String),
    #[error("the query exceeds the limit of {0}")]
    Limit(String),
    /// The database is busy or cannot be read.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
}

impl SqlError {
    /// Whether the database is at fault (503) and not the query (422).
    pub fn is_unavailable(&self) -> bool {
        matches!(self, SqlError::Unavailable(_))
    }
}

pub(super) fn invalid(message: impl Into<String>) -> SqlError {
    SqlError::Invalid(message.into())
}

/// Names a construct, or quotes the start of it.
pub(super) fn unsupported(construct: impl Display) -> SqlError {
    SqlError::Unsupported(construct.to_string().chars().take(120).collect())
}

pub(super) fn over_limit(amount: usize, unit: &str) -> SqlError {
    SqlError::Limit(format!("{amount} {unit}"))
}

/// Refuses the first of the named constructs that is present.
pub(super) fn refuse(constructs: &[(bool, &str)]) -> Result<()> {
    match constructs.iter().find(|(present, _)| *present) {
        Some((_, name)) => Err(unsupported(name)),
        None => Ok(()),
    }
}

impl From<rusqlite::Error> for SqlError {
    fn from(error: rusqlite::Error) -> SqlError {
        match error.sqlite_error_code() {
            Some(
                ErrorCode::DatabaseBusy
                | ErrorCode::DatabaseLocked
                | ErrorCode::DatabaseCorrupt
                | ErrorCode::FileLockingProtocolFailed
                | ErrorCode::CannotOpen
                | ErrorCode::NotADatabase
                | ErrorCode::DiskFull
                | ErrorCode::SystemIoFailure,
            ) => SqlError::Unavailable(error.to_string()),
            Some(ErrorCode::TooBig) => super::budget::value_too_large(),
            _ => match error {
                // The statement it quotes is our translation, which the caller never wrote.
                rusqlite::Error::SqlInputError { msg, .. } => invalid(msg),
                other => invalid(other.to_string()),
            },
        }
    }
}
