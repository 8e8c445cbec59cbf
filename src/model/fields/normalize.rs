//! The validator: one walk that checks a resource against the table and builds its stored form.

use serde_json::Value;

use super::primitive::Primitive;
use super::reference::{Address, ID_RULE, is_valid_id};
use super::rule::Rule;
use super::table::{Field, SERVER_META, Shape, Type};
use super::{Fault, LocalReference, Normalized, Object, spelling};
use crate::model::Kind;

const MAX_FAULTS: usize = 100;

/// Checks a resource in the Aidbox or the FHIR format, and gives its stored form or its faults.
/// The stored form normalizes to itself.
pub fn normalize(kind: Kind, input: Value) -> Result<Normalized, Vec<Fault>> {
    let Value::Object(mut resource) = input else {
        return Err(vec![Fault::new(kind.name(), "must be an object")]);
    };
    let mut walk = Walk {
        path: kind.name().to_owned(),
        ..Walk::default()
    };
    let mut take = |key| resource.shift_remove(key).filter(|value| !is_empty(value));
    if take("resourceType").is_some_and(|name| name != kind.name()) {
        walk.fault_at("resourceType", format!("must be {kind}"));
    }
    let id = take("id").and_then(|id| match id {
        Value::String(id) if is_valid_id(&id) => Some(id),
        _ => {
            walk.fault_at("id", ID_RULE);
            None
        }
    });
    drop_server_meta(&mut resource);

    if let Some(selector) = widening_selector(kind, &resource) {
        let what = match kind {
            Kind::Client => "app",
            Kind::IdentityProvider => "provider",
            _ => "policy",
        };
        walk.fault_at(
            selector,
            format!("must not be empty; leave it out if the {what} is for everyone"),
        );
    }
    let shape = Shape::of(kind.name());
    let body = walk.entries(shape, resource);
    walk.require(shape, &body);
    if !walk.faults.is_empty() {
        return Err(walk.faults);
    }
    let references = walk.references;
    Ok(Normalized {
        id,
        body,
        references,
    })
}

/// The stored form of one value of `field`, or why it has none.
pub fn stored_form(field: &Field, value: Value) -> Result<Value, String> {
    let mut walk = Walk::default();
    let stored = walk.item(field, value);
    match walk.faults.pop() {
        Some(fault) => Err(fault.message),
        None => stored.ok_or_else(|| "must not be empty".to_owned()),
    }
}

/// Empty values are dropped, but an unset variable in a template must not turn a policy for the
/// gate into one for our own routes, or a policy or an app for someone into one for everyone.
fn widening_selector(kind: Kind, resource: &Object) -> Option<&'static str> {
    let is_unset = |key: &&str| {
        resource
            .get(*key)
            .is_some_and(|it| it.is_null() || it == &Value::Array(Vec::new()))
    };
    match kind {
        Kind::Client => return Some("allowedRoles").filter(is_unset),
        Kind::IdentityProvider => return Some("tenants").filter(is_unset),
        _ => {}
    }
    let holders = ["link", "roleName"];
    let is_for_everyone = holders
        .iter()
        .all(|key| resource.get(*key).is_none_or(is_empty));
    let guarded = holders
        .into_iter()
        .filter(|_| is_for_everyone)
        .chain(["hosts"]);
    guarded
        .filter(|_| kind == Kind::AccessPolicy)
        .find(is_unset)
}

fn drop_server_meta(resource: &mut Object) {
    let Some(Value::Object(meta)) = resource.get_mut("meta") else {
        return;
    };
    meta.retain(|key, _| !SERVER_META.contains(&key.as_str()));
    if let Some(Value::Array(extensions)) = meta.get_mut("extension") {
        // The address is a setting, so a resource from another server may carry any.
        let is_created_at = |url: &str| url.ends_with("createdAt") || url.ends_with("created-at");
        extensions.retain(|extension| !extension["url"].as_str().is_some_and(is_created_at));
    }
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(entries) => entries.is_empty(),
        Value::Bool(_) | Value::Number(_) => false,
    }
}

/// Each step gives the stored value, or `None` for an empty one. A faulty value gives a
/// placeholder, so that it is not reported a second time as missing.
#[derive(Default)]
struct Walk {
    path: String,
    faults: Vec<Fault>,
    references: Vec<LocalReference>,
}

impl Walk {
    fn entries(&mut self, shape: &Shape, input: Object) -> Object {
        let mut stored = Object::new();
        for (key, value) in input {
            let (name, value) = if let Some(field) = shape.field(&key) {
                (field.name, self.at(&key, |walk| walk.field(field, value)))
            } else if let Some((choice, alternative)) = shape.alternative(&key) {
                let value = self.at(&key, |walk| walk.field(alternative, value));
                let chosen = |value| Value::from_iter([(alternative.name, value)]);
                (choice.name, value.map(chosen))
            } else if shape.open {
                (key.as_str(), Some(value).filter(|value| !value.is_null()))
            } else {
                self.unknown_key(shape, &key);
                continue;
            };
            if value.is_some_and(|value| stored.insert(name.to_owned(), value).is_some()) {
                self.fault_at(name, "must have only one type");
            }
        }
        stored
    }

    fn require(&mut self, shape: &Shape, stored: &Object) {
        for field in shape.fields.iter().filter(|field| field.required) {
            // An Element `_name` says that the value is read from a file.
            let element = shape.field(&format!("_{}", field.name));
            let from_file = element.is_some_and(|element| stored.contains_key(element.name));
            if !from_file && !stored.contains_key(field.name) {
                self.fault_at(field.name, "is required");
            }
        }
    }

