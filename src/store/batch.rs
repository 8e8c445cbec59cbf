//! The thread for the writes that come by the thousand, such as tokens and the events of reads.
//!
//! A caller prepares its rows, hands in a job and sleeps once. The thread runs all waiting jobs as
//! one member of the [`Writer`]'s group, and wakes their callers together when that is on disk.
//! Meanwhile the next callers prepare theirs.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::Tx;
use super::writer::{LONGEST_LINGER, Outcome, Writer};
use crate::failure::Failure;

/// Says whether it has succeeded.
type Job = Arc<dyn Fn(&Tx) -> bool + Send + Sync>;

pub(super) struct Batches {
    inbox: Arc<Inbox>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Inbox {
    waiting: Mutex<Waiting>,
    filled: Condvar,
}

#[derive(Default)]
struct Waiting {
    jobs: Vec<Job>,
    /// Where their callers learn how the batch ended.
    outcome: Outcome,
    /// The thread sleeps until there are this many jobs.
    wanted: usize,
    is_closed: bool,
}

impl Batches {
    pub(super) fn start(writer: Arc<Writer>) -> std::io::Result<Batches> {
        let inbox = Arc::new(Inbox::default());
        let own = inbox.clone();
        let thread = thread::Builder::new().name("writer".into());
        let thread = Some(thread.spawn(move || own.serve(&writer))?);
        Ok(Batches { inbox, thread })
    }

    pub(super) fn write<E: From<Failure> + Send + 'static>(
        &self,
        work: impl Fn(&Tx) -> Result<(), E> + Send + Sync + 'static,
    ) -> Result<(), E> {
        let refusal = Arc::new(Mutex::new(None));
        let slot = refusal.clone();
        let job: Job = Arc::new(move |tx| {
            let result = catch_unwind(AssertUnwindSafe(|| work(tx)));
            let result = result.unwrap_or_else(|_| Err(Failure::internal("it panicked").into()));
            result.map_err(|it| *lock(&slot) = Some(it)).is_ok()
        });
        // The caller keeps the job, so that freeing it takes none of the writer's time.
        let committed = self.inbox.add(job.clone()).wait().clone();
        let refusal = lock(&refusal).take();
        committed?;
        refusal.map_or(Ok(()), Err)
    }
}

impl Drop for Batches {
    fn drop(&mut self) {
        lock(&self.inbox.waiting).is_closed = true;
        self.inbox.filled.notify_one();
        // The thread catches its jobs' panics.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Inbox {
    fn add(&self, job: Job) -> Outcome {
        let mut waiting = lock(&self.waiting);
        waiting.jobs.push(job);
        let (outcome, is_enough) = (
            waiting.outcome.clone(),
            waiting.jobs.len() == waiting.wanted,
        );
        drop(waiting);
        if is_enough {
            self.filled.notify_one();
        }
        outcome
    }

    fn serve(&self, writer: &Writer) {
        let (mut crowd, mut took) = (0, Duration::ZERO);
        while self.wait_for(1, Duration::MAX) {
            // Callers who have just been answered tend to write again at once.
            self.wait_for(crowd / 2, took.min(LONGEST_LINGER));
            let began = Instant::now();
            crowd = self.write_batch(writer) + lock(&self.waiting).jobs.len();
            took = began.elapsed();
        }
    }

    /// Returns `false` once the store is closed, when nobody can be waiting.
    fn wait_for(&self, jobs: usize, longest: Duration) -> bool {
        let mut waiting = lock(&self.waiting);
        waiting.wanted = jobs;
        let is_short = |it: &mut Waiting| it.jobs.len() < jobs && !it.is_closed;
        let woken = self.filled.wait_timeout_while(waiting, longest, is_short);
        let (mut waiting, _) = woken.unwrap_or_else(PoisonError::into_inner);
        waiting.wanted = 0;
        !waiting.is_closed
    }

    /// Returns how many jobs the batch had.
    fn write_batch(&self, writer: &Writer) -> usize {
        let (mut count, mut outcome) = (0, None);
        let result = writer.write(|tx| {
            // Those that arrive while the first ones run are taken along, once.
            let first = mem::take(&mut lock(&self.waiting).jobs);
            run(tx, &first)?;
            let (second, closed) = self.close_batch();
            (count, outcome) = (first.len() + second.len(), Some(closed));
            run(tx, &second)
        });
        // A job may own the store, so the last hold on it must be its caller's.
        let outcome = outcome.unwrap_or_else(|| self.close_batch().1);
        outcome.get_or_init(|| result);
        count
    }

    fn close_batch(&self) -> (Vec<Job>, Outcome) {
        let waiting = &mut *lock(&self.waiting);
        (
            mem::take(&mut waiting.jobs),
            mem::take(&mut waiting.outcome),
        )
    }
}

/// A job has no savepoint of its own, so one that fails halfway takes its batch with it.
fn run(tx: &Tx, jobs: &[Job]) -> Result<(), Failure> {
    let connection = tx.0.0;
    for job in jobs {
        let before = connection.total_changes();
        // On a full or failing disk SQLite abandons the whole transaction by itself.
        if !job(tx) && (connection.total_changes() != before || connection.is_autocommit()) {
            return Err(Failure::Unavailable("unavailable-batch"));
        }
    }
    Ok(())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::thread;

    use crate::failure::Failure;
    use crate::store::Store;

    fn store() -> (tempfile::TempDir, Store) {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("test.db")).unwrap();
        (folder, store)
    }

    fn has_memo(store: &Store, n: u32) -> bool {
        let memo = store.read(|db| db.memo(&n.to_string()));
        memo.unwrap().is_some()
    }

    #[test]
    fn a_job_that_refuses_or_panics_before_it_writes_harms_no_other() {
        let (_folder, store) = store();
        let attempt = |n: u32| {
            store.write_in_batch(move |tx| match n % 3 {
                0 => tx.set_memo(&n.to_string(), "written"),
                1 => Err(Failure::internal("refused")),
                _ => std::panic::resume_unwind(Box::new("broken")),
            })
        };
        thread::scope(|scope| {
            let threads = Vec::from_iter((0..90).map(|n| scope.spawn(move || attempt(n))));
            for (n, thread) in (0..).zip(threads) {
                assert_eq!(thread.join().unwrap().is_ok(), n % 3 == 0);
                assert_eq!(has_memo(&store, n), n % 3 == 0);
            }
        });
    }

    #[test]
    fn what_is_acknowledged_is_stored_and_nothing_else_when_jobs_fail_halfway() {
        let (_folder, store) = store();
        let attempt = |n: u32| {
            store.write_in_batch(move |tx| {
                tx.set_memo(&n.to_string(), "written")?;
                (!n.is_multiple_of(10))
                    .then_some(())
                    .ok_or(Failure::internal("halfway"))
            })
        };
        thread::scope(|scope| {
            let threads = Vec::from_iter((0..90).map(|n| scope.spawn(move || attempt(n))));
            for (n, thread) in (0..).zip(threads) {
                let is_acknowledged = thread.join().unwrap().is_ok();
                assert_eq!(has_memo(&store, n), is_acknowledged);
                assert!(n % 10 != 0 || !is_acknowledged);
            }
        });
        attempt(91).unwrap();
        assert!(has_memo(&store, 91));
    }
}
