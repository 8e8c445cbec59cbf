//! Instants and the clock. Code reads the clock once per request and passes `now` down.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, SecondsFormat, Utc};

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

const MICROS_PER_SECOND: i64 = 1_000_000;

/// An instant, to the microsecond. Arithmetic saturates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(i64);

impl Timestamp {
    pub fn from_secs(seconds: i64) -> Timestamp {
        Timestamp(seconds.saturating_mul(MICROS_PER_SECOND))
    }

    /// Windows counts tenths of microseconds from the year 1601. The fraction of a second is dropped.
    pub fn from_windows_ticks(ticks: i64) -> Timestamp {
        const SECONDS_BEFORE_1970: i64 = 11_644_473_600;
        Timestamp::from_secs(ticks / 10_000_000 - SECONDS_BEFORE_1970)
    }

    pub fn from_micros(micros: i64) -> Timestamp {
        Timestamp(micros)
    }

    /// Reads an RFC 3339 instant.
    pub fn parse(text: &str) -> Option<Timestamp> {
        let instant = DateTime::parse_from_rfc3339(text).ok()?;
        Some(Timestamp(instant.timestamp_micros()))
    }

    /// Whole seconds since the Unix epoch.
    pub fn secs(self) -> i64 {
        self.0.div_euclid(MICROS_PER_SECOND)
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn plus_secs(self, seconds: i64) -> Timestamp {
        Timestamp(self.0.saturating_add(Timestamp::from_secs(seconds).0))
    }

    pub fn to_utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_micros(self.0).unwrap_or(DateTime::<Utc>::MAX_UTC)
    }

    /// As pages show it, such as `5 Mar 2030, 09:30 UTC`.
    pub fn readable(self) -> String {
        self.to_utc().format("%-d %b %Y, %H:%M UTC").to_string()
    }

    /// The form that `Last-Modified` takes (RFC 9110 §5.6.7).
    pub fn http_date(self) -> String {
        let utc = self.to_utc();
        utc.format("%a, %d %b %Y %H:%M:%S GMT").to_string()
    }
}

/// RFC 3339 in UTC with six decimals. The width is fixed, so these texts sort as the instants do.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_utc().to_rfc3339_opts(SecondsFormat::Micros, true))
    }
}

/// An instant, with the offset that the clinic's time zone has then.
#[derive(Clone, Copy, Debug)]
pub struct LocalTime {
    pub instant: Timestamp,
    /// The seconds by which the wall clock is ahead of UTC.
    pub offset: i64,
}

impl LocalTime {
    /// The instant at which the wall clock shows what a clock in UTC shows at `wall`.
    pub fn instant_of(self, wall: Timestamp) -> Timestamp {
        wall.plus_secs(-self.offset)
    }
}

/// The system's clock plus an offset, which clones share. Tests move it instead of sleeping.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    offset_seconds: Arc<AtomicI64>,
}

impl Clock {
    pub fn now(&self) -> Timestamp {
        let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
        let micros = elapsed.unwrap_or(Duration::ZERO).as_micros();
        Timestamp(i64::try_from(micros).unwrap_or(i64::MAX))
            .plus_secs(self.offset_seconds.load(Ordering::Relaxed))
    }

    /// Moves the clock forward, or back when `seconds` is negative.
    pub fn advance(&self, seconds: i64) {
        self.offset_seconds.fetch_add(seconds, Ordering::Relaxed);
    }
}
