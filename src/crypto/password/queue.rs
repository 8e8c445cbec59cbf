//! Lets a fixed number of threads work at once, in order of arrival, and a bounded number wait.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("too many passwords are waiting to be checked; try again shortly")]
pub struct Busy;

#[derive(Debug)]
pub struct Queue {
    max_running: u64,
    max_waiting: u64,
    counts: Mutex<Counts>,
    turn_ended: Condvar,
}

#[derive(Debug, Default)]
struct Counts {
    arrived: u64,
    finished: u64,
}

/// The right to work. Dropping it, in a panic too, admits the next in line.
pub struct Turn<'a>(&'a Queue);

impl Queue {
    pub fn new(max_running: usize, max_waiting: usize) -> Queue {
        Queue {
            max_running: max_running as u64,
            max_waiting: max_waiting as u64,
            counts: Mutex::default(),
            turn_ended: Condvar::new(),
        }
    }

    pub fn wait_for_turn(&self) -> Result<Turn<'_>, Busy> {
        let mut counts = self.counts();
        let ticket = counts.arrived;
        if ticket - counts.finished >= self.max_running + self.max_waiting {
            return Err(Busy);
        }
        counts.arrived += 1;
        let must_wait = |counts: &mut Counts| ticket >= counts.finished + self.max_running;
        drop(self.turn_ended.wait_while(counts, must_wait));
        Ok(Turn(self))
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.counts().finished += 1;
        self.0.turn_ended.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn waiters_go_in_order_of_arrival_and_one_too_many_is_refused() {
        let (queue, served) = (&Queue::new(1, 8), &Mutex::new(Vec::new()));
        thread::scope(|scope| {
            let _first = queue.wait_for_turn().unwrap();
            for place in 1..=8 {
                scope.spawn(move || {
                    let _turn = queue.wait_for_turn().unwrap();
                    served.lock().unwrap().push(place);
                });
                while queue.counts().arrived <= place {
                    thread::yield_now();
                }
            }
            assert_eq!(queue.wait_for_turn().err(), Some(Busy));
            assert!(served.lock().unwrap().is_empty());
        });
        assert_eq!(*served.lock().unwrap(), [1, 2, 3, 4, 5, 6, 7, 8]);
    }

    #[test]
    fn any_turn_that_ends_frees_a_place() {
        let queue = Queue::new(2, 0);
        let _slow = queue.wait_for_turn().unwrap();
        for _ in 0..3 {
            let _quick = queue.wait_for_turn().unwrap();
            assert_eq!(queue.wait_for_turn().err(), Some(Busy));
        }
    }
}
