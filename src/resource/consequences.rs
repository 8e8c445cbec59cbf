//! What else changes when a resource does, in the same transaction.

use super::commit::delete;
use super::{Expect, Prepared, ResourceError, emergency_rules, provider_roles, rights_of_deleted};
use crate::context::{Channel, Context};
use crate::failure::Failure;
use crate::model::access::Administrators;
use crate::model::emergency::Rule;
use crate::model::fields::Fault;
use crate::model::ticket::TicketKind;
use crate::model::user::{PASSWORD, TOTP_KEY};
use crate::model::{
    Client, Fields, Grant, Kind, Resource, Role, Session, User, ldap, provisioning,
};
use crate::policy::Authorized;
use crate::policy::administrators;
use crate::sessions::{self, Reason, Selector, recheck};
use crate::store::{Parties, Tx};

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
    before: Option<&Resource>,
    after: &Resource,
    credentials: &CredentialChange,
) -> Result<(), ResourceError> {
    let is_changed = before.is_none_or(|it| it.version != after.version);
    if is_changed {
        note_lapses(tx, cx, before, after)?;
    }
    match after.kind {
        Kind::User => of_user_write(tx, cx, before.map(User::from), &after.into(), credentials)?,
        Kind::Client if is_changed => {
            of_client_write(tx, cx, before.map(Client::from), &after.into())?
        }
        Kind::IdentityProvider => {
            before.map_or(Ok(()), |it| of_provider_change(tx, cx, it, Some(after)))?
        }
        Kind::Session => of_session_write(tx, cx, &after.into())?,
        Kind::Role if is_changed => of_role_write(tx, cx, &after.into())?,
        Kind::AccessPolicy if is_changed => of_policy_write(tx, before, after)?,
        Kind::AuthConfig if is_changed => {
            let earlier = emergency_rules::supposing(tx, &after.id, before)?;
            of_rules_change(tx, earlier, Rule::all_in(after))?
        }
        _ => {}
    }
    Ok(())
}

pub(super) fn of_deletion(tx: &Tx, cx: &Context, resource: &Resource) -> Result<(), ResourceError> {
    let id = resource.id.as_str();
    match resource.kind {
        Kind::User => {
            of_party_deletion(tx, cx, Selector::User(id), Parties::user(id))?;
            if cx.is_strict() || cx.actor.channel == Channel::Console {
                rights_of_deleted::remove(tx, cx, id)?;
            }
        }
        Kind::Client => {
            of_party_deletion(tx, cx, Selector::Client(id), Parties::client(id))?;
            tx.forget_scim_source(&provisioning::source_of(id))?;
            super::public_clients::note_deletion(tx, &resource.into())?;
        }
        Kind::Role => {
            tx.end_emergency_use(id, cx.now)?;
            recheck::suspect(tx, cx, Kind::User, Role::from(resource).user_id())?
        }
        Kind::IdentityProvider => of_provider_change(tx, cx, resource, None)?,
        // An older one may come back into force.
        Kind::AuthConfig => {
            let next = emergency_rules::supposing(tx, id, None)?;
            of_rules_change(tx, tx.auth_config()?.emergency_rules(), next)?
        }
        Kind::Grant => {
            let grant = Grant::from(resource);
            if let Some((user_id, client_id)) = grant.user_id().zip(grant.client_id()) {
                let app = Selector::App { user_id, client_id };
                sessions::end(tx, cx, app, Reason::ConsentWithdrawn)?;
            }
        }
        Kind::Session => {
            sessions::end(tx, cx, Selector::SignIn(&resource.into()), Reason::Written)?
        }
        _ => {}
    }
    Ok(())
}

/// `after` is `None` if the provider is deleted.
fn of_provider_change(
    tx: &Tx,
    cx: &Context,
    before: &Resource,
    after: Option<&Resource>,
) -> Result<(), ResourceError> {
    if !after.is_some_and(ldap::is_directory) {
        tx.release_source(&ldap::source(&before.id))?;
    }
    provider_roles::follow_map(tx, cx, before, after)
}

/// Notes whose access the write may have taken away, now or from some date.
fn note_lapses(
    tx: &Tx,
    cx: &Context,
    before: Option<&Resource>,
    after: &Resource,
) -> Result<(), Failure> {
    let has_changed = |field| before.and_then(|it| it.at(field)) != after.at(field);
    match after.kind {
        Kind::User if has_changed("period") => recheck::suspect(tx, cx, Kind::User, &after.id),
        Kind::Client if has_changed("allowedRoles") => {
            recheck::suspect(tx, cx, Kind::Client, &after.id)
        }
        Kind::Role => {
            let may_need_passkey = !cx.settings.security.require_passkey.is_empty();
            let new = Some(after).filter(|it| may_need_passkey || it.at("period").is_some());
            let mut roles = before.into_iter().chain(new).map(Role::from);
            roles.try_for_each(|role| recheck::suspect(tx, cx, Kind::User, role.user_id()))
        }
        _ => Ok(()),
    }
}

