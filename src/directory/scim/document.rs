//! Reading what a client sends into the one form in which it is stored: names as the schema spells
//! them, and values of the schema's types.

use serde_json::{Value, json};

use super::ScimError;
use super::schema::{self, Attribute, MEMBERS, Type};
use crate::model::{Fields, Object};
use crate::store::scim::ResourceType;

const LONGEST_TEXT: usize = 8 << 10;
/// A group's members are stored apart, and count towards neither of these.
const MOST_ITEMS: usize = 100;
const LARGEST: usize = 64 << 10;

/// A whole resource. What is unknown, read-only or unassigned is left out (RFC 7644 §3.3).
pub fn read(resource_type: ResourceType, sent: &Value) -> Result<Value, ScimError> {
    let root = schema::root(resource_type);
    if !sent.is_object() {
        return Err(ScimError::InvalidSyntax(
            "The body must be an object".into(),
        ));
    }
    let mut document = value(root, sent)?;
    prune(&mut document);
    for attribute in root.sub_attributes {
        let name = attribute.name;
        if attribute.is_name && document.text(name).is_none_or(|it| it.trim().is_empty()) {
            return Err(invalid(attribute, "is required"));
        }
        // RFC 7643 §2.4.
        if document
            .items(name)
            .iter()
            .filter(|it| is_primary(it))
            .count()
            > 1
        {
            return Err(invalid(attribute, "has more than one primary item"));
        }
    }
    let own = document.as_object().into_iter().flatten();
    let own = own.filter(|(name, _)| *name != MEMBERS);
    if own.map(|(_, it)| it.to_string().len()).sum::<usize>() > LARGEST {
        let message = format!("The resource is over the limit of {LARGEST} bytes");
        return Err(ScimError::InvalidValue(message));
    }
    Ok(document)
}

/// The value of one attribute. Nulls stay, because in a patch they unassign.
pub fn value(attribute: &Attribute, sent: &Value) -> Result<Value, ScimError> {
    match sent {
        Value::Null => Ok(Value::Null),
        Value::Array(items) if attribute.is_multi_valued => {
            check_length(attribute, items)?;
            items.iter().map(|it| single(attribute, it)).collect()
        }
        bare if attribute.is_multi_valued => Ok(json!([single(attribute, bare)?])),
        _ => single(attribute, sent),
    }
}

/// The value of a single-valued attribute, or one item of a list.
pub fn single(attribute: &Attribute, sent: &Value) -> Result<Value, ScimError> {
    match (attribute.kind, sent) {
        (_, Value::Null) => Ok(Value::Null),
        // Entra ID has sent a manager as a list of one, and sends one as a bare id.
        (_, Value::Array(items)) if items.len() == 1 => single(attribute, &items[0]),
        (Type::Complex, Value::String(_)) if attribute.sub("value").is_some() => {
            single(attribute, &json!({"value": sent}))
        }
        (Type::Complex, Value::Object(parts)) => complex(attribute, parts),
        (Type::Complex, _) => Err(invalid(attribute, "must be an object")),
        (Type::Boolean, _) => boolean(sent)
            .map(Value::from)
            .ok_or_else(|| invalid(attribute, "must be true or false")),
        (_, Value::String(text)) if text.len() > LONGEST_TEXT => {
            let fault = format!("is over the limit of {LONGEST_TEXT} bytes");
            Err(invalid(attribute, &fault))
        }
        (_, Value::String(_)) => Ok(sent.clone()),
        (Type::String, Value::Number(number)) => Ok(number.to_string().into()),
        _ => Err(invalid(attribute, "must be text")),
    }
}

fn complex(attribute: &Attribute, sent: &Object) -> Result<Value, ScimError> {
    let mut parts = Object::new();
    for (name, part) in parts_of(attribute, sent) {
        if let Some(sub) = attribute.sub(name).filter(|it| !it.is_read_only())
            && let Some(earlier) = parts.insert(sub.name.into(), value(sub, part)?)
            && earlier != parts[sub.name]
        {
            return Err(invalid(sub, "is given twice"));
        }
    }
    Ok(parts.into())
}

/// The parts of an object, by their bare names. A resource's attributes may have its schema's URN
/// before them (RFC 7644 §3.10), or sit in an object under that URN, as an extension's do.
pub fn parts_of<'a>(whole: &Attribute, sent: &'a Object) -> Vec<(&'a str, &'a Value)> {
    let is_schema = |name: &str| name.contains(':') && name.eq_ignore_ascii_case(whole.name);
    let bare = |(name, part): (&'a String, &'a Value)| match name.trim().rsplit_once(':') {
        Some((urn, rest)) if is_schema(urn) => (rest, part),
        _ => (name.trim(), part),
    };
    let mut parts = Vec::new();
    for (name, part) in sent.iter().map(bare) {
        match part.as_object().filter(|_| is_schema(name)) {
            Some(inner) => parts.extend(inner.iter().map(bare)),
            None => parts.push((name, part)),
        }
    }
    parts
}

/// Entra ID sends `"False"`. A list of one counts as its item, as for any single value.
pub fn boolean(sent: &Value) -> Option<bool> {
    if let Some([only]) = sent.as_array().map(Vec::as_slice) {
        return boolean(only);
    }
    let written = || sent.as_str()?.trim().to_ascii_lowercase().parse().ok();
    sent.as_bool().or_else(written)
}

/// What a User, or some of one, last sets `active` to, as it was sent.
pub fn says_active(sent: &Value) -> Option<bool> {
    let parts = parts_of(schema::root(ResourceType::User), sent.as_object()?);
    (parts.into_iter().rev()).find_map(|(path, value)| sets_active(path, value))
}

/// What this value sets a User's `active` to, if that is what the path names.
pub fn sets_active(path: &str, value: &Value) -> Option<bool> {
    let named = schema::root(ResourceType::User).resolve(path)?;
    boolean(value).filter(|_| named[0].name == "active")
}

pub fn is_primary(item: &Value) -> bool {
    item.flag("primary") == Some(true)
}

/// The part of a message that has this name, in any case.
pub fn part<'a>(message: &'a Value, name: &str) -> Option<&'a Value> {
    let mut parts = message.as_object()?.iter();
    let (_, found) = parts.find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    Some(found)
}

/// Removes an attribute, and gives its value.
pub fn take(document: &mut Value, name: &str) -> Option<Value> {
    document.as_object_mut()?.shift_remove(name)
}

pub fn check_length(attribute: &Attribute, items: &[Value]) -> Result<(), ScimError> {
    match items.len() > MOST_ITEMS && attribute.name != MEMBERS {
        true => Err(invalid(attribute, &format!("has over {MOST_ITEMS} items"))),
        false => Ok(()),
    }
}

/// Removes nulls and what is empty (RFC 7643 §2.5). Says whether anything is left.
pub fn prune(value: &mut Value) -> bool {
    match value {
        Value::Null => false,
        Value::Array(items) => {
            items.retain_mut(prune);
            !items.is_empty()
        }
        Value::Object(parts) => {
            parts.retain(|_, part| prune(part));
            !parts.is_empty()
        }
        _ => true,
    }
}

fn invalid(attribute: &Attribute, fault: &str) -> ScimError {
    ScimError::InvalidValue(format!("{} {fault}", attribute.name))
}
