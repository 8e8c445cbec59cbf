//! The first half of a write, outside the writer: validating and hashing.

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::error::refuse_any;
use super::profiles::Conformance;
use super::{Owner, ResourceError, rules};
use crate::audit;
use crate::context::{Channel, Context};
use crate::crypto::password::{self, Written};
use crate::crypto::{Digest, Secret, random_id};
use crate::failure::Failure;
use crate::model::fields::{self, Fault, LocalReference};
use crate::model::user::PASSWORD;
use crate::model::{Fields, Kind, Object, Resource};
use crate::text::Text;

/// A valid resource whose secrets are hashed and set apart. Only this module makes one.
#[derive(Clone)]
pub struct Prepared {
    pub(super) kind: Kind,
    pub(super) id: String,
    pub(super) body: Object,
    pub(super) secrets: Object,
    pub(super) references: Vec<LocalReference>,
    /// The version that part of the content was taken from, which must still be current.
    pub(super) basis: Option<i64>,
    /// A password that is still to be hashed. It is kept out of `secrets`, so it cannot be stored.
    pub(super) plain_password: Option<Secret>,
    /// The stored hash, if the password that is written has proved to be the same.
    pub(super) repeated_hash: Option<Secret>,
    pub(super) conformance: Conformance,
    /// A further audit subtype for the change of password, as code and display text.
    pub(super) occasion: Option<(&'static str, &'static str)>,
    /// The version that the writer had read, if the input's `meta` names one.
    pub(super) copied_from: Option<i64>,
    /// A flow has proof that the User's address is theirs.
    pub(super) is_email_proved: bool,
    /// Its secrets may be the stored ones, which a patch or a mask has carried over.
    pub(super) reuses_secrets: bool,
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

    /// For what the server cannot run without, which no profile may keep from being written.
    pub fn exempt_from_profiles(mut self) -> Prepared {
        self.conformance = Conformance::Exempt;
        self
    }

    /// The resource as it would be stored, before it has a version.
    pub(super) fn preview(&self, cx: &Context) -> Resource {
        Resource {
            kind: self.kind,
            id: self.id.clone(),
            version: 0,
            created: cx.now,
            updated: cx.now,
            body: self.body.clone().into(),
            secrets: self.secrets.clone().into(),
        }
    }

    pub(super) fn is_same_as(&self, stored: &Resource) -> bool {
        self.body == *stored.body && self.secrets == *stored.secrets
    }

    /// Refuses a plain password that is easy to guess, if the settings say so. Call it outside any
    /// read or write.
    pub fn judged(self, cx: &Context) -> Result<Prepared, ResourceError> {
        if let Some(password) = &self.plain_password {
            self.owner().check(cx, password)?;
        }
        Ok(self)
    }

    pub(super) fn owner(&self) -> Owner {
        Owner::of(&self.id, &self.body)
    }

    pub(super) fn set_hash(&mut self, hash: &str) {
        self.plain_password = None;
        self.secrets.insert(PASSWORD.into(), hash.into());
    }
}

/// Validates `input` and hashes its secrets. Without `id` it takes the one in `input`, else a new
/// one. It may read the store and take a while, so call it outside any read or write.
pub fn prepare(
    cx: &Context,
    kind: Kind,
    id: Option<&str>,
    input: Value,
) -> Result<Prepared, ResourceError> {
    let id = id.or(input.text("id")).map(str::to_owned);
    let current = match id.as_deref().filter(|_| holds_mask(&input)) {
        Some(id) => cx.store.read(|db| db.get(kind, id))?,
        None => None,
    };
    let mut prepared = validate(cx, kind, id.as_deref(), input, current.as_ref())?;
    prepared.basis = current.map(|it| it.version);
    prepared = prepared.judged(cx)?;
    if let Some(password) = &prepared.plain_password {
        prepared.set_hash(&hash_password(cx, password)?);
    }
    Ok(prepared)
}

