//! A borrowed view of the value under test, which lets `$reference` read `"User/ada"` as an
//! object without building one.

use jsonschema::json::cmp;
use serde_json::{Map, Value, json};

use crate::model::scope::is_type_name;

#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    /// Null, or no value at all.
    Missing,
    Text(&'a str),
    Reference {
        resource_type: &'a str,
        id: &'a str,
    },
    /// Any other JSON.
    Json(&'a Value),
}

impl<'a> From<&'a Value> for Subject<'a> {
    fn from(value: &'a Value) -> Subject<'a> {
        match value {
            Value::Null => Subject::Missing,
            Value::String(text) => Subject::Text(text),
            other => Subject::Json(other),
        }
    }
}

impl<'a> From<Option<&'a Value>> for Subject<'a> {
    fn from(value: Option<&'a Value>) -> Subject<'a> {
        value.map_or(Subject::Missing, Subject::from)
    }
}

impl<'a> Subject<'a> {
    pub fn is_missing(self) -> bool {
        matches!(self, Subject::Missing)
    }

    pub fn is_object(self) -> bool {
        matches!(
            self,
            Subject::Reference { .. } | Subject::Json(Value::Object(_))
        )
    }

    pub fn text(self) -> Option<&'a str> {
        match self {
            Subject::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn items(self) -> Option<&'a [Value]> {
        match self {
            Subject::Json(Value::Array(items)) => Some(items),
            _ => None,
        }
    }

    pub fn field(self, key: &str) -> Subject<'a> {
        match (self, key) {
            (Subject::Json(value), _) => value.get(key).into(),
            (Subject::Reference { resource_type, .. }, "resourceType") => {
                Subject::Text(resource_type)
            }
            (Subject::Reference { id, .. }, "id") => Subject::Text(id),
            _ => Subject::Missing,
        }
    }

    /// JSON equality, by which `1` is `1.0`. A missing value equals nothing.
    pub fn equals(self, other: &Value) -> bool {
        match self {
            Subject::Missing => false,
            Subject::Text(text) => other.as_str() == Some(text),
            Subject::Reference { resource_type, id } => {
                other["resourceType"] == resource_type && other["id"] == id
            }
            Subject::Json(value) => cmp::equal(value, other),
        }
    }

    /// The value as `{resourceType, id}`, if it is a local reference with one reading.
    pub fn as_reference(self) -> Option<Subject<'a>> {
        match self {
            Subject::Text(text) => parse_reference(text),
            Subject::Json(whole @ Value::Object(fields)) => object_reference(whole, fields),
            Subject::Reference { .. } => Some(self),
            _ => None,
        }
    }

    pub fn to_value(self) -> Value {
        match self {
            Subject::Missing => Value::Null,
            Subject::Text(text) => text.into(),
            Subject::Reference { resource_type, id } => {
                json!({"resourceType": resource_type, "id": id})
            }
            Subject::Json(value) => value.clone(),
        }
    }
}

fn object_reference<'a>(whole: &'a Value, fields: &'a Map<String, Value>) -> Option<Subject<'a>> {
    let typed = fields.contains_key("resourceType");
    let Some(literal) = fields.get("reference") else {
        return typed.then_some(Subject::Json(whole));
    };
    // With both forms present, the policy could check one while the server stores the other.
    parse_reference(literal.as_str()?).filter(|parsed| !typed || parsed.equals(whole))
}

fn parse_reference(text: &str) -> Option<Subject<'_>> {
    let local = text.strip_prefix('/').unwrap_or(text);
    let (resource_type, id) = local.split_once('/')?;
    // In a search value a comma means "or", and so names a second resource.
    let is_plain = |part: &str| !part.is_empty() && !part.contains(['/', ',']);
    let id = match id.split_once("/_history/") {
        Some((id, version)) if is_plain(version) => id,
        _ => id,
    };
    (is_type_name(resource_type) && is_plain(id))
        .then_some(Subject::Reference { resource_type, id })
}
