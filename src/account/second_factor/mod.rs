//! Who owes a second factor, and whether a typed code is right.

pub mod enrolment;
mod recovery;
pub mod upkeep;
pub mod webhook;

use super::identity::{BY_CODE, BY_PROVIDER, Identity};
use super::throttle;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::totp::TotpKey;
use crate::crypto::{Digest, Secret};
use crate::failure::Failure;
use crate::model::user::{TOTP_KEY, has_second_factor};
use crate::model::{Fields, Kind, Resource};
use crate::resource::{self, ResourceError};
use crate::store::{Db, Tx};
use crate::time::DAY;

/// RFC 6238 §5.2: one earlier step allows for the time it takes to type a code.
const DEFAULT_PAST_STEPS: u32 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Done,
    NeedsCode,
    /// The operator requires a second factor of this user, who has none yet.
    NeedsEnrolment,
}

/// What `identity` still owes. `user` is its user as stored now.
pub(super) fn standing(
    db: &Db,
    cx: &Context,
    identity: &Identity,
    user: &Resource,
) -> Result<Standing, Failure> {
    if identity.was_proved_by(BY_CODE) && has_second_factor(user) {
        return Ok(Standing::Done);
    }
    let is_required = is_required(db, cx, user)?;
    Ok(match (is_required, has_second_factor(user)) {
        (false, _) if identity.was_proved_by(BY_PROVIDER) => Standing::Done,
        (_, true) => Standing::NeedsCode,
        (true, false) => Standing::NeedsEnrolment,
        (false, false) => Standing::Done,
    })
}

/// Whether the operator's requirement of a second factor covers this user.
pub fn is_required(db: &Db, cx: &Context, user: &Resource) -> Result<bool, Failure> {
    let required = &cx.settings.security.require_second_factor;
    let names = |name: &str| required.iter().any(|item| item == name);
    if required.is_empty() || names("all") {
        return Ok(!required.is_empty());
    }
    let roles = db.roles_of(&user.id)?;
    Ok(roles.iter().filter_map(|role| role.text("name")).any(names))
}

/// Removes a user's key and recovery codes, as an administrator does after a phone is lost. The
/// user's Sessions end too, since that phone may hold some.
pub fn clear(cx: &Context, user_id: &str) -> Result<(), ResourceError> {
    cx.store.write(|tx| {
        let user = resource::find(tx, Kind::User, user_id)?;
        resource::check_may_change_credentials(tx, cx, user_id)?;
        resource::amend(tx, cx, &user, None, |body| {
            body.shift_remove("twoFactor");
        })?;
        tx.end_sessions_of(&user)?;
        throttle::lift(tx, user_id)?;
        let display = "Second factor cleared by an administrator";
        let event = Event::credentials(user_id, "second-factor-cleared", display);
        Ok(audit::record(tx, cx, &event)?)
    })
}

/// Uses up `typed` if it is a right code for the user that has not been used before.
pub(super) fn spend_code(
    tx: &Tx,
    cx: &Context,
    user: &Resource,
    typed: &Secret,
) -> Result<bool, Failure> {
    let Some(key) = key_of(user)? else {
        return Ok(false);
    };
    let is_right = spend_totp(tx, cx, &user.id, &key, typed)?
        || recovery::spend(tx, cx, &user.id, &key, typed)?;
    if is_right {
        webhook::forget_sends(tx, &user.id)?;
    }
    Ok(is_right)
}

pub(super) fn spend_totp(
    tx: &Tx,
    cx: &Context,
    user_id: &str,
    key: &TotpKey,
    typed: &Secret,
) -> Result<bool, Failure> {
    let config = tx.auth_config()?;
    let past_steps = config.and_then(|config| config.integer("twoFactor.validPastTokensCount"));
    let past_steps = past_steps.and_then(|count| u32::try_from(count).ok());
    let Some(step) = key.matching_step(typed, cx.now, past_steps.unwrap_or(DEFAULT_PAST_STEPS))
    else {
        return Ok(false);
    };
    // RFC 6238 §5.2: a code that has been accepted is never accepted again.
    tx.spend(code_of_step(user_id, key, step), cx.now.plus_secs(DAY))
}

/// The name under which a code is remembered as used.
fn code_of_step(user_id: &str, key: &TotpKey, step: i64) -> Digest {
    Digest::of(format!(
        "totp {user_id} {} {step}",
        key.to_base32().reveal()
    ))
}

/// The user's key, if the second factor is on.
fn key_of(user: &Resource) -> Result<Option<TotpKey>, Failure> {
    let written = user.secret(TOTP_KEY).filter(|_| has_second_factor(user));
    let key = written.map(|written| TotpKey::from_base32(written.reveal()));
    key.transpose().map_err(Failure::internal)
}
