//! What each resource type may hold, as `fields.tsv` lists it.
//!
//! The one table drives validation, the conversion between the Aidbox and FHIR formats and the
//! JSON Schemas. Free-form content passes through all of them untouched, and no fault quotes a
//! value, so none can leak a secret.

mod fhir;
mod normalize;
mod primitive;
mod profile;
mod reference;
mod respelling;
mod rule;
mod schema;
mod secrets;
mod spelling;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;

use serde_json::{Map, Value};

use super::Kind;
pub use fhir::to_fhir;
pub use normalize::normalize;
pub use primitive::is_email;
pub use profile::Profile;
pub use reference::{ADDRESS_KEYS, ID_RULE, is_valid_id};
pub use respelling::{Respelling, is_whole_reference};
pub use schema::json_schema;
pub use secrets::{
    MASK, is_secret_key, is_secret_path, join_secrets, mask_secrets, may_hold_secret,
    restore_masked, split_secrets,
};
pub use table::{describes, is_free_form, is_list, is_reference, may_have_keys};

pub type Object = Map<String, Value>;

/// One thing wrong with a resource.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Such as `User.emails[0].value`.
    pub path: String,
    pub message: String,
}

impl Fault {
    pub fn new(path: impl Into<String>, message: impl Into<String>) -> Fault {
        Fault {
            path: path.into(),
            message: message.into(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, self.message)
    }
}

/// A valid resource in the stored form.
#[derive(Clone, PartialEq)]
pub struct Normalized {
    pub id: Option<String>,
    /// Lacks `id`, `resourceType` and the parts of `meta` that the server sets.
    pub body: Object,
    pub references: Vec<LocalReference>,
}

/// Leaves out the body, whose passwords are not hashed yet.
impl fmt::Debug for Normalized {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Normalized")
            .field("id", &self.id)
            .field("references", &self.references)
            .finish_non_exhaustive()
    }
}

/// A relative reference to a type that is stored here, so its target can be looked up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LocalReference {
    pub path: String,
    pub kind: Kind,
    pub id: String,
}
