//! Everyday administration of a user. Each action is one transaction, and is audited.

use serde_json::Value;

use crate::account::change_password;
use crate::context::Context;
use crate::crypto::{Secret, random_id};
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource, User, access, reference};
use crate::policy::Authorized;
use crate::policy::administrators;
use crate::resource::{self, Expect, Owner, Prepared, ResourceError};
use crate::sessions::{self, Reason, Selector};
use crate::store::{Db, Tx};
use crate::time::DAY;

/// An end that is further off, such as the year 9999, stands for none.
const FOR_GOOD: i64 = 100 * 365 * DAY;
const BY_OPERATOR: (&str, &str) = ("password-force-reset", "Password set by an administrator");

/// Stores a new User, an object, together with its Roles, which are objects without a `user`, and,
/// if asked for, its full access.
pub fn add_user(
    cx: &Authorized,
    mut user: Value,
    password: Option<&Secret>,
    roles: Vec<Value>,
    is_administrator: bool,
) -> Result<User, ResourceError> {
    let id = user.text("id").map_or_else(random_id, str::to_owned);
    let owner = &Owner::of(&id, &user);
    user["password"] = password.map(|it| hash(cx, owner, it)).transpose()?.into();
    let user = resource::prepare(cx, Kind::User, Some(&id), user)?;
    let role = |mut role: Value| {
        role["user"] = reference(Kind::User, &id);
        resource::prepare(cx, Kind::Role, None, role)
    };
    let roles: Vec<Prepared> = roles.into_iter().map(role).collect::<Result<_, _>>()?;
    let policy = is_administrator
        .then(|| full_access_policy(cx, &id))
        .transpose()?;
    cx.store.write(|tx| {
        let user = resource::commit(tx, cx, user, Expect::Absent)?.resource;
        for companion in roles.into_iter().chain(policy) {
            resource::commit(tx, cx, companion, Expect::Anything)?;
        }
        Ok(user.into())
    })
}

/// Sets a user's password without the old one, and signs them out everywhere.
pub fn set_password(
    cx: &Authorized,
    user_id: &str,
    password: &Secret,
) -> Result<(), ResourceError> {
    let user = (cx.store).read(|db| resource::find(db, Kind::User, user_id))?;
    let hash = hash(cx, &Owner::of(user_id, &user), password)?;
    with_user(cx, user_id, |tx, user| {
        change_password::set(tx, cx, &user.into(), hash, Some(BY_OPERATOR))
    })
}

/// Stops a user from signing in, and signs them out everywhere.
pub fn deactivate(cx: &Authorized, user_id: &str) -> Result<User, ResourceError> {
    cx.store.write(|tx| deactivate_in(tx, cx, user_id))
}

/// The same inside a write. No source of users undoes it.
pub(super) fn deactivate_in(
    tx: &Tx,
    cx: &Authorized,
    user_id: &str,
) -> Result<User, ResourceError> {
    let user = resource::find(tx, Kind::User, user_id)?;
    let user = resource::amend(tx, cx, &user, None, |body| {
        body.insert("inactive".into(), true.into());
    })?;
    tx.overrule_source(user_id)?;
    sessions::end(tx, cx, Selector::User(user_id), Reason::Deactivated)?;
    Ok(user.into())
}

pub fn activate(cx: &Authorized, user_id: &str) -> Result<User, ResourceError> {
    with_user(cx, user_id, |tx, user| {
        resource::amend(tx, cx, user, None, |body| {
            body.shift_remove("inactive");
        })
        .map(User::from)
    })
}

/// Ends a user's Sessions and their pending links and sign-ins.
pub fn sign_out(cx: &Authorized, user_id: &str) -> Result<(), ResourceError> {
    with_user(cx, user_id, |tx, _| {
        Ok(sessions::end(
            tx,
            cx,
            Selector::User(user_id),
            Reason::SignedOut,
        )?)
    })
}

/// Whether nobody could administer the server if this user could no longer sign in.
pub fn is_last_administrator(db: &Db, cx: &Context, user_id: &str) -> Result<bool, Failure> {
    Ok(administrators::who_can_sign_in(db, cx, 2)? == [user_id])
}

/// Whether without this user every full administrator would have an end date.
pub fn is_last_to_stay(db: &Db, cx: &Context, user_id: &str) -> Result<bool, Failure> {
    Ok(lasting_administrators(db, cx, 2)? == [user_id])
}

/// Whether any user with full access can sign in.
pub fn has_administrator(db: &Db, cx: &Context) -> Result<bool, Failure> {
    let found = administrators::who_can_sign_in(db, cx, 1)?;
    Ok(!found.is_empty())
}

/// For how long someone can administer the server, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cover {
    Nobody,
    /// Each full administrator's account or Role has an end date.
    ForNow,
    Lasting,
}

/// Inside a write it shows what that write would do.
pub fn cover(db: &Db, cx: &Context) -> Result<Cover, Failure> {
    Ok(if !lasting_administrators(db, cx, 1)?.is_empty() {
        Cover::Lasting
    } else if has_administrator(db, cx)? {
        Cover::ForNow
    } else {
        Cover::Nobody
    })
}

/// The ids of up to `limit` full administrators who can sign in now, and whom no date will stop.
fn lasting_administrators(db: &Db, cx: &Context, limit: usize) -> Result<Vec<String>, Failure> {
    let mut later = cx.clone();
    later.now = cx.now.plus_secs(FOR_GOOD);
    administrators::list(db, cx, limit, |user| {
        Ok(user.is_in_force(later.local_now())
            && administrators::includes_user(db, &later, user.id())?
            && administrators::has_way_in(db, cx, user)?)
    })
}

/// Makes a user a full administrator, and says whether they were none before.
pub fn give_full_access(cx: &Authorized, user_id: &str) -> Result<bool, ResourceError> {
    let policy = full_access_policy(cx, user_id)?;
    with_user(cx, user_id, |tx, _| {
        if administrators::includes_user(tx, cx, user_id)? {
            return Ok(false);
        }
        resource::commit(tx, cx, policy, Expect::Anything).map(|_| true)
    })
}

fn hash(cx: &Context, owner: &Owner, password: &Secret) -> Result<String, ResourceError> {
    if let Some(fault) = resource::password_fault(cx, password) {
        return Err(ResourceError::invalid("User.password", fault.to_string()));
    }
    owner.check(cx, password)?;
    Ok(resource::hash_password(cx, password)?)
}

fn full_access_policy(cx: &Context, user_id: &str) -> Result<Prepared, ResourceError> {
    let (id, policy) = access::full_access(Kind::User, user_id);
    resource::prepare(cx, Kind::AccessPolicy, Some(&id), policy).map(Prepared::exempt_from_profiles)
}

fn with_user<T>(
    cx: &Context,
    user_id: &str,
    work: impl FnOnce(&Tx, &Resource) -> Result<T, ResourceError>,
) -> Result<T, ResourceError> {
    cx.store
        .write(|tx| work(tx, &resource::find(tx, Kind::User, user_id)?))
}
