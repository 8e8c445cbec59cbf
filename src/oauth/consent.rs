//! What a user has allowed a third-party client, kept as Grants and nowhere else.

use serde_json::{Value, json};

use crate::account::admission::bounds::grants_like;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::scope::{self, is_covered};
use crate::model::{Client, Fields, Grant, Kind, Object, User, reference};
use crate::policy::Authorized;
use crate::resource::{self, Expect, Prepared, ResourceError};
use crate::sessions::{self, Reason, Selector};
use crate::store::{Db, Tx};
use crate::text::Text;
use crate::time::{MINUTE, Timestamp};

/// How many scopes that were withheld in earlier answers a Grant remembers.
const MAX_REMEMBERED: usize = 400;

/// A scope as the consent page shows it.
pub struct Line {
    pub scope: String,
    pub title: Text,
    pub description: Option<String>,
    /// Whether the user may withhold it and still go on.
    pub is_optional: bool,
    /// It is not, if the user has withheld it before.
    pub is_ticked: bool,
    /// The title of a wider scope that is withheld along with this one, and how many more are.
    pub takes_along: Option<(Text, usize)>,
}

/// Labels scopes by their Scope resources, else in plain words, else by their own names.
pub fn lines(cx: &Context, scopes: &[String]) -> Result<Vec<Line>, Failure> {
    let labels = cx.store.read(|db| db.every(Kind::Scope))?;
    let line = |name: &String| {
        let label = labels.iter().find(|it| it.text("scope") == Some(name));
        let text = |field| label?.text(field).map(str::to_owned);
        Line {
            title: text("title")
                .map(Text::Verbatim)
                .or_else(|| scope::describe(name))
                .unwrap_or_else(|| Text::Verbatim(name.clone())),
            description: text("description"),
            is_optional: is_optional(name),
            is_ticked: true,
            takes_along: None,
            scope: name.clone(),
        }
    };
    Ok(scopes.iter().map(line).collect())
}

/// The lines of the consent page, as this user's earlier answers have left them.
pub(super) fn question(
    cx: &Context,
    user: &User,
    client: &Client,
    offered: &[String],
) -> Result<Vec<Line>, Failure> {
    let earlier = cx.store.read(|db| grants_like(db, user, client, offered))?;
    let given: Vec<String> = earlier.iter().flat_map(Grant::provided).collect();
    let withheld: Vec<String> = earlier.iter().flat_map(Grant::withheld).collect();
    let mut lines = lines(cx, offered)?;
    let titles: Vec<Text> = lines.iter().map(|it| it.title.clone()).collect();
    for line in lines.iter_mut().filter(|it| it.is_optional) {
        let name = &line.scope;
        line.is_ticked = is_covered(&given, name) || !clashes(name, &withheld);
        let others = offered.iter().zip(&titles).filter(|(it, _)| *it != name);
        let mut wider = others.filter(|(it, _)| scope::defeats(it, name));
        line.takes_along = (wider.next()).map(|(_, title)| (title.clone(), wider.count()));
    }
    Ok(lines)
}

/// What the user gives by leaving these boxes ticked. A scope cannot be given with a hole in it, so
/// one that would defeat an empty box is withheld too.
pub(super) fn chosen(offered: &[String], ticked: &[&str]) -> Vec<String> {
    let is_kept = |it: &String| !is_optional(it) || ticked.contains(&it.as_str());
    let (mut kept, unticked): (Vec<_>, Vec<_>) = offered.iter().cloned().partition(is_kept);
    kept.retain(|scope| !unticked.iter().any(|it| scope::defeats(scope, it)));
    kept
}

/// Takes back all that the user has allowed the client, which ends its Sessions for that user.
pub(super) fn withdraw(cx: &Context, user: &User, client: &Client) -> Result<(), Failure> {
    let cx = &cx.as_user(user.id());
    let cx = &Authorized::by_own_rules(cx);
    let outcome = cx.store.write(|tx| {
        for grant in tx.grants_between(user.id(), client.id())? {
            resource::remove(tx, cx, Kind::Grant, &grant.resource().id, Expect::Anything)?;
        }
        Ok(())
    });
    outcome.map_err(ResourceError::unexpected)
}

/// An app learns who its user is and what it was launched with in any case, so a box for those
/// scopes would promise what it cannot keep.
fn is_optional(scope: &str) -> bool {
    !matches!(scope, "openid" | "launch") && !scope.starts_with("launch/")
}

