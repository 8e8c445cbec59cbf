//! Operators, chosen by the types of their operands (PostgreSQL manual §10.2).

use sqlparser::ast::{self, BinaryOperator as Op, Expr, UnaryOperator};

use super::select::bare;
use super::typing::common_type;
use super::{Translator, Typed};
use crate::store::sql::error::{Result, SqlError, invalid, unsupported};
use crate::store::sql::value::Type;

impl Translator<'_> {
    pub(super) fn unary(&mut self, operator: &UnaryOperator, operand: &Expr) -> Result<Typed> {
        if *operator == UnaryOperator::Not {
            let test = self.expecting(operand, Type::Boolean, "NOT")?;
            return Ok(Typed::boolean(test.sql, true));
        }
        let sign = match operator {
            UnaryOperator::Minus => Op::Minus,
            UnaryOperator::Plus => Op::Plus,
            other => return Err(unsupported(format!("the operator {other}"))),
        };
        // The sign is part of a literal: -2147483648 is an integer.
        if let Expr::Value(value) = bare(operand)
            && let ast::Value::Number(digits, false) = &value.value
        {
            let signed = format!("{sign}{digits}");
            return self.literal(&signed, Type::of_number(&signed));
        }
        let value = self.expression(operand)?;
        let zero = match value.ty {
            Type::Interval => self.literal("0 days", Type::Interval)?,
            Type::Unknown => return Err(invalid(format!("the operand of {sign} needs a cast"))),
            _ => self.literal("0", Type::Integer)?,
        };
        self.arithmetic(zero, &sign, value)
    }

    pub(super) fn binary(&mut self, left: &Expr, operator: &Op, right: &Expr) -> Result<Typed> {
        let apply = match operator {
            Op::And | Op::Or => return self.chain(left, operator, right),
            Op::Eq | Op::NotEq | Op::Lt | Op::LtEq | Op::Gt | Op::GtEq => {
                return self.compare(left, &operator.to_string(), right);
            }
            Op::Plus | Op::Minus | Op::Multiply | Op::Divide | Op::Modulo => Self::arithmetic,
            Op::StringConcat => Self::concatenate,
            Op::Arrow | Op::LongArrow | Op::HashArrow | Op::HashLongArrow => Self::extract,
            Op::AtArrow | Op::ArrowAt | Op::Question => Self::search,
            other => return Err(unsupported(format!("the operator {other}"))),
        };
        let (left, right) = (self.expression(left)?, self.expression(right)?);
        apply(self, left, operator, right)
    }

    pub(super) fn compare(&mut self, left: &Expr, operator: &str, right: &Expr) -> Result<Typed> {
        let (left, right) = (self.expression(left)?, self.expression(right)?);
        let (left, right) = self.pair(left, right, &format!("the operator {operator}"))?;
        Ok(Typed::boolean(format!("{left} {operator} {right}"), false))
    }

    /// `a AND b AND c` counts as one level of nesting, however long it is.
    fn chain(&mut self, mut first: &Expr, operator: &Op, last: &Expr) -> Result<Typed> {
        let mut operands = vec![last];
        while let Expr::BinaryOp { left, op, right } = first
            && op == operator
        {
            operands.push(right);
            first = left;
        }
        let keyword = operator.to_string();
        let mut tests = Vec::new();
        for operand in operands.into_iter().chain([first]).rev() {
            tests.push(self.expecting(operand, Type::Boolean, &keyword)?.sql);
        }
        // A balanced tree keeps SQLite's own recursion shallow.
        let separator = format!(" {keyword} ");
        while tests.len() > 1 {
            let groups = tests
                .chunks(16)
                .map(|g| format!("({})", g.join(&separator)));
            tests = groups.collect();
        }
        Ok(Typed::new(tests.concat(), Type::Boolean))
    }

    fn arithmetic(&mut self, left: Typed, operator: &Op, right: Typed) -> Result<Typed> {
        let types = [left.ty, right.ty];
        if types.contains(&Type::Pending) {
            return Ok(Typed::new(left.sql, Type::Pending));
        }
        if types.contains(&Type::Timestamptz) || types.contains(&Type::Interval) {
            return self.time_arithmetic(left, operator, right);
        }
        let ty = common_type(types, "").ok().filter(|ty| ty.is_number());
        let ty = ty.ok_or_else(|| no_operator(&left, operator, &right))?;
        let (left, right) = (self.cast(left, ty)?.sql, self.cast(right, ty)?.sql);
        let arguments = [left, right, format!("'{operator}'"), format!("'{ty}'")];
        Ok(match ty {
            Type::Numeric => Typed::call("pg_numeric_math", &arguments, ty),
            _ => Typed::call("pg_integer_math", &arguments, ty),
        })
    }

    fn time_arithmetic(&mut self, left: Typed, operator: &Op, right: Typed) -> Result<Typed> {
        use Type::{BigInt, Integer, Interval, Timestamptz, Unknown};
        let sign = if *operator == Op::Minus { "-1" } else { "1" };
        let (function, operands, ty) = match (left.ty, operator, right.ty) {
            (Timestamptz | Unknown, Op::Minus, Timestamptz) | (Timestamptz, Op::Minus, Unknown) => {
                ("pg_elapsed", [Timestamptz, Timestamptz], Interval)
            }
            (Timestamptz, Op::Plus | Op::Minus, Interval | Unknown) => {
                ("pg_shift", [Timestamptz, Interval], Timestamptz)
            }
            (Interval | Unknown, Op::Plus | Op::Minus, Interval | Unknown) => {
                ("pg_interval_math", [Interval, Interval], Interval)
            }
            (Interval | Unknown, Op::Plus, Timestamptz)
            | (Integer | BigInt, Op::Multiply, Interval) => {
                return self.time_arithmetic(right, operator, left);
            }
            (Interval, Op::Multiply, Integer | BigInt) => {
                let arguments = [self.literal("0 days", Interval)?, left, right];
                return Ok(Typed::call("pg_interval_math", &arguments, Interval));
            }
            _ => return Err(no_operator(&left, operator, &right)),
        };
        let (left, right) = (
            self.cast(left, operands[0])?,
            self.cast(right, operands[1])?,
        );
        Ok(Typed::call(function, &[&left.sql, &right.sql, sign], ty))
    }

    fn concatenate(&mut self, left: Typed, operator: &Op, right: Typed) -> Result<Typed> {
        use Type::{Jsonb, Pending, Text, TextArray, Unknown};
        let (function, ty) = match (left.ty, right.ty) {
            (Pending, _) | (_, Pending) => return Ok(Typed::new(left.sql, Pending)),
            (TextArray, _) | (_, TextArray) => return Err(unsupported("|| on arrays")),
            (Jsonb, Jsonb | Unknown) | (Unknown, Jsonb) => ("pg_merge", Jsonb),
            (Text | Unknown, _) | (_, Text | Unknown) => ("pg_concat", Text),
            _ => return Err(no_operator(&left, operator, &right)),
        };
        let arguments = [self.cast(left, ty)?, self.cast(right, ty)?];
        Ok(Typed::call(function, &arguments, ty))
    }

    /// `->`, `->>`, `#>` and `#>>`.
    fn extract(&mut self, left: Typed, operator: &Op, right: Typed) -> Result<Typed> {
        let (function, key) = match (operator, right.ty) {
            (Op::HashArrow | Op::HashLongArrow, _) => ("pg_path", Type::TextArray),
            (_, Type::Integer) => ("pg_element", Type::Integer),
            _ => ("pg_field", Type::Text),
        };
        let arguments = self.jsonb_operands(left, operator, right, key)?;
        let found = Typed::call(function, &arguments, Type::Jsonb);
        Ok(match operator {
            Op::Arrow | Op::HashArrow => found,
            _ => Typed::call("pg_unquote", &[found], Type::Text),
        })
    }

    /// `@>`, `<@` and `?`.
    fn search(&mut self, left: Typed, operator: &Op, right: Typed) -> Result<Typed> {
        let (function, sought) = match operator {
            Op::Question => ("pg_jsonb_exists", Type::Text),
            _ => ("pg_contains", Type::Jsonb),
        };
        let mut arguments = self.jsonb_operands(left, operator, right, sought)?;
        if *operator == Op::ArrowAt {
            arguments.reverse();
        }
        Ok(Typed::call(function, &arguments, Type::Boolean))
    }

    fn jsonb_operands(
        &mut self,
        a: Typed,
        operator: &Op,
        b: Typed,
        ty: Type,
    ) -> Result<[Typed; 2]> {
        if !a.ty.fits(Type::Jsonb) || !b.ty.fits(ty) {
            return Err(no_operator(&a, operator, &b));
        }
        Ok([self.cast(a, Type::Jsonb)?, self.cast(b, ty)?])
    }
}

fn no_operator(left: &Typed, operator: &Op, right: &Typed) -> SqlError {
    unsupported(format!("the operator {} {operator} {}", left.ty, right.ty))
}
