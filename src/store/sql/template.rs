//! A policy's query, whose `{{path}}` and `{{!path}}` placeholders are filled from the request.
//!
//! A request's values never become SQL: they are bound, or quoted as one identifier.

use std::fmt;
use std::sync::Arc;

use serde_json::Value;

use super::cache::Cache;
use super::error::{Result, SqlError, invalid};
use super::query::Query;
use super::syntax::count_placeholders;

pub struct Template {
    pieces: Vec<Piece>,
    /// By text, which differs only in the identifiers.
    queries: Cache<String, Query>,
}

/// A [`Template`] filled from one request.
#[derive(Clone)]
pub struct Bound {
    /// PostgreSQL, with a `?` for each parameter.
    pub text: String,
    pub parameters: Vec<Value>,
    pub query: Arc<Query>,
}

enum Piece {
    Sql(String),
    Parameter(String),
    Identifier(String),
}

impl Template {
    /// Refuses a query that no request could make run. A table that Wardkey lacks is no error
    /// yet, so that policies written for clinical tables can be stored; they never admit.
    pub fn parse(text: &str) -> Result<Template> {
        let template = Template {
            pieces: split(text),
            queries: Cache::new(),
        };
        template.check_placeholders()?;
        let has_identifiers = (template.pieces.iter()).any(|p| matches!(p, Piece::Identifier(_)));
        let sample = template.render("?", |_| Ok(quote("user")))?;
        match template.query(sample)?.check() {
            Ok(()) | Err(SqlError::UnknownTable(_)) => Ok(template),
            Err(SqlError::UnknownColumn(_)) if has_identifiers => Ok(template),
            Err(error) => Err(error),
        }
    }

    pub fn bind(&self, request: &Value) -> Result<Bound> {
        let text = self.render("?", |path| match find(request, path) {
            Value::String(name) if !name.is_empty() => Ok(quote(&name.to_lowercase())),
            _ => Err(invalid(format!("the request has no name at {path}"))),
        })?;
        let parameters = self.pieces.iter().filter_map(|piece| match piece {
            Piece::Parameter(path) => Some(find(request, path).clone()),
            _ => None,
        });
        Ok(Bound {
            query: self.query(text.clone())?,
            parameters: parameters.collect(),
            text,
        })
    }

    fn query(&self, text: String) -> Result<Arc<Query>> {
        self.queries.get_or_make(text, |text| Query::parse(text))
    }

    fn render(&self, mark: &str, identifier: impl Fn(&str) -> Result<String>) -> Result<String> {
        let render = |piece: &Piece| match piece {
            Piece::Sql(sql) => Ok(sql.clone()),
            Piece::Parameter(_) => Ok(mark.to_owned()),
            Piece::Identifier(path) => identifier(path),
        };
        self.pieces.iter().map(render).collect()
    }

    /// Inside a string or comment, an identifier's quotes would not keep its content from being SQL.
    fn check_placeholders(&self) -> Result<()> {
        let count = |mark: &str| count_placeholders(&self.render(mark, |_| Ok(mark.to_owned()))?);
        if count(" null ")? > 0 {
            return Err(invalid(
                "a policy takes {{path}} placeholders, not ? or $1; the jsonb operator is ??",
            ));
        }
        let holes = self.pieces.iter().filter(|p| !matches!(p, Piece::Sql(_)));
        if count("?")? != holes.count() {
            return Err(invalid(
                "a {{path}} placeholder cannot stand inside quotes or a comment, or touch another",
            ));
        }
        Ok(())
    }
}

/// Leaves out the parameters, which may hold a request's credentials.
impl fmt::Debug for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bound = f.debug_struct("Bound");
        bound.field("text", &self.text).finish_non_exhaustive()
    }
}

impl fmt::Debug for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Template").finish_non_exhaustive()
    }
}

fn split(text: &str) -> Vec<Piece> {
    let mut parts = text.split("{{");
    let mut pieces = vec![Piece::Sql(parts.next().unwrap_or_default().to_owned())];
    for part in parts {
        let hole = part.split_once("}}");
        match hole.and_then(|(inside, sql)| Some((placeholder(inside)?, sql))) {
            Some((piece, sql)) => pieces.extend([piece, Piece::Sql(sql.to_owned())]),
            None => pieces.push(Piece::Sql(["{{", part].concat())),
        }
    }
    pieces
}

fn placeholder(inside: &str) -> Option<Piece> {
    let inside = inside.trim();
    if inside.is_empty() || inside.contains(['{', '}', '\'', '"', ',']) {
        return None;
    }
    Some(match inside.strip_prefix('!') {
        Some(path) => Piece::Identifier(path.trim().to_owned()),
        None => Piece::Parameter(inside.to_owned()),
    })
}

fn find<'a>(request: &'a Value, path: &str) -> &'a Value {
    let found = path.split('.').try_fold(request, |value, key| match value {
        Value::Array(items) => items.get(key.parse::<usize>().ok()?),
        _ => value.get(key),
    });
    found.unwrap_or(&Value::Null)
}

fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
