//! What else changes when a resource does, in the same transaction.

use super::{Expect, Prepared, ResourceError, remove};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::fields::Fault;
use crate::model::user::{self, PASSWORD, TOTP_KEY};
use crate::model::{Fields, Kind, Resource, client, session};
use crate::store::Tx;

/// Which of the ways into a user's account a write changes.
#[derive(Default)]
pub(super) struct CredentialChange {
    pub password: bool,
    second_factor: bool,
    /// Recovery codes belong to one key, and to its being in use.
    totp_key: bool,
    /// Reset links are mailed there.
    email: bool,
    /// An identity provider signs in whoever holds one of its `system`.
    identifier: bool,
}

impl CredentialChange {
    pub(super) fn between(current: Option<&Resource>, next: &Prepared) -> CredentialChange {
        if next.kind != Kind::User {
            return CredentialChange::default();
        }
        let secret =
            |pointer| current.and_then(|it| it.secrets.get(pointer)) != next.secrets.get(pointer);
        let field = |path| current.and_then(|it| it.at(path)) != next.body.at(path);
        CredentialChange {
            password: secret(PASSWORD),
            second_factor: secret(TOTP_KEY) || field("twoFactor"),
            totp_key: secret(TOTP_KEY) || field("twoFactor.enabled"),
            email: field("email"),
            identifier: field("identifier"),
        }
    }

    pub(super) fn is_any(&self) -> bool {
        self.password || self.second_factor || self.email || self.identifier
    }
}

pub(super) fn of_write(
    tx: &Tx,
    cx: &Context,
    resource: &Resource,
    credentials: &CredentialChange,
) -> Result<(), ResourceError> {
    match resource.kind {
        Kind::User => of_user_write(tx, cx, resource, credentials)?,
        Kind::Client if !client::is_active(resource) => tx.end_sessions_of(resource)?,
        Kind::Session if session::has_ended(resource, cx.now) => end_shared_sign_in(tx, resource)?,
        _ => {}
    }
    Ok(())
}

pub(super) fn of_deletion(tx: &Tx, cx: &Context, resource: &Resource) -> Result<(), ResourceError> {
    match resource.kind {
        // Whoever gets the id next must not inherit tokens or consent.
        Kind::User | Kind::Client => {
            tx.end_sessions_of(resource)?;
            for grant in tx.grants_of(resource)? {
                remove(tx, cx, Kind::Grant, &grant.id, Expect::Anything)?;
            }
        }
        Kind::Grant => tx.end_sessions_under(resource)?,
        Kind::Session => end_shared_sign_in(tx, resource)?,
        _ => {}
    }
    Ok(())
}

/// Ends a user's Sessions and pending codes, links and sign-ins.
pub fn sign_out_everywhere(tx: &Tx, user: &Resource) -> Result<(), Failure> {
    tx.end_sessions_of(user)?;
    void_pending(tx, user)
}

fn of_user_write(
    tx: &Tx,
    cx: &Context,
    user: &Resource,
    credentials: &CredentialChange,
) -> Result<(), ResourceError> {
    if let Some(field) = tx.claim_names(user)? {
        return Err(ResourceError::Duplicate(Fault::new(
            format!("User.{field}"),
            "Another user has this as userName, email or id; upper and lower case count as the same",
        )));
    }
    tx.index_identifiers(user)?;
    if credentials.password || credentials.email {
        void_pending(tx, user)?;
    }
    if credentials.password {
        tx.forget_wrong_passwords(&user.id)?;
    }
    if credentials.totp_key {
        tx.void_recovery_codes(&user.id)?;
    }
    if cx.is_strict() && user::is_inactive(user) {
        tx.end_sessions_of(user)?;
    }
    Ok(())
}

fn void_pending(tx: &Tx, user: &Resource) -> Result<(), Failure> {
    tx.void_tickets(&user.id, None)?;
    tx.renew_epoch(&user.id)
}

fn end_shared_sign_in(tx: &Tx, session: &Resource) -> Result<(), Failure> {
    if tx.is_issued(&session.id)? {
        tx.end_relatives(session)?;
    }
    Ok(())
}
