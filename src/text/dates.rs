//! Dates and lengths of time, as texts.

use chrono::{Datelike, NaiveDate, Timelike};

use super::{Text, ToText};
use crate::time::{DAY, HOUR, LocalTime, MINUTE};

/// Such as `5 Mar 2030, 10:30 CET`.
pub fn date_time(time: LocalTime, zone: &str) -> Text {
    let wall = time.instant.plus_secs(time.offset).to_utc();
    let (is_pm, hour12) = wall.hour12();
    let two_digits = |number: u32| Text::Word(format!("{number:02}"));
    Text::new("date-time")
        .with("date", date(wall.date_naive()))
        .with("hour", two_digits(wall.hour()))
        .with("hour12", i64::from(hour12))
        .with("half", Text::Word(if is_pm { "pm" } else { "am" }.into()))
        .with("minute", two_digits(wall.minute()))
        .with("zone", zone)
}

/// A date as FHIR writes it. One that is only a year or a month stays as it is.
pub fn fhir_date(written: &str) -> Text {
    (written.parse()).map_or_else(|_| written.to_text(), date)
}

fn date(day: NaiveDate) -> Text {
    let month = Text::new("date-month").with("number", i64::from(day.month()));
    Text::new("date")
        .with("day", i64::from(day.day()))
        .with("month", month)
        .with("year", i64::from(day.year()))
}

/// In the largest unit that divides it, so that nothing is lost by rounding.
pub fn duration(seconds: i64) -> Text {
    let units = [
        ("duration-days", DAY),
        ("duration-hours", HOUR),
        ("duration-minutes", MINUTE),
    ];
    let mut fitting = (units.into_iter()).filter(|(_, size)| seconds != 0 && seconds % size == 0);
    let (key, size) = fitting.next().unwrap_or(("duration-seconds", 1));
    Text::new(key).with("count", seconds / size)
}

/// Completes "Try again in", rounded up.
pub fn wait(seconds: i64) -> Text {
    match seconds {
        ..=90 => Text::new("wait-seconds").with("count", seconds.max(1)),
        _ => Text::new("wait-minutes").with("count", seconds.saturating_add(59) / MINUTE),
    }
}
