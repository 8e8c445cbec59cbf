//! Whole queries: `WITH`, set operations, `ORDER BY` and `LIMIT`.

use sqlparser::ast::{self, Expr, LimitClause, OrderByExpr, OrderBySort, SetExpr};
use sqlparser::ast::{OrderByKind, SetOperator, SetQuantifier};

use super::from::rename;
use super::scope::{Column, Scope};
use super::select::{output_position, projection};
use super::typing::{common_type, comparable};
use super::{Translator, Typed};
use crate::store::sql::catalog::WITH_PREFIX;
use crate::store::sql::error::{Result, invalid, refuse, unsupported};
use crate::store::sql::syntax::name;
use crate::store::sql::value::Type;

/// With an `OFFSET`, SQLite never merges a subquery into its parent. Merging copies expressions,
/// which can take exponential time and memory before the statement has even started.
const UNLIMITED: &str = "LIMIT -1 OFFSET 0";

/// A SQLite `SELECT` whose columns are called `c0`, `c1` and so on.
pub struct Rows {
    pub sql: String,
    pub columns: Vec<Column>,
}

/// A `WITH` query that is in scope.
#[derive(Clone)]
pub struct With {
    pub name: String,
    pub sql_name: String,
    pub columns: Vec<Column>,
    /// What each use costs, since SQLite copies the query there.
    pub bytes: usize,
}

/// A query's columns, as seen from outside it under `alias`.
pub fn seen_as(alias: &str, mut columns: Vec<Column>) -> Vec<Column> {
    for (index, column) in columns.iter_mut().enumerate() {
        column.value.sql = format!("{alias}.c{index}");
    }
    columns
}

/// NULL sorts as the largest value in PostgreSQL, and as the smallest in SQLite.
pub fn sort_key(sql: &str, key: &OrderByExpr) -> Result<String> {
    let descending = match &key.options.sort {
        None | Some(OrderBySort::Asc) => false,
        Some(OrderBySort::Desc) => true,
        Some(OrderBySort::Using(_)) => return Err(unsupported("ORDER BY with USING")),
    };
    let nulls_first = key.options.nulls_first.unwrap_or(descending);
    let direction = if descending { "DESC" } else { "ASC" };
    let nulls = if nulls_first { "FIRST" } else { "LAST" };
    Ok(format!("{sql} {direction} NULLS {nulls}"))
}

/// Nothing when there are no `items`.
pub fn clause(keyword: &str, items: &[String]) -> String {
    match items {
        [] => String::new(),
        _ => format!(" {keyword} {}", items.join(", ")),
    }
}

