//! Each resource type as a JSON Schema (2020-12) for an OpenAPI 3.1 document.
//!
//! A schema stands alone, without `$ref`, and admits both formats. So references and extensions,
//! which nest without end, are only outlined.

use serde_json::{Value, json};

use super::Object;
use super::primitive::Primitive;
use super::rule::Rule;
use super::table::{Field, SERVER_META, Shape, Type};
use crate::model::Kind;

pub fn json_schema(kind: Kind) -> Value {
    let mut properties = Object::new();
    properties.insert("resourceType".into(), json!({ "const": kind.name() }));
    properties.insert("id".into(), json!({ "type": "string", "maxLength": 255 }));
    let mut schema = object(Shape::of(kind.name()), properties);
    schema["title"] = kind.name().into();
    for key in SERVER_META {
        schema["properties"]["meta"]["properties"][key] =
            json!({ "type": "string", "readOnly": true });
    }
    schema
}

fn object(shape: &Shape, mut properties: Object) -> Value {
    let mut required = Vec::new();
    for field in &shape.fields {
        properties.insert(field.name.to_owned(), property(field));
        if field.of == Type::Choice {
            let alternatives = field.shape().fields.iter();
            properties.extend(alternatives.map(|one| (field.fhir_key(one.name), property(one))));
        } else if field.required {
            required.push(field.name);
        }
    }
    let mut schema = json!({ "type": "object", "additionalProperties": shape.open });
    if !properties.is_empty() {
        schema["properties"] = properties.into();
    }
    if !required.is_empty() {
        schema["required"] = required.into();
    }
    schema
}

fn property(field: &Field) -> Value {
    let item = item(field);
    match (field.list, field.may_be_bare) {
        (false, _) => item,
        (true, false) => json!({ "type": "array", "items": item }),
        (true, true) => json!({ "oneOf": [{ "type": "array", "items": item }, item] }),
    }
}

fn item(field: &Field) -> Value {
    match field.of {
        Type::Any => json!({}),
        Type::Primitive(of) => primitive(field, of),
        Type::Reference => reference(&field.allowed),
        Type::Named("Extension") => json!({
            "type": "object",
            "properties": { "url": { "type": "string" } },
            "required": ["url"],
        }),
        _ => object(field.shape(), Object::new()),
    }
}

fn primitive(field: &Field, of: Primitive) -> Value {
    let formatted = |format: &str| json!({ "type": "string", "format": format });
    let mut schema = match of {
        Primitive::Boolean => json!({ "type": "boolean" }),
        Primitive::Integer => json!({ "type": "integer" }),
        Primitive::Decimal => json!({ "type": "number" }),
        // A dateTime may stop at the day, which the format `date-time` forbids.
        Primitive::String | Primitive::DateTime => json!({ "type": "string" }),
        Primitive::Base64 => json!({ "type": "string", "contentEncoding": "base64" }),
        Primitive::Instant => formatted("date-time"),
        Primitive::Uri => formatted("uri-reference"),
        Primitive::Url => formatted("uri"),
        Primitive::Email => formatted("email"),
    };
    if !field.allowed.is_empty() {
        schema["enum"] = json!(field.allowed);
    }
    match field.rule {
        Some(Rule::Positive) => schema["minimum"] = 1.into(),
        Some(Rule::Between(min, max)) => {
            schema["minimum"] = min.into();
            schema["maximum"] = max.into();
        }
        _ => {}
    }
    schema
}

fn reference(targets: &[&str]) -> Value {
    let text = json!({ "type": "string" });
    let mut schema = json!({
        "type": "object",
        "description": "A reference: resourceType and id, or `reference` in the FHIR format.",
        "properties": { "resourceType": text, "id": text, "reference": text, "display": text },
    });
    if !targets.is_empty() {
        schema["properties"]["resourceType"]["enum"] = json!(targets);
    }
    schema
}
