//! `FROM`: tables, subqueries, functions that give rows, and joins.

use sqlparser::ast::{self, FunctionArg, JoinConstraint, JoinOperator, ObjectName};
use sqlparser::ast::{TableAlias, TableFactor, TableWithJoins};

use super::call::positional;
use super::query::{clause, seen_as};
use super::scope::{Column, Relation};
use super::{Translator, Typed};
use crate::store::sql::catalog;
use crate::store::sql::error::{Result, SqlError, invalid, over_limit, refuse, unsupported};
use crate::store::sql::syntax::{name, object_name};
use crate::store::sql::value::Type;

/// SQLite's own limit.
const MAX_RELATIONS: usize = 64;

/// Applies the column names of an alias such as `t(a, b)`.
pub fn rename(mut columns: Vec<Column>, alias: Option<&TableAlias>) -> Result<Vec<Column>> {
    let names = alias.map_or(&[][..], |alias| &alias.columns);
    if names.len() > columns.len() {
        return Err(invalid("an alias names more columns than there are"));
    }
    for (column, new) in columns.iter_mut().zip(names) {
        refuse(&[(new.data_type.is_some(), "a column definition list")])?;
        column.name = name(&new.name);
    }
    Ok(columns.into_iter().map(Column::settled).collect())
}

impl Relation {
    fn new(name: String, columns: Vec<Column>) -> Relation {
        Relation {
            name,
            columns,
            key: Vec::new(),
            is_function: false,
        }
    }
}

impl Translator<'_> {
    pub(super) fn from(&mut self, items: &[TableWithJoins]) -> Result<String> {
        let items = items.iter().map(|item| self.joined(item));
        Ok(clause("FROM", &items.collect::<Result<Vec<_>>>()?))
    }

    fn joined(&mut self, item: &TableWithJoins) -> Result<String> {
        use JoinOperator as J;
        let before_comma = self.scope()?.relations.len();
        let mut sql = self.relation(&item.relation)?;
        for join in &item.joins {
            let (keyword, constraint) = match &join.join_operator {
                J::Join(on) | J::Inner(on) | J::CrossJoin(on) => ("JOIN", on),
                J::Left(on) | J::LeftOuter(on) => ("LEFT JOIN", on),
                // In SQLite a comma binds as tightly as JOIN, which would change these two.
                J::Right(on) | J::RightOuter(on) if before_comma == 0 => ("RIGHT JOIN", on),
                J::FullOuter(on) if before_comma == 0 => ("FULL JOIN", on),
                _ => return Err(unsupported(join.to_string().trim())),
            };
            let is_cross = matches!(join.join_operator, J::CrossJoin(_));
            let test = match constraint {
                JoinConstraint::On(test) if !is_cross => Some(test),
                JoinConstraint::None if is_cross => None,
                _ => return Err(unsupported("a join with USING or NATURAL, or without ON")),
            };
            let relation = self.relation(&join.relation)?;
            self.scope()?.hidden = before_comma;
            let on = self.condition("ON", test)?;
            self.scope()?.hidden = 0;
            sql += &format!(" {keyword} {relation}{on}");
        }
        Ok(sql)
    }

    /// Adds an item to the scope, and returns its SQL.
    fn relation(&mut self, factor: &TableFactor) -> Result<String> {
        let own_name = self.fresh_name("t");
        let ((sql, mut relation), alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version: None,
                with_ordinality: false,
                partitions,
                json_path: None,
                sample: None,
                index_directives,
                inheritance: None,
            } if with_hints.is_empty() && partitions.is_empty() && index_directives.is_empty() => {
                match args {
                    Some(args) => (self.function_rows(name, &args.args, &own_name)?, alias),
                    None => (self.table(name, &own_name)?, alias),
                }
            }
            TableFactor::Function {
                name,
                args,
                with_ordinality: false,
                alias,
                lateral: _,
            } => (self.function_rows(name, args, &own_name)?, alias),
            TableFactor::Derived {
                lateral: false,
                subquery,
                alias,
                sample: None,
            } => (self.derived(subquery, &own_name)?, alias),
            other => return Err(unsupported(other)),
        };
        relation.columns = rename(relation.columns, alias.as_ref())?;
        if let Some(alias) = alias {
            relation.name = name(&alias.name);
        }
        let (relations, name) = (&mut self.scope()?.relations, &relation.name);
        if relations.iter().any(|other| other.name == *name) {
            return Err(invalid(format!("table name \"{name}\" is given twice")));
        }
        if relations.len() == MAX_RELATIONS {
            return Err(over_limit(MAX_RELATIONS, "tables in a join"));
        }
        relations.push(relation);
        Ok(format!("{sql} AS {own_name}"))
    }

    fn table(&mut self, table: &ObjectName, alias: &str) -> Result<(String, Relation)> {
        let name = object_name(table, "public")?;
        let is_bare = table.0.len() == 1;
        let with = self.with_queries.iter().rfind(|with| with.name == name);
        if let Some(with) = with.filter(|_| is_bare).cloned() {
            self.charge(with.bytes)?;
            self.copied += with.bytes;
            let columns = seen_as(alias, with.columns);
            return Ok((with.sql_name, Relation::new(name, columns)));
        }
        // Unquoted, these are keywords to PostgreSQL: `FROM user` gives the name of the database role.
        if ["user", "grant"].contains(&table.to_string().to_ascii_lowercase().as_str()) {
            return Err(invalid(format!("the table \"{name}\" needs double quotes")));
        }
        let Some(key) = catalog::primary_key(&name) else {
            return Err(SqlError::UnknownTable(name));
        };
        let qualified = |column: &str| format!("{alias}.{column}");
        let columns = catalog::COLUMNS.map(|(name, ty)| Column {
            name: name.to_owned(),
            value: Typed::new(qualified(name), ty),
        });
        let sql = format!("\"{name}\"");
        let mut relation = Relation::new(name, columns.into());
        relation.key = key.iter().map(|column| qualified(column)).collect();
        Ok((sql, relation))
    }

    fn derived(&mut self, query: &ast::Query, alias: &str) -> Result<(String, Relation)> {
        let scope = self.scope()?;
        scope.hidden = scope.relations.len();
        let rows = self.query(query)?;
        self.scope()?.hidden = 0;
        let relation = Relation::new(alias.to_owned(), seen_as(alias, rows.columns));
        Ok((format!("({})", rows.sql), relation))
    }

    fn function_rows(
        &mut self,
        function: &ObjectName,
        arguments: &[FunctionArg],
        alias: &str,
    ) -> Result<(String, Relation)> {
        let name = object_name(function, "pg_catalog")?;
        let (ty, array) = match (name.as_str(), positional(arguments)?.as_slice()) {
            ("jsonb_array_elements", [array]) => (Type::Jsonb, *array),
            ("jsonb_array_elements_text", [array]) => (Type::Text, *array),
            _ => return Err(unsupported(format!("the function {name} in FROM"))),
        };
        let array = self.expecting(array, Type::Jsonb, &name)?;
        let sql = format!("json_each(pg_{name}({}))", array.sql);
        let column = Column {
            name: "value".to_owned(),
            value: Typed::new(format!("{alias}.value"), ty),
        };
        let mut relation = Relation::new(name, vec![column]);
        relation.is_function = true;
        Ok((sql, relation))
    }
}
