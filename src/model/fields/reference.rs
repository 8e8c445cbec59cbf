//! Ids, and the many spellings of what a reference points at.

use serde_json::Value;

use super::Object;
use super::primitive::{absolute_url, is_unbroken};
use crate::model::scope::is_type_name;

const MAX_ID_BYTES: usize = 255;

pub const ID_RULE: &str = "must be a string of 1 to 255 bytes without spaces or any of / \\ ? # %, \
    not start with $, and not be ., .., _history or _search";
const MALFORMED: &str = "must be a reference: Type/id, an absolute URL or #local";
const AMBIGUOUS: &str = "points at more than one thing";

/// The keys that say where a reference points, in either format.
pub const ADDRESS_KEYS: [&str; 6] = [
    "reference",
    "resourceType",
    "id",
    "version",
    "uri",
    "localRef",
];

/// Whether `id` can be one segment of a URL's path, and be mistaken for no route.
pub fn is_valid_id(id: &str) -> bool {
    (1..=MAX_ID_BYTES).contains(&id.len())
        && is_unbroken(id)
        && !id.contains(['/', '\\', '?', '#', '%'])
        && !id.starts_with('$')
        && !matches!(id, "." | ".." | "_history" | "_search")
}

/// Where a reference points.
#[derive(Debug)]
pub enum Address {
    Relative {
        type_name: String,
        id: String,
        version: Option<String>,
    },
    Absolute(String),
    Contained(String),
}

impl Address {
    /// Moves the address out of a reference in either format. One that has only a `display` or an
    /// `identifier` has none. `targets` are the types allowed; empty allows all.
    pub fn take(reference: &mut Object, targets: &[&str]) -> Result<Option<Address>, String> {
        let mut parts = [const { None }; ADDRESS_KEYS.len()];
        for (part, key) in parts.iter_mut().zip(ADDRESS_KEYS) {
            *part = match reference.shift_remove(key) {
                None | Some(Value::Null) => None,
                Some(Value::String(text)) => Some(text).filter(|text| !text.is_empty()),
                Some(_) => return Err(format!("its {key} must be a string")),
            };
        }
        let address = match parts {
            [None, None, None, None, None, None] => return Ok(None),
            // FHIR keeps the type of a reference by identifier in `type`.
            [None, Some(name), None, None, None, None] if reference.contains_key("identifier") => {
                check_target(&name, targets)?;
                reference.insert("type".to_owned(), name.into());
                return Ok(None);
            }
            [None, Some(_), None, _, None, None] => return Err("needs an id".to_owned()),
            [None, name, Some(id), version, None, None] => match (name.as_deref(), targets) {
                (Some(name), _) | (None, &[name]) => relative(name, &id, version.as_deref())?,
                _ => return Err("needs a resourceType".to_owned()),
            },
            [Some(text), name, id, None, None, None] => parse(&text)?.agreeing_with(name, id)?,
            [None, _, None, None, Some(uri), None] => absolute(&uri).ok_or(MALFORMED)?,
            [None, _, None, None, None, Some(key)] => contained(&key)?,
            _ => return Err(AMBIGUOUS.to_owned()),
        };
        if let Address::Relative { type_name, .. } = &address {
            check_target(type_name, targets)?;
        }
        Ok(Some(address))
    }

    fn agreeing_with(self, name: Option<String>, other_id: Option<String>) -> Result<Self, String> {
        let agrees = match &self {
            Address::Relative { type_name, id, .. } => {
                name.is_none_or(|name| name == *type_name)
                    && other_id.is_none_or(|other| other == *id)
            }
            _ => other_id.is_none(),
        };
        agrees.then_some(self).ok_or_else(|| AMBIGUOUS.to_owned())
    }

    pub fn into_stored(self) -> Object {
        let entries = match self {
            Address::Absolute(uri) => vec![("uri", Some(uri))],
            Address::Contained(key) => vec![("localRef", Some(key))],
            Address::Relative {
                type_name,
                id,
                version,
            } => vec![
                ("resourceType", Some(type_name)),
                ("id", Some(id)),
                ("version", version),
            ],
        };
        let entries = entries.into_iter();
        entries
            .filter_map(|(key, text)| Some((key.to_owned(), text?.into())))
            .collect()
    }

    /// The value of FHIR's `reference`.
    pub fn into_fhir(self) -> String {
        match self {
            Address::Absolute(uri) => uri,
            Address::Contained(key) => format!("#{key}"),
            Address::Relative {
                type_name,
                id,
                version,
            } => match version {
                Some(version) => format!("{type_name}/{id}/_history/{version}"),
                None => format!("{type_name}/{id}"),
            },
        }
    }
}

fn parse(text: &str) -> Result<Address, String> {
    if let Some(key) = text.strip_prefix('#') {
        return contained(key);
    }
    if let Some(address) = absolute(text) {
        return Ok(address);
    }
    let path = text.strip_prefix('/').unwrap_or(text);
    match path.splitn(4, '/').collect::<Vec<_>>()[..] {
        [name, id] => relative(name, id, None),
        [name, id, "_history", version] => relative(name, id, Some(version)),
        _ => Err(MALFORMED.to_owned()),
    }
}

fn absolute(text: &str) -> Option<Address> {
    absolute_url(text).map(|_| Address::Absolute(text.to_owned()))
}

fn contained(key: &str) -> Result<Address, String> {
    let address = is_valid_id(key).then(|| Address::Contained(key.to_owned()));
    address.ok_or_else(|| MALFORMED.to_owned())
}

fn relative(type_name: &str, id: &str, version: Option<&str>) -> Result<Address, String> {
    if !is_type_name(type_name) || !version.is_none_or(is_valid_id) {
        return Err(MALFORMED.to_owned());
    }
    if !is_valid_id(id) {
        return Err(format!("its id {ID_RULE}"));
    }
    Ok(Address::Relative {
        type_name: type_name.to_owned(),
        id: id.to_owned(),
        version: version.map(str::to_owned),
    })
}

fn check_target(type_name: &str, targets: &[&str]) -> Result<(), String> {
    if targets.is_empty() || targets.contains(&type_name) {
        return Ok(());
    }
    Err(format!("must refer to {}", targets.join(" or ")))
}
