//! PostgreSQL's types, how SQLite holds each, and the casts between them.
//!
//! Booleans and integers are SQLite integers. Everything else is text, so SQLite's affinity never
//! converts a value. Where that text does not sort as its type does, the type has a collation.

pub mod interval;
pub mod jsonb;
pub mod numeric;
pub mod text;
pub mod timestamp;

use std::fmt;

use rusqlite::types::{Value as Datum, ValueRef};
use serde_json::Value;

use self::interval::Interval;
use self::jsonb::Jsonb;
use self::numeric::Numeric;
use super::error::{Result, SqlError, invalid, unsupported};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// A quoted literal, a string parameter or NULL: its context decides how it is read.
    Unknown,
    /// A parameter that has no value yet, or something computed from one. It fits anywhere.
    Pending,
    Boolean,
    Integer,
    BigInt,
    Numeric,
    Text,
    /// Held as a JSON array of strings and nulls.
    TextArray,
    Jsonb,
    Timestamptz,
    Interval,
}

const NAMES: [(Type, &str); 9] = [
    (Type::Boolean, "boolean"),
    (Type::Integer, "integer"),
    (Type::BigInt, "bigint"),
    (Type::Numeric, "numeric"),
    (Type::Text, "text"),
    (Type::TextArray, "text[]"),
    (Type::Jsonb, "jsonb"),
    (Type::Timestamptz, "timestamp with time zone"),
    (Type::Interval, "interval"),
];

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = NAMES.iter().find(|(ty, _)| ty == self);
        f.write_str(named.map_or("unknown", |(_, name)| name))
    }
}

impl Type {
    pub fn named(name: &str) -> Type {
        let named = NAMES.iter().find(|(_, known)| *known == name);
        named.map_or(Type::Unknown, |(ty, _)| *ty)
    }

    pub fn of_parameter(value: &Value) -> Type {
        match value {
            Value::Null | Value::String(_) => Type::Unknown,
            Value::Bool(_) => Type::Boolean,
            Value::Number(number) => Type::of_number(&number.to_string()),
            Value::Array(_) | Value::Object(_) => Type::Jsonb,
        }
    }

    /// The narrowest type that holds a numeric literal.
    pub fn of_number(literal: &str) -> Type {
        match literal.parse::<i64>().map(i32::try_from) {
            Ok(Ok(_)) => Type::Integer,
            Ok(Err(_)) => Type::BigInt,
            Err(_) => Type::Numeric,
        }
    }

