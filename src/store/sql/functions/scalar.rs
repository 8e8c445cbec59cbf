//! The scalar functions, by their names in SQLite. The translator has checked the arguments' types.

use std::collections::BTreeMap;

use rusqlite::types::{Value as Datum, ValueRef};
use serde_json::Value;

use super::{Arguments, Body};
use crate::store::sql::error::{Result, invalid};
use crate::store::sql::value::interval::Interval;
use crate::store::sql::value::jsonb::Jsonb;
use crate::store::sql::value::numeric::{Numeric, division_by_zero};
use crate::store::sql::value::{text, timestamp};

/// These give NULL when any argument is NULL.
pub const STRICT: &[(&str, Body)] = &[
    ("pg_cast", |a| a.ty(1)?.cast(a.get(0), a.ty(2)?)),
    ("pg_integer_math", integer_math),
    ("pg_numeric_math", |a| {
        let result = a.numeric(0)?.apply(a.text(2)?, &a.numeric(1)?)?;
        Ok(result.to_string().into())
    }),
    ("pg_concat", |a| {
        Ok([a.text(0)?, a.text(1)?].concat().into())
    }),
    ("pg_lower", |a| Ok(text::lower(a.text(0)?).into())),
    ("pg_upper", |a| Ok(text::upper(a.text(0)?).into())),
    ("pg_length", |a| Ok(count(a.text(0)?.chars().count()))),
    ("pg_starts_with", |a| {
        Ok(a.text(0)?.starts_with(a.text(1)?).into())
    }),
    ("pg_split_part", |a| {
        let part = text::split_part(a.text(0)?, a.text(1)?, a.integer(2)?)?;
        Ok(part.to_owned().into())
    }),
    ("pg_like", |a| {
        Ok(text::like(a.text(0)?, a.text(1)?, a.text(2)?, a.budget)?.into())
    }),
    ("pg_to_jsonb", |a| jsonb(Some(a.ty(1)?.to_jsonb(a.get(0))?))),
    ("pg_field", |a| jsonb(a.jsonb(0)?.field(a.text(1)?))),
    ("pg_element", |a| jsonb(a.jsonb(0)?.element(a.integer(1)?))),
    ("pg_path", |a| jsonb(a.jsonb(0)?.at_path(&a.array(1)?))),
    ("pg_unquote", |a| Ok(a.jsonb(0)?.into_text().into())),
    ("pg_contains", |a| {
        Ok(a.jsonb(0)?.contains(&a.jsonb(1)?, a.budget)?.into())
    }),
    ("pg_merge", |a| jsonb(Some(a.jsonb(0)?.concat(a.jsonb(1)?)))),
    ("pg_jsonb_exists", |a| {
        Ok(a.jsonb(0)?.has(a.text(1)?).into())
    }),
    ("pg_jsonb_typeof", |a| {
        Ok(a.jsonb(0)?.kind().to_owned().into())
    }),
    ("pg_jsonb_array_length", |a| {
        Ok(count(a.jsonb(0)?.elements()?.len()))
    }),
    // These two make a `text[]`, which SQLite's `json_each` turns into rows.
    ("pg_jsonb_array_elements", |a| {
        elements(a, |item| Some(item.to_string()))
    }),
    ("pg_jsonb_array_elements_text", |a| {
        elements(a, Jsonb::into_text)
    }),
    ("pg_shift", |a| {
        let interval = Interval::default().plus(a.interval(1)?, a.integer(2)?)?;
        instant(interval.after(a.instant(0)?)?)
    }),
    ("pg_elapsed", |a| {
        let elapsed = Interval::between(a.instant(0)?, a.instant(1)?);
        Ok(elapsed.to_string().into())
    }),
    ("pg_interval_math", |a| {
        let result = a.interval(0)?.plus(a.interval(1)?, a.integer(2)?)?;
        Ok(result.to_string().into())
    }),
    ("pg_date_trunc", |a| {
        instant(timestamp::truncate(a.text(0)?, a.instant(1)?)?)
    }),
    ("pg_to_timestamp", |a| {
        let second = Interval::parse("1 second")?;
        let since_epoch = Interval::default().plus(second, a.integer(0)?)?;
        instant(since_epoch.after(timestamp::Instant::UNIX_EPOCH)?)
    }),
    ("pg_epoch", |a| {
        let seconds = Numeric::from_micros(a.instant(0)?.timestamp_micros());
        Ok(seconds.to_string().into())
    }),
    ("pg_row_count", |a| match a.integer(0)? {
        ..0 => Err(invalid("LIMIT and OFFSET must not be negative")),
        rows => Ok(rows.into()),
    }),
];

pub const TAKING_NULL: &[(&str, Body)] = &[
    ("pg_array", |a| {
        let items = a.values.iter().map(|item| item.as_str().ok());
        Ok(Value::from_iter(items).to_string().into())
    }),
    ("pg_any", any),
    ("pg_jsonb_build_array", |a| {
        let items = (0..a.values.len()).map(|index| jsonb_or_null(a, index));
        jsonb(Some(Jsonb::Array(items.collect::<Result<_>>()?)))
    }),
    ("pg_jsonb_build_object", build_object),
];

fn count(number: usize) -> Datum {
    i64::try_from(number).unwrap_or(i64::MAX).into()
}

fn jsonb(value: Option<Jsonb>) -> Result<Datum> {
    Ok(value.map(|value| value.to_string()).into())
}

fn instant(value: timestamp::Instant) -> Result<Datum> {
    timestamp::store(value).map(Datum::from)
}

/// SQLite would overflow into a double, and divide by zero into NULL.
fn integer_math(arguments: &Arguments<'_>) -> Result<Datum> {
    let (a, b) = (arguments.integer(0)?, arguments.integer(1)?);
    arguments.ty(3)?.integer(match arguments.text(2)? {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        _ if b == 0 => return Err(division_by_zero()),
        "/" => a.checked_div(b),
        _ => Some(a.wrapping_rem(b)),
    })
}

fn elements(arguments: &Arguments<'_>, show: fn(Jsonb) -> Option<String>) -> Result<Datum> {
    let items = arguments.jsonb(0)?.elements()?.into_iter().map(show);
    Ok(Value::from_iter(items).to_string().into())
}

/// `text = ANY(text[])`, which is NULL when only a NULL might have matched.
fn any(arguments: &Arguments<'_>) -> Result<Datum> {
    if arguments.get(1) == ValueRef::Null {
        return Ok(Datum::Null);
    }
    let (wanted, items) = (arguments.text(0).ok(), arguments.array(1)?);
    let equal = |item: &Option<String>| Some(item.as_deref()? == wanted?);
    let results: Vec<_> = items.iter().map(equal).collect();
    let found = results.contains(&Some(true));
    Ok((found || !results.contains(&None)).then_some(found).into())
}

fn jsonb_or_null(arguments: &Arguments<'_>, index: usize) -> Result<Jsonb> {
    match arguments.get(index) {
        ValueRef::Null => Ok(Jsonb::Null),
        _ => arguments.jsonb(index),
    }
}

fn build_object(arguments: &Arguments<'_>) -> Result<Datum> {
    let mut fields = BTreeMap::new();
    for index in (0..arguments.values.len()).step_by(2) {
        let key = (arguments.text(index)).map_err(|_| invalid("a jsonb key must not be null"))?;
        fields.insert(key.into(), jsonb_or_null(arguments, index + 1)?);
    }
    jsonb(Some(Jsonb::Object(fields)))
}