impl Translator<'_> {
    pub(super) fn query(&mut self, query: &ast::Query) -> Result<Rows> {
        refuse(&[
            (query.fetch.is_some(), "FETCH"),
            (!query.locks.is_empty(), "FOR UPDATE or FOR SHARE"),
            (query.for_clause.is_some(), "FOR"),
            (query.settings.is_some(), "SETTINGS"),
            (query.format_clause.is_some(), "FORMAT"),
            (!query.pipe_operators.is_empty(), "the pipe operator"),
        ])?;
        let order = match query.order_by.as_ref().map(|order| &order.kind) {
            None => &[][..],
            Some(OrderByKind::Expressions(keys)) => keys,
            Some(OrderByKind::All(_)) => return Err(unsupported("ORDER BY ALL")),
        };
        let outer = self.with_queries.len();
        let with = self.with(query.with.as_ref())?;
        let mut rows = self.body(&query.body, order)?;
        let limit = self.limit(query.limit_clause.as_ref())?;
        self.with_queries.truncate(outer);
        rows.sql = format!("{with} {} {limit}", rows.sql);
        self.charge(rows.sql.len())?;
        Ok(rows)
    }

    /// A subquery of one column, as an item of `FROM`, and that column.
    pub(super) fn single_column(&mut self, query: &ast::Query) -> Result<(String, Typed)> {
        let rows = self.query(query)?;
        let (from, columns) = self.wrap(rows);
        match <[Column; 1]>::try_from(columns) {
            Ok([column]) => Ok((from, column.settled().value)),
            Err(_) => Err(invalid("subquery must return only one column")),
        }
    }

    fn wrap(&mut self, rows: Rows) -> (String, Vec<Column>) {
        let alias = self.fresh_name("t");
        let from = format!("({}) AS {alias}", rows.sql);
        (from, seen_as(&alias, rows.columns))
    }

    fn with(&mut self, with: Option<&ast::With>) -> Result<String> {
        refuse(&[(with.is_some_and(|with| with.recursive), "WITH RECURSIVE")])?;
        let outer = self.with_queries.len();
        let mut definitions = Vec::new();
        for table in with.iter().flat_map(|with| &with.cte_tables) {
            let name = name(&table.alias.name);
            if (self.with_queries.iter().skip(outer)).any(|other| other.name == name) {
                return Err(invalid(format!("WITH query \"{name}\" is given twice")));
            }
            let copied_outside = std::mem::take(&mut self.copied);
            let rows = self.nested(|this| this.query(&table.query))?;
            let sql_name = self.fresh_name(WITH_PREFIX);
            definitions.push(format!("{sql_name} AS ({})", rows.sql));
            self.with_queries.push(With {
                name,
                sql_name,
                columns: rename(rows.columns, Some(&table.alias))?,
                bytes: rows.sql.len() + std::mem::replace(&mut self.copied, copied_outside),
            });
        }
        Ok(clause("WITH", &definitions))
    }

    fn body(&mut self, body: &SetExpr, order: &[OrderByExpr]) -> Result<Rows> {
        let rows = self.nested(|this| match body {
            SetExpr::Select(select) => this.select(select, order),
            SetExpr::Query(query) => this.query(query),
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => this.set_operation(left, set_operator(op, set_quantifier)?, right),
            SetExpr::Values(_) => Err(unsupported("VALUES")),
            other => Err(unsupported(format!("only SELECT can run: {other}"))),
        })?;
        match body {
            SetExpr::Select(_) => Ok(rows),
            _ => self.sort_output(rows, order),
        }
    }

    /// Sorts by the names or positions of the result's columns, which are all that is left to sort by.
    fn sort_output(&mut self, rows: Rows, order: &[OrderByExpr]) -> Result<Rows> {
        let (from, columns) = self.wrap(rows);
        let mut keys = Vec::new();
        for key in order {
            let position = output_position(&key.expr, &columns)?
                .ok_or_else(|| unsupported("sorting a combined query by an expression"))?;
            keys.push(sort_key(&position.to_string(), key)?);
        }
        let (list, order) = (projection(&columns), clause("ORDER BY", &keys));
        let sql = format!("SELECT {list} FROM {from}{order}");
        Ok(Rows { sql, columns })
    }

    fn set_operation(&mut self, left: &SetExpr, operator: &str, right: &SetExpr) -> Result<Rows> {
        let (left_from, mut left) = self.operand(left)?;
        let (right_from, mut right) = self.operand(right)?;
        if left.len() != right.len() {
            return Err(invalid(format!(
                "each {operator} query must have the same number of columns"
            )));
        }
        for (a, b) in left.iter_mut().zip(&mut right) {
            let ty = common_type([a.value.ty, b.value.ty], operator)?;
            a.value = self.cast(a.value.clone(), ty)?;
            b.value = self.cast(b.value.clone(), ty)?;
            comparable(&a.value)?;
        }
        let (a, b) = (projection(&left), projection(&right));
        Ok(Rows {
            sql: format!(
                "SELECT {a} FROM {left_from} {operator} SELECT {b} FROM {right_from} {UNLIMITED}"
            ),
            columns: left,
        })
    }

    fn operand(&mut self, body: &SetExpr) -> Result<(String, Vec<Column>)> {
        let mut rows = self.body(body, &[])?;
        rows.sql = format!("{} {UNLIMITED}", rows.sql);
        Ok(self.wrap(rows))
    }

    fn limit(&mut self, clause: Option<&LimitClause>) -> Result<String> {
        match clause {
            None => Ok(UNLIMITED.to_owned()),
            Some(LimitClause::LimitOffset {
                limit,
                offset,
                limit_by,
            }) if limit_by.is_empty() => {
                let limit = self.row_count(limit.as_ref(), "-1")?;
                let offset = self.row_count(offset.as_ref().map(|offset| &offset.value), "0")?;
                Ok(format!("LIMIT {limit} OFFSET {offset}"))
            }
            Some(other) => Err(unsupported(other.to_string().trim())),
        }
    }

    fn row_count(&mut self, count: Option<&Expr>, default: &str) -> Result<String> {
        let Some(count) = count else {
            return Ok(default.to_owned());
        };
        // SQLite lets a limit see no column at all.
        let outer = std::mem::replace(&mut self.scopes, vec![Scope::default()]);
        let count = self.expecting(count, Type::BigInt, "LIMIT or OFFSET");
        self.scopes = outer;
        Ok(format!("coalesce(pg_row_count({}), {default})", count?.sql))
    }
}

fn set_operator(operator: &SetOperator, quantifier: &SetQuantifier) -> Result<&'static str> {
    use SetQuantifier::{All, Distinct, None};
    match (operator, quantifier) {
        (SetOperator::Union, All) => Ok("UNION ALL"),
        (SetOperator::Union, None | Distinct) => Ok("UNION"),
        (SetOperator::Intersect, None | Distinct) => Ok("INTERSECT"),
        (SetOperator::Except, None | Distinct) => Ok("EXCEPT"),
        _ => Err(unsupported(format!("{operator} {quantifier}"))),
    }
}
