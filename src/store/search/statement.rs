//! The two statements of a search: the ids of a page, and the number of matches.

use rusqlite::types::Value;
use rusqlite::{Params, params_from_iter};

use super::filter::Filter;
use super::indexes::Part;
use crate::failure::Failure;
use crate::model::search::Search;
use crate::store::Db;

pub(super) struct Statement {
    pub sql: String,
    values: Vec<Value>,
}

impl Statement {
    pub fn page(db: &Db, search: &Search, limit: i64, offset: i64) -> Result<Statement, Failure> {
        let mut values = Vec::new();
        let mut selects = Vec::new();
        let mut order = Vec::new();
        for part in Part::of(search) {
            let mut filter = Filter::new(db, search.kind, *part, &mut values);
            let keys = filter.sort_keys(&search.order);
            let columns: Vec<&str> = keys.iter().map(|(column, _)| column.as_str()).collect();
            let rows = filter.rows(&search.criteria)?;
            selects.push(format!("SELECT id, {} {rows}", columns.join(", ")));
            // A compound statement is sorted by the numbers of its columns.
            let numbered = (2..).zip(keys);
            order = (numbered.map(|(n, (_, direction))| format!("{n} {direction}"))).collect();
        }
        values.extend([limit.into(), offset.into()]);
        let sql = format!(
            "{} ORDER BY {} LIMIT ? OFFSET ?",
            selects.join(" UNION ALL "),
            order.join(", ")
        );
        Ok(Statement { sql, values })
    }

    pub fn count(db: &Db, search: &Search) -> Result<Statement, Failure> {
        let mut values = Vec::new();
        let mut counts = Vec::new();
        for part in Part::of_criteria(search) {
            let mut filter = Filter::new(db, search.kind, *part, &mut values);
            let rows = match filter.terms_alone(&search.criteria)? {
                Some(terms) => terms,
                None => filter.rows(&search.criteria)?,
            };
            counts.push(format!("(SELECT count(*) {rows})"));
        }
        let sql = format!("SELECT {}", counts.join(" + "));
        Ok(Statement { sql, values })
    }

    pub fn params(&self) -> impl Params {
        params_from_iter(&self.values)
    }
}
