//! One interaction of a transaction, and what has been worked out for it outside the writer.

use std::collections::HashSet;
use std::mem;

use serde_json::Value;

use super::commit::{self, Stored};
use super::interaction::{Action, Interaction};
use super::names::Names;
use super::prepare::{holds_mask, validate};
use super::profiles::Conformance;
use super::{Expect, Owner, Prepared, ResourceError, find, hash_password, in_format};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::{Secret, random_id};
use crate::failure::Failure;
use crate::model::document::Packed;
use crate::model::fields::{LocalReference, MASK};
use crate::model::user::PASSWORD;
use crate::model::{Object, Resource};
use crate::policy::Authorized;
use crate::store::Tx;

/// The most resources that one conditional delete removes.
const MOST_REMOVED: usize = 10_000;

/// What an interaction came to.
pub enum Done {
    Read(Resource),
    /// What the requester answered to a query.
    Answered(Value),
    /// A conditional create found its resource there already.
    Found(Resource),
    /// If nothing changed, both are the same version.
    Written {
        before: Option<Box<Resource>>,
        after: Resource,
    },
    Deleted(Vec<Resource>),
}

/// A [`Done`] that waits for the rest of its transaction, with the one body that a reply may show.
pub struct Shelved(Done, Option<Packed>);

impl From<Done> for Shelved {
    fn from(mut done: Done) -> Shelved {
        let take = |resource: &mut Resource| Packed::of(&*mem::take(&mut resource.body));
        let body = match &mut done {
            Done::Answered(body) => Some(Packed::of(&body.take())),
            Done::Read(shown) | Done::Found(shown) => Some(take(shown)),
            Done::Written { before, after } => {
                (before.iter_mut()).for_each(|it| it.body = Default::default());
                Some(take(after))
            }
            Done::Deleted(all) if all.len() == 1 => Some(take(&mut all[0])),
            Done::Deleted(all) => {
                *all = Vec::new();
                None
            }
        };
        Shelved(done, body)
    }
}

impl From<Shelved> for Done {
    fn from(Shelved(mut done, packed): Shelved) -> Done {
        let Some(packed) = packed else {
            return done;
        };
        let restore = |resource: &mut Resource| resource.body = packed.unpack::<Object>().into();
        match &mut done {
            Done::Answered(body) => *body = packed.unpack(),
            Done::Read(shown) | Done::Found(shown) | Done::Written { after: shown, .. } => {
                restore(shown)
            }
            Done::Deleted(all) => all.iter_mut().for_each(restore),
        }
        done
    }
}

pub(super) struct Step<'a> {
    pub interaction: &'a Interaction<'a>,
    /// The id of the resource unless a condition finds another.
    own_id: String,
    /// The valid resource, if it does not depend on anything stored, and its body apart.
    ready: Option<Box<(Prepared, Packed)>>,
    hashed: Option<(Secret, String)>,
    /// The stored hash, if it is of the password in `hashed`.
    repeated_hash: Option<Secret>,
    admitted: HashSet<String>,
    /// What the last attempt lacked: a hash for this user, and the caller's right to these ids.
    unhashed: Option<(String, Owner, Secret)>,
    unadmitted: Vec<String>,
    /// The body with addresses in place of the names that policies saw, and whether they admit that.
    resolved: Option<(Value, bool)>,
    /// The references that the last attempt left for later interactions to meet.
    pub unresolved: Vec<LocalReference>,
}

