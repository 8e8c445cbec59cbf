//! The time and memory that the running statement may still spend.
//!
//! SQLite cannot interrupt a Rust function or see what it allocates, so those functions report here.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::error::{Result, SqlError, over_limit};

pub const MAX_VALUE_BYTES: usize = 2 << 20;

/// A statement has too few registers for values under this size to add up to much.
const LARGE_VALUE_BYTES: usize = 16 << 10;
const MAX_COMPUTED_BYTES: usize = 128 << 20;

pub fn value_too_large() -> SqlError {
    over_limit(MAX_VALUE_BYTES, "bytes in one value")
}

/// One connection's budget, shared with its functions, collations and progress handler.
#[derive(Default)]
pub struct Budget(Mutex<Spending>);

#[derive(Default)]
struct Spending {
    started: Option<Instant>,
    time_limit: Duration,
    computed_bytes: usize,
    failure: Option<SqlError>,
}

impl Budget {
    pub fn start(&self, time_limit: Duration) {
        *self.spending() = Spending {
            started: Some(Instant::now()),
            time_limit,
            ..Spending::default()
        };
    }

    /// Fails once the time is up or the statement has failed.
    pub fn check(&self) -> Result<()> {
        let mut spending = self.spending();
        let limit = spending.time_limit;
        if spending.started.is_some_and(|at| at.elapsed() >= limit) {
            let late = || SqlError::Limit(format!("{} ms", limit.as_millis()));
            spending.failure.get_or_insert_with(late);
        }
        spending.failure.clone().map_or(Ok(()), Err)
    }

    /// Accounts for a value that a function has computed.
    pub fn spend(&self, bytes: usize) -> Result<()> {
        if bytes > MAX_VALUE_BYTES {
            return Err(value_too_large());
        }
        if bytes >= LARGE_VALUE_BYTES {
            let mut spending = self.spending();
            spending.computed_bytes += bytes;
            if spending.computed_bytes > MAX_COMPUTED_BYTES {
                return Err(over_limit(MAX_COMPUTED_BYTES, "bytes of large values"));
            }
        }
        Ok(())
    }

    /// Keeps a callback's error, of which SQLite would pass on only the text, or nothing at all.
    pub fn fail(&self, error: SqlError) -> rusqlite::Error {
        self.spending().failure.get_or_insert(error.clone());
        rusqlite::Error::UserFunctionError(error.into())
    }

    /// Ends the statement, and returns the first error that a callback met.
    pub fn finish(&self) -> Result<()> {
        let spent = std::mem::take(&mut *self.spending());
        spent.failure.map_or(Ok(()), Err)
    }

    fn spending(&self) -> MutexGuard<'_, Spending> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
