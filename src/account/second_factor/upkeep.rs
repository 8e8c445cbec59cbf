//! What a signed-in user can do with a second factor that is on. Each takes a code, so a stolen
//! cookie is not enough.

use serde_json::json;

use super::{is_required, key_of, recovery};
use crate::account::credentials::{self, CredentialError};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::Secret;
use crate::crypto::totp::TotpKey;
use crate::failure::Failure;
use crate::model::user::TOTP_KEY;
use crate::model::{Kind, Resource};
use crate::resource::{self, ResourceError};
use crate::store::Tx;

#[derive(Debug, thiserror::Error)]
pub enum UpkeepError {
    #[error("Your account must have a second factor, so it cannot be turned off")]
    Required,
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Resource(#[from] ResourceError),
}

impl From<Failure> for UpkeepError {
    fn from(failure: Failure) -> UpkeepError {
        UpkeepError::Resource(failure.into())
    }
}

/// The key stays in the User, as apps written for Aidbox expect. Enrolling again draws a new one.
pub fn turn_off(cx: &Context, user: &Resource, code: &Secret) -> Result<(), UpkeepError> {
    if cx.store.read(|db| is_required(db, cx, user))? {
        return Err(UpkeepError::Required);
    }
    let event = Event::credentials(
        &user.id,
        "second-factor-disabled",
        "Second factor turned off",
    );
    with_code(cx, user, code, &event, |tx, current, _| {
        resource::amend(tx, cx, current, None, |body| {
            body.entry("twoFactor").or_insert(json!({}))["enabled"] = false.into();
        })?;
        Ok(())
    })
}

/// Returns new recovery codes, and voids the old ones.
pub fn renew_recovery_codes(
    cx: &Context,
    user: &Resource,
    code: &Secret,
) -> Result<Vec<Secret>, UpkeepError> {
    let event = Event::credentials(&user.id, "recovery-codes-renewed", "Recovery codes renewed");
    with_code(cx, user, code, &event, |tx, _, key| {
        Ok(recovery::issue(tx, &user.id, key)?)
    })
}

/// Checks the code, then makes an audited change unless the key has been replaced meanwhile.
fn with_code<T>(
    cx: &Context,
    user: &Resource,
    code: &Secret,
    event: &Event,
    change: impl FnOnce(&Tx, &Resource, &TotpKey) -> Result<T, ResourceError>,
) -> Result<T, UpkeepError> {
    credentials::check_code(cx, &user.id, code)?;
    cx.store.write(|tx| {
        let current = resource::find(tx, Kind::User, &user.id)?;
        let is_same = current.secrets.get(TOTP_KEY) == user.secrets.get(TOTP_KEY);
        let key = key_of(&current)?.filter(|_| is_same);
        let outcome = change(tx, &current, &key.ok_or(CredentialError::WrongCode)?)?;
        audit::record(tx, cx, event)?;
        Ok(outcome)
    })
}
