//! Setting a password: by a signed-in user who knows the current one, and the step that every way
//! of setting one ends with.

use std::cell::Cell;

use unicode_normalization::UnicodeNormalization;

use super::credentials::{self, CredentialError};
use super::passkey::PasskeyError;
use crate::context::Context;
use crate::crypto::Secret;
use crate::crypto::password::Weakness;
use crate::failure::Failure;
use crate::model::User;
use crate::policy::Authorized;
use crate::resource::{self, Owner, ResourceError};
use crate::sessions::{self, Reason, Selector};
use crate::store::{Db, Tx};
use crate::text::Text;

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum PasswordError {
    WrongCurrent,
    Unchanged,
    /// Too short, too long or too easy to guess.
    Unfit(Text),
    /// The person may insist on it.
    #[error(transparent)]
    Inadvisable(Weakness),
    /// A directory keeps it.
    Elsewhere(Text),
    InvalidToken,
    NeedsCode,
    NoSecondFactor,
    OnlyPasskey,
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Resource(#[from] ResourceError),
}

impl PasswordError {
    pub fn text(&self) -> Text {
        match self {
            Self::WrongCurrent => Text::new("password-wrong-current"),
            Self::Unchanged => Text::new("password-unchanged"),
            Self::Unfit(text) | Self::Elsewhere(text) => text.clone(),
            Self::Inadvisable(weakness) => weakness.text(),
            Self::InvalidToken => Text::new("link-invalid"),
            Self::NeedsCode => Text::new("password-needs-code"),
            Self::NoSecondFactor => Text::new("password-no-second-factor"),
            Self::OnlyPasskey => Text::new("password-only-passkey"),
            Self::Credential(error) => error.text(),
            Self::Resource(_) => Text::of_english(&self.to_string()),
        }
    }
}

impl From<Failure> for PasswordError {
    fn from(failure: Failure) -> PasswordError {
        PasswordError::Resource(failure.into())
    }
}

/// A new password, as someone has chosen it.
pub struct Choice {
    pub password: Secret,
    if_weak: IfWeak,
    is_weak: Cell<bool>,
}

/// What becomes of a password that is easy to guess, unless the settings refuse every such one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfWeak {
    Accept,
    /// It is set, and [`Choice::is_weak`] says so afterwards.
    Note,
    /// It is not set yet.
    Warn,
    Refuse,
}

impl Choice {
    pub fn new(password: Secret, if_weak: IfWeak) -> Choice {
        Choice {
            password,
            if_weak,
            is_weak: Cell::new(false),
        }
    }

    pub fn is_weak(&self) -> bool {
        self.is_weak.get()
    }

    /// Checks the password against the rules, and hashes it.
    pub(super) fn hash(&self, cx: &Context, owner: &Owner) -> Result<String, PasswordError> {
        if let Some(fault) = resource::password_fault(cx, &self.password) {
            return Err(PasswordError::Unfit(fault));
        }
        let if_weak = match cx.settings.security.refuses_common_passwords() {
            true => IfWeak::Refuse,
            false => self.if_weak,
        };
        if if_weak != IfWeak::Accept
            && let Some(weakness) = owner.weakness(cx, &self.password)?
        {
            match if_weak {
                IfWeak::Refuse => return Err(PasswordError::Unfit(weakness.text())),
                IfWeak::Warn => return Err(PasswordError::Inadvisable(weakness)),
                IfWeak::Note | IfWeak::Accept => self.is_weak.set(true),
            }
        }
        Ok(resource::hash_password(cx, &self.password)?)
    }
}

impl From<PasskeyError> for PasswordError {
    fn from(error: PasskeyError) -> PasswordError {
        PasswordError::Credential(error.into())
    }
}

/// Refuses a link's holder a password with which they could not sign in.
pub(super) fn check_is_of_use(db: &Db, cx: &Context, user_id: &str) -> Result<(), PasswordError> {
    match cx.needs_passkey(db, user_id)? {
        true => Err(PasswordError::OnlyPasskey),
        false => Ok(()),
    }
}

/// Changes the user's own password, which signs them out everywhere.
pub fn change(
    cx: &Context,
    user: &User,
    current: &Secret,
    new: &Choice,
) -> Result<(), PasswordError> {
    cx.store
        .read(|db| resource::check_may_change_credentials(db, cx, user.id()))?;
    if let Some(directory) = cx.store.read(|db| db.directory_of(user.id()))? {
        return Err(PasswordError::Elsewhere(directory.password_advice()));
    }
    let identity =
        credentials::check_password(cx, user.id(), current).map_err(|error| match error {
            CredentialError::WrongPassword => PasswordError::WrongCurrent,
            other => other.into(),
        })?;
    if new.password.reveal().nfc().eq(current.reveal().nfc()) {
        return Err(PasswordError::Unchanged);
    }
    let hash = new.hash(cx, &user.into())?;
    cx.store.write(|tx| {
        // A reset that came while we were hashing wins.
        let user = identity
            .confirm(tx, cx.now)?
            .ok_or(PasswordError::WrongCurrent)?;
        Ok(set(tx, &Authorized::by_own_rules(cx), &user, hash, None)?)
    })
}

/// Stores the hash of a password that the user has chosen, and signs them out everywhere.
pub fn set(
    tx: &Tx,
    cx: &Authorized,
    user: &User,
    hash: String,
    occasion: Option<(&'static str, &'static str)>,
) -> Result<(), ResourceError> {
    resource::amend(tx, cx, user.resource(), occasion, |body| {
        body.insert("password".into(), hash.into());
        body.shift_remove("passwordResetJti");
    })?;
    let everywhere = Selector::User(user.id());
    Ok(sessions::end(tx, cx, everywhere, Reason::NewCredentials)?)
}
