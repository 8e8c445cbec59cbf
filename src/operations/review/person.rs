//! One person's access. Each part is asked of the rule that decides it when they sign in.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::sorted;
use crate::account::admission::{self, AdmissionError};
use crate::account::machine::Enrolled;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::access::{Administrators, linked_users};
use crate::model::federation::groups;
use crate::model::{Client, Fields, Kind, Phase, Role, User};
use crate::policy::administrators;
use crate::store::Db;
use crate::time::Timestamp;

pub struct Person {
    pub user: User,
    pub access: Access,
    pub last_sign_in: Option<Timestamp>,
    pub last_use: Option<Timestamp>,
}

/// What a reviewer answers for.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Access {
    pub id: String,
    pub name: String,
    pub user_name: Option<String>,
    pub email: Option<String>,
    pub state: State,
    pub start: Option<String>,
    pub end: Option<String>,
    pub roles: Vec<HeldRole>,
    /// The ids of the Clients that they can enter now.
    pub apps: Vec<String>,
    /// `full`, or `guarded` for someone who could come to have full access.
    pub administrator: Option<&'static str>,
    /// The ids of the AccessPolicies that name them, or a Role of theirs that is in force.
    pub policies: Vec<String>,
    pub factors: Vec<&'static str>,
    pub source: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Active,
    Deactivated,
    NotStarted,
    Ended,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct HeldRole {
    name: String,
    start: Option<String>,
    end: Option<String>,
    in_force: bool,
}

/// What is the same for everyone, read once for a review.
pub(super) struct Landscape {
    apps: Vec<Client>,
    administrators: Arc<Administrators>,
    /// By the id of a user: each policy that links them, and the Role that it also asks for.
    policies_of_user: HashMap<String, Vec<(String, Option<String>)>>,
    /// By the name of a Role: the policies for it that link no user.
    policies_of_role: HashMap<String, Vec<String>>,
}

impl Landscape {
    pub fn read(db: &Db, cx: &Context) -> Result<Landscape, Failure> {
        let mut found = Landscape {
            apps: db.every_as()?,
            administrators: administrators::current(db, cx)?,
            policies_of_user: HashMap::new(),
            policies_of_role: HashMap::new(),
        };
        found.apps.retain(Client::signs_people_in);
        for policy in db.every(Kind::AccessPolicy)? {
            let role = policy.text("roleName").map(str::to_owned);
            for user_id in linked_users(&policy) {
                let own = found.policies_of_user.entry(user_id.into()).or_default();
                own.push((policy.id.clone(), role.clone()));
            }
            let is_for_users_alone = linked_users(&policy).count() == policy.items("link").len();
            if let Some(role) = role.filter(|_| policy.at("link").is_none() || !is_for_users_alone)
            {
                found
                    .policies_of_role
                    .entry(role)
                    .or_default()
                    .push(policy.id);
            }
        }
        Ok(found)
    }

    pub fn describe(&self, db: &Db, cx: &Context, user: &User) -> Result<Person, Failure> {
        let (id, period) = (user.id(), user.period());
        let (roles, in_force) = (db.roles_of(id)?, cx.roles_in_force(db, id)?);
        let mut held = Vec::from_iter(roles.iter().map(|it| HeldRole::of(cx, it)));
        held.sort();
        let administrator = match self.administrators.has_user(id, &in_force) {
            true => Some("full"),
            false => administrators::guards_user(db, cx, id)?.then_some("guarded"),
        };
        let access = Access {
            id: id.to_owned(),
            name: user.display_name(),
            user_name: user.user_name().map(str::to_owned),
            email: user.email().map(str::to_owned),
            state: State::of(cx, user),
            start: period.start().map(str::to_owned),
            end: period.end().map(str::to_owned),
            roles: held,
            apps: apps_open_to(cx, user, &in_force, &self.apps),
            administrator,
            policies: self.policies(id, &in_force),
            factors: Enrolled::of(db, user)?.names(),
            source: source(db, id)?,
        };
        let activity = cx.recent_users.of(db, id)?;
        Ok(Person {
            user: user.clone(),
            access,
            last_sign_in: activity.and_then(|it| it.signed_in),
            last_use: activity.and_then(|it| it.used),
        })
    }

    fn policies(&self, user_id: &str, roles: &[Role]) -> Vec<String> {
        let is_held = |name: &String| roles.iter().any(|it| it.name() == name);
        let linked = self.policies_of_user.get(user_id).into_iter().flatten();
        let linked = linked.filter(|(_, role)| role.as_ref().is_none_or(is_held));
        let by_role = roles
            .iter()
            .filter_map(|it| self.policies_of_role.get(it.name()));
        sorted(linked.map(|(id, _)| id).chain(by_role.flatten()).cloned())
    }
}

/// The ids of those of `apps` that would let this user in, whose Roles in force these are.
pub(super) fn apps_open_to(
    cx: &Context,
    user: &User,
    roles: &[Role],
    apps: &[Client],
) -> Vec<String> {
    if admission::check_account(cx, user).is_err() {
        return Vec::new();
    }
    let open = apps
        .iter()
        .filter(|it| it.signs_people_in() && it.admits(roles));
    open.map(|it| it.id().to_owned()).collect()
}

/// The source that manages the user, or else the provider that created them.
fn source(db: &Db, user_id: &str) -> Result<String, Failure> {
    if let Some(membership) = db.membership_of(user_id)? {
        return Ok(membership.source);
    }
    let provider = db.creator_of(user_id)?;
    Ok(provider.map_or_else(|| "local".into(), |id| groups::source(&id)))
}

impl State {
    fn of(cx: &Context, user: &User) -> State {
        match admission::check_account(cx, user) {
            Ok(()) => State::Active,
            Err(AdmissionError::InactiveUser) => State::Deactivated,
            Err(AdmissionError::NotStarted) => State::NotStarted,
            Err(_) => State::Ended,
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            State::Active => "Active",
            State::Deactivated => "Deactivated",
            State::NotStarted => "Not started yet",
            State::Ended => "Ended",
        }
    }
}

impl Access {
    pub fn administrator_in_words(&self) -> &'static str {
        match self.administrator {
            Some("full") => "Full administrator",
            Some(_) => "Could get full access",
            None => "",
        }
    }

    /// A name may hold commas.
    pub fn roles_in_words(&self) -> String {
        Vec::from_iter(self.roles.iter().map(HeldRole::to_string)).join(" · ")
    }
}

impl HeldRole {
    fn of(cx: &Context, role: &Role) -> HeldRole {
        let period = role.period();
        HeldRole {
            name: role.name().to_owned(),
            start: period.start().map(str::to_owned),
            end: period.end().map(str::to_owned),
            in_force: period.phase(cx.local_now()) == Phase::Current,
        }
    }
}

/// `nurse (until 2030-03-31, not in force)`.
impl fmt::Display for HeldRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let notes = [
            self.start.as_ref().map(|it| format!("from {it}")),
            self.end.as_ref().map(|it| format!("until {it}")),
            (!self.in_force).then(|| "not in force".into()),
        ];
        match Vec::from_iter(notes.into_iter().flatten())
            .join(", ")
            .as_str()
        {
            "" => f.write_str(&self.name),
            notes => write!(f, "{} ({notes})", self.name),
        }
    }
}
