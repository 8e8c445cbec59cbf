//! The one writer, which commits concurrent writes as a group.
//!
//! Each write runs on its caller's thread, in a savepoint of a shared transaction. Whoever finds
//! nobody else waiting commits for all, so one flush to disk serves many writes. No write returns
//! before the commit that holds it has succeeded.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::{Db, PATIENCE, Tx};
use crate::failure::Failure;

/// A group stops taking writes at this age, so that its first member is not kept waiting.
const GROUP_TIME: Duration = Duration::from_millis(10);

type Outcome = Arc<OnceLock<Result<(), Failure>>>;

pub(super) struct Writer {
    state: Mutex<State>,
    waiting: AtomicUsize,
}

struct State {
    connection: Connection,
    /// The open transaction: when it began, and where its members learn how it ended.
    group: Option<(Instant, Outcome)>,
}

impl Writer {
    pub(super) fn new(connection: Connection) -> Writer {
        Writer {
            state: Mutex::new(State {
                connection,
                group: None,
            }),
            waiting: AtomicUsize::new(0),
        }
    }

    pub(super) fn write<T, E: From<Failure>>(
        &self,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        let deadline = Instant::now() + PATIENCE;
        self.waiting.fetch_add(1, Ordering::SeqCst);
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        self.waiting.fetch_sub(1, Ordering::SeqCst);

        let (began, outcome) = state.join_group(deadline)?;
        let tx = Tx(Db(&state.connection));
        // The other members wait for this thread, so a panic must not skip what follows.
        let result = catch_unwind(AssertUnwindSafe(|| {
            tx.run("SAVEPOINT member", [])?;
            work(&tx)
        }));
        match close_savepoint(&tx, matches!(result, Ok(Ok(_)))) {
            Err(failure) => state.finish(Err(failure)),
            Ok(()) if self.waiting.load(Ordering::SeqCst) > 0 && began.elapsed() < GROUP_TIME => {}
            Ok(()) => {
                let committed = tx.run("COMMIT", []).map(drop);
                state.finish(committed);
            }
        }
        drop(state);

        let result = result.unwrap_or_else(|panic| resume_unwind(panic));
        outcome.wait().clone()?;
        result
    }
}

impl State {
    fn join_group(&mut self, deadline: Instant) -> Result<(Instant, Outcome), Failure> {
        if let Some(group) = &self.group {
            return Ok(group.clone());
        }
        // Time spent in the queue counts, so a locked file fails all waiters after one wait.
        let patience = deadline.saturating_duration_since(Instant::now());
        self.connection.busy_timeout(patience)?;
        Db(&self.connection).run("BEGIN IMMEDIATE", [])?;
        let group = (Instant::now(), Outcome::default());
        Ok(self.group.insert(group).clone())
    }

    fn finish(&mut self, result: Result<(), Failure>) {
        if !self.connection.is_autocommit()
            && let Err(error) = self.connection.execute_batch("ROLLBACK")
        {
            tracing::error!(%error, "a failed transaction could not be rolled back");
        }
        if let Some((_, outcome)) = self.group.take() {
            outcome.get_or_init(|| result);
        }
    }
}

fn close_savepoint(tx: &Tx, keep: bool) -> Result<(), Failure> {
    // On a full or failing disk SQLite abandons the whole transaction by itself.
    if tx.0.0.is_autocommit() {
        return Err(Failure::Unavailable(
            "The data file cannot be written; the disk may be full",
        ));
    }
    if !keep {
        tx.run("ROLLBACK TO member", [])?;
    }
    tx.run("RELEASE member", []).map(drop)
}

#[cfg(test)]
mod tests {
    use std::thread;

    use crate::failure::Failure;
    use crate::store::Store;

    #[test]
    fn members_of_a_group_succeed_fail_and_panic_each_by_itself() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("test.db")).unwrap();
        let attempt = |n: u32| {
            store.write(|tx| {
                tx.set_memo(&n.to_string(), "written")?;
                match n % 3 {
                    0 => Ok(()),
                    1 => Err(Failure::internal("refused")),
                    _ => std::panic::resume_unwind(Box::new("broken")),
                }
            })
        };
        let results: Vec<_> = thread::scope(|scope| {
            let threads: Vec<_> = (0..60).map(|n| scope.spawn(move || attempt(n))).collect();
            threads.into_iter().map(|thread| thread.join()).collect()
        });
        for (n, result) in results.iter().enumerate() {
            let stored = store.read(|db| db.memo(&n.to_string())).unwrap();
            assert_eq!(matches!(result, Ok(Ok(()))), n % 3 == 0);
            assert_eq!(stored.is_some(), n % 3 == 0);
        }
    }
}
