//! A stored resource, and reading JSON by dotted path.

use std::sync::Arc;

use serde_json::Value;

use super::{Kind, fields};
use crate::crypto::Secret;
use crate::time::Timestamp;

pub type Object = serde_json::Map<String, Value>;

/// One version of a resource, which is cheap to clone. It has no `Debug`, because it carries its secret fields.
#[derive(Clone)]
pub struct Resource {
    pub kind: Kind,
    pub id: String,
    pub version: i64,
    pub created: Timestamp,
    pub updated: Timestamp,
    /// The stored form, without the values above and without secret fields.
    pub body: Arc<Object>,
    /// The secret fields, keyed by JSON pointer.
    pub secrets: Arc<Object>,
}

impl Resource {
    /// A resource that is only imagined, in order to try the policies on it.
    pub fn unstored(kind: Kind, mut body: Object, now: Timestamp) -> Resource {
        let id = body.text("id").unwrap_or_default().to_owned();
        let secrets = fields::split_secrets(kind, &mut body);
        Resource {
            kind,
            id,
            version: 0,
            created: now,
            updated: now,
            body: body.into(),
            secrets: secrets.into(),
        }
    }

    /// The whole resource in Aidbox format, without its secret fields.
    pub fn to_json(&self) -> Value {
        self.with_envelope(self.copy_of_body())
    }

    pub fn copy_of_body(&self) -> Object {
        Object::clone(&self.body)
    }

    /// The body with its secret fields in their places.
    pub fn body_with_secrets(&self) -> Object {
        let mut body = self.copy_of_body();
        fields::join_secrets(&mut body, &self.secrets);
        body
    }

    /// Puts this version's type, id and `meta` values in front of `body`.
    pub fn with_envelope(&self, mut body: Object) -> Value {
        let mut meta = Object::new();
        meta.insert("versionId".into(), self.version.to_string().into());
        meta.insert("createdAt".into(), self.created.to_string().into());
        meta.insert("lastUpdated".into(), self.updated.to_string().into());
        if let Some(Value::Object(stored)) = body.shift_remove("meta") {
            meta.extend(stored);
        }
        let mut whole = Object::with_capacity(body.len() + 3);
        whole.insert("resourceType".into(), self.kind.name().into());
        whole.insert("id".into(), self.id.as_str().into());
        whole.insert("meta".into(), meta.into());
        whole.extend(body);
        whole.into()
    }

    /// The secret text stored at a JSON pointer such as `/password`.
    pub fn secret(&self, pointer: &str) -> Option<Secret> {
        self.secrets.get(pointer)?.as_str().map(Secret::new)
    }

    /// `User/ada`.
    pub fn address(&self) -> String {
        format!("{}/{}", self.kind, self.id)
    }
}

/// A reference in the stored form.
pub fn reference(kind: Kind, id: &str) -> Value {
    present([("resourceType", kind.name().into()), ("id", id.into())]).into()
}

/// An object of the members that are not `null`.
pub fn present<const N: usize>(members: [(&str, Value); N]) -> Object {
    let mut object = Object::with_capacity(N);
    for (name, value) in members.into_iter().filter(|(_, value)| !value.is_null()) {
        object.insert(name.into(), value);
    }
    object
}

/// Reads values at dotted paths such as `twoFactor.enabled`. A value of another type reads as absent.
pub trait Fields {
    fn field(&self, key: &str) -> Option<&Value>;

    fn at(&self, path: &str) -> Option<&Value> {
        match path.bytes().position(|byte| byte == b'.') {
            Some(dot) => self.field(&path[..dot])?.at(&path[dot + 1..]),
            None => self.field(path),
        }
    }

    fn text(&self, path: &str) -> Option<&str> {
        self.at(path)?.as_str()
    }

    fn flag(&self, path: &str) -> Option<bool> {
        self.at(path)?.as_bool()
    }

    fn integer(&self, path: &str) -> Option<i64> {
        self.at(path)?.as_i64()
    }

    /// The items of a list. A bare value counts as a list of one.
    fn items(&self, path: &str) -> &[Value] {
        match self.at(path) {
            Some(Value::Array(items)) => items,
            Some(bare) => std::slice::from_ref(bare),
            None => &[],
        }
    }

    fn texts(&self, path: &str) -> impl Iterator<Item = &str> {
        self.items(path).iter().filter_map(Value::as_str)
    }
}

impl Fields for Value {
    fn field(&self, key: &str) -> Option<&Value> {
        self.as_object()?.field(key)
    }
}

impl Fields for Object {
    fn field(&self, key: &str) -> Option<&Value> {
        // Going through a few names is quicker than hashing one.
        match self.len() <= 16 {
            true => (self.iter().find(|(name, _)| *name == key)).map(|(_, value)| value),
            false => self.get(key),
        }
    }
}

impl Fields for Resource {
    fn field(&self, key: &str) -> Option<&Value> {
        self.body.field(key)
    }
}
