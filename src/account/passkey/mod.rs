//! The method of passkeys and security keys: asking for one, checking it, and looking after them.

pub mod challenge;
pub(super) mod check;
pub mod registration;
pub mod upkeep;

use crate::context::Context;
use crate::crypto::webauthn::{RelyingParty, Unfit};
use crate::failure::Failure;
use crate::model::passkey::{LONGEST_NAME, MOST_PER_USER, Passkey};
use crate::store::Db;
use crate::text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.text())]
pub enum PasskeyError {
    Unavailable,
    /// The challenge is too old, used, or was made for another browser or purpose.
    Stale,
    Unknown,
    Invalid,
    Copied,
    SecondStepOnly,
    TooWeak,
    Duplicate,
    TooMany,
    Name,
}

impl PasskeyError {
    pub fn text(self) -> Text {
        match self {
            Self::Unavailable => Text::new("passkey-unavailable"),
            Self::Stale => Text::new("passkey-stale"),
            Self::Unknown => Text::new("passkey-unknown"),
            Self::Invalid => Text::new("passkey-invalid"),
            Self::Copied => Text::new("passkey-copied"),
            Self::SecondStepOnly => Text::new("passkey-password-first"),
            Self::TooWeak => Text::new("passkey-too-weak"),
            Self::Duplicate => Text::new("passkey-duplicate"),
            Self::TooMany => Text::new("passkey-too-many").with("most", MOST_PER_USER),
            Self::Name => Text::new("passkey-bad-name").with("most", LONGEST_NAME),
        }
    }
}

/// This server as authenticators know it, or why its base URL cannot have passkeys.
pub fn relying_party(cx: &Context) -> Result<RelyingParty, Unfit> {
    RelyingParty::at(cx.base.origin())
}

/// Whether the passkey was made for the host of the present base URL.
pub fn works_here(cx: &Context, passkey: &Passkey) -> bool {
    relying_party(cx).is_ok_and(|it| it.id() == passkey.rp_id)
}

/// Whether the user has a passkey that works here and needs no password.
pub fn signs_in_alone(db: &Db, cx: &Context, user_id: &str) -> Result<bool, Failure> {
    let held = db.passkeys_of(user_id)?;
    Ok(held.iter().any(|it| it.stands_alone && works_here(cx, it)))
}