impl<'a> Step<'a> {
    pub(super) fn new(interaction: &'a Interaction<'a>) -> Step<'a> {
        Step {
            interaction,
            own_id: interaction.id.clone().unwrap_or_else(random_id),
            ready: None,
            hashed: None,
            repeated_hash: None,
            admitted: HashSet::new(),
            unhashed: None,
            unadmitted: Vec::new(),
            resolved: None,
            unresolved: Vec::new(),
        }
    }

    /// The resource that the interaction is about, as far as is known before it has been tried.
    pub(super) fn likely_address(&self) -> String {
        format!("{}/{}", self.interaction.kind, self.own_id)
    }

    /// Does before the writer is taken what needs nothing stored, which for most interactions is all.
    pub(super) fn get_ready(&mut self, cx: &Context, names: &Names) -> Result<(), ResourceError> {
        let interaction = self.interaction;
        let (Action::Create(body) | Action::Replace(body), None) =
            (&interaction.action, &interaction.condition)
        else {
            return Ok(());
        };
        if matches!(interaction.action, Action::Replace(_)) && interaction.id.is_some() {
            self.reach(&self.own_id.clone());
        }
        let mut input = (*body).clone();
        if names.resolve(interaction.bundle, interaction.kind, &mut input)? {
            self.note_resolved(input);
        } else if !holds_mask(&input) {
            let mut ready = validate(cx, interaction.kind, Some(&self.own_id), input, None)?;
            let plain = ready.plain_password.clone();
            self.unhashed = plain.map(|plain| (ready.id.clone(), ready.owner(), plain));
            let body = Packed::of(&mem::take(&mut ready.body));
            self.ready = Some(Box::new((ready, body)));
        }
        Ok(())
    }

    pub(super) fn lacks_something(&self) -> bool {
        self.unhashed.is_some()
            || !self.unadmitted.is_empty()
            || matches!(self.resolved, Some((_, false)))
    }

    pub(super) fn seek_admission<E>(
        &mut self,
        admit: impl Fn(Option<&str>, Option<&Value>) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Some((body, is_admitted @ false)) = &mut self.resolved {
            admit(None, Some(body))?;
            *is_admitted = true;
            self.unadmitted.extend(self.admitted.drain());
        }
        for id in self.unadmitted.drain(..) {
            admit(Some(&id), self.resolved.as_ref().map(|(body, _)| body))?;
            self.admitted.insert(id);
        }
        Ok(())
    }

    /// Works out the hash that is lacking, if any. A password that is in use already is not judged again.
    pub(super) fn seek_hash(
        &mut self,
        cx: &Context,
        hashing: Hashing,
    ) -> Result<(), ResourceError> {
        let Some((id, owner, plain)) = self.unhashed.take() else {
            return Ok(());
        };
        // Nobody is told that their password has changed if it is the same.
        let compares = hashing == Hashing::IfChanged
            || hashing == Hashing::Always && cx.settings.mail.sends_notices();
        let stored = compares.then(|| cx.store.read(|db| db.get(self.interaction.kind, &id)));
        let stored = stored.transpose()?.flatten();
        let is_of_plain = |hash: &Secret| cx.hasher.verify(&plain, Some(hash.reveal()));
        self.repeated_hash = match stored.and_then(|user| user.secret(PASSWORD)) {
            Some(hash) if is_of_plain(&hash).map_err(Failure::from)? => Some(hash),
            _ => None,
        };
        let hash = match &self.repeated_hash {
            Some(hash) if hashing == Hashing::IfChanged => hash.reveal().to_owned(),
            _ => {
                owner.check(cx, &plain)?;
                match hashing {
                    Hashing::Never => MASK.to_owned(),
                    _ => hash_password(cx, &plain)?,
                }
            }
        };
        self.hashed = Some((plain, hash));
        Ok(())
    }

    /// Carries the interaction out. If the step [lacks something](Self::lacks_something) afterwards,
    /// this was only a rehearsal: it must be rolled back, and its outcome shown to nobody.
    pub(super) fn attempt(
        &mut self,
        tx: &Tx,
        cx: &Authorized,
        names: &Names,
        matches: Vec<String>,
    ) -> Result<Done, ResourceError> {
        let interaction = self.interaction;
        let kind = interaction.kind;
        self.unresolved.clear();
        let id = matches.first().unwrap_or(&self.own_id).clone();
        let is_unmatched = interaction.condition.is_some() && matches.is_empty();
        match &interaction.action {
            Action::Read | Action::Query => look(tx, cx, interaction, &id).map(Done::Read),
            Action::Create(_) if !matches.is_empty() => {
                look(tx, cx, interaction, &id).map(Done::Found)
            }
            Action::Create(_) if interaction.yields_to_existing && tx.exists(kind, &id)? => {
                look(tx, cx, interaction, &id).map(Done::Found)
            }
            Action::Create(body) => self.write(tx, cx, names, &id, body, Expect::Absent),
            Action::Replace(body) => {
                if !matches.is_empty() || interaction.id.is_some() {
                    self.reach(&id);
                }
                // The body's id must not replace a resource that the condition has ruled out.
                let expect = match interaction.expect {
                    Expect::Anything if is_unmatched => Expect::Absent,
                    _ if is_unmatched && tx.exists(kind, &id)? => Expect::Absent,
                    expect => expect,
                };
                self.write(tx, cx, names, &id, body, expect)
            }
            Action::Patch(_) if is_unmatched => Err(ResourceError::NoMatch(kind)),
            Action::Patch(patch) => {
                self.reach(&id);
                let current = find(tx, kind, &id)?;
                commit::check_expectation(kind, Some(&current), interaction.expect)?;
                let mut edited = in_format(cx, interaction.is_fhir, &current);
                patch
                    .apply(kind, &mut edited, cx.settings.limits.max_body)
                    .map_err(|message| ResourceError::invalid(kind.name(), message))?;
                self.write(tx, cx, names, &id, &edited, interaction.expect)
            }
            Action::Delete { .. } => {
                let ids = if interaction.condition.is_some() {
                    matches
                } else {
                    vec![id]
                };
                let mut deleted = Vec::new();
                for id in ids {
                    self.reach(&id);
                    deleted.extend(commit::delete(tx, cx, kind, &id, interaction.expect)?);
                }
                Ok(Done::Deleted(deleted))
            }
        }
    }

    /// The ids that the interaction's condition selects.
    pub(super) fn matches(&self, tx: &Tx) -> Result<Vec<String>, ResourceError> {
        let Some(search) = &self.interaction.condition else {
            return Ok(Vec::new());
        };
        let most = match self.interaction.action {
            Action::Delete { all: true } => MOST_REMOVED,
            _ => 1,
        };
        let ids = tx.matching_ids(search, most + 1)?;
        if ids.len() > most {
            return Err(ResourceError::TooManyMatches(most));
        }
        Ok(ids)
    }

    fn note_resolved(&mut self, body: Value) {
        if self
            .resolved
            .as_ref()
            .is_none_or(|(known, _)| *known != body)
        {
            self.resolved = Some((body, false));
        }
    }

    /// Notes a resource that the interaction changes although its address does not name it.
    fn reach(&mut self, id: &str) {
        if self.interaction.is_indirect && !self.admitted.contains(id) {
            self.unadmitted.push(id.to_owned());
        }
    }

    fn write(
        &mut self,
        tx: &Tx,
        cx: &Authorized,
        names: &Names,
        id: &str,
        body: &Value,
        expect: Expect,
    ) -> Result<Done, ResourceError> {
        let interaction = self.interaction;
        let mut next = match self.ready.as_deref() {
            Some((ready, body)) => Prepared {
                body: body.unpack(),
                ..ready.clone()
            },
            None => {
                let mut input = body.clone();
                let current = tx.get(interaction.kind, id)?;
                if names.resolve(interaction.bundle, interaction.kind, &mut input)? {
                    let mut shown = input.clone();
                    // A patch shows only what it changes.
                    if let (Action::Patch(_), Some(current), Value::Object(fields)) =
                        (&interaction.action, &current, &mut shown)
                    {
                        let stored = in_format(cx, interaction.is_fhir, current);
                        fields.retain(|key, value| stored.get(key) != Some(value));
                    }
                    self.note_resolved(shown);
                }
                validate(cx, interaction.kind, Some(id), input, current.as_ref())?
            }
        };
        next.reuses_secrets |= matches!(interaction.action, Action::Patch(_));
        next.conformance = match interaction.action {
            // A new profile must not keep anyone from locking a user out.
            Action::Patch(_) if interaction.profiles.is_empty() => Conformance::NoWorse,
            _ => Conformance::Full(interaction.profiles.clone()),
        };
        match (next.plain_password.take(), &self.hashed) {
            (Some(plain), Some((known, hash))) if plain.same_as(known) => {
                next.set_hash(hash);
                next.repeated_hash.clone_from(&self.repeated_hash);
            }
            (Some(plain), _) => {
                self.unhashed = Some((id.to_owned(), next.owner(), plain));
                next.set_hash(MASK);
            }
            (None, _) => {}
        }
        let Stored {
            before,
            after,
            unresolved,
        } = commit::store(tx, cx, next, expect)?;
        self.unresolved = unresolved;
        let before = before.map(Box::new);
        Ok(Done::Written { before, after })
    }
}

/// When a plain password gets a new hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hashing {
    Always,
    /// Unless the stored hash is of this password. Only for the operator: anyone else could test
    /// guesses with it.
    IfChanged,
    /// For a transaction that is never kept.
    Never,
}

fn look(
    tx: &Tx,
    cx: &Context,
    interaction: &Interaction,
    id: &str,
) -> Result<Resource, ResourceError> {
    let resource = find(tx, interaction.kind, id)?;
    if !cx.actor.is_operator {
        audit::record(
            tx,
            cx,
            &Event::rest(audit::Interaction::Read, interaction.kind, Some(id)),
        )?;
    }
    Ok(resource)
}