    pub fn is_open(self) -> bool {
        matches!(self, Type::Unknown | Type::Pending)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Type::Integer | Type::BigInt | Type::Numeric)
    }

    /// Whether a value becomes a `target` without a cast being written.
    pub fn fits(self, target: Type) -> bool {
        use Type::{BigInt, Integer, Numeric};
        let widens = matches!(
            (self, target),
            (Integer, BigInt) | (Integer | BigInt, Numeric)
        );
        self == target || self.is_open() || widens
    }

    pub fn casts_to(self, target: Type) -> bool {
        use Type::{Boolean, Integer, Jsonb, Text, TextArray};
        match (self, target) {
            _ if self.fits(target) => true,
            (TextArray, _) => false,
            (Text, _) | (_, Text) | (Boolean, Integer) | (Integer | Jsonb, Boolean) => true,
            _ => (self.is_number() || self == Jsonb) && target.is_number(),
        }
    }

    /// The SQLite collation under which values of this type compare as in PostgreSQL.
    pub fn collation(self) -> &'static str {
        match self {
            Type::Numeric => "pg_numeric",
            Type::Jsonb => "pg_jsonb",
            Type::Interval => "pg_interval",
            _ => "BINARY",
        }
    }

    pub fn bad_input(self) -> SqlError {
        invalid(format!("invalid input syntax for type {self}"))
    }

    pub fn out_of_range(self) -> SqlError {
        invalid(format!("{self} out of range"))
    }

    /// Checks that the result of a checked operation is within this integer type.
    pub fn integer(self, value: Option<i64>) -> Result<Datum> {
        let fitting = value.filter(|n| self != Type::Integer || i32::try_from(*n).is_ok());
        (fitting.map(Datum::Integer)).ok_or_else(|| self.out_of_range())
    }

    /// PostgreSQL's input function for the type.
    pub fn read(self, input: &str) -> Result<Datum> {
        let trimmed = input.trim_ascii();
        Ok(Datum::Text(match self {
            Type::Boolean => return read_boolean(trimmed).map(Datum::from),
            Type::Integer | Type::BigInt => {
                let number = trimmed.parse::<i128>().map_err(|_| self.bad_input())?;
                return self.integer(number.try_into().ok());
            }
            Type::Numeric => Numeric::parse(trimmed)?.to_string(),
            Type::Jsonb => Jsonb::parse(input)?.to_string(),
            Type::TextArray => Value::from(text::read_array(trimmed)?).to_string(),
            Type::Timestamptz => timestamp::store(timestamp::parse(trimmed)?)?,
            Type::Interval => Interval::parse(trimmed)?.to_string(),
            Type::Text | Type::Unknown | Type::Pending => input.to_owned(),
        }))
    }

    /// Casts a value that is not NULL, between types that [`Type::casts_to`] allows.
    pub fn cast(self, datum: ValueRef<'_>, target: Type) -> Result<Datum> {
        match (self, target) {
            (Type::Boolean, Type::Integer) | (Type::Integer, Type::Boolean) => {
                Ok((integer(datum)? != 0).into())
            }
            (Type::Numeric, Type::Integer | Type::BigInt) => {
                target.integer(Numeric::parse(string(datum)?)?.to_integer())
            }
            (Type::Jsonb, _) => match (Jsonb::parse(string(datum)?)?, target) {
                (any, Type::Text) => Ok(any.to_string().into()),
                (Jsonb::Boolean(value), Type::Boolean) => Ok(value.into()),
                (Jsonb::Number(number), _) if target.is_number() => {
                    Type::Numeric.cast(number.to_string().as_str().into(), target)
                }
                (other, _) => Err(invalid(format!(
                    "cannot cast jsonb {} to type {target}",
                    other.kind()
                ))),
            },
            (Type::Boolean, _) => target.read(&(integer(datum)? != 0).to_string()),
            (Type::Integer | Type::BigInt, _) => target.read(&integer(datum)?.to_string()),
            (Type::Timestamptz, _) => target.read(&timestamp::show(string(datum)?, ' ', "+00")),
            _ => target.read(string(datum)?),
        }
    }

    /// What `to_jsonb` makes of a value that is not NULL.
    pub fn to_jsonb(self, datum: ValueRef<'_>) -> Result<Jsonb> {
        Ok(match self {
            Type::Boolean => Jsonb::Boolean(integer(datum)? != 0),
            Type::Integer | Type::BigInt => Jsonb::Number(integer(datum)?.into()),
            Type::Numeric | Type::Jsonb | Type::TextArray => Jsonb::parse(string(datum)?)?,
            Type::Timestamptz => Jsonb::String(timestamp::show(string(datum)?, 'T', "+00:00")),
            _ => Jsonb::String(string(datum)?.to_owned()),
        })
    }

    /// A value as a row of the reply holds it. Instants keep the form they have in resources.
    pub fn reply(self, datum: ValueRef<'_>) -> Result<Value> {
        match (self, datum) {
            (_, ValueRef::Null) => Ok(Value::Null),
            (Type::Timestamptz, _) => Ok(string(datum)?.into()),
            _ => serde_json::from_str(&self.to_jsonb(datum)?.to_string())
                .map_err(|_| unsupported("a number too large or JSON too deep for the reply")),
        }
    }
}

pub fn string(datum: ValueRef<'_>) -> Result<&str> {
    datum.as_str().map_err(|_| Type::Text.bad_input())
}

pub fn integer(datum: ValueRef<'_>) -> Result<i64> {
    datum.as_i64().map_err(|_| Type::BigInt.bad_input())
}

/// PostgreSQL manual §8.6: any unambiguous prefix of these words will do.
fn read_boolean(input: &str) -> Result<bool> {
    let input = input.to_ascii_lowercase();
    let begins = |words: [&str; 4]| words.iter().any(|word| word.starts_with(&input));
    let yes = begins(["true", "yes", "on", "1"]);
    let no = begins(["false", "no", "off", "0"]);
    (yes != no).then_some(yes).ok_or(Type::Boolean.bad_input())
}