fn of_client_write(
    tx: &Tx,
    cx: &Context,
    before: Option<Client>,
    client: &Client,
) -> Result<(), Failure> {
    let stops_provisioning =
        before.as_ref().is_some_and(Client::is_provisioner) && !client.is_provisioner();
    if !client.is_active() || stops_provisioning {
        sessions::end(tx, cx, Selector::Client(client.id()), Reason::Deactivated)?;
    }
    let remapped = before
        .iter()
        .flat_map(|it| it.provisioning().remapped_groups(client.provisioning()));
    for group_id in remapped {
        tx.mark_scim_members_due(&group_id)?;
    }
    Ok(())
}

fn of_session_write(tx: &Tx, cx: &Context, session: &Session) -> Result<(), Failure> {
    if session.has_ended(cx.now) {
        return sessions::end(tx, cx, Selector::Marked(session), Reason::Written);
    }
    session
        .end()
        .map_or(Ok(()), |end| tx.book_end(session.id(), end))
}

/// Whoever gets the id next must not inherit tokens or consent.
fn of_party_deletion(
    tx: &Tx,
    cx: &Context,
    all: Selector,
    party: Parties,
) -> Result<(), ResourceError> {
    sessions::end(tx, cx, all, Reason::Deleted)?;
    for grant in tx.void_all_of::<Grant>(party, sessions::BATCH)? {
        delete(
            tx,
            &Authorized::by_own_rules(cx),
            Kind::Grant,
            &grant.resource().id,
            Expect::Anything,
        )?;
    }
    Ok(())
}

fn of_user_write(
    tx: &Tx,
    cx: &Context,
    before: Option<User>,
    user: &User,
    credentials: &CredentialChange,
) -> Result<(), ResourceError> {
    if let Some(field) = tx.claim_names(user)? {
        return Err(ResourceError::Duplicate(Fault::new(
            format!("User.{field}"),
            "Another user has this as userName, email or id; upper and lower case count as the same",
        )));
    }
    tx.index_identifiers(user)?;
    if before
        .as_ref()
        .is_some_and(|it| it.is_inactive() != user.is_inactive())
    {
        tx.overrule_source(user.id())?;
    }
    let now = cx.local_now();
    let is_let_back = |it: &User| {
        it.is_inactive() && !user.is_inactive() || !it.is_in_force(now) && user.is_in_force(now)
    };
    if before.as_ref().is_some_and(is_let_back) {
        tx.note_reactivation(user.id(), cx.now)?;
    }
    // A link that was made while a second factor stood behind it must not come to work alone.
    let loses_factor = credentials.totp_key && before.is_some_and(|it| it.has_totp());
    if credentials.password || credentials.email || loses_factor {
        sessions::void_pending(tx, user.id())?;
    }
    if credentials.password {
        tx.forget_wrong_passwords(user.id())?;
    }
    // Without a key in use, before or after, the codes are those of the user's passkeys.
    if loses_factor || credentials.totp_key && user.has_totp() {
        tx.void_recovery_codes(user.id())?;
    }
    if user.is_inactive() {
        tx.void_tickets(user.id(), TicketKind::PolicyToken)?;
        // Over the API the Sessions stay, as they do in Aidbox.
        if cx.is_strict() || cx.actor.is_operator || cx.actor.channel == Channel::Console {
            sessions::end(tx, cx, Selector::User(user.id()), Reason::Deactivated)?;
        } else {
            sessions::end_where_told(tx, cx, user.id(), Reason::Deactivated)?;
        }
    }
    Ok(())
}

/// A promotion voids the user's links: whoever made or kept one may be no administrator.
fn of_role_write(tx: &Tx, cx: &Context, role: &Role) -> Result<(), Failure> {
    if administrators::current(tx, cx)?.guards_role(role) {
        sessions::void_links(tx, role.user_id())?;
    }
    Ok(())
}

/// The same for a policy that promotes.
fn of_policy_write(tx: &Tx, before: Option<&Resource>, after: &Resource) -> Result<(), Failure> {
    let (before, after) = (Administrators::of(before), Administrators::of([after]));
    if after.is_empty() {
        return Ok(());
    }
    let rules = tx.auth_config()?.emergency_rules();
    void_links_of_promoted(tx, &before.under(rules.clone()), &after.under(rules))
}

/// The same for a rule of emergency access that promotes.
fn of_rules_change(tx: &Tx, before: Vec<Rule>, after: Vec<Rule>) -> Result<(), Failure> {
    if before == after {
        return Ok(());
    }
    let policies = tx.every(Kind::AccessPolicy)?;
    let [before, after] = [before, after].map(|it| Administrators::of(&policies).under(it));
    void_links_of_promoted(tx, &before, &after)
}

fn void_links_of_promoted(
    tx: &Tx,
    before: &Administrators,
    after: &Administrators,
) -> Result<(), Failure> {
    for kind in TicketKind::LINKS {
        for id in tx.ticket_holders(kind)? {
            let roles = tx.roles_of(&id)?;
            if after.guards_user(&id, &roles) && !before.guards_user(&id, &roles) {
                sessions::void_links(tx, &id)?;
            }
        }
    }
    Ok(())
}
