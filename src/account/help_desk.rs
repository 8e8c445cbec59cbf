//! What a help desk does for someone who cannot sign in, without seeing anything that would let it in.

use super::letters::{self, RequestError};
use super::{forgot_password, throttle};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::{Kind, User};
use crate::policy::{Authorized, Policies, administrators};
use crate::resource::{self, ResourceError};

#[derive(Debug, thiserror::Error)]
pub enum DeskError {
    #[error("{0}")]
    CannotMail(&'static str),
    #[error(transparent)]
    Request(#[from] RequestError),
    #[error(transparent)]
    Resource(#[from] ResourceError),
}

impl From<Failure> for DeskError {
    fn from(failure: Failure) -> DeskError {
        DeskError::Resource(failure.into())
    }
}

/// Mails the link that the user could ask for themselves. Nothing changes until they use it.
pub fn mail_reset_link(
    cx: &Authorized,
    policies: &Policies,
    user_id: &str,
) -> Result<(), DeskError> {
    check_may_help(cx, policies, user_id)?;
    if !cx.settings.mail.is_configured() {
        return Err(DeskError::CannotMail("No mail server is configured"));
    }
    cx.store.write(|tx| {
        let user = User::from(resource::find(tx, Kind::User, user_id)?);
        resource::check_may_change_credentials(tx, cx, user_id)?;
        let to = user.email().and_then(|it| letters::address(it).ok());
        let to = to.ok_or(DeskError::CannotMail("This user has no e-mail address"))?;
        if let Some(reason) = forgot_password::obstacle(tx, cx, &user)? {
            return Err(DeskError::CannotMail(reason));
        }
        letters::count_for_recipient(tx, cx, "reset from the desk", to)?;
        Ok(forgot_password::post(
            tx,
            cx,
            forgot_password::Terms::to(to),
        )?)
    })
}

/// Lets a user try passwords and codes again at once.
pub fn lift_throttle(
    cx: &Authorized,
    policies: &Policies,
    user_id: &str,
) -> Result<(), ResourceError> {
    check_may_help(cx, policies, user_id)?;
    cx.store.write(|tx| {
        // Whoever can lift the throttle at will can guess at will.
        resource::check_may_change_credentials(tx, cx, user_id)?;
        throttle::lift(tx, user_id)?;
        let event = Event::credentials(user_id, "throttle-lifted", "Sign-in throttle lifted");
        Ok(audit::record(tx, cx, &event)?)
    })
}

/// Someone who has rights over Wardkey is helped only by a full administrator.
pub fn check_may_help(
    cx: &Context,
    policies: &Policies,
    user_id: &str,
) -> Result<(), ResourceError> {
    let user = cx
        .store
        .read(|db| resource::find(db, Kind::User, user_id))?;
    let is_full = cx.store.read(|db| administrators::includes_actor(db, cx))?;
    if !is_full && policies.privileges(cx, &user.into())? {
        return Err(ResourceError::Forbidden(
            "Only a full administrator can do this to someone who has rights over this server",
        ));
    }
    Ok(())
}
