//! What may not be changed whatever policies say: others' credentials, and the audit trail.

use super::consequences::CredentialChange;
use super::{Prepared, ResourceError, emergency_rules};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::federation::{linking, provider};
use crate::model::{Client, Fields, Kind, Object, Resource, Role, User, look};
use crate::policy::administrators;
use crate::store::Db;

/// The fields of a first-party Client that bear on nobody's way to its tokens.
const HARMLESS: [&str; 5] = ["name", "description", "details", "active", "meta"];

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
        Kind::User => {
            let (current, next) = (current.map(User::from), User::from(next.preview(cx)));
            if credentials.is_any()
                || steers_codes(current.as_ref(), &next)
                || steers_a_link(db, current.as_ref(), &next)?
            {
                check_may_change_credentials(db, cx, next.id())?;
            }
            check_user(db, cx, current, &next)
        }
        Kind::Client if !is_same => {
            check_client(db, cx, current.map(Client::from), &next.preview(cx).into())
        }
        Kind::Role if !is_same => {
            emergency_rules::check_role(db, cx, &next.preview(cx).into())?;
            let mut both = current.cloned().into_iter().chain([next.preview(cx)]);
            both.try_for_each(|role| check_may_assign(db, cx, &role.into()))
        }
        Kind::IdentityProvider if !is_same => {
            let mut both = current.cloned().into_iter().chain([next.preview(cx)]);
            both.try_for_each(|provider| check_may_configure(db, cx, &provider))
        }
        Kind::AuthConfig if !is_same => {
            check_may_style(db, cx, current, &next.body)?;
            check_may_set_rules(db, cx, current, Some(&next.body))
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
        Kind::User => check_may_overrule_user(db, cx, &current.id),
        Kind::Client => check_may_overrule_client(db, cx, &current.into()),
        Kind::Role => check_may_assign(db, cx, &current.into()),
        Kind::AuthConfig => check_may_set_rules(db, cx, Some(current), None),
        Kind::IdentityProvider => check_may_configure(db, cx, current),
        _ => Ok(()),
    }
}

/// A third-party app never may. A full administrator's credentials are that user's own business
/// and other full administrators', or the right to manage users would be the right to everything.
pub fn check_may_change_credentials(
    db: &Db,
    cx: &Context,
    user_id: &str,
) -> Result<(), ResourceError> {
    if cx.actor.is_delegated {
        return Err(ResourceError::Forbidden(
            "A third-party app cannot change credentials",
        ));
    }
    let refusal = "Only a full administrator can change a full administrator's credentials";
    reserve(db, cx, refusal, || {
        Ok(!is_own(cx, user_id) && administrators::guards_user(db, cx, user_id)?)
    })
}

/// The webhook sends a user's one-time codes to the numbers and addresses that their User has.
fn steers_codes(current: Option<&User>, next: &User) -> bool {
    current.filter(|it| it.is_sent_codes()).is_some_and(|it| {
        let differs = |field: &&str| it.resource().at(field) != next.resource().at(field);
        ["phoneNumber", "phoneNumbers", "emails", "ims"]
            .iter()
            .any(differs)
    })
}

/// Where a provider links by employee number, that number is a way into the account.
fn steers_a_link(db: &Db, current: Option<&User>, next: &User) -> Result<bool, Failure> {
    if current.and_then(User::employee_number) == next.employee_number() {
        return Ok(false);
    }
    let providers = db.every(Kind::IdentityProvider)?;
    Ok(providers.iter().any(linking::goes_by_number))
}

/// Whether, when and under which name a full administrator signs in is for full administrators to decide.
fn check_user(
    db: &Db,
    cx: &Context,
    current: Option<User>,
    next: &User,
) -> Result<(), ResourceError> {
    let Some(current) = current else {
        return Ok(());
    };
    let is_renamed = current.user_name() != next.user_name() && !is_own(cx, next.id());
    let is_switched = current.is_inactive() != next.is_inactive();
    if is_renamed || is_switched || current.period() != next.period() {
        check_may_overrule_user(db, cx, next.id())?;
    }
    Ok(())
}

