//! The `urn:` names by which the entries of a transaction refer to each other.

use std::collections::HashMap;

use serde_json::Value;

use super::ResourceError;
use crate::model::{Kind, fields};

#[derive(Default)]
pub(super) struct Names {
    /// What each name of each bundle stands for, such as `User/ada`.
    addresses: HashMap<usize, HashMap<String, String>>,
    /// A condition has led to another resource than its entry's name stood for.
    pub are_corrected: bool,
}

impl Names {
    /// Returns what the name stood for until now.
    pub(super) fn set(&mut self, bundle: usize, name: &str, address: &str) -> Option<String> {
        let names = self.addresses.entry(bundle).or_default();
        let earlier = names.insert(name.into(), address.into());
        self.are_corrected |= earlier.as_ref().is_some_and(|it| it != address);
        earlier
    }

    /// Puts addresses in place of the names in a resource's references. Returns whether it had any.
    pub(super) fn resolve(
        &self,
        bundle: usize,
        kind: Kind,
        resource: &mut Value,
    ) -> Result<bool, ResourceError> {
        match self.addresses.get(&bundle) {
            Some(names) => resolve(names, kind, resource, &[]),
            None => Ok(false),
        }
    }
}

fn resolve(
    names: &HashMap<String, String>,
    kind: Kind,
    value: &mut Value,
    path: &[&str],
) -> Result<bool, ResourceError> {
    let mut found = false;
    match value {
        Value::Array(items) => {
            for item in items {
                found |= resolve(names, kind, item, path)?;
            }
        }
        Value::Object(entries) => {
            let is_name = |uri: &Value| uri.as_str().is_some_and(|it| it.starts_with("urn:uuid:"));
            if entries.get("uri").is_some_and(is_name) && fields::is_reference(kind, path) {
                let name = entries.shift_remove("uri");
                entries.insert("reference".into(), name.into());
            }
            for (key, inner) in entries {
                found |= resolve(names, kind, inner, &[path, &[key.as_str()]].concat())?;
            }
        }
        // The same text elsewhere, such as in an identifier, is only text.
        Value::String(text)
            if path.last() == Some(&"reference") || fields::is_reference(kind, path) =>
        {
            if let Some(address) = names.get(text) {
                text.clone_from(address);
                found = true;
            } else if text.starts_with("urn:uuid:") {
                let at = format!("{kind}.{}", path.join("."));
                return Err(ResourceError::invalid(
                    at,
                    "is the fullUrl of no entry that has an id",
                ));
            }
        }
        _ => {}
    }
    Ok(found)
}
