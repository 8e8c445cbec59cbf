//! What the server has done since it started, in numbers.
//!
//! Counting takes a shared lock and a few atomic additions. The exclusive lock is taken once for
//! each pair of operation and status, and no caller can make up new pairs.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

/// The upper bounds of the latency classes, in microseconds. A last class holds the rest.
pub const LATENCY_BOUNDS: [u64; 12] = [
    250, 500, 1_000, 2_500, 5_000, 10_000, 25_000, 100_000, 250_000, 500_000, 1_000_000, 5_000_000,
];
const CLASSES: usize = LATENCY_BOUNDS.len() + 1;

#[derive(Default)]
pub struct Metrics {
    requests: RwLock<BTreeMap<(&'static str, u16), Series>>,
    sign_ins: AtomicU64,
    failed_sign_ins: AtomicU64,
}

#[derive(Default)]
struct Series {
    by_latency: [AtomicU64; CLASSES],
    micros: AtomicU64,
}

/// The requests for one operation that got one status.
pub struct Requests {
    pub operation: &'static str,
    pub status: u16,
    /// How many fell in each class of [`LATENCY_BOUNDS`].
    pub by_latency: [u64; CLASSES],
    /// The time that they took together.
    pub micros: u64,
}

impl Metrics {
    pub fn count_request(&self, operation: &'static str, status: u16, took: Duration) {
        let micros = u64::try_from(took.as_micros()).unwrap_or(u64::MAX);
        let known = self.requests.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(series) = known.get(&(operation, status)) {
            return series.add(micros);
        }
        drop(known);
        let all = self.requests.write();
        let mut all = all.unwrap_or_else(PoisonError::into_inner);
        all.entry((operation, status)).or_default().add(micros);
    }

    pub fn count_sign_in(&self, succeeded: bool) {
        match succeeded {
            true => self.sign_ins.fetch_add(1, Relaxed),
            false => self.failed_sign_ins.fetch_add(1, Relaxed),
        };
    }

    /// Ordered by operation, then status.
    pub fn requests(&self) -> Vec<Requests> {
        let all = self.requests.read().unwrap_or_else(PoisonError::into_inner);
        let read = |(&(operation, status), series): (_, &Series)| Requests {
            operation,
            status,
            by_latency: series.by_latency.each_ref().map(|it| it.load(Relaxed)),
            micros: series.micros.load(Relaxed),
        };
        all.iter().map(read).collect()
    }

    pub fn sign_ins(&self, succeeded: bool) -> u64 {
        match succeeded {
            true => self.sign_ins.load(Relaxed),
            false => self.failed_sign_ins.load(Relaxed),
        }
    }
}

impl Series {
    fn add(&self, micros: u64) {
        let class = LATENCY_BOUNDS.partition_point(|&bound| bound < micros);
        self.by_latency[class].fetch_add(1, Relaxed);
        self.micros.fetch_add(micros, Relaxed);
    }
}
