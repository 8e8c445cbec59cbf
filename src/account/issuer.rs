//! The one place where Sessions, codes and tokens come into being. Each function takes admission's
//! [`Proof`].

use serde_json::json;

use super::admission::{AdmissionError, Applicant, Proof};
use super::identity::Identity;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::session::{self, Terms};
use crate::model::ticket::Ticket;
use crate::model::token::{Purpose, Token};
use crate::model::{Client, Kind, Object, Session, present, reference};
use crate::policy::token::Loan;
use crate::sessions::{self, Activity};
use crate::store::{Change, NewSession};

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
    let (body, secrets) = match &current {
        Some(current) => {
            tx.prune_tokens(current, cx.now)?;
            let stored = current.resource();
            (stored.copy_of_body(), Object::clone(&stored.secrets))
        }
        None => (describe(proof.applicant, cx, id)?, Object::new()),
    };
    let change = with_tokens(cx, id, (body, secrets), tokens);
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

/// Makes the tokens of a client that acts for itself valid, in a new Session. Services ask for these
/// by the thousand, so only admission and the inserts are left for the writer.
pub fn issue_to_client(
    cx: &Context,
    client: &Client,
    terms: Terms,
    id: &str,
    tokens: Vec<Token>,
) -> Result<(), AdmissionError> {
    let body = describe(Applicant::client_alone(client, &terms), cx, id)?;
    let session = NewSession::new(&with_tokens(cx, id, (body, Object::new()), &tokens))?;
    let (client, id) = (client.clone(), id.to_owned());
    cx.write_in_batch(move |tx, cx| {
        let proof = Proof::of(tx, cx, Applicant::client_alone(&client, &terms))?;
        proof.tx.add_session(&session)?;
        Ok(tokens.iter().try_for_each(|it| tx.put_token(&id, it))?)
    })
}

/// The Session, with the hash and the expiry of each token.
fn with_tokens<'a>(
    cx: &Context,
    id: &'a str,
    (mut body, mut secrets): (Object, Object),
    tokens: &[Token],
) -> Change<'a> {
    for token in tokens {
        let pointer = token.purpose.pointer();
        secrets.insert(pointer.into(), token.key.digest().to_stored().into());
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
    Change {
        kind: Kind::Session,
        id,
        body,
        secrets,
        author: None,
        now: cx.now,
    }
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

    let signed_in_at = identity.filter(|_| client.is_none());
    let signed_in_at = signed_in_at.and_then(|it| Some(it.signed_in_at()?.micros()));
    let is_shared = client.is_none() && cx.actor.is_at_shared_computer;
    let is_undated = identity.is_some_and(Identity::is_undated);
    let context = present([
        ("atv", terms.is_smart.then_some(2).into()),
        ("launch", terms.launch.clone().into()),
        ("amr", json!(identity.map(Identity::methods))),
        ("auth_time", identity.map(|it| it.proved_at().secs()).into()),
        ("undated", is_undated.then_some(true).into()),
        ("signed_in_at", signed_in_at.into()),
        ("address", json!(actor.and_then(|it| it.address))),
        ("user_agent", json!(actor.map(|it| &it.user_agent))),
        ("sign_in", terms.sign_in_id.clone().into()),
        ("shared", is_shared.then_some(true).into()),
    ]);
    let to = |kind, id: Option<&str>| id.map(|id| reference(kind, id)).into();
    let patient = patient.map(|id| json!({"resourceType": "Patient", "id": id}));
    let scope = Some(&terms.scope).filter(|it| !it.is_empty());
    Ok(present([
        ("type", kind.into()),
        ("active", true.into()),
        ("start", cx.now.to_string().into()),
        ("jti", id.into()),
        ("iss", cx.base.to_string().into()),
        ("user", to(Kind::User, user.map(|it| it.id()))),
        ("client", to(Kind::Client, client.map(Client::id))),
        ("parent", to(Kind::Session, parent)),
        ("patient", patient.into()),
        ("scope", json!(scope)),
        ("audience", terms.audience.clone().into()),
        ("ctx", Some(context).filter(|it| !it.is_empty()).into()),
    ]))
}
