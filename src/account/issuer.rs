//! The one place where Sessions, codes and tokens come into being. Each function takes admission's
//! [`Proof`].

use serde_json::{Value, json};

use super::admission::{AdmissionError, Applicant, Proof};
use super::identity::Identity;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::session::{self, Terms};
use crate::model::ticket::Ticket;
use crate::model::token::{Purpose, Token};
use crate::model::{Client, Kind, Object, Session, reference};
use crate::policy::token::Loan;
use crate::sessions::{self, Activity};
use crate::store::Change;

/// The Session that new tokens go into, by its id.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    New(&'a str),
    /// A Session whose code is redeemed or whose tokens are refreshed.
    Existing(&'a str),
}

/// Makes `tokens` valid.
pub fn issue(
    proof: Proof,
    cx: &Context,
    target: Target,
    tokens: &[Token],
) -> Result<(), AdmissionError> {
    let tx = proof.tx;
    if let Some(identity) = proof.applicant.identity() {
        note_activity(&proof, cx, identity)?;
    }
    let (id, current) = match target {
        Target::New(id) => (id, None),
        Target::Existing(id) => (id, Some(continued(&proof, cx, id)?)),
    };
    let (mut body, mut secrets) = match &current {
        Some(current) => {
            tx.prune_tokens(current, cx.now)?;
            let stored = current.resource();
            (stored.copy_of_body(), Object::clone(&stored.secrets))
        }
        None => (describe(proof.applicant, cx, id)?, Object::new()),
    };
    for token in tokens {
        let pointer = token.purpose.pointer();
        secrets.insert(pointer.into(), token.digest.to_stored().into());
        let field = match token.purpose {
            Purpose::Refresh => "refresh_token_exp",
            Purpose::Cookie | Purpose::Access | Purpose::Code => "exp",
            Purpose::GateCode | Purpose::GateCookie | Purpose::Provisioning => "exp",
        };
        match token.expires {
            Some(expires) => body.insert(field.into(), expires.secs().into()),
            None => body.shift_remove(field),
        };
    }
    let change = Change {
        kind: Kind::Session,
        id,
        body,
        secrets,
        author: None,
        now: cx.now,
    };
    match (&current, proof.applicant) {
        (Some(current), _) => drop(tx.update(current.resource(), change)?),
        (None, Applicant::App(app)) => {
            if let Some(sign_in_id) = &app.terms.sign_in_id {
                sessions::make_room(tx, cx, sign_in_id)?;
            }
            tx.insert(change)?;
        }
        (None, _) => tx.add_sign_in(&tx.insert(change)?.into())?,
    }
    Ok(tokens.iter().try_for_each(|it| tx.put_token(id, it))?)
}

/// Makes a policy token valid. It has no Session, and ends whenever all of its maker's do.
pub(super) fn lend(proof: Proof, ticket: &Ticket<Loan>) -> Result<(), Failure> {
    proof.tx.put_ticket(ticket)
}

/// A sign-in is stored with its Session. Any other grant, and a refresh, is a use.
fn note_activity(proof: &Proof, cx: &Context, identity: &Identity) -> Result<(), Failure> {
    let user_id = identity.user().id();
    if identity.signed_in_at().is_none() {
        return proof.tx.note_sign_in(user_id, cx.now);
    }
    cx.recent_users.note(user_id, cx.now);
    Ok(())
}

/// The Session, if it is alive and belongs to the proof's user and client.
fn continued(proof: &Proof, cx: &Context, id: &str) -> Result<Session, AdmissionError> {
    let user_id = proof.applicant.identity().map(|it| it.user().id());
    let client_id = proof.applicant.client().map(Client::id);
    let is_theirs = |it: &Session| it.user_id() == user_id && it.client_id() == client_id;
    let current = proof.tx.live_session(id, cx.now)?.filter(is_theirs);
    match current {
        Some(current) if sessions::attend(proof.tx, cx, &current, Activity::None)? => Ok(current),
        _ => Err(AdmissionError::Void),
    }
}

pub(super) fn describe(applicant: Applicant, cx: &Context, id: &str) -> Result<Object, Failure> {
    let none = Terms::default();
    let (kind, terms) = match applicant {
        Applicant::Browser(_) => (session::BROWSER, &none),
        Applicant::App(app) => (app.flow.grant_type(), app.terms),
        Applicant::Lender { .. } => return Err(Failure::internal("a loan has no Session")),
    };
    let (identity, client) = (applicant.identity(), applicant.client());
    let user = identity.map(Identity::user);
    let patient = terms.launch_patient_id().or_else(|| user?.patient_id());
    let is_first_party = client.is_some_and(Client::is_first_party);
    let parent = terms.sign_in_id.as_deref().filter(|_| is_first_party);
    let actor = identity.map(|_| &cx.actor);

    let context = present(json!({
        "atv": terms.is_smart.then_some(2),
        "launch": terms.launch,
        "amr": identity.map(Identity::methods),
        "auth_time": identity.map(|it| it.proved_at().secs()),
        "signed_in_at": identity.filter(|_| client.is_none()).and_then(|it| Some(it.signed_in_at()?.micros())),
        "address": actor.and_then(|it| it.address),
        "user_agent": actor.and_then(|it| it.user_agent.as_deref()),
        "sign_in": terms.sign_in_id,
        "shared": (client.is_none() && cx.actor.is_at_shared_computer).then_some(true),
    }));
    Ok(present(json!({
        "type": kind,
        "active": true,
        "start": cx.now.to_string(),
        "jti": id,
        "iss": cx.base.to_string(),
        "user": user.map(|it| reference(Kind::User, it.id())),
        "client": client.map(|it| reference(Kind::Client, it.id())),
        "parent": parent.map(|id| reference(Kind::Session, id)),
        "patient": patient.map(|id| json!({"resourceType": "Patient", "id": id})),
        "scope": Some(&terms.scope).filter(|it| !it.is_empty()),
        "audience": terms.audience,
        "ctx": Some(context).filter(|it| !it.is_empty()),
    })))
}

/// The members of an object that are not `null`.
fn present(object: Value) -> Object {
    let Value::Object(mut members) = object else {
        return Object::new();
    };
    members.retain(|_, value| !value.is_null());
    members
}
