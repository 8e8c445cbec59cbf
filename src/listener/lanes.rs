//! The budget for parsed input: how many requests of which weight are handled at once, and on
//! which threads.
//!
//! A request as light as a sign-in never waits, and none waits behind one of a heavier lane. The
//! heavier lanes have threads of their own, because the allocator keeps what a thread frees for
//! that thread: bodies that took turns on many threads would each leave their memory behind.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::budget::{Budget, PATIENCE, Share};
use super::request::{Fault, refused};

const FREE_WEIGHT: usize = 32 << 10;
const LIGHT_WEIGHT: usize = 1 << 20;
const LIGHT_BUDGET: usize = 16 << 20;
const MEDIUM_WEIGHT: usize = 12 << 20;
const MEDIUM_THREADS: usize = 4;
const HEAVY_THREADS: usize = 1;
/// Longer than a transaction may take, so that programs can send large bundles side by side.
const HEAVY_PATIENCE: Duration = Duration::from_secs(60);

pub struct Lanes {
    light: Arc<Budget>,
    medium: Workers,
    heavy: Workers,
    heavy_patience: Duration,
}

/// The right to handle one request.
pub struct Turn<'a> {
    workers: Option<&'a Workers>,
    _share: Option<Share>,
}

impl Default for Lanes {
    fn default() -> Lanes {
        Lanes {
            light: Budget::new(LIGHT_BUDGET),
            medium: Workers::new(MEDIUM_THREADS),
            heavy: Workers::new(HEAVY_THREADS),
            heavy_patience: HEAVY_PATIENCE,
        }
    }
}

impl Lanes {
    pub fn wait_for_turn(&self, weight: usize) -> Result<Turn<'_>, Fault> {
        let (workers, wanted) = match weight {
            _ if weight <= FREE_WEIGHT => (None, None),
            _ if weight <= LIGHT_WEIGHT => (None, Some((&self.light, weight))),
            _ if weight <= MEDIUM_WEIGHT => (Some(&self.medium), Some((&self.medium.places, 1))),
            _ => (Some(&self.heavy), Some((&self.heavy.places, 1))),
        };
        let full = || {
            refused(
                503,
                "too many large request bodies are being handled at once",
            )
        };
        let patience = match weight > MEDIUM_WEIGHT {
            true => self.heavy_patience,
            false => PATIENCE,
        };
        let share =
            wanted.map(|(budget, amount)| budget.take(amount, patience, || ()).ok_or_else(full));
        let _share = share.transpose()?;
        Ok(Turn { workers, _share })
    }
}

impl Turn<'_> {
    /// A panic of `work` is the caller's, on whichever thread it ran.
    pub fn run<T: Send + 'static>(
        self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<T> {
        match self.workers {
            Some(workers) => workers.run(work),
            None => Ok(work()),
        }
    }
}

type Job = Box<dyn FnOnce() + Send>;

/// Threads that start when they are first needed, and end when this is dropped.
struct Workers {
    places: Arc<Budget>,
    idle: Mutex<Vec<Sender<Job>>>,
}

impl Workers {
    fn new(count: usize) -> Workers {
        Workers {
            places: Budget::new(count),
            idle: Mutex::default(),
        }
    }

    fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> io::Result<T> {
        let idle = self.idle().pop();
        let worker = idle.map_or_else(start_worker, Ok)?;
        let (report, outcome) = mpsc::channel();
        let job = move || drop(report.send(catch_unwind(AssertUnwindSafe(work))));
        // A job that no thread takes is dropped, which ends the wait below.
        let _ = worker.send(Box::new(job));
        let outcome = outcome.recv().map_err(io::Error::other)?;
        self.idle().push(worker);
        Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Sender<Job>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn start_worker() -> io::Result<Sender<Job>> {
    let (worker, jobs) = mpsc::channel::<Job>();
    let thread = thread::Builder::new().name("large bodies".into());
    thread.spawn(move || jobs.into_iter().for_each(|job| job()))?;
    Ok(worker)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lighter_requests_go_on_while_the_heavier_lanes_are_full() {
        let lanes = Lanes {
            heavy_patience: Duration::ZERO,
            ..Lanes::default()
        };
        let mut held = Vec::new();
        for (weight, count) in [
            (usize::MAX, HEAVY_THREADS),
            (MEDIUM_WEIGHT, MEDIUM_THREADS),
            (LIGHT_WEIGHT, LIGHT_BUDGET / LIGHT_WEIGHT),
            (FREE_WEIGHT, 2000),
        ] {
            held.extend((0..count).map(|_| lanes.wait_for_turn(weight).unwrap()));
        }
        let Err(Fault::Refused(refusal)) = lanes.wait_for_turn(usize::MAX) else {
            panic!("the heavy lane took one more");
        };
        assert_eq!(refusal.status, 503);
    }

    #[test]
    fn heavy_requests_share_one_thread_which_outlives_a_panic() {
        let lanes = Lanes::default();
        let turn = || lanes.wait_for_turn(usize::MAX).unwrap();
        let first = turn().run(|| thread::current().id()).unwrap();
        assert_ne!(first, thread::current().id());
        assert!(catch_unwind(AssertUnwindSafe(|| turn().run(|| panic!("on purpose")))).is_err());
        assert_eq!(turn().run(|| thread::current().id()).unwrap(), first);
    }
}