/// Those of `offered` that are given by a Grant which has just been written in answer to them all.
pub(super) fn just_answered<'a>(
    db: &Db,
    user: &User,
    client: &Client,
    offered: &'a [String],
    now: Timestamp,
) -> Result<Option<Vec<&'a str>>, Failure> {
    let is_answer = |grant: &Grant| {
        let was_asked = |scope: &String| grant.was_asked_for(scope);
        now < grant.resource().updated.plus_secs(MINUTE) && offered.iter().all(was_asked)
    };
    let answer = grants_like(db, user, client, offered)?
        .into_iter()
        .find(is_answer);
    Ok(answer.map(|grant| {
        let given = grant.provided();
        offered
            .iter()
            .map(String::as_str)
            .filter(|it| is_covered(&given, it))
            .collect()
    }))
}

/// A user's answer on the consent page, ready to be stored.
pub(super) struct Consent<'a> {
    user: &'a User,
    client: &'a Client,
    offered: &'a [String],
    chosen: &'a [String],
    first_grant: Prepared,
}

impl<'a> Consent<'a> {
    pub(super) fn prepare(
        cx: &Context,
        user: &'a User,
        client: &'a Client,
        offered: &'a [String],
        chosen: &'a [String],
    ) -> Result<Consent<'a>, Failure> {
        let mut grant = Object::new();
        grant.insert("user".into(), reference(Kind::User, user.id()));
        grant.insert("client".into(), reference(Kind::Client, client.id()));
        grant.insert("start".into(), cx.now.to_string().into());
        if let Some(id) = user.patient_id() {
            grant.insert(
                "patient".into(),
                json!({"resourceType": "Patient", "id": id}),
            );
        }
        add_answer(&mut grant, None, offered, chosen);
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
        let is_narrowed = |grant: &Grant| {
            let still = given_after(grant.provided(), self.offered, self.chosen);
            grant.provided().iter().any(|it| !is_covered(&still, it))
        };
        if earlier.iter().any(is_narrowed) {
            let (user_id, client_id) = (self.user.id(), self.client.id());
            let app = Selector::App { user_id, client_id };
            sessions::end(tx, cx, app, Reason::ConsentWithdrawn)?;
        }
        let update = |grant: &Grant| {
            let edit = |body: &mut Object| add_answer(body, Some(grant), self.offered, self.chosen);
            resource::amend(
                tx,
                &Authorized::by_own_rules(cx),
                grant.resource(),
                None,
                edit,
            )
            .map(drop)
        };
        let outcome = if earlier.is_empty() {
            resource::commit(
                tx,
                &Authorized::by_own_rules(cx),
                self.first_grant,
                Expect::Absent,
            )
            .map(drop)
        } else {
            earlier.iter().try_for_each(update)
        };
        outcome.map_err(ResourceError::unexpected)
    }
}

fn add_answer(grant: &mut Object, earlier: Option<&Grant>, offered: &[String], chosen: &[String]) {
    if offered.is_empty() {
        return;
    }
    let before = earlier.map(Grant::provided).unwrap_or_default();
    let given = given_after(before, offered, chosen);
    // What was withheld stays on record, so that its box is empty whenever it is asked for again.
    let withheld = earlier.into_iter().flat_map(Grant::withheld);
    let withheld = withheld.filter(|it| !offered.contains(it) && !is_covered(&given, it));
    let asked = offered.iter().cloned().chain(withheld.take(MAX_REMEMBERED));
    grant.insert("requested-scope".into(), asked.collect());
    grant.insert("scope".into(), given.join(" ").into());
    grant.insert("provided-scope".into(), Value::from(given));
}

/// The newest answer wins: an earlier scope goes if it clashes with one that is now withheld.
fn given_after(mut before: Vec<String>, offered: &[String], chosen: &[String]) -> Vec<String> {
    let mut withheld = offered.to_vec();
    withheld.retain(|it| !chosen.contains(it));
    before.retain(|old| !clashes(old, &withheld));
    scope::split(&[&before, chosen].concat().join(" "))
}

/// Whether `scope` lies within one of `withheld`, or would defeat one.
fn clashes(scope: &str, withheld: &[String]) -> bool {
    is_covered(withheld, scope) || withheld.iter().any(|it| scope::defeats(scope, it))
}
