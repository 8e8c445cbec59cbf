//! The stored users that a roster bears on, with all that a comparison needs to know about them.

use std::collections::HashSet;

use super::matching::NAMES;
use super::{Extent, Key, Roster};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::document::shrunk;
use crate::model::user::fold_name;
use crate::model::{Kind, Resource, Role, User};
use crate::policy::administrators;
use crate::store::Db;
use crate::store::sources::Membership;

pub(super) struct Account {
    pub user: User,
    pub membership: Option<Membership>,
    /// They are an administrator, or could be one.
    pub is_guarded: bool,
    pub roles: Vec<Role>,
    /// The ids of those Roles that the roster's source gave.
    pub given: Vec<String>,
    /// The user is inactive and still has Sessions, as a write through the API may leave them.
    pub lingers: bool,
}

impl Account {
    pub fn value(&self, key: Key) -> Option<&str> {
        value_of(&self.user, key)
    }

    pub fn source(&self) -> Option<&str> {
        self.membership.as_ref().map(|it| it.source.as_str())
    }
}

fn value_of(user: &User, key: Key) -> Option<&str> {
    match key {
        Key::EmployeeNumber => user.employee_number(),
        Key::Email => user.email(),
        Key::UserName => user.user_name(),
        Key::Id => Some(user.id()),
    }
}

/// Those that share a name or a number with one of the roster's people, and those that its source
/// manages, as far as the roster is about them.
pub(super) fn concerned(db: &Db, cx: &Context, roster: &Roster) -> Result<Vec<Account>, Failure> {
    match roster.extent {
        Extent::Everyone => scan(db, cx, roster),
        Extent::Named => look_up(db, cx, roster),
    }
}

fn scan(db: &Db, cx: &Context, roster: &Roster) -> Result<Vec<Account>, Failure> {
    let people = roster.people.iter();
    let values = people.flat_map(|person| Key::ALL.map(|key| person.value(key)));
    let listed: HashSet<String> = values.flatten().map(fold_name).collect();
    let mut accounts = Vec::new();
    db.visit_all(Kind::User, |resource| {
        let user = User::from(resource);
        let membership = db.membership_of(user.id())?;
        let is_managed = membership
            .as_ref()
            .is_some_and(|it| it.source == roster.source);
        let mut values = Key::ALL.into_iter().filter_map(|key| value_of(&user, key));
        if is_managed || values.any(|it| listed.contains(&fold_name(it))) {
            accounts.push(account(db, cx, &roster.source, user, membership)?);
        }
        Ok::<_, Failure>(())
    })?;
    Ok(accounts)
}

fn look_up(db: &Db, cx: &Context, roster: &Roster) -> Result<Vec<Account>, Failure> {
    let mut users = Vec::new();
    for person in &roster.people {
        let key = person.key.as_deref().unwrap_or_default();
        if let Some(id) = db.member_with_key(&roster.source, key)? {
            users.extend(db.find::<User>(&id)?);
        }
        for name in NAMES.into_iter().filter_map(|key| person.value(key)) {
            users.extend(db.user_named(name)?);
        }
        if let Some(number) = person.value(Key::EmployeeNumber) {
            users.extend(db.users_numbered_like(number)?);
        }
    }
    let mut seen = HashSet::new();
    users.retain(|it| seen.insert(it.id().to_owned()));
    let complete = |user: User| {
        let membership = db.membership_of(user.id())?;
        account(db, cx, &roster.source, user, membership)
    };
    users.into_iter().map(complete).collect()
}

fn account(
    db: &Db,
    cx: &Context,
    source: &str,
    user: User,
    membership: Option<Membership>,
) -> Result<Account, Failure> {
    // A sync holds all its accounts at once.
    let small = |it: &Resource| Resource {
        body: shrunk(&it.body).into(),
        ..it.clone()
    };
    let roles = db.roles_of(user.id())?;
    Ok(Account {
        membership,
        is_guarded: administrators::guards_user(db, cx, user.id())?,
        roles: roles.iter().map(|it| small(it.resource()).into()).collect(),
        given: db.roles_given(source, user.id())?,
        lingers: user.is_inactive() && !db.clients_of(user.id())?.is_empty(),
        user: small(user.resource()).into(),
    })
}
