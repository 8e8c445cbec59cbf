//! The second half of a write, inside the caller's transaction: checks that need the stored state,
//! the new version, its consequences and its AuditEvent. After an `Err` the caller must roll back.

use super::consequences::{self, CredentialChange};
use super::error::refuse_any;
use super::prepare::validate;
use super::{Prepared, ResourceError, check_may_change_credentials, session_rules};
use crate::audit::{self, Event, Interaction};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::fields::{self, Fault};
use crate::model::{Kind, Object, Resource};
use crate::store::{Change, Tx};

/// What must be stored under the id for a write to go ahead.
#[derive(Clone, Copy)]
pub enum Expect {
    Anything,
    Absent,
    Present,
    Version(i64),
}

pub struct Written {
    pub resource: Resource,
    pub is_new: bool,
}

/// Stores a prepared resource. Content equal to the current version's makes no new version.
pub fn commit(
    tx: &Tx,
    cx: &Context,
    mut next: Prepared,
    expect: Expect,
) -> Result<Written, ResourceError> {
    let kind = next.kind;
    let current = tx.get(kind, &next.id)?;
    check_expectation(kind, current.as_ref(), expect)?;
    if next.basis.is_some() && next.basis != current.as_ref().map(|it| it.version) {
        return Err(ResourceError::Overtaken);
    }
    match &current {
        Some(_) if kind == Kind::AuditEvent => return Err(ResourceError::Immutable),
        Some(session) if kind == Kind::Session && tx.is_issued(&session.id)? => {
            session_rules::check_update(session, &next)?;
            next.secrets = session.secrets.clone();
        }
        _ => {}
    }
    check_references(tx, &next, current.as_ref())?;
    if kind == Kind::NotificationTemplate {
        super::authority::check_may_word_mail(tx, cx, &next.id)?;
    }
    let credentials = CredentialChange::between(current.as_ref(), &next);
    if credentials.is_any() {
        check_may_change_credentials(tx, cx, &next.id)?;
    }

    let occasion = next.occasion;
    let is_new = current.is_none();
    let resource = store(tx, cx, current, next)?;
    consequences::of_write(tx, cx, &resource, &credentials)?;
    let interaction = if is_new {
        Interaction::Create
    } else {
        Interaction::Update
    };
    audit::record(tx, cx, &Event::rest(interaction, kind, Some(&resource.id)))?;
    if credentials.password || occasion.is_some() {
        audit::record(tx, cx, &Event::password_changed(&resource.id, occasion))?;
    }
    Ok(Written { resource, is_new })
}

/// Lets a flow change a resource that it has read in this transaction. `edit` sees the secret
/// fields too, and must write a password as a hash. `occasion` names a change of password for the
/// audit trail, as code and display text.
pub fn amend(
    tx: &Tx,
    cx: &Context,
    current: &Resource,
    occasion: Option<(&'static str, &'static str)>,
    edit: impl FnOnce(&mut Object),
) -> Result<Resource, ResourceError> {
    let mut body = current.body_with_secrets();
    edit(&mut body);
    let mut next = validate(cx, current.kind, current.with_envelope(body))?.based_on(current);
    if next.sets_password {
        return Err(Failure::internal("a flow wrote a password without hashing it").into());
    }
    next.occasion = occasion;
    Ok(commit(tx, cx, next, Expect::Present)?.resource)
}

/// Deletes a resource and returns its last version; `None` if there was none.
pub fn remove(
    tx: &Tx,
    cx: &Context,
    kind: Kind,
    id: &str,
    expect: Expect,
) -> Result<Option<Resource>, ResourceError> {
    if kind == Kind::AuditEvent {
        return Err(ResourceError::Immutable);
    }
    let current = tx.get(kind, id)?;
    check_expectation(kind, current.as_ref(), expect)?;
    if let Some(current) = &current {
        consequences::of_deletion(tx, cx, current)?;
        tx.remove(current, cx.actor.author().as_deref(), cx.now)?;
        audit::record(tx, cx, &Event::rest(Interaction::Delete, kind, Some(id)))?;
    }
    Ok(current)
}

fn check_expectation(
    kind: Kind,
    current: Option<&Resource>,
    expect: Expect,
) -> Result<(), ResourceError> {
    match (expect, current) {
        (Expect::Anything, _) | (Expect::Absent, None) | (Expect::Present, Some(_)) => Ok(()),
        (Expect::Version(version), Some(current)) if version == current.version => Ok(()),
        (Expect::Absent, Some(current)) => Err(ResourceError::Duplicate(Fault::new(
            format!("{kind}.id"),
            format!("{} exists already", current.address()),
        ))),
        _ => Err(ResourceError::VersionMismatch),
    }
}

/// A new reference to one of our own types must resolve. One that is stored already may dangle, so
/// that deleting a resource never makes another impossible to update.
fn check_references(
    tx: &Tx,
    next: &Prepared,
    current: Option<&Resource>,
) -> Result<(), ResourceError> {
    let mut missing = Vec::new();
    for target in &next.references {
        let is_itself = target.kind == next.kind && target.id == next.id;
        if next.kind != Kind::AuditEvent && !is_itself && !tx.exists(target.kind, &target.id)? {
            missing.push(target);
        }
    }
    if let (false, Some(current)) = (missing.is_empty(), current) {
        let stored = fields::normalize(current.kind, current.body_with_secrets().into());
        let stored = stored.map(|it| it.references).unwrap_or_default();
        missing.retain(|new| {
            !stored
                .iter()
                .any(|old| (old.kind, &old.id) == (new.kind, &new.id))
        });
    }
    let faults = missing.into_iter().map(|target| {
        let message = format!(
            "Referenced resource {}/{} does not exist",
            target.kind, target.id
        );
        Fault::new(&target.path, message)
    });
    refuse_any(faults.collect())
}

fn store(
    tx: &Tx,
    cx: &Context,
    current: Option<Resource>,
    next: Prepared,
) -> Result<Resource, Failure> {
    let author = cx.actor.author();
    let change = Change {
        kind: next.kind,
        id: &next.id,
        body: next.body,
        secrets: next.secrets,
        author: author.as_deref(),
        now: cx.now,
    };
    match current {
        Some(same) if same.body == change.body && same.secrets == change.secrets => Ok(same),
        Some(current) => tx.update(&current, change),
        None => tx.insert(change),
    }
}