    fn field(&mut self, field: &Field, value: Value) -> Option<Value> {
        match value {
            Value::Null if field.rule == Some(Rule::Color) => {
                self.reject("has no value; in YAML, put a colour that starts with # in quotes")
            }
            Value::Null => None,
            Value::Array(items) if field.list => self.list(field, items),
            value if !field.list => self.item(field, value),
            value if field.may_be_bare => Some(Value::Array(vec![self.item(field, value)?])),
            value if is_empty(&value) && field.rule != Some(Rule::NotEmpty) => None,
            _ => self.reject("must be a list"),
        }
    }

    fn list(&mut self, field: &Field, items: Vec<Value>) -> Option<Value> {
        let mut stored = Vec::with_capacity(items.len());
        for (index, item) in items.into_iter().enumerate() {
            stored.extend(self.below(&format!("[{index}]"), |walk| walk.item(field, item)));
        }
        let primaries = stored.iter().filter(|item| item["primary"] == true);
        if field.of == Type::Backbone && primaries.count() > 1 {
            return self.reject("at most one item may be primary");
        }
        (!stored.is_empty()).then_some(Value::Array(stored))
    }

    fn item(&mut self, field: &Field, value: Value) -> Option<Value> {
        let value = match field.rule {
            Some(rule) => rule.tidy(value),
            None => value,
        };
        let stored = match (field.of, value) {
            (Type::Any, value) => Some(value),
            (Type::FreeForm, Value::Object(content)) => Some(self.free_form(field, content)),
            (_, value) if is_empty(&value) => None,
            (Type::Primitive(primitive), value) => self.primitive(field, primitive, value),
            (Type::Reference, Value::Object(reference)) => self.reference(field, reference),
            (Type::Reference, Value::String(text)) => self.reference(
                field,
                Object::from_iter([("reference".to_owned(), text.into())]),
            ),
            (_, Value::Object(entries)) => self.object(field, entries),
            _ => self.reject("must be an object"),
        };
        if stored.is_none() && field.rule == Some(Rule::NotEmpty) {
            return self.reject("must not be empty");
        }
        stored
    }

    fn object(&mut self, field: &Field, entries: Object) -> Option<Value> {
        let stored = self.entries(field.shape(), entries);
        if stored.is_empty() {
            return None;
        }
        if field.of == Type::Choice && stored.len() > 1 {
            return self.reject("must have only one type");
        }
        self.require(field.shape(), &stored);
        Some(Value::Object(stored))
    }

    /// Checks the few parts that the table describes, and changes nothing.
    fn free_form(&mut self, field: &Field, content: Object) -> Value {
        for part in &field.shape().fields {
            if let Some(value) = content.get(part.name) {
                self.at(part.name, |walk| walk.field(part, value.clone()));
            }
        }
        Value::Object(content)
    }

    fn primitive(&mut self, field: &Field, primitive: Primitive, value: Value) -> Option<Value> {
        let is_unquoted = value.is_number() || value.is_boolean();
        if primitive == Primitive::String && is_unquoted {
            return self.reject("must be a string; put it in quotes");
        }
        if !primitive.admits(&value) {
            return self.reject(format!("must be {}", primitive.expectation()));
        }
        if !field.allowed.is_empty() && !field.allowed.iter().any(|allowed| value == *allowed) {
            return self.reject(format!("must be one of: {}", field.allowed.join(", ")));
        }
        match field.rule.and_then(|rule| rule.objection(&value)) {
            Some(objection) => self.reject(objection),
            None => Some(value),
        }
    }

    fn reference(&mut self, field: &Field, mut reference: Object) -> Option<Value> {
        let address = match Address::take(&mut reference, &field.allowed) {
            Ok(address) => address,
            Err(message) => return self.reject(message),
        };
        if let Some(Address::Relative { type_name, id, .. }) = &address
            && let Some(kind) = Kind::parse(type_name)
        {
            let (path, id) = (self.path.clone(), id.clone());
            self.references.push(LocalReference { path, kind, id });
        }
        let mut stored = address.map(Address::into_stored).unwrap_or_default();
        stored.extend(self.entries(field.shape(), reference));
        (!stored.is_empty()).then_some(Value::Object(stored))
    }

    fn unknown_key(&mut self, shape: &Shape, key: &str) {
        if self.faults.len() >= MAX_FAULTS {
            return;
        }
        let names: Vec<&str> = shape.fields.iter().map(|field| field.name).collect();
        let message = match spelling::closest(key, &names) {
            Some(name) => format!("unknown field; did you mean {name}?"),
            None => "unknown field".to_owned(),
        };
        self.fault_at(&spelling::shown(key), message);
    }

    fn at<T>(&mut self, key: &str, step: impl FnOnce(&mut Walk) -> T) -> T {
        self.below(&format!(".{key}"), step)
    }

    fn below<T>(&mut self, segment: &str, step: impl FnOnce(&mut Walk) -> T) -> T {
        let length = self.path.len();
        self.path.push_str(segment);
        let result = step(self);
        self.path.truncate(length);
        result
    }

    fn fault(&mut self, message: impl Into<String>) {
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(Fault::new(&self.path, message));
        }
    }

    fn fault_at(&mut self, key: &str, message: impl Into<String>) {
        self.at(key, |walk| walk.fault(message));
    }

    fn reject(&mut self, message: impl Into<String>) -> Option<Value> {
        self.fault(message);
        Some(Value::Null)
    }
}
