//! What the fields of a Session mean, and the tokens that belong to one.

use serde_json::Value;

use super::client::Flow;
use super::{Fields, Resource};
use crate::crypto::Digest;
use crate::time::Timestamp;

/// `Session.type` of a browser's sign-in. Every other Session is named after its grant.
pub const BROWSER: &str = "login";

/// What a token is for. One that is made for one purpose is refused for any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Cookie,
    Access,
    Refresh,
    Code,
}

impl Purpose {
    pub fn name(self) -> &'static str {
        match self {
            Purpose::Cookie => "cookie",
            Purpose::Access => "access",
            Purpose::Refresh => "refresh",
            Purpose::Code => "code",
        }
    }

    /// The field of the Session that shows the hash of its newest token of this purpose.
    pub fn pointer(self) -> &'static str {
        match self {
            Purpose::Cookie | Purpose::Access => "/access_token",
            Purpose::Refresh => "/refresh_token",
            Purpose::Code => "/authorization_code",
        }
    }
}

/// What we keep of a token that we issued.
#[derive(Clone)]
pub struct Token {
    pub digest: Digest,
    pub purpose: Purpose,
    pub issued: Timestamp,
    pub expires: Option<Timestamp>,
    /// When a code was redeemed, or a refresh token replaced.
    pub spent: Option<Timestamp>,
    /// What binds this token beyond its Session, such as a narrower `scope`; else `null`.
    pub terms: Value,
}

impl Token {
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires.is_some_and(|expires| expires <= now)
    }
}

/// The flow that made the Session; `None` for a browser's sign-in.
pub fn flow(session: &Resource) -> Option<Flow> {
    Flow::from_grant_type(session.text("type")?)
}

/// Whether `active` or `end` has put an end to all the Session's tokens.
pub fn has_ended(session: &Resource, now: Timestamp) -> bool {
    session.flag("active") == Some(false) || end(session).is_some_and(|end| end <= now)
}

/// `end` as an instant. A date without a time cannot be placed, so it counts as past.
pub fn end(session: &impl Fields) -> Option<Timestamp> {
    let written = session.text("end")?;
    Some(Timestamp::parse(written).unwrap_or(Timestamp::from_secs(0)))
}

/// Whether `exp`, which bounds the Session's cookie and access tokens, has passed.
pub fn has_expired(session: &Resource, now: Timestamp) -> bool {
    session.integer("exp").is_some_and(|exp| exp <= now.secs())
}

/// The id of the Patient that a user is, which the user's Sessions carry as `patient`.
pub fn patient_of(user: &Resource) -> Option<&str> {
    let is_patient = user.text("fhirUser.resourceType") == Some("Patient");
    user.text("fhirUser.id").filter(|_| is_patient)
}