/// All of [`prepare`] that is quick. Masks in `input` stand for the secrets of `current`.
pub fn validate(
    cx: &Context,
    kind: Kind,
    id: Option<&str>,
    mut input: Value,
    current: Option<&Resource>,
) -> Result<Prepared, ResourceError> {
    if let (Some(id), Some(object)) = (id, input.as_object_mut()) {
        object.insert("id".into(), id.into());
    }
    if let Some(Value::Array(extensions)) = input.pointer_mut("/meta/extension") {
        let created_at = cx.settings.resources.created_at_url.as_str();
        extensions.retain(|extension| extension.text("url") != Some(created_at));
    }
    let copied_from = input.text("meta.versionId").and_then(|it| it.parse().ok());
    let reuses_secrets = holds_mask(&input);
    let none = Object::new();
    fields::restore_masked(kind, &mut input, current.map_or(&none, |it| &it.secrets))
        .map_err(|fault| ResourceError::Invalid(vec![fault]))?;

    let mut valid = fields::normalize(kind, input).map_err(ResourceError::Invalid)?;
    let id = valid.id.unwrap_or_else(random_id);
    let mut faults = rules::check(cx, kind, &id, &valid.body);
    // A bundle may be far larger, but what it stores must still fit a request of its own.
    let most = cx.settings.limits.max_body;
    if serde_json::to_vec(&valid.body).is_ok_and(|text| text.len() > most) {
        faults.push(Fault::new(
            kind.name(),
            format!("is over the limit of {most} bytes"),
        ));
    }
    let mut secrets = fields::split_secrets(kind, &mut valid.body);
    let mut plain_password = None;
    match kind {
        Kind::User => match take_plain_password(cx, &mut secrets) {
            Ok(plain) => plain_password = plain,
            Err(message) => faults.push(Fault::new("User.password", message)),
        },
        Kind::Client | Kind::Session => faults.extend(digest_secrets(kind, &mut secrets)),
        Kind::AuditEvent => audit::mark_as_posted(cx, &mut valid.body),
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
        plain_password,
        repeated_hash: None,
        conformance: Conformance::Full(Vec::new()),
        occasion: None,
        copied_from,
        is_email_proved: false,
        reuses_secrets,
    })
}

/// Takes the password out of a user's secrets, unless it is a hash already.
fn take_plain_password(cx: &Context, secrets: &mut Object) -> Result<Option<Secret>, String> {
    let Some(written) = secrets.get(PASSWORD).and_then(Value::as_str) else {
        return Ok(None);
    };
    if password::classify(written).map_err(|unusable| unusable.to_string())? == Written::Hash {
        return Ok(None);
    }
    // The first administrator's password is the operator's, and may well be 32 hex digits.
    let is_wary = cx.actor.channel != Channel::Other || cx.is_strict() && !cx.actor.is_operator;
    if is_wary && password::looks_like_hash(written) {
        return Err(password::UNKNOWN_FORMAT.into());
    }
    let plain = Secret::new(written);
    secrets.shift_remove(PASSWORD);
    password_fault(cx, &plain).map_or(Ok(Some(plain)), |fault| Err(fault.to_string()))
}

/// Why this cannot be a new password, as a sentence for the person who chose it.
pub fn password_fault(cx: &Context, password: &Secret) -> Option<Text> {
    let shortest = cx.settings.security.shortest_password();
    let text = password.reveal();
    if text.len() > password::MAX_BYTES {
        Some(Text::new("password-too-long").with("most", password::MAX_BYTES))
    } else if text.is_empty() {
        Some(Text::new("password-empty"))
    } else if password::is_mask(text) {
        Some(Text::new("password-mask"))
    } else if text.nfc().count() < shortest {
        Some(Text::new("password-too-short").with("count", shortest))
    } else {
        None
    }
}

pub fn hash_password(cx: &Context, password: &Secret) -> Result<String, Failure> {
    Ok(cx.hasher.hash(password)?)
}

pub(super) fn holds_mask(value: &Value) -> bool {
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
