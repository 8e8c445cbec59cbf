//! Type conversion (PostgreSQL manual, chapter 10).

use sqlparser::ast::{ArrayElemTypeDef, DataType, ExactNumberInfo, Expr, TimezoneInfo};

use super::{Translator, Typed};
use crate::store::sql::error::{Result, invalid, unsupported};
use crate::store::sql::value::Type;

/// The type that a cast names, and the name it gives a column.
pub fn cast_target(data_type: &DataType) -> Result<(Type, &'static str)> {
    use DataType as D;
    Ok(match data_type {
        D::Bool | D::Boolean => (Type::Boolean, "bool"),
        D::Int(None) | D::Int4(None) | D::Integer(None) => (Type::Integer, "int4"),
        D::BigInt(None) | D::Int8(None) => (Type::BigInt, "int8"),
        D::Numeric(ExactNumberInfo::None) | D::Decimal(ExactNumberInfo::None) => {
            (Type::Numeric, "numeric")
        }
        D::Text => (Type::Text, "text"),
        D::Varchar(None) | D::CharacterVarying(None) => (Type::Text, "varchar"),
        D::Array(ArrayElemTypeDef::SquareBracket(item, None)) if **item == D::Text => {
            (Type::TextArray, "text")
        }
        D::JSONB => (Type::Jsonb, "jsonb"),
        D::Timestamp(None, TimezoneInfo::Tz | TimezoneInfo::WithTimeZone) => {
            (Type::Timestamptz, "timestamptz")
        }
        D::Interval {
            fields: None,
            precision: None,
        } => (Type::Interval, "interval"),
        other => return Err(unsupported(format!("the type {other}"))),
    })
}

/// §10.5: the one type that all of `types` can become. Text, if nothing says otherwise.
pub fn common_type(types: impl IntoIterator<Item = Type>, construct: &str) -> Result<Type> {
    let mut common = Type::Unknown;
    for ty in types {
        if ty != Type::Unknown && common.fits(ty) {
            common = ty;
        } else if !ty.fits(common) {
            return Err(invalid(format!(
                "{construct} cannot match the types {common} and {ty}"
            )));
        }
    }
    match common {
        Type::Unknown => Ok(Type::Text),
        _ => Ok(common),
    }
}

/// Arrays have no collation, so nothing may sort or compare them.
pub fn comparable(value: &Typed) -> Result<String> {
    match value.ty {
        Type::TextArray => Err(unsupported("comparing or sorting arrays")),
        _ => Ok(value.collated()),
    }
}

impl Translator<'_> {
    pub(super) fn cast(&mut self, value: Typed, target: Type) -> Result<Typed> {
        let from = value.ty;
        if let Some(source) = value.source {
            return self.bind(source, target);
        }
        let is_same = from == target || (from, target) == (Type::Integer, Type::BigInt);
        if is_same || from.is_open() || target.is_open() {
            return Ok(Typed::new(value.sql, target));
        }
        if !from.casts_to(target) {
            return Err(invalid(format!("cannot cast type {from} to {target}")));
        }
        let arguments = [value.sql, format!("'{from}'"), format!("'{target}'")];
        Ok(Typed::call("pg_cast", &arguments, target))
    }

    /// Converts as PostgreSQL does where no cast is written.
    pub(super) fn coerce(&mut self, value: Typed, target: Type, construct: &str) -> Result<Typed> {
        if !value.ty.fits(target) {
            let found = value.ty;
            return Err(invalid(format!(
                "argument of {construct} must be type {target}, not type {found}"
            )));
        }
        self.cast(value, target)
    }

    pub(super) fn expecting(&mut self, expr: &Expr, ty: Type, construct: &str) -> Result<Typed> {
        let value = self.expression(expr)?;
        self.coerce(value, ty, construct)
    }

    /// Brings values to their common type.
    pub(super) fn unify(&mut self, values: Vec<Typed>, construct: &str) -> Result<Vec<Typed>> {
        let ty = common_type(values.iter().map(|value| value.ty), construct)?;
        values.into_iter().map(|each| self.cast(each, ty)).collect()
    }

    /// Brings two values to their common type, and returns their SQL for a comparison.
    pub(super) fn pair(&mut self, a: Typed, b: Typed, construct: &str) -> Result<(String, String)> {
        let ty = common_type([a.ty, b.ty], construct)?;
        Ok((comparable(&self.cast(a, ty)?)?, self.cast(b, ty)?.sql))
    }
}
