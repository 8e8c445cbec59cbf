//! `jsonb`: its text form, order and operators (PostgreSQL manual §8.14 and §9.16).
//!
//! `serde_json::Value` will not do, because it rounds numbers to doubles and forgets their scale.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

use super::Type;
use super::numeric::Numeric;
use crate::store::sql::budget::{Budget, MAX_VALUE_BYTES, value_too_large};
use crate::store::sql::error::{Result, invalid, over_limit};

/// Leaves room to build on a resource that is itself nested as deep as it may be.
const MAX_DEPTH: usize = 100;
const MAX_NODES: usize = 250_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Jsonb {
    Null,
    String(String),
    Number(Numeric),
    Boolean(bool),
    Array(Vec<Jsonb>),
    Object(BTreeMap<Key, Jsonb>),
}

/// An object's key. Shorter keys come first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(usize, String);

impl From<&str> for Key {
    fn from(key: &str) -> Key {
        Key(key.len(), key.to_owned())
    }
}

impl Jsonb {
    pub fn parse(input: &str) -> Result<Jsonb> {
        let mut reader = Reader {
            rest: input,
            nodes: 0,
            digits: 0,
        };
        let value = reader.value(0)?;
        reader.skip_space();
        (reader.rest.is_empty().then_some(value)).ok_or_else(|| Type::Jsonb.bad_input())
    }

    pub fn kind(&self) -> &'static str {
        ["null", "string", "number", "boolean", "array", "object"][self.rank()]
    }

    fn rank(&self) -> usize {
        match self {
            Jsonb::Null => 0,
            Jsonb::String(_) => 1,
            Jsonb::Number(_) => 2,
            Jsonb::Boolean(_) => 3,
            Jsonb::Array(_) => 4,
            Jsonb::Object(_) => 5,
        }
    }

    fn is_scalar(&self) -> bool {
        !matches!(self, Jsonb::Array(_) | Jsonb::Object(_))
    }

    /// What `->>` makes of a value.
    pub fn into_text(self) -> Option<String> {
        match self {
            Jsonb::Null => None,
            Jsonb::String(text) => Some(text),
            other => Some(other.to_string()),
        }
    }

    pub fn field(self, key: &str) -> Option<Jsonb> {
        match self {
            Jsonb::Object(mut fields) => fields.remove(&key.into()),
            _ => None,
        }
    }

    /// Counts from the end when `index` is negative. PostgreSQL holds a lone scalar as an array of one.
    pub fn element(self, index: i64) -> Option<Jsonb> {
        let mut items = match self {
            Jsonb::Object(_) => return None,
            other => other.into_items().into_iter(),
        };
        match usize::try_from(index) {
            Ok(index) => items.nth(index),
            Err(_) => items.nth_back(usize::try_from(!index).ok()?),
        }
    }

    pub fn at_path(self, path: &[Option<String>]) -> Option<Jsonb> {
        path.iter().try_fold(self, |value, step| match value {
            Jsonb::Array(_) => value.element(step.as_ref()?.trim_ascii_start().parse().ok()?),
            _ => value.field(step.as_ref()?),
        })
    }

    pub fn elements(self) -> Result<Vec<Jsonb>> {
        match self {
            Jsonb::Array(items) => Ok(items),
            other => Err(invalid(format!(
                "expected a jsonb array, found {}",
                other.kind()
            ))),
        }
    }

    fn into_items(self) -> Vec<Jsonb> {
        match self {
            Jsonb::Array(items) => items,
            other => vec![other],
        }
    }

    /// The `?` operator.
    pub fn has(self, key: &str) -> bool {
        match self {
            Jsonb::Object(fields) => fields.contains_key(&key.into()),
            other => other.into_items().contains(&Jsonb::String(key.to_owned())),
        }
    }

    /// The `||` operator.
    pub fn concat(self, other: Jsonb) -> Jsonb {
        match (self, other) {
            (Jsonb::Object(a), Jsonb::Object(b)) => Jsonb::Object(a.into_iter().chain(b).collect()),
            (a, b) => Jsonb::Array(a.into_items().into_iter().chain(b.into_items()).collect()),
        }
    }

    /// The `@>` operator. Only at the top does an array contain a bare scalar.
    pub fn contains(&self, part: &Jsonb, budget: &Budget) -> Result<bool> {
        let found = match self {
            Jsonb::Array(items) if part.is_scalar() => items.contains(part),
            _ => self.covers(part, budget),
        };
        budget.check().map(|()| found)
    }

    /// Takes quadratic time, so it gives up when the budget is spent.
    fn covers(&self, part: &Jsonb, budget: &Budget) -> bool {
        match (self, part) {
            (Jsonb::Object(fields), Jsonb::Object(wanted)) => wanted.iter().all(|(key, part)| {
                (fields.get(key)).is_some_and(|field| field.covers(part, budget))
            }),
            (Jsonb::Array(items), Jsonb::Array(wanted)) => wanted.iter().all(|part| {
                budget.check().is_ok() && items.iter().any(|item| item.covers(part, budget))
            }),
            _ => self == part,
        }
    }

    /// PostgreSQL manual §8.14.4, with its exception: at the top, `[]` sorts before every scalar.
    pub fn compare(&self, other: &Jsonb) -> Ordering {
        let filled = |value: &Jsonb| !matches!(value, Jsonb::Array(items) if items.is_empty());
        (filled(self).cmp(&filled(other))).then_with(|| self.order(other))
    }

    fn order(&self, other: &Jsonb) -> Ordering {
        fn by_size(a: usize, b: usize, mut parts: impl Iterator<Item = Ordering>) -> Ordering {
            let first_difference = || parts.find(|part| part.is_ne()).unwrap_or(Ordering::Equal);
            a.cmp(&b).then_with(first_difference)
        }
        match (self, other) {
            (Jsonb::String(a), Jsonb::String(b)) => a.cmp(b),
            (Jsonb::Number(a), Jsonb::Number(b)) => a.cmp(b),
            (Jsonb::Boolean(a), Jsonb::Boolean(b)) => a.cmp(b),
            (Jsonb::Array(a), Jsonb::Array(b)) => {
                by_size(a.len(), b.len(), a.iter().zip(b).map(|(a, b)| a.order(b)))
            }
            (Jsonb::Object(a), Jsonb::Object(b)) => {
                let pairs = a.iter().zip(b);
                let parts = pairs.map(|((k, a), (l, b))| k.1.cmp(&l.1).then_with(|| a.order(b)));
                by_size(a.len(), b.len(), parts)
            }
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl fmt::Display for Jsonb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| serde_json::to_string(text).map_err(|_| fmt::Error);
        let separator = |index| if index == 0 { "" } else { ", " };
        match self {
            Jsonb::Null => f.write_str("null"),
            Jsonb::String(text) => f.write_str(&quoted(text)?),
            Jsonb::Number(number) => write!(f, "{number}"),
            Jsonb::Boolean(value) => write!(f, "{value}"),
            Jsonb::Array(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", separator(index))?;
                }
                f.write_str("]")
            }
            Jsonb::Object(fields) => {
                f.write_str("{")?;
                for (index, (key, value)) in fields.iter().enumerate() {
                    write!(f, "{}{}: {value}", separator(index), quoted(&key.1)?)?;
                }
                f.write_str("}")
            }
        }
    }
}

