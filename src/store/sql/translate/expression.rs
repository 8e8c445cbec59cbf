//! Expressions: the list of forms that are translated, and those that are no operator or call.

use sqlparser::ast::{self, CaseWhen, CastKind, DateTimeField, Expr, InTarget};

use super::typing::{cast_target, comparable};
use super::{Source, Translator, Typed};
use crate::store::sql::error::{Result, refuse, unsupported};
use crate::store::sql::syntax::{name, parameter_index};
use crate::store::sql::value::Type;

impl Translator<'_> {
    pub(super) fn expression(&mut self, expr: &Expr) -> Result<Typed> {
        let ungrouped = self.scope()?.ungrouped.len();
        let value = self.nested(|this| this.value(expr))?;
        self.charge(value.sql.len())?;
        let scope = self.scope()?;
        if scope.groups.contains(&value.sql) {
            scope.ungrouped.truncate(ungrouped);
        }
        Ok(value)
    }

    pub(super) fn expressions<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Vec<Typed>> {
        exprs.into_iter().map(|e| self.expression(e)).collect()
    }

    fn value(&mut self, expr: &Expr) -> Result<Typed> {
        match expr {
            Expr::Identifier(column) => self.column(None, &name(column)),
            Expr::CompoundIdentifier(parts) => match parts.as_slice() {
                [table, column] => self.column(Some(&name(table)), &name(column)),
                _ => Err(unsupported(expr)),
            },
            Expr::Value(value) => self.constant(&value.value),
            Expr::Nested(inner) => self.expression(inner),
            Expr::UnaryOp { op, expr } => self.unary(op, expr),
            Expr::BinaryOp { left, op, right } => self.binary(left, op, right),
            Expr::Function(function) => self.call(function),
            Expr::Cast {
                kind: CastKind::Cast | CastKind::DoubleColon,
                expr,
                data_type,
                format: None,
            } => {
                let value = self.expression(expr)?;
                self.cast(value, cast_target(data_type)?.0)
            }
            Expr::TypedString(literal) => {
                let value = self.constant(&literal.value.value)?;
                self.cast(value, cast_target(&literal.data_type)?.0)
            }
            Expr::Interval(interval) => self.interval(interval),
            Expr::Array(array) if array.named => self.array(&array.elem),
            Expr::Extract {
                field: DateTimeField::Epoch,
                expr,
                ..
            } => {
                let instant = self.expecting(expr, Type::Timestamptz, "extract")?;
                Ok(Typed::call("pg_epoch", &[instant], Type::Numeric))
            }
            Expr::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.case(operand.as_deref(), conditions, else_result.as_deref()),
            Expr::Subquery(query) => {
                let (from, column) = self.single_column(query)?;
                let sql = format!("(SELECT pg_single({}) FROM {from})", column.sql);
                Ok(Typed::new(sql, column.ty))
            }
            _ => self.predicate(expr),
        }
    }

    fn predicate(&mut self, whole: &Expr) -> Result<Typed> {
        match whole {
            Expr::IsNull(value) => self.is(value, "NULL"),
            Expr::IsNotNull(value) => self.is(value, "NOT NULL"),
            Expr::IsTrue(value) => self.is_truth(value, "1"),
            Expr::IsNotTrue(value) => self.is_truth(value, "NOT 1"),
            Expr::IsFalse(value) => self.is_truth(value, "0"),
            Expr::IsNotFalse(value) => self.is_truth(value, "NOT 0"),
            Expr::IsUnknown(value) => self.is_truth(value, "NULL"),
            Expr::IsNotUnknown(value) => self.is_truth(value, "NOT NULL"),
            Expr::IsDistinctFrom(a, b) => self.compare(a, "IS DISTINCT FROM", b),
            Expr::IsNotDistinctFrom(a, b) => self.compare(a, "IS NOT DISTINCT FROM", b),
            Expr::Between {
                expr,
                negated,
                low,
                high,
            } => self.between([&**expr, low, high], *negated),
            Expr::In {
                expr,
                target,
                negated,
                global: false,
            } => match target {
                InTarget::List(items) => self.in_list(expr, items, *negated),
                InTarget::Subquery(query) => self.in_query(expr, query, *negated),
                _ => Err(unsupported(whole)),
            },
            Expr::AnyOp {
                left,
                compare_op: ast::BinaryOperator::Eq,
                right,
                ..
            } => self.equals_any(left, right),
            Expr::Like {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            } => self.like([expr, pattern], escape_char.as_deref(), false, *negated),
            Expr::ILike {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            } => self.like([expr, pattern], escape_char.as_deref(), true, *negated),
            Expr::Exists { subquery, negated } => {
                // Directly under EXISTS, SQLite drops a DISTINCT that an OFFSET depends on.
                let sql = format!("EXISTS (SELECT 1 FROM ({}))", self.query(subquery)?.sql);
                Ok(Typed::boolean(sql, *negated))
            }
            _ => Err(unsupported(whole)),
        }
    }

    fn constant(&mut self, value: &ast::Value) -> Result<Typed> {
        use ast::Value as V;
        match value {
            V::Null => self.bind(Source::Null, Type::Unknown),
            V::Boolean(value) => self.literal(&value.to_string(), Type::Boolean),
            V::Number(digits, false) => self.literal(digits, Type::of_number(digits)),
            V::SingleQuotedString(text) => self.literal(text, Type::Unknown),
            V::DollarQuotedString(text) => self.literal(&text.value, Type::Unknown),
            V::Placeholder(placeholder) => {
                let index = parameter_index(placeholder)?;
                let ty = self.parameters.get(index).copied().unwrap_or(Type::Unknown);
                self.bind(Source::Parameter(index), ty)
            }
            other => Err(unsupported(format!("the literal {other}"))),
        }
    }

    fn interval(&mut self, interval: &ast::Interval) -> Result<Typed> {
        let is_plain = interval.last_field.is_none() && interval.leading_precision.is_none();
        let value = self.expression(&interval.value)?;
        match (&interval.leading_field, &value.source) {
            (None, Some(Source::Literal(_))) if is_plain => self.cast(value, Type::Interval),
            (Some(unit), Some(Source::Literal(count)))
                if is_plain && count.parse::<i64>().is_ok() =>
            {
                self.literal(&format!("{count} {unit}"), Type::Interval)
            }
            _ => Err(unsupported(interval)),
        }
    }

    fn array(&mut self, items: &[Expr]) -> Result<Typed> {
        let items = self.expressions(items)?;
        let is_text = items.iter().all(|item| item.ty.fits(Type::Text));
        refuse(&[(!is_text, "an ARRAY of anything but text")])?;
        Ok(Typed::call("pg_array", &items, Type::TextArray))
    }

    fn case(
        &mut self,
        operand: Option<&Expr>,
        branches: &[CaseWhen],
        otherwise: Option<&Expr>,
    ) -> Result<Typed> {
        let tests = branches.iter().map(|branch| &branch.condition);
        let (subject, tests) = match operand {
            Some(operand) => {
                let values = self.expressions(tests.chain([operand]))?;
                self.against_last(values, "CASE")?
            }
            None => {
                let tests = tests.map(|test| self.expecting(test, Type::Boolean, "CASE/WHEN"));
                (String::new(), tests.collect::<Result<_>>()?)
            }
        };
        let results = self.expressions(branches.iter().map(|b| &b.result).chain(otherwise))?;
        let results = self.unify(results, "CASE")?;
        let mut sql = format!("CASE {subject}");
        for (index, result) in results.iter().enumerate() {
            sql += &match tests.get(index) {
                Some(test) => format!(" WHEN {} THEN {}", test.sql, result.sql),
                None => format!(" ELSE {}", result.sql),
            };
        }
        let ty = results.first().map_or(Type::Text, |result| result.ty);
        Ok(Typed::new(sql + " END", ty))
    }

    /// Brings values to one type, and splits off the last, as SQL to compare with the others.
    fn against_last(
        &mut self,
        values: Vec<Typed>,
        construct: &str,
    ) -> Result<(String, Vec<Typed>)> {
        let mut values = self.unify(values, construct)?;
        let subject = values.pop().as_ref().map(comparable).transpose()?;
        Ok((subject.unwrap_or_default(), values))
    }

    fn is(&mut self, value: &Expr, what: &str) -> Result<Typed> {
        let value = self.expression(value)?;
        Ok(Typed::boolean(format!("{} IS {what}", value.sql), false))
    }

    fn is_truth(&mut self, value: &Expr, what: &str) -> Result<Typed> {
        let value = self.expecting(value, Type::Boolean, "IS")?;
        Ok(Typed::boolean(format!("{} IS {what}", value.sql), false))
    }

    fn between(&mut self, [value, low, high]: [&Expr; 3], negated: bool) -> Result<Typed> {
        let values = self.expressions([low, high, value])?;
        // PostgreSQL types each comparison alone, so it would compare one bound as text.
        if let [low, high, value] = values.as_slice()
            && value.ty == Type::Unknown
            && low.ty.fits(Type::Text) != high.ty.fits(Type::Text)
            && !values.iter().any(|each| each.ty == Type::Pending)
        {
            return Err(unsupported("BETWEEN of an untyped value and unlike bounds"));
        }
        let (value, bounds) = self.against_last(values, "BETWEEN")?;
        let bounds: Vec<_> = bounds.iter().map(Typed::as_ref).collect();
        let sql = format!("{value} BETWEEN {}", bounds.join(" AND "));
        Ok(Typed::boolean(sql, negated))
    }

    fn in_list(&mut self, value: &Expr, items: &[Expr], negated: bool) -> Result<Typed> {
        let values = self.expressions(items.iter().chain([value]))?;
        let (value, items) = self.against_last(values, "IN")?;
        let test = Typed::call(&format!("{value} IN "), &items, Type::Boolean);
        Ok(Typed::boolean(test.sql, negated))
    }

    fn in_query(&mut self, value: &Expr, query: &ast::Query, negated: bool) -> Result<Typed> {
        let value = self.expression(value)?;
        let (from, column) = self.single_column(query)?;
        let (value, column) = self.pair(value, column, "IN")?;
        let sql = format!("{value} IN (SELECT {column} FROM {from})");
        Ok(Typed::boolean(sql, negated))
    }

    fn equals_any(&mut self, value: &Expr, candidates: &Expr) -> Result<Typed> {
        if let Expr::Subquery(query) = candidates {
            return self.in_query(value, query, false);
        }
        let value = self.expecting(value, Type::Text, "= ANY")?;
        let array = self.expecting(candidates, Type::TextArray, "= ANY")?;
        Ok(Typed::call("pg_any", &[value, array], Type::Boolean))
    }

    fn like(
        &mut self,
        operands: [&Expr; 2],
        escape: Option<&Expr>,
        ignore_case: bool,
        negated: bool,
    ) -> Result<Typed> {
        let mut arguments = Vec::new();
        for operand in operands {
            let text = self.expecting(operand, Type::Text, "LIKE")?;
            arguments.push(match ignore_case {
                true => Typed::call("pg_lower", &[text], Type::Text),
                false => text,
            });
        }
        let escape = match escape {
            Some(escape) => self.expression(escape)?,
            None => self.literal("\\", Type::Unknown)?,
        };
        match &escape.source {
            // Folding the pattern's case would make or unmake the escapes of a letter.
            Some(Source::Literal(text)) if !(ignore_case && text.contains(char::is_alphabetic)) => {
                arguments.push(escape);
            }
            _ => return Err(unsupported("this ESCAPE")),
        }
        let test = Typed::call("pg_like", &arguments, Type::Boolean);
        Ok(Typed::boolean(test.sql, negated))
    }
}
