//! One `SELECT`: its output, filters, grouping and order.

use sqlparser::ast::{self, Distinct, Expr, GroupByExpr, OrderByExpr, Select, SelectFlavor};
use sqlparser::ast::{SelectItem, SelectItemQualifiedWildcardKind};

use super::naming::column_name;
use super::query::{Rows, clause, sort_key};
use super::scope::{Column, Scope};
use super::typing::comparable;
use super::{MAX_COLUMNS, Translator, Typed};
use crate::store::sql::error::{Result, SqlError, invalid, over_limit, refuse, unsupported};
use crate::store::sql::syntax::{name, object_name};
use crate::store::sql::value::Type;

/// An output column that is named but not yet translated, as `GROUP BY` needs it.
enum Output<'a> {
    Written(String, &'a Expr),
    /// One of the columns that `*` stands for.
    Starred(Column),
}

impl Output<'_> {
    fn name(&self) -> &str {
        match self {
            Output::Written(name, _) | Output::Starred(Column { name, .. }) => name,
        }
    }
}

pub fn projection(columns: &[Column]) -> String {
    let item = |(index, each): (usize, &Column)| format!("{} AS c{index}", each.value.collated());
    let items: Vec<_> = columns.iter().enumerate().map(item).collect();
    items.join(", ")
}

/// The position, from one, of the output column that a sort key names or numbers.
pub fn output_position(key: &Expr, columns: &[Column]) -> Result<Option<usize>> {
    let names: Vec<_> = columns.iter().map(|each| each.name.as_str()).collect();
    let found = find_outputs(key, &names)?;
    let values: Vec<_> = found.iter().filter_map(|i| columns.get(*i)).collect();
    for column in &values {
        if (values.iter()).any(|other| other.value.sql != column.value.sql) {
            return Err(invalid(format!("ORDER BY {key} is ambiguous")));
        }
        comparable(&column.value)?;
    }
    Ok(found.first().map(|index| index + 1))
}

/// The indexes of the output columns that a bare name or a number refers to.
fn find_outputs(key: &Expr, names: &[&str]) -> Result<Vec<usize>> {
    let constant = match bare(key) {
        Expr::Identifier(identifier) => {
            let wanted = name(identifier);
            let named = names.iter().enumerate().filter(|(_, n)| **n == wanted);
            return Ok(named.map(|(index, _)| index).collect());
        }
        Expr::Value(value) if !matches!(value.value, ast::Value::Placeholder(_)) => key,
        Expr::UnaryOp {
            op: ast::UnaryOperator::Minus,
            expr,
        } if matches!(**expr, Expr::Value(_)) => key,
        _ => return Ok(Vec::new()),
    };
    match bare(constant).to_string().parse::<usize>() {
        Ok(position) if (1..=names.len()).contains(&position) => Ok(vec![position - 1]),
        _ => Err(invalid(format!("{key} is no position in the select list"))),
    }
}

