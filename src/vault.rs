//! Secret fields whose values live in files. Such a value is read at each use and never stored.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::document::{self, Format};
use crate::model::{Fields, Kind, Resource};

pub const SECRET_REFERENCE: &str = "http://health-samurai.io/fhir/secret-reference";

#[derive(Default, Deserialize)]
pub struct Vault {
    secret: HashMap<String, Entry>,
}

#[derive(Deserialize)]
struct Entry {
    path: PathBuf,
    scope: Scope,
}

/// The resources that may use a secret.
#[derive(Deserialize)]
struct Scope {
    resource_type: String,
    id: Option<String>,
}

impl Vault {
    /// Reads the list of secrets. The error says what to do.
    pub fn load(config: &Path) -> Result<Vault, String> {
        let fail = |cause: &dyn std::fmt::Display| {
            format!(
                "cannot use {}: {cause}; correct it or unset BOX_VAULT_CONFIG",
                config.display()
            )
        };
        let bytes = fs::read(config).map_err(|error| fail(&error))?;
        let value = document::parse(&bytes, Format::Json).map_err(|error| fail(&error))?;
        serde_json::from_value(value).map_err(|error| fail(&error))
    }

    /// The value of the secret field at `pointer`, such as `/client/secret`: the file's if the
    /// resource names one for it, else the stored one.
    pub fn secret(&self, resource: &Resource, pointer: &str) -> Result<Option<Secret>, Failure> {
        let Some(name) = element_for(resource, pointer).and_then(secret_name) else {
            return Ok(resource.secret(pointer));
        };
        let fail = |cause: &dyn std::fmt::Display| {
            Failure::internal(format_args!(
                "{} cannot use the secret {name:?}: {cause}",
                resource.address()
            ))
        };
        let path = self.path_for(name, resource.kind, &resource.id);
        let bytes = fs::read(path.map_err(|cause| fail(&cause))?).map_err(|error| fail(&error))?;
        let text = document::decode_text(&bytes).map_err(|error| fail(&error))?;
        // Editors and `echo` end a file with a line break that is no part of the secret.
        match text.trim_end_matches(['\r', '\n']) {
            "" => Err(fail(&"its file is empty")),
            value => Ok(Some(Secret::new(value))),
        }
    }

    /// The file of the secret `name`, if this resource may use it.
    pub fn path_for(&self, name: &str, kind: Kind, id: &str) -> Result<&Path, &'static str> {
        let entry = self.secret.get(name);
        let Entry { path, scope } = entry.ok_or("BOX_VAULT_CONFIG does not list it")?;
        if scope.resource_type != kind.name() || scope.id.as_ref().is_some_and(|only| only != id) {
            return Err("its scope does not cover this resource");
        }
        Ok(path)
    }
}

/// The name of the file secret that an Element such as `_secret` refers to.
pub fn secret_name(element: &Value) -> Option<&str> {
    let mut extensions = element.items("extension").iter();
    let named = extensions.find(|item| item.text("url") == Some(SECRET_REFERENCE))?;
    named.text("value.string")
}

/// The Element that stands beside a field: `/client/_secret` for `/client/secret`.
fn element_for<'a>(resource: &'a Resource, pointer: &str) -> Option<&'a Value> {
    let (parent, field) = pointer.rsplit_once('/')?;
    let pointer = format!("{parent}/_{field}");
    let first = pointer.split('/').nth(1)?;
    let rest = pointer.strip_prefix('/')?.strip_prefix(first)?;
    resource.field(first)?.pointer(rest)
}
