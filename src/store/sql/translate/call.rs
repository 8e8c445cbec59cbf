//! Function calls and aggregates.

use sqlparser::ast::{DuplicateTreatment, Expr, Function};
use sqlparser::ast::{FunctionArg, FunctionArgExpr, FunctionArguments};

use super::typing::{common_type, comparable};
use super::{Source, Translator, Typed};
use crate::store::sql::error::{Result, SqlError, invalid, refuse, unsupported};
use crate::store::sql::syntax::object_name;
use crate::store::sql::value::Type::{
    self, BigInt, Boolean, Integer, Interval, Jsonb, Numeric, Pending, Text, TextArray, Timestamptz,
};

/// Functions of fixed types. Each runs as `pg_<name>`.
const SIGNATURES: [(&str, &[Type], Type); 10] = [
    ("lower", &[Text], Text),
    ("upper", &[Text], Text),
    ("length", &[Text], Integer),
    ("starts_with", &[Text, Text], Boolean),
    ("split_part", &[Text, Text, Integer], Text),
    ("jsonb_typeof", &[Jsonb], Text),
    ("jsonb_array_length", &[Jsonb], Integer),
    ("jsonb_exists", &[Jsonb, Text], Boolean),
    ("date_trunc", &[Text, Timestamptz], Timestamptz),
    ("to_timestamp", &[BigInt], Timestamptz),
];

const AGGREGATES: [&str; 6] = ["count", "min", "max", "sum", "bool_and", "bool_or"];

pub fn positional(arguments: &[FunctionArg]) -> Result<Vec<&Expr>> {
    let plain = arguments.iter().map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Ok(expr),
        other => Err(unsupported(format!("the argument {other}"))),
    });
    plain.collect()
}

