//! `interval`: months, days and microseconds, kept apart (PostgreSQL manual §8.5.4).

use std::fmt;

use chrono::{Months, TimeDelta};

use super::Type;
use super::timestamp::Instant;
use crate::store::sql::error::{Result, unsupported};

const SECOND: i64 = 1_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

const UNITS: [(&[&str], Interval); 7] = [
    (&["year", "years", "y"], Interval::new(12, 0, 0)),
    (&["month", "months", "mon", "mons"], Interval::new(1, 0, 0)),
    (&["week", "weeks", "w"], Interval::new(0, 7, 0)),
    (&["day", "days", "d"], Interval::new(0, 1, 0)),
    (&["hour", "hours", "h"], Interval::new(0, 0, HOUR)),
    (
        &["minute", "minutes", "min", "mins", "m"],
        Interval::new(0, 0, MINUTE),
    ),
    (
        &["second", "seconds", "sec", "secs", "s"],
        Interval::new(0, 0, SECOND),
    ),
];

#[derive(Clone, Copy, Default)]
pub struct Interval {
    months: i32,
    days: i32,
    micros: i64,
}

impl Interval {
    const fn new(months: i32, days: i32, micros: i64) -> Interval {
        Interval {
            months,
            days,
            micros,
        }
    }

    /// Reads whole numbers with units, then perhaps a clock time: `1 year -2 days 03:04:05.6`.
    pub fn parse(input: &str) -> Result<Interval> {
        read(&input.to_ascii_lowercase())
            .ok_or_else(|| unsupported("an interval that is not like '2 days 3 hours'"))
    }

    pub fn between(later: Instant, earlier: Instant) -> Interval {
        // Instants lie within 10,000 years of each other.
        let micros = later.timestamp_micros() - earlier.timestamp_micros();
        Interval::new(0, (micros / DAY) as i32, micros % DAY)
    }

    /// `self + other * factor`.
    pub fn plus(self, other: Interval, factor: i64) -> Result<Interval> {
        let sum = || {
            let part = |a: i64, b: i64| a.checked_add(b.checked_mul(factor)?);
            let small = |a: i32, b: i32| i32::try_from(part(a.into(), b.into())?).ok();
            Some(Interval::new(
                small(self.months, other.months)?,
                small(self.days, other.days)?,
                part(self.micros, other.micros)?,
            ))
        };
        sum().ok_or_else(|| Type::Interval.out_of_range())
    }

    pub fn after(self, start: Instant) -> Result<Instant> {
        let months = Months::new(self.months.unsigned_abs());
        let moved = match self.months {
            0.. => start.checked_add_months(months),
            _ => start.checked_sub_months(months),
        };
        moved
            .and_then(|at| at.checked_add_signed(TimeDelta::try_days(self.days.into())?))
            .and_then(|at| at.checked_add_signed(TimeDelta::microseconds(self.micros)))
            .ok_or_else(|| Type::Timestamptz.out_of_range())
    }

    /// What intervals compare by: a month counts as 30 days.
    pub fn span(self) -> i128 {
        let days = i128::from(self.months) * 30 + i128::from(self.days);
        days * i128::from(DAY) + i128::from(self.micros)
    }
}

fn read(input: &str) -> Option<Interval> {
    let mut total = Interval::default();
    let mut units = UNITS.to_vec();
    let mut words = input.split_ascii_whitespace().peekable();
    words.peek()?;
    while let Some(word) = words.next() {
        if word.contains(':') {
            let clock = Interval::new(0, 0, read_clock(word)?);
            let is_alone = total.micros == 0 && words.next().is_none();
            return total.plus(clock, 1).ok().filter(|_| is_alone);
        }
        let count = word.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let name = match word.strip_prefix(count)? {
            "" => words.next()?,
            attached => attached,
        };
        // A unit may be given once.
        let index = units.iter().position(|(names, _)| names.contains(&name))?;
        total = (total.plus(units.remove(index).1, count.parse().ok()?)).ok()?;
    }
    Some(total)
}

/// Reads `[-]h:mm[:ss[.ffffff]]` as microseconds.
fn read_clock(word: &str) -> Option<i64> {
    let number = |digits: &str| {
        let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit());
        digits.parse::<i64>().ok().filter(|_| is_plain)
    };
    let (hours, rest) = (word.strip_prefix(['+', '-']).unwrap_or(word)).split_once(':')?;
    let (minutes, rest) = rest.split_once(':').unwrap_or((rest, "0"));
    let (seconds, fraction) = rest.split_once('.').unwrap_or((rest, ""));
    let below_sixty = |digits| number(digits).filter(|n| *n < 60);
    let fraction = number(&format!("{fraction:0<6}")).filter(|_| fraction.len() <= 6)?;
    let rest = below_sixty(minutes)? * MINUTE + below_sixty(seconds)? * SECOND + fraction;
    let micros = number(hours)?.checked_mul(HOUR)?.checked_add(rest)?;
    Some(if word.starts_with('-') {
        -micros
    } else {
        micros
    })
}

/// PostgreSQL's default style, in which a positive part that follows a negative one has a `+`.
impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        let mut plus = "";
        let (years, months) = (self.months / 12, self.months % 12);
        for (count, unit) in [(years, "year"), (months, "mon"), (self.days, "day")] {
            if count != 0 {
                let sign = if count > 0 { plus } else { "" };
                let plural = if count == 1 { "" } else { "s" };
                parts.push(format!("{sign}{count} {unit}{plural}"));
                plus = if count < 0 { "+" } else { "" };
            }
        }
        if self.micros != 0 || parts.is_empty() {
            let sign = if self.micros < 0 { "-" } else { plus };
            let [hours, minutes, seconds, fraction] = [
                self.micros / HOUR,
                self.micros % HOUR / MINUTE,
                self.micros % MINUTE / SECOND,
                self.micros % SECOND,
            ]
            .map(i64::abs);
            let clock = format!("{sign}{hours:02}:{minutes:02}:{seconds:02}.{fraction:06}");
            parts.push(clock.trim_end_matches('0').trim_end_matches('.').to_owned());
        }
        f.write_str(&parts.join(" "))
    }
}
