//! The one writer, which commits concurrent writes as a group.
//!
//! Each write runs on its caller's thread, in a shared transaction, and can be undone alone. Whoever finds
//! nobody else waiting or expected commits for all, so one flush to disk serves many writes. No write returns
//! before the commit that holds it has succeeded.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::{Db, PATIENCE, Shared, Tx};
use crate::failure::Failure;

/// A group stops taking writes at this age, so that its first member is not kept waiting.
const GROUP_TIME: Duration = Duration::from_millis(10);
/// The longest that a group waits for writes that have not arrived yet.
pub(super) const LONGEST_LINGER: Duration = Duration::from_millis(3);

pub(super) type Outcome = Arc<OnceLock<Result<(), Failure>>>;

pub(super) struct Writer {
    state: Mutex<State>,
    shared: Arc<Shared>,
    waiting: AtomicUsize,
    /// Wakes the member who lingers, once another has ended the group.
    ended: Condvar,
}

struct State {
    connection: Connection,
    /// The open transaction.
    group: Option<Group>,
    /// How many were writing or waiting when the last group ended, and how long its commit took.
    last_crowd: usize,
    last_commit: Duration,
}

struct Group {
    began: Instant,
    members: usize,
    /// A member has stayed behind, and will commit if nobody else does.
    is_lingering: bool,
    /// Where the members learn how it ended.
    outcome: Outcome,
}

impl Writer {
    pub(super) fn new(connection: Connection, shared: Arc<Shared>) -> Writer {
        Writer {
            shared,
            state: Mutex::new(State {
                connection,
                group: None,
                last_crowd: 0,
                last_commit: Duration::ZERO,
            }),
            waiting: AtomicUsize::new(0),
            ended: Condvar::new(),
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

        // A savepoint makes SQLite copy each changed page, soon to a file. The first member needs
        // none, because nothing is lost with its transaction.
        let has_savepoint = state.group.is_some();
        let outcome = state.join_group(deadline)?;
        let tx = Tx(self.shared.with(&state.connection));
        // The other members wait for this thread, so a panic must not skip what follows.
        let result = catch_unwind(AssertUnwindSafe(|| {
            if has_savepoint {
                tx.run("SAVEPOINT member", [])?;
            }
            work(&tx)
        }));
        let keep = matches!(result, Ok(Ok(_)));
        match close_member(&tx, has_savepoint, keep) {
            Ok(()) if keep || has_savepoint => self.leave(state, &outcome),
            undone => self.end_group(state, undone),
        }

        let result = result.unwrap_or_else(|panic| resume_unwind(panic));
        outcome.wait().clone()?;
        result
    }

    /// Gives up the connection. Either this commits the group, or another member is sure to.
    fn leave(&self, mut state: MutexGuard<State>, outcome: &Outcome) {
        let (crowd, linger) = (state.last_crowd, state.last_commit.min(LONGEST_LINGER));
        let Some(group) = state
            .group
            .as_mut()
            .filter(|it| it.began.elapsed() < GROUP_TIME)
        else {
            return self.commit(state);
        };
        let is_short = group.members < crowd;
        if self.waiting.load(Ordering::SeqCst) > 0 || is_short && group.is_lingering {
            return;
        }
        if is_short {
            // Callers who have just been answered tend to write again at once. Waiting for them
            // costs at most one flush, and saves the one that they would need for themselves.
            group.is_lingering = true;
            let waited = self
                .ended
                .wait_timeout_while(state, linger, |_| outcome.get().is_none());
            (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        }
        if outcome.get().is_none() {
            self.commit(state);
        }
    }

    fn commit(&self, mut state: MutexGuard<State>) {
        let began = Instant::now();
        let committed = Db(&state.connection, None, None)
            .run("COMMIT", [])
            .map(drop);
        state.last_commit = began.elapsed();
        self.end_group(state, committed);
    }

    /// Rolls back whatever has not been committed.
    fn end_group(&self, mut state: MutexGuard<State>, result: Result<(), Failure>) {
        if !state.connection.is_autocommit()
            && let Err(error) = state.connection.execute_batch("ROLLBACK")
        {
            tracing::error!(%error, "a failed transaction could not be rolled back");
        }
        if let Some(group) = state.group.take() {
            state.last_crowd = group.members + self.waiting.load(Ordering::SeqCst);
            group.outcome.get_or_init(|| result);
            if group.is_lingering {
                self.ended.notify_all();
            }
        }
    }
}

impl State {
    fn join_group(&mut self, deadline: Instant) -> Result<Outcome, Failure> {
        if self.group.is_none() {
            // Time spent in the queue counts, so a locked file fails all waiters after one wait.
            let patience = deadline.saturating_duration_since(Instant::now());
            self.connection.busy_timeout(patience)?;
            Db(&self.connection, None, None).run("BEGIN IMMEDIATE", [])?;
        }
        let group = self.group.get_or_insert_with(|| Group {
            began: Instant::now(),
            members: 0,
            is_lingering: false,
            outcome: Outcome::default(),
        });
        group.members += 1;
        Ok(group.outcome.clone())
    }
}

fn close_member(tx: &Tx, has_savepoint: bool, keep: bool) -> Result<(), Failure> {
    // On a full or failing disk SQLite abandons the whole transaction by itself.
    if tx.0.0.is_autocommit() {
        return Err(Failure::Unavailable("unavailable-write"));
    }
    if !has_savepoint {
        return Ok(());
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