impl Translator<'_> {
    pub(super) fn call(&mut self, function: &Function) -> Result<Typed> {
        let name = object_name(&function.name, "pg_catalog")?;
        let is_plain = function.parameters == FunctionArguments::None
            && function.null_treatment.is_none()
            && !function.uses_odbc_syntax;
        refuse(&[
            (function.over.is_some(), "OVER (a window function)"),
            (!function.within_group.is_empty(), "WITHIN GROUP"),
        ])?;
        let list = match &function.args {
            FunctionArguments::List(list) if is_plain && list.clauses.is_empty() => list,
            FunctionArguments::None if name == "current_timestamp" => {
                return self.bind(Source::Now, Timestamptz);
            }
            _ => return Err(unsupported(function)),
        };
        let distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
        if AGGREGATES.contains(&name.as_str()) {
            return self.aggregate(&name, &list.args, distinct, function.filter.as_deref());
        }
        if distinct || function.filter.is_some() {
            return Err(unsupported(function));
        }
        let arguments = self.expressions(positional(&list.args)?)?;
        self.scalar(&name, arguments)
    }

    fn scalar(&mut self, name: &str, arguments: Vec<Typed>) -> Result<Typed> {
        match (name, arguments.as_slice()) {
            ("now", []) => self.bind(Source::Now, Timestamptz),
            ("coalesce", [_, ..]) => {
                let mut values = self.unify(arguments, "COALESCE")?;
                let ty = values.first().map_or(Text, |value| value.ty);
                // SQLite's wants two arguments at least.
                values.push(Typed::new("NULL", ty));
                Ok(Typed::call("coalesce", &values, ty))
            }
            ("nullif", [a, b]) => {
                let ty = common_type([a.ty, b.ty], "NULLIF")?;
                let (a, b) = self.pair(a.clone(), b.clone(), "NULLIF")?;
                Ok(Typed::call("nullif", &[a, b], ty))
            }
            ("to_jsonb", [value]) => Ok(to_jsonb(value)),
            ("jsonb_build_array", items) => {
                let items: Vec<_> = items.iter().map(to_jsonb).collect();
                Ok(Typed::call("pg_jsonb_build_array", &items, Jsonb))
            }
            ("jsonb_build_object", items) => build_object(items),
            ("jsonb_extract_path" | "jsonb_extract_path_text", [value, path @ ..])
                if !path.is_empty() && path.iter().all(|step| step.ty.fits(Text)) =>
            {
                let value = self.coerce(value.clone(), Jsonb, name)?;
                let path = Typed::call("pg_array", path, TextArray);
                let found = Typed::call("pg_path", &[value, path], Jsonb);
                Ok(match name {
                    "jsonb_extract_path" => found,
                    _ => Typed::call("pg_unquote", &[found], Text),
                })
            }
            _ => self.by_signature(name, arguments),
        }
    }

    fn by_signature(&mut self, name: &str, arguments: Vec<Typed>) -> Result<Typed> {
        let signature = SIGNATURES.iter().find(|(known, types, _)| {
            *known == name
                && types.len() == arguments.len()
                && (arguments.iter().zip(*types)).all(|(value, ty)| value.ty.fits(*ty))
        });
        let (_, types, result) = signature.ok_or_else(|| no_function(name, &arguments))?;
        let converted =
            (arguments.into_iter().zip(*types)).map(|(value, ty)| self.cast(value, *ty));
        let converted = converted.collect::<Result<Vec<_>>>()?;
        Ok(Typed::call(&format!("pg_{name}"), &converted, *result))
    }

    fn aggregate(
        &mut self,
        name: &str,
        arguments: &[FunctionArg],
        distinct: bool,
        filter: Option<&Expr>,
    ) -> Result<Typed> {
        let (arguments, filter) = self.aggregated(name, |this| {
            let arguments = match arguments {
                [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] if name == "count" => {
                    vec![Typed::new("*", Integer)]
                }
                _ => this.expressions(positional(arguments)?)?,
            };
            Ok((arguments, this.condition("WHERE", filter)?))
        })?;
        let [value] = arguments.as_slice() else {
            return Err(no_function(name, &arguments));
        };
        let (function, input, output) = match (name, value.ty) {
            ("count", ty) => ("count", ty, BigInt),
            (_, Pending) => (name, Pending, Pending),
            ("min" | "max", Type::Unknown) => (name, Text, Text),
            ("min" | "max", ty @ (Integer | BigInt | Numeric | Text | Timestamptz | Interval)) => {
                (name, ty, ty)
            }
            ("sum", Integer | BigInt | Numeric) => ("pg_sum", Numeric, Numeric),
            ("bool_and", Boolean) => ("min", Boolean, Boolean),
            ("bool_or", Boolean) => ("max", Boolean, Boolean),
            _ => return Err(no_function(name, &arguments)),
        };
        let argument = match value.sql.as_str() {
            "*" => value.sql.clone(),
            _ => comparable(&self.cast(value.clone(), input)?)?,
        };
        let distinct = if distinct { "DISTINCT " } else { "" };
        let mut sql = format!("{function}({distinct}{argument})");
        if !filter.is_empty() {
            sql += &format!(" FILTER ({filter})");
        }
        match (name, value.ty) {
            ("sum", Integer) => self.cast(Typed::new(sql, output), BigInt),
            _ => Ok(Typed::new(sql, output)),
        }
    }

    /// Translates what is inside an aggregate, where columns need no grouping.
    fn aggregated<T>(
        &mut self,
        name: &str,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let all_uses = |this: &Self| this.scopes.iter().map(|scope| scope.uses).sum::<usize>();
        let uses_before = all_uses(self);
        let scope = self.scope()?;
        if !std::mem::take(&mut scope.allows_aggregates) {
            return Err(invalid(format!("the aggregate {name} is not allowed here")));
        }
        let (ungrouped, own_uses) = (scope.ungrouped.len(), scope.uses);
        let result = inside(self)?;
        let uses_columns = all_uses(self) > uses_before;
        let scope = self.scope()?;
        // PostgreSQL manual §4.2.7: such an aggregate would belong to the outer query.
        if uses_columns && scope.uses == own_uses {
            return Err(unsupported("an aggregate of an outer query's columns"));
        }
        scope.ungrouped.truncate(ungrouped);
        scope.allows_aggregates = true;
        scope.has_aggregates = true;
        Ok(result)
    }
}

fn to_jsonb(value: &Typed) -> Typed {
    let arguments = [&value.sql, &format!("'{}'", value.ty)];
    Typed::call("pg_to_jsonb", &arguments, Jsonb)
}

fn build_object(items: &[Typed]) -> Result<Typed> {
    let (pairs, []) = items.as_chunks() else {
        return Err(invalid("jsonb_build_object takes pairs of arguments"));
    };
    let mut arguments = Vec::new();
    for [key, value] in pairs {
        if matches!(key.ty, Jsonb | TextArray) {
            return Err(invalid("a key of jsonb_build_object must be a scalar"));
        }
        let key = Typed::call("pg_unquote", &[to_jsonb(key)], Text);
        arguments.extend([key, to_jsonb(value)]);
    }
    Ok(Typed::call("pg_jsonb_build_object", &arguments, Jsonb))
}

fn no_function(name: &str, arguments: &[Typed]) -> SqlError {
    let types: Vec<_> = arguments.iter().map(|value| value.ty.to_string()).collect();
    unsupported(format!("the function {name}({})", types.join(", ")))
}
