//! Writes the SQLite statement for a PostgreSQL syntax tree, checking names and types as it goes.
//!
//! Nothing of the query's text reaches SQLite: names are resolved here and replaced by our own,
//! and literals are bound. A construct without a rule here is refused by name.

mod call;
mod expression;
mod from;
mod naming;
mod operator;
mod query;
mod scope;
mod select;
mod typing;

use std::collections::{HashMap, HashSet};

use rusqlite::types::Value as Datum;
use serde_json::Value;
use sqlparser::ast;

use self::query::With;
use self::scope::Scope;
use super::error::{Result, invalid, over_limit};
use super::syntax::{MAX_DEPTH, too_deep};
use super::value::Type;
use crate::time::Timestamp;

pub const MAX_COLUMNS: usize = 200;

/// `WITH` queries and `GROUP BY 1` repeat parts of a query, and repeats of repeats grow exponentially.
const MAX_WORK: usize = 4 << 20;

/// A statement for SQLite, with what to bind to it and how to read its rows.
pub struct Plan {
    pub sql: String,
    /// The names are distinct.
    pub columns: Vec<(String, Type)>,
    slots: Vec<(Source, Type)>,
}

/// Where a bound value comes from.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Source {
    Null,
    Literal(String),
    Parameter(usize),
    Now,
}

/// A SQLite expression that needs no parentheses around it, with its PostgreSQL type.
#[derive(Clone)]
struct Typed {
    sql: String,
    ty: Type,
    /// Kept while the type is unknown, so that the value can be bound again as another type.
    source: Option<Source>,
}

struct Translator<'a> {
    parameters: &'a [Type],
    slots: HashMap<(Source, Type), usize>,
    /// The `SELECT`s that enclose the current expression, outermost first.
    scopes: Vec<Scope>,
    with_queries: Vec<With>,
    names_made: usize,
    depth: usize,
    work: usize,
    /// The bytes of `WITH` queries that SQLite will copy into the query being written.
    copied: usize,
}

pub fn plan(tree: &ast::Query, parameters: &[Type]) -> Result<Plan> {
    let mut translator = Translator {
        parameters,
        slots: HashMap::new(),
        scopes: Vec::new(),
        with_queries: Vec::new(),
        names_made: 0,
        depth: 0,
        work: 0,
        copied: 0,
    };
    let rows = translator.query(tree)?;
    let mut slots: Vec<_> = translator.slots.into_iter().collect();
    slots.sort_by_key(|(_, number)| *number);
    let mut taken = HashSet::new();
    let columns = rows.columns.iter().map(|column| {
        let numbered = (2..).map(|n: usize| format!("{}_{n}", column.name));
        let mut names = std::iter::once(column.name.clone()).chain(numbered);
        let name = names.find(|name| taken.insert(name.clone()));
        (name.unwrap_or_default(), column.value.ty)
    });
    Ok(Plan {
        columns: columns.collect(),
        slots: slots.into_iter().map(|(slot, _)| slot).collect(),
        sql: rows.sql,
    })
}

impl Plan {
    /// The values of `?1`, `?2` and so on.
    pub fn values(&self, parameters: &[Value], now: Timestamp) -> Result<Vec<Datum>> {
        let value = |(source, ty): &(Source, Type)| match source {
            Source::Null => Ok(Datum::Null),
            Source::Literal(text) => ty.read(text),
            Source::Now => ty.read(&now.to_string()),
            Source::Parameter(index) => match parameters.get(*index) {
                None | Some(Value::Null) => Ok(Datum::Null),
                Some(Value::String(text)) if text.contains('\0') => {
                    Err(invalid("a parameter contains a NUL character"))
                }
                Some(Value::String(text)) => ty.read(text),
                Some(other) => ty.read(&other.to_string()),
            },
        };
        self.slots.iter().map(value).collect()
    }
}

impl Translator<'_> {
    /// Equal values share a slot, so equal expressions have equal SQL. Grouping relies on that.
    fn bind(&mut self, source: Source, ty: Type) -> Result<Typed> {
        if let Source::Literal(text) = &source {
            self.charge(text.len())?;
            ty.read(text)?;
        }
        let held_as = if ty.is_open() { Type::Text } else { ty };
        let next = self.slots.len() + 1;
        let number = self.slots.entry((source.clone(), held_as)).or_insert(next);
        Ok(Typed {
            sql: format!("?{number}"),
            ty,
            source: (ty == Type::Unknown).then_some(source),
        })
    }

    fn literal(&mut self, text: &str, ty: Type) -> Result<Typed> {
        self.bind(Source::Literal(text.to_owned()), ty)
    }

    fn fresh_name(&mut self, prefix: &str) -> String {
        self.names_made += 1;
        format!("{prefix}{}", self.names_made)
    }

    /// Every recursion passes through here.
    fn nested<T>(&mut self, translate: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        let result = translate(self);
        self.depth -= 1;
        result
    }

    fn charge(&mut self, bytes: usize) -> Result<()> {
        self.work += bytes;
        if self.work > MAX_WORK {
            return Err(over_limit(MAX_WORK, "bytes of translated SQL"));
        }
        Ok(())
    }
}

impl Typed {
    fn new(sql: impl Into<String>, ty: Type) -> Typed {
        Typed {
            sql: sql.into(),
            ty,
            source: None,
        }
    }

    fn call(function: &str, arguments: &[impl AsRef<str>], ty: Type) -> Typed {
        let arguments: Vec<_> = arguments.iter().map(AsRef::as_ref).collect();
        Typed::new(format!("{function}({})", arguments.join(", ")), ty)
    }

    /// A test, or its opposite.
    fn boolean(sql: String, negated: bool) -> Typed {
        let not = if negated { "NOT " } else { "" };
        Typed::new(format!("({not}{sql})"), Type::Boolean)
    }

    /// The SQL for wherever the value is compared. Even text names its collation, because SQLite
    /// would otherwise inherit one from deep inside the expression.
    fn collated(&self) -> String {
        format!("{} COLLATE {}", self.sql, self.ty.collation())
    }
}

impl AsRef<str> for Typed {
    fn as_ref(&self) -> &str {
        &self.sql
    }
}
