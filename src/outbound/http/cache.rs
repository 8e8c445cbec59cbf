//! Remembers documents that other servers publish, such as key sets.
//!
//! One caller at a time fetches a document, under a lock of that document alone, so a slow server
//! holds up only callers who cannot do without its answer. The last good copy outlives an outage,
//! and strangers cannot make us call a server more often than [`PAUSE`] allows.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, TryLockError};

use super::{CallError, MAX_CALLERS, lock};
use crate::time::{DAY, Timestamp};

const MAX_DOCUMENTS: usize = 1024;
/// How long an expired copy still serves while its server fails.
const GRACE: i64 = DAY;
/// Failed and early fetches come this many seconds apart on average. Two may come at once.
const PAUSE: i64 = 5;

pub struct Cache<T> {
    slots: Mutex<HashMap<String, Arc<Slot<T>>>>,
}

struct Slot<T> {
    /// Held for as long as a fetch takes.
    turn: Mutex<()>,
    state: Mutex<State<T>>,
}

struct State<T> {
    copy: Option<(Arc<T>, Timestamp)>,
    /// How many fetches have ended, and how the last one did.
    fetches: u64,
    outcome: Option<Result<Arc<T>, CallError>>,
    /// When the pauses that are owed will have passed.
    rested: Timestamp,
}

impl<T> Default for Cache<T> {
    fn default() -> Cache<T> {
        Cache {
            slots: Mutex::default(),
        }
    }
}

impl<T> Cache<T> {
    /// What `read` makes of the document at `url`. The document is fetched if our copy is `max_age`
    /// seconds old, or if `read` finds nothing in it.
    pub fn read<R>(
        &self,
        url: &str,
        now: Timestamp,
        max_age: i64,
        mut read: impl FnMut(&T) -> Option<R>,
        fetch: impl FnOnce() -> Result<T, CallError>,
    ) -> Result<Option<R>, CallError> {
        let slot = self.slot(url, now);
        let (copy, fetches) = {
            let state = lock(&slot.state);
            (state.copy.clone(), state.fetches)
        };
        let is_within = |fetched: Timestamp, age: i64| now < fetched.plus_secs(age);
        let is_early = copy.as_ref().is_some_and(|it| is_within(it.1, max_age));
        let fallback = copy
            .filter(|(_, fetched)| is_within(fetched.plus_secs(GRACE), max_age))
            .and_then(|(copy, _)| read(&copy));
        if is_early && fallback.is_some() {
            return Ok(fallback);
        }

        let _turn = match slot.turn.try_lock() {
            Ok(turn) => turn,
            Err(TryLockError::Poisoned(turn)) => turn.into_inner(),
            Err(TryLockError::WouldBlock) => match fallback {
                Some(_) => return Ok(fallback),
                None if Arc::strong_count(&slot) > MAX_CALLERS => return Err(CallError::Crowded),
                None => lock(&slot.turn),
            },
        };
        let known = lock(&slot.state).outcome_that_stands(fetches, is_early, now);
        let outcome = known.unwrap_or_else(|| {
            let outcome = fetch().map(Arc::new);
            if let Err(error) = &outcome {
                tracing::warn!("cannot fetch a published document: {error}");
            }
            lock(&slot.state).record(&outcome, is_early, now);
            outcome
        });
        match outcome {
            Ok(document) => Ok(read(&document)),
            Err(error) => fallback.map(Some).ok_or(error),
        }
    }

    fn slot(&self, url: &str, now: Timestamp) -> Arc<Slot<T>> {
        let mut slots = lock(&self.slots);
        if let Some(slot) = slots.get(url) {
            return slot.clone();
        }
        if slots.len() >= MAX_DOCUMENTS {
            let fetched = |slot: &Slot<T>| lock(&slot.state).copy.as_ref().map(|(_, at)| *at);
            let oldest = slots.iter().min_by_key(|(_, slot)| fetched(slot));
            if let Some(url) = oldest.map(|(url, _)| url.clone()) {
                slots.remove(&url);
            }
        }
        let slot = Arc::new(Slot {
            turn: Mutex::default(),
            state: Mutex::new(State {
                copy: None,
                fetches: 0,
                outcome: None,
                rested: now,
            }),
        });
        slots.insert(url.to_owned(), slot.clone());
        slot
    }
}

impl<T> State<T> {
    /// The last outcome, if it came while the caller waited or if it is too soon for another.
    fn outcome_that_stands(
        &self,
        fetches_seen: u64,
        is_early: bool,
        now: Timestamp,
    ) -> Option<Result<Arc<T>, CallError>> {
        let outcome = self.outcome.as_ref()?;
        let must_rest = (is_early || outcome.is_err()) && self.rested > now.plus_secs(PAUSE);
        (self.fetches != fetches_seen || must_rest).then(|| outcome.clone())
    }

    fn record(&mut self, outcome: &Result<Arc<T>, CallError>, was_early: bool, now: Timestamp) {
        if let Ok(copy) = outcome {
            self.copy = Some((copy.clone(), now));
        }
        if was_early || outcome.is_err() {
            self.rested = self.rested.max(now).plus_secs(PAUSE);
        }
        self.fetches += 1;
        self.outcome = Some(outcome.clone());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_drops_its_oldest_document() {
        let cache = Cache::default();
        let read = |n: usize, fetched: &'static str| {
            let now = Timestamp::from_secs(n as i64);
            cache.read(&n.to_string(), now, DAY, |it| Some(*it), || Ok(fetched))
        };
        for n in 0..=MAX_DOCUMENTS {
            assert_eq!(read(n, "first"), Ok(Some("first")));
        }
        assert_eq!(read(1, "second"), Ok(Some("first")));
        assert_eq!(read(0, "second"), Ok(Some("second")));
    }

    #[test]
    fn only_so_many_callers_wait_for_a_fetch() {
        let (cache, now) = (Cache::default(), Timestamp::from_secs(0));
        let waiting = vec![cache.slot("a", now); MAX_CALLERS];
        let _turn = lock(&waiting[0].turn);
        let read = |url| cache.read(url, now, DAY, |it| Some(*it), || Ok(1));
        assert_eq!(
            [read("a"), read("b")],
            [Err(CallError::Crowded), Ok(Some(1))]
        );
    }
}
