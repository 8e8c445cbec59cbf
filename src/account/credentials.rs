//! The one check for every password and code that a person types, with its throttle.
//!
//! A verdict is given inside a write, where attempts take turns. So of many parallel guesses only
//! those that the throttle would allow one by one are judged, while parallel right answers all pass.

use super::directory;
use super::identity::Identity;
use super::passkey::PasskeyError;
use super::throttle::Attempt;
use super::totp::{self, Verdict};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::totp::TotpKey;
use crate::crypto::{Secret, password};
use crate::failure::Failure;
use crate::model::{Method, User};
use crate::store::{Db, Tx};
use crate::text::{Text, dates};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum CredentialError {
    /// An unknown name gets the same answer.
    WrongPassword,
    WrongCode,
    UsedCode,
    /// A directory's reason, which only someone who has proved who they are is told.
    Directory(Text),
    TooLong,
    Throttled(i64),
    #[error(transparent)]
    Passkey(#[from] PasskeyError),
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl CredentialError {
    pub fn text(&self) -> Text {
        match self {
            Self::WrongPassword => Text::new("login-wrong"),
            Self::WrongCode => Text::new("code-wrong"),
            Self::UsedCode => Text::new("code-used"),
            Self::Directory(reason) => reason.clone(),
            Self::TooLong => Text::new("login-too-long").with("most", password::MAX_BYTES),
            Self::Throttled(seconds) => {
                Text::new("login-throttled").with("wait", dates::wait(*seconds))
            }
            Self::Passkey(error) => error.text(),
            Self::Failure(_) => Text::of_english(&self.to_string()),
        }
    }
}

/// Checks the password of the user who signs in as `name`.
pub fn check_password(
    cx: &Context,
    name: &str,
    typed: &Secret,
) -> Result<Identity, CredentialError> {
    if typed.reveal().len() > password::MAX_BYTES {
        return Err(CredentialError::TooLong);
    }
    if let Some(identity) = directory::check_password(cx, name, typed)? {
        return Ok(identity);
    }
    let (attempt, account) = cx.store.read(|db| begin(db, cx, name))?;
    let stored = account.as_ref().and_then(|(user, _)| user.password_hash());
    let stored = stored.as_ref().map(Secret::reveal);
    // An import may once have taken a mask for everyone's password.
    let stored = stored.filter(|_| !password::is_mask(typed.reveal()));
    let is_right = cx.hasher.verify(typed, stored).map_err(Failure::from)?;
    let user_id = account.as_ref().map(|(user, _)| user.id());
    judge(
        cx,
        &attempt,
        user_id,
        CredentialError::WrongPassword,
        |_| Ok(is_right),
    )?;

    let (user, epoch) = account.ok_or(CredentialError::WrongPassword)?;
    if let Some(outdated) = stored.filter(|hash| cx.hasher.is_outdated(hash)) {
        strengthen(cx, &user, outdated, typed);
    }
    Ok(Identity::proved(user, epoch, Method::Password, cx.now))
}

/// Checks a user's TOTP code or recovery code, and uses it up.
pub fn check_code(cx: &Context, user_id: &str, typed: &Secret) -> Result<(), CredentialError> {
    judge_code(cx, user_id, |tx| match tx.find::<User>(user_id)? {
        Some(user) => totp::spend(tx, cx, &user, typed),
        None => Ok(Verdict::Wrong),
    })
}

/// Adds a code of a key that the user is about to enrol, and uses it up.
pub(super) fn add_first_code(
    cx: &Context,
    identity: Identity,
    key: &TotpKey,
    typed: &Secret,
) -> Result<Identity, CredentialError> {
    let user_id = identity.user().id();
    judge_code(&cx.outside_sign_in(), user_id, |tx| {
        totp::spend_of_key(tx, cx, user_id, key, typed)
    })?;
    Ok(identity.with_enrolled(&[Method::Code], cx.now))
}

/// Adds a right code to an identity.
pub fn add_code(
    cx: &Context,
    identity: Identity,
    typed: &Secret,
) -> Result<Identity, CredentialError> {
    check_code(cx, identity.user().id(), typed)?;
    Ok(identity.with(&[Method::Code], cx.now))
}

/// Finds the user and their epoch, and refuses a throttled attempt before it costs a hash.
fn begin(
    db: &Db,
    cx: &Context,
    name: &str,
) -> Result<(Attempt, Option<(User, i64)>), CredentialError> {
    let user = db.user_named(name)?;
    let user_id = user.as_ref().map(|user| user.id());
    let epoch = user_id.map(|id| db.epoch_of(id)).transpose()?.flatten();
    let attempt = Attempt::at_password(db, cx, user_id, name)?;
    match attempt.delay(db, cx.now)? {
        Some(seconds) => Err(CredentialError::Throttled(seconds)),
        None => Ok((attempt, user.zip(epoch))),
    }
}

fn judge_code(
    cx: &Context,
    user_id: &str,
    spend: impl FnOnce(&Tx) -> Result<Verdict, Failure>,
) -> Result<(), CredentialError> {
    let (attempt, wrong) = (Attempt::at_code(user_id), CredentialError::WrongCode);
    let mut verdict = Verdict::Wrong;
    let outcome = judge(cx, &attempt, Some(user_id), wrong, |tx| {
        verdict = spend(tx)?;
        Ok(verdict == Verdict::Right)
    });
    outcome.map_err(|error| match (error, verdict) {
        (CredentialError::WrongCode, Verdict::Used) => CredentialError::UsedCode,
        (error, _) => error,
    })
}

pub(super) fn judge(
    cx: &Context,
    attempt: &Attempt,
    user_id: Option<&str>,
    wrong: CredentialError,
    is_right: impl FnOnce(&Tx) -> Result<bool, Failure>,
) -> Result<(), CredentialError> {
    // A refusal is the inner error, because its count and its AuditEvent must be committed.
    cx.store.write(|tx| {
        if let Some(seconds) = attempt.delay(tx, cx.now)? {
            return Ok(Err(CredentialError::Throttled(seconds)));
        }
        if is_right(tx)? {
            return attempt.succeeded(tx, cx.now).map(Ok);
        }
        attempt.failed(tx, cx.now)?;
        let reason = match (&wrong, user_id) {
            (CredentialError::WrongCode, _) => "Wrong code",
            (CredentialError::Directory(_), _) => "Refused by the directory",
            (_, Some(_)) => "Wrong password",
            (_, None) => "Unknown user",
        };
        let cx = user_id.map_or_else(|| cx.clone(), |id| cx.as_user(id));
        audit::record(tx, &cx, &Event::wrong_credential(&cx, user_id, reason))?;
        Ok(Err(wrong))
    })?
}

/// Replaces an imported or weak hash, now that we have the password. The sign-in does not depend on it.
fn strengthen(cx: &Context, user: &User, outdated: &str, password: &Secret) {
    let stronger = cx.hasher.hash(password).map_err(Failure::from);
    let swap = |hash: String| {
        cx.store
            .write(|tx| tx.strengthen_hash(user.id(), outdated, &hash))
    };
    if let Err(error) = stronger.and_then(swap) {
        tracing::warn!(user = user.id(), %error, "an outdated password hash stays until the next sign-in");
    }
}
