//! What a signed-in user can do with a second factor that is on. Each takes that factor, so a
//! stolen cookie is not enough. An administrator can clear it.

use serde_json::json;

use super::Answer;
use crate::account::admission::{AdmissionError, needs_two_factors};
use crate::account::credentials::CredentialError;
use crate::account::machine::{self, Enrolled, Requirement, Step};
use crate::account::notices::{self, Change};
use crate::account::passkey::{self, PasskeyError};
use crate::account::throttle;
use crate::account::totp::{key_of, recovery};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::{Kind, Method, User};
use crate::policy::Authorized;
use crate::resource::{self, ResourceError};
use crate::sessions::{self, Reason, Selector};
use crate::store::{Db, Tx};
use crate::text::Text;

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum UpkeepError {
    Required,
    NotFresh,
    NoSuchPasskey,
    #[error(transparent)]
    Refused(#[from] AdmissionError),
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Resource(#[from] ResourceError),
}

impl UpkeepError {
    pub fn text(&self) -> Text {
        match self {
            Self::Required => Text::new("factor-required"),
            Self::NotFresh => Text::new("confirm-not-fresh"),
            Self::NoSuchPasskey => Text::new("passkey-gone"),
            Self::Credential(error) => error.text(),
            Self::Refused(_) | Self::Resource(_) => Text::of_english(&self.to_string()),
        }
    }
}

impl From<Failure> for UpkeepError {
    fn from(failure: Failure) -> UpkeepError {
        UpkeepError::Resource(failure.into())
    }
}

impl From<PasskeyError> for UpkeepError {
    fn from(error: PasskeyError) -> UpkeepError {
        UpkeepError::Credential(error.into())
    }
}

/// What a signed-in user must prove before a change to their second factor.
pub fn first_step(cx: &Context, user: &User) -> Result<Step, Failure> {
    cx.store.read(|db| step_after(db, cx, user, &[]))
}

/// Whether the user's codes are all that meets a requirement of a second factor.
pub fn must_keep_codes(db: &Db, cx: &Context, user: &User) -> Result<bool, Failure> {
    Ok(needs_two_factors(db, cx, user)? && db.passkey_count(user.id())? == 0)
}

/// Removes a user's key, passkeys and recovery codes, as an administrator does after a phone is lost.
/// The user is signed out everywhere too, since that phone may hold Sessions and links.
pub fn clear(cx: &Authorized, user_id: &str) -> Result<(), ResourceError> {
    cx.store.write(|tx| {
        let user = resource::find(tx, Kind::User, user_id)?;
        resource::check_may_change_credentials(tx, cx, user_id)?;
        passkey::upkeep::remove_all(tx, cx, &User::from(&user))?;
        resource::amend(tx, cx, &user, None, |body| {
            body.shift_remove("twoFactor");
        })?;
        sessions::end(tx, cx, Selector::User(user_id), Reason::SecondFactorCleared)?;
        throttle::lift(tx, user_id)?;
        let display = "Second factor cleared by an administrator";
        let event = Event::credentials(user_id, "second-factor-cleared", display);
        Ok(audit::record(tx, cx, &event)?)
    })
}

/// The key stays in the User, as apps written for Aidbox expect. Enrolling again draws a new one.
/// The recovery codes die with it, so a user who has passkeys is returned new ones.
pub fn turn_off(cx: &Context, user: &User, answer: &Answer) -> Result<Vec<Secret>, UpkeepError> {
    once_proved(cx, user, answer, |tx, user, _| {
        if must_keep_codes(tx, cx, user)? {
            return Err(UpkeepError::Required);
        }
        let own = &Authorized::by_own_rules(cx);
        resource::amend(tx, own, user.resource(), None, |body| {
            body.entry("twoFactor").or_insert(json!({}))["enabled"] = false.into();
        })?;
        let display = "Second factor turned off";
        let event = Event::credentials(user.id(), "second-factor-disabled", display);
        audit::record(tx, cx, &event)?;
        Ok(match tx.passkey_count(user.id())? {
            0 => Vec::new(),
            _ => recovery::issue(tx, user.id(), None)?,
        })
    })
}

/// Returns new recovery codes, and voids the old ones.
pub fn renew_recovery_codes(
    cx: &Context,
    user: &User,
    answer: &Answer,
) -> Result<Vec<Secret>, UpkeepError> {
    once_proved(cx, user, answer, |tx, user, _| {
        notices::notify(tx, cx, user, Change::RecoveryCodesRenewed)?;
        let display = "Recovery codes renewed";
        let event = Event::credentials(user.id(), "recovery-codes-renewed", display);
        audit::record(tx, cx, &event)?;
        Ok(recovery::issue(tx, user.id(), key_of(user)?.as_ref())?)
    })
}

/// Checks the answer, then makes a change unless a factor has been removed or replaced meanwhile.
/// `change` is given the user as stored now, and what they have proved.
pub(in crate::account) fn once_proved<T>(
    cx: &Context,
    user: &User,
    answer: &Answer,
    change: impl FnOnce(&Tx, &User, Vec<Method>) -> Result<T, UpkeepError>,
) -> Result<T, UpkeepError> {
    let epoch = cx.store.read(|db| db.epoch_of(user.id()))?;
    let proved = answer.check(cx, user.id())?;
    cx.store.write(|tx| {
        let current = User::from(resource::find(tx, Kind::User, user.id())?);
        match step_after(tx, cx, &current, &proved)? {
            Step::Done if tx.epoch_of(user.id())? == epoch => change(tx, &current, proved),
            step if step.asks_for(Method::Passkey) => Err(AdmissionError::OnlyPasskey.into()),
            _ => Err(CredentialError::WrongCode.into()),
        }
    })
}

pub(super) fn requirement(db: &Db, cx: &Context, user: &User) -> Result<Requirement, Failure> {
    Ok(match cx.needs_passkey(db, user.id())? {
        true => Requirement::Passkey,
        false => Requirement::ChangeSecondFactor,
    })
}

fn step_after(db: &Db, cx: &Context, user: &User, proved: &[Method]) -> Result<Step, Failure> {
    let required = requirement(db, cx, user)?;
    Ok(machine::next(proved, &Enrolled::of(db, user)?, required))
}