/// Nearly every field of a Client bears on who can act as it.
fn check_client(
    db: &Db,
    cx: &Context,
    current: Option<Client>,
    next: &Client,
) -> Result<(), ResourceError> {
    for client in current.iter().chain([next]) {
        check_may_overrule_client(db, cx, client)?;
    }
    // We post to this address from inside the operator's network, and without it nobody is signed out.
    let refusal = "Only a full administrator can set, change or remove backchannel_logout_uri";
    reserve(db, cx, refusal, || {
        Ok(current.as_ref().and_then(Client::logout_address) != next.logout_address())
    })?;
    // A first-party app is handed the rights of whoever opens its link, with no question asked.
    let is_harmless = |current: &Client| {
        current.resource().secrets == next.resource().secrets
            && decisive_part(current) == decisive_part(next)
            && (current.is_active() || !next.is_active())
    };
    let refusal = "Only a full administrator can make or change a first-party client";
    reserve(db, cx, refusal, || {
        Ok(next.is_first_party() && !current.as_ref().is_some_and(is_harmless))
    })
}

fn decisive_part(client: &Client) -> Object {
    let mut body = client.resource().copy_of_body();
    body.retain(|key, _| !HARMLESS.contains(&key.as_str()));
    body
}

const OVERRULING: &str = "Only a full administrator can do this to a full administrator";

fn check_may_overrule_user(db: &Db, cx: &Context, id: &str) -> Result<(), ResourceError> {
    reserve(db, cx, OVERRULING, || {
        Ok(administrators::guards_user(db, cx, id)?)
    })
}

fn check_may_overrule_client(db: &Db, cx: &Context, client: &Client) -> Result<(), ResourceError> {
    // Such a Client opens its addresses without any policy.
    let refusal = "Only a full administrator can make, change or delete an app behind the gate";
    reserve(db, cx, refusal, || Ok(client.gate_url().is_some()))?;
    // Whoever can act as such a Client gives the Roles of its map, and deactivates its people.
    let refusal = "Only a full administrator can make, change or delete a provisioning client";
    reserve(db, cx, refusal, || Ok(client.is_provisioner()))?;
    reserve(db, cx, OVERRULING, || {
        Ok(administrators::current(db, cx)?.guards_client(client))
    })
}

fn check_may_assign(db: &Db, cx: &Context, role: &Role) -> Result<(), ResourceError> {
    let refusal = "Only a full administrator can give or take a role that has full access";
    reserve(db, cx, refusal, || {
        Ok(administrators::current(db, cx)?.guards_role(role))
    })
}

fn check_may_configure(db: &Db, cx: &Context, provider: &Resource) -> Result<(), ResourceError> {
    let refusal = "Only a full administrator can make, change or delete a directory, or an identity provider that gives Roles or links accounts";
    reserve(db, cx, refusal, || Ok(provider::is_reserved(provider)))
}

fn check_may_set_rules(
    db: &Db,
    cx: &Context,
    current: Option<&Resource>,
    next: Option<&Object>,
) -> Result<(), ResourceError> {
    let refusal =
        "Only a full administrator can change which rules of emergency access are in force";
    reserve(db, cx, refusal, || {
        Ok(emergency_rules::are_touched(db, current, next)?)
    })
}

/// A stylesheet can reword the login page, and hide what the consent page asks for.
fn check_may_style(
    db: &Db,
    cx: &Context,
    current: Option<&Resource>,
    next: &Object,
) -> Result<(), ResourceError> {
    let is_new = |path: &str| {
        let after = next.text(path);
        after.is_some() && after != current.and_then(|it| it.text(path))
    };
    let refusal = "Only a full administrator can write the pages' own stylesheet";
    reserve(db, cx, refusal, || Ok(is_new(look::CSS)))?;
    // Programs written for Aidbox set this field with fewer rights.
    let refusal = "In strict mode, only a full administrator can set the address of a stylesheet";
    reserve(db, cx, refusal, || {
        Ok(cx.is_strict() && is_new(look::STYLE_URL))
    })
}

/// The templates whose ids start with `auth-` are given live links, and could send them elsewhere.
fn check_may_word_mail(db: &Db, cx: &Context, id: &str) -> Result<(), ResourceError> {
    if id.starts_with("auth-")
        && (cx.actor.is_delegated || !administrators::includes_actor(db, cx)?)
    {
        return Err(ResourceError::Forbidden(
            "Only a full administrator can write the templates of mails that carry links",
        ));
    }
    Ok(())
}

/// Refuses anyone but a full administrator, if the write `is_reserved` for them.
fn reserve(
    db: &Db,
    cx: &Context,
    refusal: &'static str,
    is_reserved: impl FnOnce() -> Result<bool, ResourceError>,
) -> Result<(), ResourceError> {
    if !cx.actor.is_operator && is_reserved()? && !administrators::includes_actor(db, cx)? {
        return Err(ResourceError::Forbidden(refusal));
    }
    Ok(())
}

fn is_own(cx: &Context, user_id: &str) -> bool {
    cx.actor.user_id.as_deref() == Some(user_id)
}
