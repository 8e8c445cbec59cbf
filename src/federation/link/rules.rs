//! The stored user whom a provider's linking rules find for someone it has not signed in before.

use crate::context::Context;
use crate::failure::Failure;
use crate::federation::profile::Profile;
use crate::federation::{ProviderError, users};
use crate::model::federation::linking::Clue;
use crate::model::user::fold_name;
use crate::model::{Resource, User};
use crate::policy::administrators;
use crate::store::Db;

/// Every rule is asked, and all that find someone must agree. A match that cannot be linked refuses
/// the sign-in, because a new User would be this person's second.
pub(in crate::federation) fn find(
    db: &Db,
    cx: &Context,
    provider: &Resource,
    profile: &Profile,
) -> Result<Option<User>, ProviderError> {
    let mut found = Vec::new();
    for clue in profile.clues(provider) {
        found.extend(holders(db, clue)?);
    }
    let Some(user) = found.pop() else {
        return Ok(None);
    };
    if found.iter().any(|other| other.id() != user.id()) {
        return Err(ProviderError::SeveralMatch);
    }
    check_reach(db, cx, provider, &user)?;
    Ok(Some(user))
}

pub(super) fn check_reach(
    db: &Db,
    cx: &Context,
    provider: &Resource,
    user: &User,
) -> Result<(), ProviderError> {
    let obstacle = if administrators::guards_user(db, cx, user.id())? {
        "unlinkable-administrator"
    } else if cx.needs_passkey(db, user.id())? {
        "unlinkable-passkey"
    } else if !user.may_sign_in(cx.local_now()) {
        "unlinkable-inactive"
    } else if users::belongs_to(db, user, provider)? {
        // An address or a number may have passed to somebody new.
        "unlinkable-taken"
    } else {
        return Ok(());
    };
    Err(ProviderError::Unlinkable(obstacle))
}

fn holders(db: &Db, clue: Clue) -> Result<Vec<User>, Failure> {
    let id = match clue {
        Clue::ExternalId { source, id } => db.member_with_external_id(source, &id)?,
        Clue::EntryId { source, id } => db.member_with_key(source, &id)?,
        Clue::EmployeeNumber(number) => return db.users_numbered(&number),
        Clue::Email(address) => {
            let has_it = |user: &User| user.email().is_some_and(|it| fold_name(it) == address);
            return Ok(Vec::from_iter(db.user_named(&address)?.filter(has_it)));
        }
    };
    Ok(Vec::from_iter(
        id.map(|id| db.find(&id)).transpose()?.flatten(),
    ))
}
