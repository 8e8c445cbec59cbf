//! Dates as tables write them. `03/04/2027` is settled by the other dates of its column, or by the
//! operator, and never by a guess.

use chrono::{Datelike, Days, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::time::Timestamp;

const NO_DATE: &str = "write a date such as 2027-04-30";
/// What HR systems and Active Directory write for no date.
const NEVER: [&str; 5] = [
    "0",
    "0000-00-00",
    "00.00.0000",
    "9223372036854775807",
    "never",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
}

impl DateOrder {
    pub fn parse(text: &str) -> Option<DateOrder> {
        match text {
            "dmy" => Some(DateOrder::Dmy),
            "mdy" => Some(DateOrder::Mdy),
            _ => None,
        }
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Date {
    Never,
    /// As a period has it, and the order that it proves its column to have.
    Certain(String, Option<DateOrder>),
    Either {
        dmy: String,
        mdy: String,
    },
}

impl Date {
    pub(super) fn read(text: &str) -> Result<Date, &'static str> {
        if NEVER.iter().any(|it| it.eq_ignore_ascii_case(text)) {
            return Ok(Date::Never);
        }
        if let Some(instant) = Timestamp::parse(text).or_else(|| windows_time(text)) {
            return Ok(Date::Certain(instant.to_string(), None));
        }
        let text = without_time(text);
        let parts = text
            .split(['/', '.', '-', ' ', ','])
            .filter(|it| !it.is_empty());
        let certain = |date: Option<String>| date.map(|it| Date::Certain(it, None));
        let date = match parts.collect::<Vec<_>>()[..] {
            [number] | [number, "0"] => certain(from_number(number)),
            [year, month, day] if year.len() == 4 && is_number(year) => {
                certain(date(year, month, day))
            }
            [day, month, year] if !is_number(month) => certain(date(year, month, day)),
            [month, day, year] if !is_number(month) => certain(date(year, month, day)),
            [first, second, year] => match (date(year, second, first), date(year, first, second)) {
                (Some(dmy), Some(mdy)) if dmy == mdy => certain(Some(dmy)),
                // Where dates are written with dots, the day comes first.
                (Some(dmy), Some(_)) if text.contains('.') => {
                    Some(Date::Certain(dmy, Some(DateOrder::Dmy)))
                }
                (Some(dmy), Some(mdy)) => Some(Date::Either { dmy, mdy }),
                (Some(dmy), None) => Some(Date::Certain(dmy, Some(DateOrder::Dmy))),
                (None, mdy) => mdy.map(|it| Date::Certain(it, Some(DateOrder::Mdy))),
            },
            _ => None,
        };
        date.ok_or(NO_DATE)
    }
}

fn is_number(text: &str) -> bool {
    text.bytes().all(|it| it.is_ascii_digit())
}

fn without_time(text: &str) -> &str {
    let before_colon = text.split_once(':').map(|(start, _)| start);
    let date = before_colon.and_then(|it| it.rsplit_once([' ', 'T']));
    date.map_or(text, |(date, _)| date)
}

fn date(year: &str, month: &str, day: &str) -> Option<String> {
    // A spreadsheet would take 30 for 1930, which as an end date would shut someone out.
    let year = match (year.len(), year.parse::<i32>().ok()?) {
        (2, year @ ..69) => 2000 + year,
        (2, year) => 1900 + year,
        (4, year @ 1900..) => year,
        _ => return None,
    };
    let month = month.parse().ok().or_else(|| month_named(month))?;
    NaiveDate::from_ymd_opt(year, month, day.parse().ok()?).map(written)
}

fn month_named(name: &str) -> Option<u32> {
    const MONTHS: [&str; 12] = [
        "jan",
        "feb",
        "mar mär mrz",
        "apr",
        "may mai",
        "jun",
        "jul",
        "aug",
        "sep",
        "oct okt",
        "nov",
        "dec dez",
    ];
    let name = name.to_lowercase();
    let fits = |starts: &str| starts.split(' ').any(|it| name.starts_with(it));
    (1..)
        .zip(MONTHS)
        .find(|(_, starts)| fits(starts))
        .map(|(number, _)| number)
}

/// `20270430`, or a spreadsheet's count of days.
fn from_number(number: &str) -> Option<String> {
    match number.len() {
        8 => date(number.get(..4)?, number.get(4..6)?, number.get(6..)?),
        5 => {
            let days = number
                .parse()
                .ok()
                .filter(|it| (20_000..80_000).contains(it))?;
            NaiveDate::from_ymd_opt(1899, 12, 30)?
                .checked_add_days(Days::new(days))
                .map(written)
        }
        _ => None,
    }
}

/// Active Directory's `accountExpires`, in tenths of a microsecond.
fn windows_time(text: &str) -> Option<Timestamp> {
    let ticks: i64 = text
        .parse()
        .ok()
        .filter(|_| text.len() == 18 && is_number(text))?;
    Some(Timestamp::from_windows_ticks(ticks))
}

fn written(date: NaiveDate) -> String {
    format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day())
}
