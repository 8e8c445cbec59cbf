//! What may not be changed whatever policies say: others' credentials, and the audit trail.

use super::consequences::CredentialChange;
use super::{Prepared, ResourceError};
use crate::context::{Actor, Context};
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource};
use crate::store::Db;

pub(super) fn check_write(
    db: &Db,
    cx: &Context,
    current: Option<&Resource>,
    next: &Prepared,
    credentials: &CredentialChange,
) -> Result<(), ResourceError> {
    let is_same = current.is_some_and(|it| next.is_same_as(it));
    match next.kind {
        // The operator's files may bring the same event at every start.
        Kind::AuditEvent if is_same && cx.actor.is_operator => Ok(()),
        Kind::AuditEvent if current.is_some() => Err(ResourceError::Immutable),
        Kind::User if credentials.is_any() => check_may_change_credentials(db, cx, &next.id),
        Kind::User
            if current.is_some_and(|it| it.flag("inactive") != next.body.flag("inactive")) =>
        {
            check_may_overrule(db, cx, Kind::User, &next.id)
        }
        // Nearly every field of a Client bears on who can act as it.
        Kind::Client if !is_same => check_may_overrule(db, cx, Kind::Client, &next.id),
        Kind::Role if !is_same => {
            check_may_assign(db, cx, current.and_then(|it| it.text("name")))?;
            check_may_assign(db, cx, next.body.text("name"))
        }
        Kind::NotificationTemplate => check_may_word_mail(db, cx, &next.id),
        _ => Ok(()),
    }
}

pub(super) fn check_deletion(
    db: &Db,
    cx: &Context,
    current: &Resource,
) -> Result<(), ResourceError> {
    match current.kind {
        Kind::User | Kind::Client => check_may_overrule(db, cx, current.kind, &current.id),
        Kind::Role => check_may_assign(db, cx, current.text("name")),
        _ => Ok(()),
    }
}

fn check_may_assign(db: &Db, cx: &Context, role: Option<&str>) -> Result<(), ResourceError> {
    match role {
        Some(name) if db.is_administrator_role(name)? && !has_full_access(db, &cx.actor)? => {
            Err(ResourceError::Forbidden(
                "Only a full administrator can give or take a role that has full access",
            ))
        }
        _ => Ok(()),
    }
}

/// Whether a full administrator stays one is for full administrators to decide.
fn check_may_overrule(db: &Db, cx: &Context, kind: Kind, id: &str) -> Result<(), ResourceError> {
    if db.is_full_administrator(kind, id)? && !has_full_access(db, &cx.actor)? {
        return Err(ResourceError::Forbidden(
            "Only a full administrator can do this to a full administrator",
        ));
    }
    Ok(())
}

/// A third-party app never may. A full administrator's credentials are that user's own business
/// and other full administrators', or the right to manage users would be the right to everything.
pub fn check_may_change_credentials(
    db: &Db,
    cx: &Context,
    user_id: &str,
) -> Result<(), ResourceError> {
    let actor = &cx.actor;
    if actor.is_delegated {
        return Err(ResourceError::Forbidden(
            "A third-party app cannot change credentials",
        ));
    }
    let is_own = actor.user_id.as_deref() == Some(user_id);
    if !is_own && db.is_full_administrator(Kind::User, user_id)? && !has_full_access(db, actor)? {
        return Err(ResourceError::Forbidden(
            "Only a full administrator can change a full administrator's credentials",
        ));
    }
    Ok(())
}

/// The templates whose ids start with `auth-` are given live links, and could send them elsewhere.
fn check_may_word_mail(db: &Db, cx: &Context, id: &str) -> Result<(), ResourceError> {
    if id.starts_with("auth-") && (cx.actor.is_delegated || !has_full_access(db, &cx.actor)?) {
        return Err(ResourceError::Forbidden(
            "Only a full administrator can write the templates of mails that carry links",
        ));
    }
    Ok(())
}

fn has_full_access(db: &Db, actor: &Actor) -> Result<bool, Failure> {
    let is_full = |kind: Kind, id: &Option<String>| match id {
        Some(id) => db.is_full_administrator(kind, id),
        None => Ok(false),
    };
    Ok(actor.is_operator
        || !actor.is_delegated && is_full(Kind::User, &actor.user_id)?
        || is_full(Kind::Client, &actor.client_id)?)
}
