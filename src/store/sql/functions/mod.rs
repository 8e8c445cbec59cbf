//! The functions and collations that translated queries call, and their place in SQLite.
//!
//! Every call checks the statement's budget, and every result is charged to it.

mod scalar;

use std::cmp::Ordering;
use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rusqlite::types::{Value as Datum, ValueRef};

use super::budget::{Budget, MAX_VALUE_BYTES, value_too_large};
use super::error::{Result, invalid};
use super::value::interval::Interval;
use super::value::jsonb::Jsonb;
use super::value::numeric::Numeric;
use super::value::{self, Type, timestamp};

/// SQLite's own functions that behave as PostgreSQL's do.
const BUILT_IN: [&str; 5] = ["coalesce", "nullif", "count", "min", "max"];

type Body = fn(&Arguments<'_>) -> Result<Datum>;
type Step = fn(Option<Datum>, &Arguments<'_>) -> Result<Option<Datum>>;

const AGGREGATES: [(&str, Step); 2] = [("pg_single", single), ("pg_sum", sum)];

pub fn is_allowed(name: &str) -> bool {
    let mut scalars = scalar::STRICT.iter().chain(scalar::TAKING_NULL);
    BUILT_IN.contains(&name)
        || scalars.any(|(known, _)| *known == name)
        || AGGREGATES.iter().any(|(known, _)| *known == name)
}

pub fn register(connection: &Connection, budget: &Arc<Budget>) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    for (functions, strict) in [(scalar::STRICT, true), (scalar::TAKING_NULL, false)] {
        for &(name, body) in functions {
            let budget = Arc::clone(budget);
            connection.create_scalar_function(name, -1, flags, move |context| {
                call(body, strict, &Arguments::of(context, &budget)).map_err(|e| budget.fail(e))
            })?;
        }
    }
    for (name, step) in AGGREGATES {
        connection.create_aggregate_function(name, 1, flags, Fold(step, Arc::clone(budget)))?;
    }
    for ty in [Type::Numeric, Type::Jsonb, Type::Interval] {
        let budget = Arc::clone(budget);
        connection.create_collation(ty.collation(), move |a, b| {
            // A collation cannot fail. The budget keeps the error, and the result is thrown away.
            let order = budget.check().and_then(|()| compare(ty, a, b));
            (order.map_err(|error| budget.fail(error))).unwrap_or(Ordering::Equal)
        })?;
    }
    Ok(())
}

fn call(body: Body, strict: bool, arguments: &Arguments<'_>) -> Result<Datum> {
    let Arguments { values, budget } = arguments;
    budget.check()?;
    if strict && values.contains(&ValueRef::Null) {
        return Ok(Datum::Null);
    }
    let size = |datum: &ValueRef<'_>| datum.as_bytes().map_or(0, <[u8]>::len);
    if values.iter().map(size).sum::<usize>() > 2 * MAX_VALUE_BYTES {
        return Err(value_too_large());
    }
    let result = body(arguments)?;
    budget.spend(size(&(&result).into()))?;
    Ok(result)
}

fn compare(ty: Type, a: &str, b: &str) -> Result<Ordering> {
    Ok(match ty {
        Type::Jsonb => Jsonb::parse(a)?.compare(&Jsonb::parse(b)?),
        Type::Interval => Interval::parse(a)?.span().cmp(&Interval::parse(b)?.span()),
        _ => Numeric::parse(a)?.cmp(&Numeric::parse(b)?),
    })
}

struct Arguments<'a> {
    values: Vec<ValueRef<'a>>,
    budget: &'a Budget,
}

impl<'a> Arguments<'a> {
    fn of(context: &'a Context<'_>, budget: &'a Budget) -> Arguments<'a> {
        let values = (0..context.len()).map(|i| context.get_raw(i)).collect();
        Arguments { values, budget }
    }

    fn get(&self, index: usize) -> ValueRef<'a> {
        self.values.get(index).copied().unwrap_or(ValueRef::Null)
    }

    fn text(&self, index: usize) -> Result<&'a str> {
        value::string(self.get(index))
    }

    fn integer(&self, index: usize) -> Result<i64> {
        value::integer(self.get(index))
    }

    fn ty(&self, index: usize) -> Result<Type> {
        self.text(index).map(Type::named)
    }

    fn numeric(&self, index: usize) -> Result<Numeric> {
        Numeric::parse(self.text(index)?)
    }

    fn jsonb(&self, index: usize) -> Result<Jsonb> {
        Jsonb::parse(self.text(index)?)
    }

    fn array(&self, index: usize) -> Result<Vec<Option<String>>> {
        serde_json::from_str(self.text(index)?).map_err(|_| Type::TextArray.bad_input())
    }

    fn instant(&self, index: usize) -> Result<timestamp::Instant> {
        timestamp::parse(self.text(index)?)
    }

    fn interval(&self, index: usize) -> Result<Interval> {
        Interval::parse(self.text(index)?)
    }
}

/// An aggregate whose state is its result so far.
struct Fold(Step, Arc<Budget>);

impl Aggregate<Option<Datum>, Option<Datum>> for Fold {
    fn init(&self, _: &mut Context<'_>) -> rusqlite::Result<Option<Datum>> {
        Ok(None)
    }

    fn step(&self, context: &mut Context<'_>, state: &mut Option<Datum>) -> rusqlite::Result<()> {
        let Fold(step, budget) = self;
        *state = step(state.take(), &Arguments::of(context, budget)).map_err(|e| budget.fail(e))?;
        Ok(())
    }

    fn finalize(
        &self,
        _: &mut Context<'_>,
        state: Option<Option<Datum>>,
    ) -> rusqlite::Result<Option<Datum>> {
        Ok(state.flatten())
    }
}

/// The value of a scalar subquery. SQLite alone would take the first of several rows.
fn single(earlier: Option<Datum>, arguments: &Arguments<'_>) -> Result<Option<Datum>> {
    if earlier.is_some() {
        return Err(invalid(
            "more than one row returned by a subquery used as an expression",
        ));
    }
    Ok(Some(match arguments.get(0) {
        ValueRef::Null => Datum::Null,
        ValueRef::Integer(number) => number.into(),
        _ => {
            let text = arguments.text(0)?;
            arguments.budget.spend(text.len())?;
            text.to_owned().into()
        }
    }))
}

fn sum(total: Option<Datum>, arguments: &Arguments<'_>) -> Result<Option<Datum>> {
    if arguments.get(0) == ValueRef::Null {
        return Ok(total);
    }
    let total = match total {
        Some(Datum::Text(total)) => Numeric::parse(&total)?,
        _ => Numeric::default(),
    };
    let total = total.apply("+", &arguments.numeric(0)?)?;
    Ok(Some(total.to_string().into()))
}
