//! What a write may not do to an LDAP directory and its users, judged against what is stored.

use super::{Prepared, ResourceError};
use crate::context::Context;
use crate::model::ldap::{BIND_PASSWORD, Directory};
use crate::model::user::PASSWORD;
use crate::model::{Kind, Resource};
use crate::store::Db;

pub(super) fn check(
    db: &Db,
    cx: &Context,
    current: Option<&Resource>,
    next: &Prepared,
) -> Result<(), ResourceError> {
    match current {
        Some(current) if next.kind == Kind::User => check_user(db, current, next),
        Some(current) if next.kind == Kind::IdentityProvider => check_provider(cx, current, next),
        _ => Ok(()),
    }
}

/// Every way of setting or resetting a password ends here.
fn check_user(db: &Db, current: &Resource, next: &Prepared) -> Result<(), ResourceError> {
    let is_new = |pointer| {
        let given = next.secrets.get(pointer);
        given.is_some() && given != current.secrets.get(pointer)
    };
    if (is_new(PASSWORD) || is_new("/passwordResetJti"))
        && let Some(directory) = db.directory_of(&next.id)?
    {
        return Err(ResourceError::invalid(
            "User.password",
            directory.password_advice().to_string(),
        ));
    }
    Ok(())
}

/// A patch, a mask or a restored version carries the stored password along unseen.
fn check_provider(cx: &Context, current: &Resource, next: &Prepared) -> Result<(), ResourceError> {
    let stored = current.secrets.get(BIND_PASSWORD);
    let is_carried =
        next.reuses_secrets && stored.is_some() && stored == next.secrets.get(BIND_PASSWORD);
    let both = Directory::of(current.clone()).zip(Directory::of(next.preview(cx)));
    if is_carried && both.is_some_and(|(earlier, next)| next.exposes_password_of(&earlier)) {
        return Err(ResourceError::invalid(
            "IdentityProvider.ldap.bindPassword",
            "must be given again, with the whole resource, when a server is added or its encryption or CA changes",
        ));
    }
    Ok(())
}
