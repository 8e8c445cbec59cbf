//! One ElementDefinition as constraints. A key is enforced, known to be mere description, or refused.

use serde_json::Value;

use super::{Constraint, Demand};
use crate::model::fields::normalize::stored_form;
use crate::model::fields::primitive::Primitive;
use crate::model::fields::table::{Field, Type, field_at};
use crate::model::fields::{describes, is_secret_path, spelling};
use crate::model::{Fields, Kind};

const DESCRIPTIVE: [&str; 21] = [
    "alias",
    "base",
    "code",
    "comment",
    "condition",
    "definition",
    "example",
    "extension",
    "isModifier",
    "isModifierReason",
    "isSummary",
    "label",
    "mapping",
    "meaningWhenMissing",
    "mustSupport",
    "orderMeaning",
    "path",
    "representation",
    "requirements",
    "short",
    "id",
];
const UNENFORCED: &str =
    "cannot be enforced; only min, max, maxLength, fixed[x] and pattern[x] can";

/// The error is the offending key and what is wrong with it.
pub(super) fn read(kind: Kind, element: &Value) -> Result<Vec<Constraint>, (String, String)> {
    let path = path_of(kind, element).map_err(|message| ("path".to_owned(), message))?;
    if element.text("id").is_some_and(|id| id.contains(':')) {
        return Err((
            "id".into(),
            "names a slice, and slices cannot be enforced".into(),
        ));
    }
    let mut constraints = Vec::new();
    for (key, value) in element.as_object().into_iter().flatten() {
        let demand = demand(kind, &path, key, value).map_err(|it| (spelling::shown(key), it))?;
        let path = path.iter().map(|name| (*name).to_owned()).collect();
        constraints.extend(demand.map(|demand| Constraint { path, demand }));
    }
    let bound = |key| element.at(key).and_then(whole_number);
    if bound("min")
        .zip(bound("max"))
        .is_some_and(|(min, max)| min > max)
    {
        return Err(("min".into(), "must not be above max".into()));
    }
    Ok(constraints)
}

fn path_of(kind: Kind, element: &Value) -> Result<Vec<&str>, String> {
    let written = element
        .text("path")
        .or(element.text("id"))
        .ok_or("is required")?;
    let mut names = written.split('.').map(|name| name.trim_end_matches("[x]"));
    let (first, path) = (names.next(), names.collect::<Vec<_>>());
    let is_server_set = matches!(path[..], ["meta", _]) && field_at(kind, &path).is_none();
    if first != Some(kind.name()) || !describes(kind, &path) || is_server_set {
        return Err(format!(
            "must name a field of {kind} that a caller writes, as {kind}.field"
        ));
    }
    Ok(path)
}

fn demand(kind: Kind, path: &[&str], key: &str, value: &Value) -> Result<Option<Demand>, String> {
    let field = field_at(kind, path);
    let number = || whole_number(value).ok_or("must be a whole number");
    let is_advice = |rule: &Value| rule.text("severity") == Some("warning");
    Ok(Some(match key {
        _ if DESCRIPTIVE.contains(&key) => return Ok(None),
        "max" if value == "*" => return Ok(None),
        "binding" if value.text("strength").is_some_and(|it| it != "required") => return Ok(None),
        "constraint" if value.as_array().is_some_and(|it| it.iter().all(is_advice)) => {
            return Ok(None);
        }
        "type" if field.is_some_and(|field| restates_type(field, value)) => return Ok(None),
        // The cardinality of the resource itself says nothing.
        "min" | "max" if path.is_empty() => return Ok(None),
        "min" if number()? > 1 && field.is_some_and(|field| !field.list) => {
            return Err("must be 0 or 1, because the field is no list".into());
        }
        "min" => Demand::Min(number()?),
        "max" => Demand::Max(number()?),
        _ if path.is_empty() => return Err(UNENFORCED.into()),
        _ if is_secret_path(kind, path) => {
            return Err("cannot be enforced on a secret field".into());
        }
        "maxLength" => Demand::MaxLength(number()?),
        _ if key.starts_with("fixed") => Demand::Fixed(comparand(field, key, value)?),
        _ if key.starts_with("pattern") => Demand::Pattern(comparand(field, key, value)?),
        _ => return Err(UNENFORCED.into()),
    }))
}

/// FHIR writes `max` as a string, and people write it as a number.
fn whole_number(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.parse().ok())
}

/// Whether a `type` says only what the table says.
fn restates_type(field: &Field, types: &Value) -> bool {
    let Some([only]) = types.as_array().map(Vec::as_slice) else {
        return false;
    };
    let is_bare = only.as_object().is_some_and(|it| it.len() == 1);
    match (only.text("code").filter(|_| is_bare), field.of) {
        (Some(code), Type::Primitive(own)) => {
            code == "string" && own == Primitive::Email || Primitive::named(code) == Some(own)
        }
        (Some(code), Type::Named(own)) => code == own,
        (Some("Reference"), Type::Reference) | (Some("BackboneElement"), Type::Backbone) => true,
        _ => false,
    }
}

/// The value of `fixedString: x`, or of `fixed: {string: x}`, as the field would store it.
fn comparand(field: Option<&Field>, key: &str, value: &Value) -> Result<Value, String> {
    let value = match value
        .as_object()
        .filter(|_| matches!(key, "fixed" | "pattern"))
    {
        Some(choice) if choice.len() == 1 => choice.values().next().unwrap_or(value),
        _ => value,
    };
    match field {
        Some(field) if field.of == Type::Choice => {
            Err("cannot be enforced on a choice of types".into())
        }
        // A pattern may leave out required parts, so it cannot be validated as a whole.
        Some(field) if field.of != Type::Backbone => stored_form(field, value.clone()),
        _ => Ok(value.clone()),
    }
}
