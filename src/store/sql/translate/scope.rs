//! What a column name refers to, and whether a grouped query may use it.

use super::{Translator, Typed};
use crate::store::sql::error::{Result, SqlError, invalid, unsupported};
use crate::store::sql::value::Type;

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub value: Typed,
}

/// An item of `FROM`.
pub struct Relation {
    pub name: String,
    pub columns: Vec<Column>,
    /// The SQL of a table's primary key. Grouping by it makes every column usable.
    pub key: Vec<String>,
    /// The name of a function's rows also stands for their one column.
    pub is_function: bool,
}

/// The state of one `SELECT`.
#[derive(Default)]
pub struct Scope {
    pub relations: Vec<Relation>,
    /// How many relations, from the first, the current part of `FROM` cannot see.
    pub hidden: usize,
    /// The SQL of each `GROUP BY` expression.
    pub groups: Vec<String>,
    /// Columns used outside any aggregate or grouped expression: an error if the query aggregates.
    pub ungrouped: Vec<String>,
    /// How often its columns have been used.
    pub uses: usize,
    pub allows_aggregates: bool,
    pub has_aggregates: bool,
}

impl Scope {
    /// The visible columns under `table`, or under any name.
    pub fn columns(&self, table: Option<&str>) -> impl Iterator<Item = (&Relation, &Column)> {
        let visible = self.relations.iter().skip(self.hidden);
        visible
            .filter(move |relation| table.is_none_or(|name| name == relation.name))
            .flat_map(|relation| relation.columns.iter().map(move |each| (relation, each)))
    }

    /// Notes that the query uses one of this scope's columns.
    pub fn note_use(&mut self, column: &Column) {
        let grouped = |sql: &String| self.groups.contains(sql);
        let is_determined = self.columns(None).any(|(relation, each)| {
            each.value.sql == column.value.sql
                && !relation.key.is_empty()
                && relation.key.iter().all(grouped)
        });
        if !is_determined && !grouped(&column.value.sql) {
            self.ungrouped.push(column.name.clone());
        }
        self.uses += 1;
    }
}

impl Translator<'_> {
    pub(super) fn scope(&mut self) -> Result<&mut Scope> {
        (self.scopes.last_mut()).ok_or_else(|| unsupported("an expression outside SELECT"))
    }

    /// Looks for a column from the innermost `SELECT` outwards.
    pub(super) fn column(&mut self, table: Option<&str>, name: &str) -> Result<Typed> {
        for scope in self.scopes.iter_mut().rev() {
            let named = scope.columns(table).filter(|(_, each)| each.name == name);
            match named.map(|(_, each)| each.clone()).collect::<Vec<_>>()[..] {
                [] if table.is_some() && scope.columns(table).next().is_some() => break,
                [] => {}
                [ref column] => {
                    scope.note_use(column);
                    return Ok(column.value.clone());
                }
                _ => return Err(invalid(format!("column reference \"{name}\" is ambiguous"))),
            }
        }
        match table {
            Some(table) => Err(SqlError::UnknownColumn(format!("{table}.{name}"))),
            None => self.whole_row(name),
        }
    }

    fn whole_row(&mut self, name: &str) -> Result<Typed> {
        for scope in self.scopes.iter_mut().rev() {
            let found = scope.columns(Some(name)).next();
            match found.map(|(relation, column)| (relation.is_function, column.clone())) {
                Some((true, column)) => {
                    scope.note_use(&column);
                    return Ok(column.value);
                }
                Some(_) => return Err(unsupported(format!("the whole row \"{name}\" as a value"))),
                None => {}
            }
        }
        Err(SqlError::UnknownColumn(name.to_owned()))
    }
}

impl Column {
    /// Once it leaves its query, a literal of unknown type is text.
    pub fn settled(mut self) -> Column {
        if self.value.source.take().is_some() {
            self.value.ty = Type::Text;
        }
        self
    }
}
