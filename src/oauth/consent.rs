//! What a user has allowed a third-party client, kept as Grants and nowhere else.
//!
//! Asking for no scope is asking for the user's whole record. That consent has a Grant of its own,
//! without scopes, and neither kind stands in for the other.

use serde_json::{Value, json};

use super::bounds::is_covered;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::{Fields, Kind, Object, Resource, reference, scope, session};
use crate::resource::{self, Expect, Prepared, ResourceError};
use crate::store::{Db, Tx};
use crate::time::{MINUTE, Timestamp};

/// A scope as the consent page shows it.
pub struct Line {
    pub scope: String,
    pub title: String,
    pub description: Option<String>,
    /// Whether the user may withhold it and still go on.
    pub is_optional: bool,
}

/// Labels scopes by their Scope resources, else in plain words, else by their own names.
pub fn lines(cx: &Context, scopes: &[String]) -> Result<Vec<Line>, Failure> {
    let labels = cx.store.read(|db| db.every(Kind::Scope))?;
    let line = |name: &String| {
        let label = labels.iter().find(|it| it.text("scope") == Some(name));
        let text = |field| label?.text(field).map(str::to_owned);
        Line {
            title: text("title")
                .or_else(|| scope::describe(name))
                .unwrap_or_else(|| name.clone()),
            description: text("description"),
            is_optional: is_optional(name),
            scope: name.clone(),
        }
    };
    Ok(scopes.iter().map(line).collect())
}

/// An app learns who its user is and what it was launched with in any case, so a box for those
/// scopes would promise what it cannot keep.
pub(super) fn is_optional(scope: &str) -> bool {
    !matches!(scope, "openid" | "launch") && !scope.starts_with("launch/")
}

/// Whether the user has already allowed the client all of `scopes`.
pub(super) fn is_given(
    db: &Db,
    user: &Resource,
    client: &Resource,
    scopes: &[String],
) -> Result<bool, Failure> {
    let grants = grants_like(db, user, client, scopes)?;
    let given: Vec<String> = grants.iter().flat_map(provided).collect();
    Ok(!grants.is_empty() && scopes.iter().all(|scope| is_covered(&given, scope)))
}

/// Those of `offered` that are given by a Grant which has just been written in answer to them all.
pub(super) fn just_answered<'a>(
    db: &Db,
    user: &Resource,
    client: &Resource,
    offered: &'a [String],
    now: Timestamp,
) -> Result<Option<Vec<&'a str>>, Failure> {
    let is_answer = |grant: &Resource| {
        let was_asked = |scope: &String| grant.texts("requested-scope").any(|it| it == scope);
        now < grant.updated.plus_secs(MINUTE) && offered.iter().all(was_asked)
    };
    let answer = grants_like(db, user, client, offered)?
        .into_iter()
        .find(is_answer);
    Ok(answer.map(|grant| {
        let given = provided(&grant);
        offered
            .iter()
            .map(String::as_str)
            .filter(|it| is_covered(&given, it))
            .collect()
    }))
}

/// A user's answer on the consent page, ready to be stored.
pub(super) struct Consent<'a> {
    user: &'a Resource,
    client: &'a Resource,
    offered: &'a [String],
    chosen: &'a [String],
    first_grant: Prepared,
}

impl<'a> Consent<'a> {
    pub(super) fn prepare(
        cx: &Context,
        user: &'a Resource,
        client: &'a Resource,
        offered: &'a [String],
        chosen: &'a [String],
    ) -> Result<Consent<'a>, Failure> {
        let mut grant = Object::new();
        grant.insert("user".into(), reference(Kind::User, &user.id));
        grant.insert("client".into(), reference(Kind::Client, &client.id));
        grant.insert("start".into(), cx.now.to_string().into());
        if let Some(id) = session::patient_of(user) {
            grant.insert(
                "patient".into(),
                json!({"resourceType": "Patient", "id": id}),
            );
        }
        add_answer(&mut grant, offered, chosen);
        let prepared = resource::prepare(cx, Kind::Grant, None, grant.into());
        let first_grant = prepared.map_err(ResourceError::unexpected)?;
        Ok(Consent {
            user,
            client,
            offered,
            chosen,
            first_grant,
        })
    }

    /// Stores a first Grant, or brings the earlier ones up to date.
    pub(super) fn store(self, tx: &Tx, cx: &Context) -> Result<(), Failure> {
        let earlier = grants_like(tx, self.user, self.client, self.offered)?;
        // Tokens from an earlier answer must not keep a scope that is now withheld.
        let withheld = || self.offered.iter().filter(|it| !self.chosen.contains(it));
        let is_narrowed =
            |grant: &&Resource| withheld().any(|it| is_covered(&provided(*grant), it));
        if let Some(grant) = earlier.iter().find(is_narrowed) {
            tx.end_sessions_under(grant)?;
        }
        let update = |grant| {
            let edit = |body: &mut Object| add_answer(body, self.offered, self.chosen);
            resource::amend(tx, cx, grant, None, edit).map(drop)
        };
        let outcome = if earlier.is_empty() {
            resource::commit(tx, cx, self.first_grant, Expect::Absent).map(drop)
        } else {
            earlier.iter().try_for_each(update)
        };
        outcome.map_err(ResourceError::unexpected)
    }
}

/// The Grants between the two that have scopes if `scopes` has, and none if not.
fn grants_like(
    db: &Db,
    user: &Resource,
    client: &Resource,
    scopes: &[String],
) -> Result<Vec<Resource>, Failure> {
    let is_for_record =
        |grant: &Resource| provided(grant).is_empty() && grant.items("requested-scope").is_empty();
    let mut grants = db.grants_between(&user.id, &client.id)?;
    grants.retain(|grant| is_for_record(grant) == scopes.is_empty());
    Ok(grants)
}

/// A Grant that an app has written may have only `scope`.
pub fn provided(grant: &impl Fields) -> Vec<String> {
    match grant.at("provided-scope") {
        Some(_) => grant.texts("provided-scope").map(str::to_owned).collect(),
        None => scope::split(grant.text("scope").unwrap_or_default()),
    }
}

/// The newest answer wins: an earlier scope goes if it overlaps one that is now withheld.
fn add_answer(grant: &mut Object, offered: &[String], chosen: &[String]) {
    if offered.is_empty() {
        return;
    }
    let withheld: Vec<&String> = offered.iter().filter(|it| !chosen.contains(it)).collect();
    let mut given = provided(grant);
    given.retain(|old| {
        !withheld
            .iter()
            .any(|it| scope::covers(old, it) || scope::covers(it, old))
    });
    let given = scope::split(&[&given, chosen].concat().join(" "));
    grant.insert("requested-scope".into(), offered.into());
    grant.insert("scope".into(), given.join(" ").into());
    grant.insert("provided-scope".into(), Value::from(given));
}