/// An expression without the parentheses around it.
pub fn bare(mut expr: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

impl Translator<'_> {
    pub(super) fn select(&mut self, select: &Select, order: &[OrderByExpr]) -> Result<Rows> {
        check_clauses(select)?;
        let distinct = select.distinct == Some(Distinct::Distinct);
        self.scopes.push(Scope::default());
        let from = self.from(&select.from)?;
        let filter = self.condition("WHERE", select.selection.as_ref())?;
        let outputs = self.outputs(&select.projection)?;
        let groups = self.group_by(&select.group_by, &outputs)?;
        let mut columns = Vec::new();
        for output in &outputs {
            let (name, value) = (output.name().to_owned(), self.output(output)?);
            if distinct {
                comparable(&value)?;
            }
            columns.push(Column { name, value });
        }
        let having = self.condition("HAVING", select.having.as_ref())?;
        let order = self.order_by(order, &columns, distinct)?;
        let scope = self.scopes.pop().unwrap_or_default();

        let is_one_group = groups.is_empty() && (scope.has_aggregates || !having.is_empty());
        if (is_one_group || !groups.is_empty())
            && let Some(column) = scope.ungrouped.first()
        {
            return Err(invalid(format!(
                "column \"{column}\" must appear in the GROUP BY clause or be used in an aggregate function"
            )));
        }
        if is_one_group && let Some(Column { value, .. }) = columns.first_mut() {
            // SQLite aggregates only if the output has an aggregate; PostgreSQL also for HAVING.
            value.sql = format!("CASE WHEN count(*) >= 0 THEN {} END", value.sql);
        }
        let keyword = if distinct {
            "SELECT DISTINCT"
        } else {
            "SELECT"
        };
        let list = projection(&columns);
        let sql = format!("{keyword} {list}{from}{filter}{groups}{having}{order}");
        Ok(Rows { sql, columns })
    }

    pub(super) fn condition(&mut self, keyword: &str, test: Option<&Expr>) -> Result<String> {
        let Some(test) = test else {
            return Ok(String::new());
        };
        let test = self.expecting(test, Type::Boolean, keyword)?;
        Ok(clause(keyword, &[test.sql]))
    }

    fn outputs<'a>(&mut self, items: &'a [SelectItem]) -> Result<Vec<Output<'a>>> {
        let mut outputs = Vec::new();
        for item in items {
            match item {
                SelectItem::UnnamedExpr(expr) => {
                    outputs.push(Output::Written(column_name(expr)?, expr));
                }
                SelectItem::ExprWithAlias { expr, alias } => {
                    outputs.push(Output::Written(name(alias), expr));
                }
                SelectItem::Wildcard(options) if options.to_string().is_empty() => {
                    outputs.extend(self.star(None)?);
                }
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(table),
                    options,
                ) if options.to_string().is_empty() => {
                    outputs.extend(self.star(Some(&object_name(table, "public")?))?);
                }
                other => return Err(unsupported(other)),
            }
            if outputs.len() > MAX_COLUMNS {
                return Err(over_limit(MAX_COLUMNS, "columns"));
            }
        }
        Ok(outputs)
    }

    fn star<'a>(&mut self, table: Option<&str>) -> Result<Vec<Output<'a>>> {
        let columns = self.scope()?.columns(table);
        let outputs: Vec<_> = columns.map(|(_, c)| Output::Starred(c.clone())).collect();
        match (outputs.is_empty(), table) {
            (false, _) => Ok(outputs),
            (true, Some(table)) => Err(SqlError::UnknownColumn(format!("{table}.*"))),
            (true, None) => Err(invalid("SELECT * needs a table")),
        }
    }

    fn output(&mut self, output: &Output<'_>) -> Result<Typed> {
        match output {
            Output::Written(_, expr) => self.expression(expr),
            Output::Starred(column) => {
                self.scope()?.note_use(column);
                Ok(column.value.clone())
            }
        }
    }

    /// Also opens the scope for aggregates, which only the clauses after this one may use.
    fn group_by(&mut self, group_by: &GroupByExpr, outputs: &[Output<'_>]) -> Result<String> {
        let keys = match group_by {
            GroupByExpr::Expressions(keys, modifiers) if modifiers.is_empty() => keys,
            other => return Err(unsupported(other)),
        };
        let values = keys.iter().map(|key| self.group_key(key, outputs));
        let values = values.collect::<Result<Vec<_>>>()?;
        let scope = self.scope()?;
        scope.groups = values.iter().map(|value| value.sql.clone()).collect();
        scope.ungrouped.clear();
        scope.allows_aggregates = true;
        let keys = values.iter().map(comparable).collect::<Result<Vec<_>>>()?;
        Ok(clause("GROUP BY", &keys))
    }

    /// Unlike in `ORDER BY`, a name here means an input column before it means an output column.
    fn group_key(&mut self, key: &Expr, outputs: &[Output<'_>]) -> Result<Typed> {
        if let Expr::Identifier(identifier) = bare(key) {
            let wanted = name(identifier);
            if self.scope()?.columns(None).any(|(_, c)| c.name == wanted) {
                return self.expression(key);
            }
        }
        let names: Vec<_> = outputs.iter().map(Output::name).collect();
        let found = find_outputs(key, &names)?;
        match found.first().and_then(|index| outputs.get(*index)) {
            Some(_) if found.len() > 1 => Err(invalid(format!("GROUP BY {key} is ambiguous"))),
            Some(output) => self.output(output),
            None => self.expression(key),
        }
    }

    fn order_by(
        &mut self,
        order: &[OrderByExpr],
        columns: &[Column],
        distinct: bool,
    ) -> Result<String> {
        let mut keys = Vec::new();
        for key in order {
            let sql = match output_position(&key.expr, columns)? {
                Some(position) => position.to_string(),
                None => {
                    let value = self.expression(&key.expr)?;
                    if distinct && !columns.iter().any(|each| each.value.sql == value.sql) {
                        return Err(invalid(
                            "for SELECT DISTINCT, ORDER BY expressions must appear in select list",
                        ));
                    }
                    comparable(&value)?
                }
            };
            keys.push(sort_key(&sql, key)?);
        }
        Ok(clause("ORDER BY", &keys))
    }
}

/// The parser accepts the clauses of many dialects, and none may be silently dropped.
fn check_clauses(select: &Select) -> Result<()> {
    let distinct_on = matches!(select.distinct, Some(Distinct::On(_)));
    refuse(&[
        (distinct_on, "DISTINCT ON"),
        (select.projection.is_empty(), "SELECT without columns"),
        (select.into.is_some(), "SELECT INTO"),
        (!select.named_window.is_empty(), "WINDOW"),
        (select.top.is_some(), "TOP"),
        (select.exclude.is_some(), "EXCLUDE"),
        (select.select_modifiers.is_some(), "a SELECT modifier"),
        (!select.lateral_views.is_empty(), "LATERAL VIEW"),
        (select.prewhere.is_some(), "PREWHERE"),
        (!select.connect_by.is_empty(), "CONNECT BY"),
        (!select.cluster_by.is_empty(), "CLUSTER BY"),
        (!select.distribute_by.is_empty(), "DISTRIBUTE BY"),
        (!select.sort_by.is_empty(), "SORT BY"),
        (select.qualify.is_some(), "QUALIFY"),
        (select.value_table_mode.is_some(), "SELECT AS"),
        (select.flavor != SelectFlavor::Standard, "FROM first"),
    ])
}
