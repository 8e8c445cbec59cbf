//! Who is a full administrator, and who is guarded like one, as the data file stands.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::passkeys::signs_in_alone;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::access::Administrators;
use crate::model::provisioning::client_of;
use crate::model::{Kind, User};
use crate::store::Db;

pub fn current(db: &Db, cx: &Context) -> Result<Arc<Administrators>, Failure> {
    let build = || {
        let rules = db.auth_config()?.emergency_rules();
        Ok(Administrators::of(&db.every(Kind::AccessPolicy)?).under(rules))
    };
    cx.administrators.get(db, build)
}

pub fn includes_user(db: &Db, cx: &Context, user_id: &str) -> Result<bool, Failure> {
    Ok(current(db, cx)?.has_user(user_id, &cx.roles_in_force(db, user_id)?))
}

/// Whether only a full administrator may change how this user gets in.
pub fn guards_user(db: &Db, cx: &Context, user_id: &str) -> Result<bool, Failure> {
    let known = current(db, cx)?;
    Ok(known.guards_user(user_id, &db.roles_of(user_id)?)
        || (roles_of_groups(db, cx, user_id)?.iter())
            .any(|it| known.guards_role_named(it, user_id)))
}

/// The names of the Roles that the user's SCIM groups are mapped to. The user lacks them while
/// deactivated, and may be given them late.
pub fn roles_of_groups(db: &Db, cx: &Context, user_id: &str) -> Result<Vec<String>, Failure> {
    let groups = db.scim_groups_of(user_id)?;
    if !groups.is_empty()
        && let Some(membership) = db.membership_of(user_id)?
        && let Some(client) = cx.clients.get(db, client_of(&membership.source))?
    {
        let ids = groups.iter().map(|(id, _)| id);
        return Ok(client.provisioning().role_map().roles(ids));
    }
    Ok(Vec::new())
}

/// Whether whoever is acting has a full administrator's rights. A third-party app never has its user's.
pub fn includes_actor(db: &Db, cx: &Context) -> Result<bool, Failure> {
    let actor = &cx.actor;
    if actor.is_operator {
        return Ok(true);
    }
    if let Some(id) = &actor.client_id
        && current(db, cx)?.has_client(id)
    {
        return Ok(true);
    }
    match actor.user_id.as_deref().filter(|_| !actor.is_delegated) {
        Some(id) => includes_user(db, cx, id),
        None => Ok(false),
    }
}

/// The ids of up to `limit` users who are active, within their dates, have full access and are `wanted`. It starts from the
/// policies, so that no other user is read.
pub fn list(
    db: &Db,
    cx: &Context,
    limit: usize,
    wanted: impl Fn(&User) -> Result<bool, Failure>,
) -> Result<Vec<String>, Failure> {
    let known = current(db, cx)?;
    let linked: BTreeSet<String> = known.linked_user_ids().map(str::to_owned).collect();
    let mut holders = BTreeSet::new();
    for name in known.role_names() {
        holders.extend(db.holders_of(name)?);
    }
    let mut found = Vec::new();
    for id in linked.iter().chain(holders.difference(&linked)) {
        if found.len() == limit {
            break;
        }
        if let Some(user) = db
            .find::<User>(id)?
            .filter(|it| it.may_sign_in(cx.local_now()))
            && includes_user(db, cx, id)?
            && wanted(&user)?
        {
            found.push(id.clone());
        }
    }
    Ok(found)
}

/// The ids of up to `limit` full administrators who have a way in.
pub fn who_can_sign_in(db: &Db, cx: &Context, limit: usize) -> Result<Vec<String>, Failure> {
    list(db, cx, limit, |user| has_way_in(db, cx, user))
}

/// The same for those who can sign in while every LDAP directory is down.
pub fn who_need_no_directory(db: &Db, cx: &Context, limit: usize) -> Result<Vec<String>, Failure> {
    list(db, cx, limit, |user| {
        Ok(db.directory_of(user.id())?.is_none() && has_way_in(db, cx, user)?)
    })
}

/// Whether the user has a password, a passkey that needs none, or an active identity provider.
pub fn has_way_in(db: &Db, cx: &Context, user: &User) -> Result<bool, Failure> {
    let is_cut_off = db
        .directory_of(user.id())?
        .is_some_and(|it| !it.is_active());
    Ok(!is_cut_off && signs_in_alone(db, cx, user.id())? || has_other_way_in(db, cx, user)?)
}

/// The same without passkeys.
pub fn has_other_way_in(db: &Db, cx: &Context, user: &User) -> Result<bool, Failure> {
    Ok(!cx.needs_passkey(db, user.id())?
        && (user.has_password() || db.has_active_provider(user.id())?))
}