/// Reads the structure of JSON (RFC 8259), and leaves the syntax of strings and numbers to serde.
struct Reader<'a> {
    rest: &'a str,
    nodes: usize,
    /// `1e300` is short to write and long to print.
    digits: usize,
}

impl Reader<'_> {
    fn value(&mut self, depth: usize) -> Result<Jsonb> {
        self.nodes += 1;
        if depth > MAX_DEPTH {
            return Err(over_limit(MAX_DEPTH, "levels in a jsonb value"));
        }
        if self.nodes > MAX_NODES {
            return Err(over_limit(MAX_NODES, "items in a jsonb value"));
        }
        if self.take("[") {
            let items = self.list("]", |reader| reader.value(depth + 1))?;
            Ok(Jsonb::Array(items))
        } else if self.take("{") {
            let fields = self.list("}", |reader| {
                let key = reader.string()?;
                reader.expect(":")?;
                Ok((key.as_str().into(), reader.value(depth + 1)?))
            })?;
            Ok(Jsonb::Object(fields.into_iter().collect()))
        } else if self.rest.starts_with('"') {
            self.string().map(Jsonb::String)
        } else if self.take("true") {
            Ok(Jsonb::Boolean(true))
        } else if self.take("false") {
            Ok(Jsonb::Boolean(false))
        } else if self.take("null") {
            Ok(Jsonb::Null)
        } else {
            self.number().map(Jsonb::Number)
        }
    }

    fn list<T>(&mut self, end: &str, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(end) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn string(&mut self) -> Result<String> {
        let mut stream = serde_json::Deserializer::from_str(self.rest).into_iter();
        let (Some(Ok(text)), Some(rest)) = (stream.next(), self.rest.get(stream.byte_offset()..))
        else {
            return Err(Type::Jsonb.bad_input());
        };
        self.rest = rest;
        Ok(text)
    }

    fn number(&mut self) -> Result<Numeric> {
        let rest = (self.rest).trim_start_matches(|c| "0123456789+-.eE".contains(c));
        let literal = self.rest.strip_suffix(rest).unwrap_or_default();
        serde_json::from_str::<serde::de::IgnoredAny>(literal)
            .map_err(|_| Type::Jsonb.bad_input())?;
        let number = Numeric::parse(literal)?;
        self.rest = rest;
        self.digits += number.width();
        if self.digits > MAX_VALUE_BYTES {
            return Err(value_too_large());
        }
        Ok(number)
    }

    fn skip_space(&mut self) {
        self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
    }

    fn take(&mut self, token: &str) -> bool {
        self.skip_space();
        let rest = self.rest.strip_prefix(token);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        (self.take(token).then_some(())).ok_or_else(|| Type::Jsonb.bad_input())
    }
}
