//! The stored (Aidbox) format to the FHIR format. Only what the table types is rewritten, so a
//! Matcho pattern that looks like a reference stays as it is.

use serde_json::{Value, json};

use super::Object;
use super::reference::Address;
use super::table::{Field, Shape, Type};
use crate::model::Kind;

/// Converts a whole resource. `meta.createdAt` becomes an extension named `created_at_url`.
pub fn to_fhir(kind: Kind, resource: Value, created_at_url: &str) -> Value {
    let Value::Object(resource) = resource else {
        return resource;
    };
    let mut resource = convert_entries(Shape::of(kind.name()), resource);
    if let Some(Value::Object(meta)) = resource.get_mut("meta")
        && let Some(created_at) = meta.shift_remove("createdAt")
        && let Value::Array(extensions) = meta.entry("extension").or_insert(json!([]))
    {
        extensions.push(json!({ "url": created_at_url, "valueInstant": created_at }));
    }
    Value::Object(resource)
}

fn convert_entries(shape: &Shape, stored: Object) -> Object {
    let mut converted = Object::with_capacity(stored.len());
    for (key, value) in stored {
        match (shape.field(&key), value) {
            (Some(choice), Value::Object(chosen)) if choice.of == Type::Choice => {
                let chosen = convert_entries(choice.shape(), chosen).into_iter();
                converted.extend(chosen.map(|(name, value)| (choice.fhir_key(&name), value)));
            }
            (Some(field), value) => converted.extend([(key, convert(field, value))]),
            (None, value) => converted.extend([(key, value)]),
        }
    }
    converted
}

fn convert(field: &Field, value: Value) -> Value {
    match (field.of, value) {
        (Type::Primitive(_) | Type::FreeForm | Type::Any, value) => value,
        (_, Value::Array(items)) => items.into_iter().map(|item| convert(field, item)).collect(),
        (Type::Reference, Value::Object(stored)) => {
            convert_entries(field.shape(), convert_address(stored)).into()
        }
        (_, Value::Object(stored)) => convert_entries(field.shape(), stored).into(),
        (_, value) => value,
    }
}

fn convert_address(stored: Object) -> Object {
    let mut rest = stored.clone();
    match Address::take(&mut rest, &[]) {
        Ok(Some(address)) => {
            let reference = ("reference".to_owned(), address.into_fhir().into());
            std::iter::once(reference).chain(rest).collect()
        }
        Ok(None) => rest,
        // `_elements` can leave half an address.
        Err(_) => stored,
    }
}
