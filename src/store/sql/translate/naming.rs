//! The name that PostgreSQL gives an output column which has no alias.

use sqlparser::ast::{Expr, SelectItem, SetExpr};

use super::typing::cast_target;
use crate::store::sql::error::{Result, unsupported};
use crate::store::sql::syntax::{name, object_name};

/// A column, function or subquery names the result through any casts and `ELSE`s around it.
/// Failing that, the outermost cast or `CASE` does.
pub fn column_name(mut expr: &Expr) -> Result<String> {
    let mut fallback = None;
    loop {
        let (weak_name, inner) = match expr {
            Expr::Identifier(identifier) => return Ok(name(identifier)),
            Expr::CompoundIdentifier(parts) => {
                return Ok(parts.last().map(name).unwrap_or_default());
            }
            Expr::Function(function) => return object_name(&function.name, "pg_catalog"),
            Expr::Exists { negated: false, .. } => return Ok("exists".to_owned()),
            Expr::Array(_) => return Ok("array".to_owned()),
            Expr::Extract { .. } => return Ok("extract".to_owned()),
            Expr::Subquery(query) => match first_item(&query.body) {
                Some(SelectItem::ExprWithAlias { alias, .. }) => return Ok(name(alias)),
                Some(SelectItem::UnnamedExpr(inner)) => {
                    fallback = None;
                    (None, Some(inner))
                }
                _ => return Err(unsupported(format!("the unnamed column {expr}"))),
            },
            Expr::Nested(inner) => (None, Some(&**inner)),
            Expr::Cast {
                expr, data_type, ..
            } => (Some(cast_target(data_type)?.1), Some(&**expr)),
            Expr::Case { else_result, .. } => (Some("case"), else_result.as_deref()),
            Expr::TypedString(literal) => (Some(cast_target(&literal.data_type)?.1), None),
            Expr::Interval(_) => (Some("interval"), None),
            _ => (None, None),
        };
        fallback = fallback.or(weak_name);
        match inner {
            Some(inner) => expr = inner,
            None => return Ok(fallback.unwrap_or("?column?").to_owned()),
        }
    }
}

fn first_item(mut body: &SetExpr) -> Option<&SelectItem> {
    loop {
        body = match body {
            SetExpr::Select(select) => return select.projection.first(),
            SetExpr::Query(query) => &query.body,
            SetExpr::SetOperation { left, .. } => left,
            _ => return None,
        };
    }
}
