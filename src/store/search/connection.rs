//! What a search needs of its connection: functions that read values, and a time limit.

use std::cell::Cell;
use std::time::{Duration, Instant};

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::Value;

use crate::failure::Failure;
use crate::model::search::{SearchError, Span, people, text};

pub(in crate::store) const TIME_LIMIT: Duration = Duration::from_secs(2);
const STEPS_BETWEEN_CLOCK_READS: i32 = 1000;
const PURE: FunctionFlags = FunctionFlags::SQLITE_UTF8.union(FunctionFlags::SQLITE_DETERMINISTIC);

thread_local! {
    /// When the search that this thread runs must stop. SQLite calls its progress handler on the
    /// thread of the statement, and a connection in use cannot be given another handler.
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Makes a connection fit for searching.
pub(in crate::store) fn equip(connection: &mut Connection) -> rusqlite::Result<()> {
    define(connection, "caseless", |it| Some(text::caseless(it).into()))?;
    define(connection, "plain", |it| Some(text::plain(it).into()))?;
    define(connection, "number", number)?;
    define(connection, "instant", |it| {
        Some(Span::parse(it)?.first.to_string().into())
    })?;
    // `fits(typed, names)`, with a name on each line.
    connection.create_scalar_function("fits", 2, PURE, |call: &mut Context| {
        let [typed, names] = [0, 1].map(|at| call.get_raw(at).as_str().unwrap_or_default());
        Ok(people::fits(typed, &Vec::from_iter(names.lines())))
    })?;
    connection.progress_handler(STEPS_BETWEEN_CLOCK_READS, Some(is_late))
}

/// A function of one text, which gives NULL for anything that it cannot read.
fn define(
    connection: &mut Connection,
    name: &str,
    read: fn(&str) -> Option<Value>,
) -> rusqlite::Result<()> {
    let call = move |call: &mut Context| Ok(call.get_raw(0).as_str().ok().and_then(read));
    connection.create_scalar_function(name, 1, PURE, call)
}

fn number(text: &str) -> Option<Value> {
    let real = || text.parse().ok().filter(|it: &f64| it.is_finite());
    (text.parse().ok().map(Value::Integer)).or_else(|| real().map(Value::Real))
}

fn is_late() -> bool {
    DEADLINE.get().is_some_and(|at| Instant::now() >= at)
}

/// Stops the statements of `work` once `limit` has passed. They must only read: SQLite then leaves
/// the transaction around them as it was.
pub(in crate::store) fn within<T>(
    limit: Duration,
    work: impl FnOnce() -> Result<T, Failure>,
) -> Result<T, SearchError> {
    /// Also after a panic, no deadline is left for the thread's later statements.
    struct Armed;
    impl Drop for Armed {
        fn drop(&mut self) {
            DEADLINE.set(None);
        }
    }

    DEADLINE.set(Some(Instant::now() + limit));
    let _armed = Armed;
    work().map_err(|failure| match failure {
        Failure::Internal(_) if is_late() => SearchError::TooSlow(limit.as_secs()),
        failure => failure.into(),
    })
}
