//! `timestamptz`, in a session whose time zone is UTC. Values are held as the tables hold `cts`.

use chrono::{DateTime, Datelike, Days, NaiveTime, Timelike, Utc};

use super::Type;
use crate::store::sql::error::{Result, unsupported};
use crate::time::Timestamp;

pub type Instant = DateTime<Utc>;

/// Reads the ISO 8601 forms: a date, then perhaps a time, then perhaps an offset.
pub fn parse(input: &str) -> Result<Instant> {
    let iso = complete(input).and_then(|text| DateTime::parse_from_rfc3339(&text).ok());
    // PostgreSQL rounds what is finer than a microsecond, and has its own idea of leap seconds.
    let exact = iso.filter(|at| at.nanosecond() % 1_000 == 0 && at.nanosecond() < 1_000_000_000);
    (exact.map(|at| at.to_utc()))
        .ok_or_else(|| unsupported("a timestamp that is not ISO 8601 with at most six decimals"))
}

/// Fills in the parts that RFC 3339 demands.
fn complete(input: &str) -> Option<String> {
    let (date, rest) = input.split_once(['T', ' ']).unwrap_or((input, "00:00"));
    let zone_start = rest.find(['+', '-', 'Z', 'z']).unwrap_or(rest.len());
    let (time, zone) = rest.split_at_checked(zone_start)?;
    let time = time.trim_ascii();
    let seconds = if time.len() == 5 { ":00" } else { "" };
    let zone = match zone.len() {
        0 => "Z".to_owned(),
        3 => format!("{zone}:00"),
        5 => format!("{}:{}", zone.get(..3)?, zone.get(3..)?),
        _ => zone.to_owned(),
    };
    Some(format!("{date}T{time}{seconds}{zone}"))
}

/// Only years of four digits keep the text in the order of the instants.
pub fn store(instant: Instant) -> Result<String> {
    if !(1..=9999).contains(&instant.year()) {
        return Err(Type::Timestamptz.out_of_range());
    }
    Ok(Timestamp::from_micros(instant.timestamp_micros()).to_string())
}

/// Rewrites a stored instant as PostgreSQL prints it, without trailing zeros.
pub fn show(stored: &str, separator: char, zone: &str) -> String {
    let trimmed = stored.trim_end_matches('Z').trim_end_matches('0');
    let (date, time) = trimmed.split_once('T').unwrap_or_default();
    format!("{date}{separator}{}{zone}", time.trim_end_matches('.'))
}

/// `date_trunc`.
pub fn truncate(unit: &str, at: Instant) -> Result<Instant> {
    let day = at.date_naive().and_time(NaiveTime::MIN).and_utc();
    let days_back = |count: u32| day.checked_sub_days(Days::new(count.into()));
    let start = match unit.to_ascii_lowercase().as_str() {
        "second" => at.with_nanosecond(0),
        "minute" => at.with_nanosecond(0).and_then(|at| at.with_second(0)),
        "hour" => day.with_hour(at.hour()),
        "day" => Some(day),
        "week" => days_back(at.weekday().num_days_from_monday()),
        "month" => days_back(at.day0()),
        "year" => days_back(at.ordinal0()),
        _ => return Err(unsupported("this unit of date_trunc")),
    };
    start.ok_or_else(|| Type::Timestamptz.out_of_range())
}
