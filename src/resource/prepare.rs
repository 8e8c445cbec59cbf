//! The first half of a write, outside the writer: validating and hashing.

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::error::refuse_any;
use super::{ResourceError, rules};
use crate::context::Context;
use crate::crypto::password::{self, Written};
use crate::crypto::{Digest, Secret, random_id};
use crate::failure::Failure;
use crate::model::fields::{self, Fault, LocalReference};
use crate::model::user::PASSWORD;
use crate::model::{Kind, Object, Resource};

/// A valid resource whose secrets are hashed and set apart. Only this module makes one.
pub struct Prepared {
    pub(super) kind: Kind,
    pub(super) id: String,
    pub(super) body: Object,
    pub(super) secrets: Object,
    pub(super) references: Vec<LocalReference>,
    /// The version that part of the content was taken from, which must still be current.
    pub(super) basis: Option<i64>,
    /// The password came as plain text, not as a hash.
    pub(super) sets_password: bool,
    /// A further audit subtype for the change of password, as code and display text.
    pub(super) occasion: Option<(&'static str, &'static str)>,
}

impl Prepared {
    /// Hands the references to the caller, who must then see to it that they resolve. It lets many
    /// resources that refer to each other be committed in any order.
    pub fn take_references(&mut self) -> Vec<LocalReference> {
        std::mem::take(&mut self.references)
    }

    pub(super) fn based_on(mut self, current: &Resource) -> Prepared {
        self.basis = Some(current.version);
        self
    }
}

/// Validates `input` and hashes its secrets. Without `id` it takes the one in `input`, else a new
/// one. It may read the store and take a while, so call it outside any read or write.
pub fn prepare(
    cx: &Context,
    kind: Kind,
    id: Option<&str>,
    mut input: Value,
) -> Result<Prepared, ResourceError> {
    if let (Some(id), Some(object)) = (id, input.as_object_mut()) {
        object.insert("id".into(), id.into());
    }
    let basis = unmask(cx, kind, &mut input)?;
    let mut prepared = validate(cx, kind, input)?;
    prepared.basis = basis;
    if prepared.sets_password
        && let Some(Value::String(password)) = prepared.secrets.get_mut(PASSWORD)
    {
        *password = hash_password(cx, &Secret::new(password.as_str()))?;
    }
    Ok(prepared)
}

/// All of [`prepare`] that is quick. A plain password is still in the result.
pub(super) fn validate(cx: &Context, kind: Kind, input: Value) -> Result<Prepared, ResourceError> {
    let mut valid = fields::normalize(kind, input).map_err(ResourceError::Invalid)?;
    let id = valid.id.unwrap_or_else(random_id);
    let mut faults = rules::check(cx, kind, &id, &valid.body);
    let mut secrets = fields::split_secrets(kind, &mut valid.body);
    let mut sets_password = false;
    match (kind, secrets.get(PASSWORD).and_then(Value::as_str)) {
        (Kind::User, Some(written)) => {
            let fault = match password::classify(written) {
                Ok(Written::Hash) => None,
                Ok(Written::Plain) => {
                    sets_password = true;
                    password_fault(cx, &Secret::new(written))
                }
                Err(unusable) => Some(unusable.to_string()),
            };
            faults.extend(fault.map(|message| Fault::new("User.password", message)));
        }
        (Kind::Client | Kind::Session, _) => faults.extend(digest_secrets(kind, &mut secrets)),
        _ => {}
    }
    refuse_any(faults)?;
    Ok(Prepared {
        kind,
        id,
        body: valid.body,
        secrets,
        references: valid.references,
        basis: None,
        sets_password,
        occasion: None,
    })
}

/// Why this cannot be a new password, as a sentence for the person who chose it.
pub fn password_fault(cx: &Context, password: &Secret) -> Option<String> {
    let shortest = cx.settings.security.shortest_password();
    let text = password.reveal();
    if text.len() > password::MAX_BYTES {
        Some(format!(
            "The password must be at most {} bytes long",
            password::MAX_BYTES
        ))
    } else if text.is_empty() {
        Some("The password must not be empty".into())
    } else if text.nfc().count() < shortest {
        Some(format!(
            "The password must be at least {shortest} characters long"
        ))
    } else {
        None
    }
}

pub fn hash_password(cx: &Context, password: &Secret) -> Result<String, Failure> {
    Ok(cx.hasher.hash(password)?)
}

/// Puts the stored secrets in place of masks. Returns the version they came from, if any did.
fn unmask(cx: &Context, kind: Kind, input: &mut Value) -> Result<Option<i64>, ResourceError> {
    if !holds_mask(input) {
        return Ok(None);
    }
    let current = match input.get("id").and_then(Value::as_str) {
        Some(id) => cx.store.read(|db| db.get(kind, id))?,
        None => None,
    };
    let (version, stored) = current.map(|it| (it.version, it.secrets)).unzip();
    fields::restore_masked(kind, input, &stored.unwrap_or_default())
        .map_err(|fault| ResourceError::Invalid(vec![fault]))?;
    Ok(version)
}

fn holds_mask(value: &Value) -> bool {
    match value {
        Value::Object(object) => object.values().any(holds_mask),
        Value::Array(items) => items.iter().any(holds_mask),
        scalar => scalar == fields::MASK,
    }
}

/// Replaces secrets that we need only recognise by their SHA-256. One in that form already stays.
fn digest_secrets(kind: Kind, secrets: &mut Object) -> Vec<Fault> {
    let mut faults = Vec::new();
    for (pointer, value) in secrets {
        let Value::String(text) = value else { continue };
        if !text.starts_with("__sha256:") {
            *text = Digest::of(&text).to_stored();
        } else if Digest::from_stored(text).is_none() {
            let path = format!("{kind}{}", pointer.replace('/', "."));
            faults.push(Fault::new(
                path,
                "A hash must have 64 hex digits after `__sha256:`",
            ));
        }
    }
    faults
}
