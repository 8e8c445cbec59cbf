//! Signing a browser in and out. A sign-in that waits for its second factor is a ticket that the
//! page carries, so each tab has its own and none of them is a Session.

use serde_json::Value;

use super::credentials::{self, CredentialError};
use super::identity::Identity;
use super::issuer::{self, Proof, Refusal, Target, Terms};
use super::second_factor::enrolment;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::{Secret, ordered_id};
use crate::failure::Failure;
use crate::model::session::Purpose;
use crate::model::{Fields, Kind, Resource};
use crate::store::{Db, Ticket, Tx};
use crate::time::{DAY, MINUTE, Timestamp};

const PENDING: &str = "pending-sign-in";
const PENDING_LIFE: i64 = 10 * MINUTE;
const DEFAULT_COOKIE_LIFE: i64 = 5 * DAY;

pub enum Step {
    SignedIn {
        cookie: Secret,
        life: i64,
    },
    /// The ticket goes to [`with_code`].
    NeedsCode {
        ticket: Secret,
    },
    /// The ticket goes to [`enrolment::confirm`].
    NeedsEnrolment {
        ticket: Secret,
    },
}

#[derive(Debug, thiserror::Error)]
pub enum SignInError {
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Refused(#[from] Refusal),
}

impl From<Failure> for SignInError {
    fn from(failure: Failure) -> SignInError {
        SignInError::Refused(failure.into())
    }
}

/// `previous` is the Session that the browser has already, here and below.
pub fn with_password(
    cx: &Context,
    name: &str,
    password: &Secret,
    previous: Option<&Resource>,
) -> Result<Step, SignInError> {
    let identity = credentials::check_password(cx, name, password)?;
    Ok(proceed(cx, &identity, previous)?)
}

pub fn with_code(
    cx: &Context,
    ticket: &Secret,
    code: &Secret,
    previous: Option<&Resource>,
) -> Result<Step, SignInError> {
    let (ticket, identity) = cx.store.read(|db| take_up(db, cx, ticket, PENDING))?;
    let identity = credentials::add_code(cx, identity, code)?;
    let step = attempt(cx, &identity, |tx, cx| {
        if !tx.take_ticket(&ticket)? {
            return Err(Refusal::Void);
        }
        open_session(tx, cx, &identity, previous)
    });
    Ok(step?)
}

/// The user whose code a sign-in is waiting for.
pub fn awaited_user(cx: &Context, ticket: &Secret) -> Result<Resource, Refusal> {
    let (_, identity) = cx.store.read(|db| take_up(db, cx, ticket, PENDING))?;
    Ok(identity.user().clone())
}

/// Takes a user who has proved a first factor as far as that proof goes.
pub fn proceed(
    cx: &Context,
    identity: &Identity,
    previous: Option<&Resource>,
) -> Result<Step, Refusal> {
    attempt(cx, identity, |tx, cx| {
        match open_session(tx, cx, identity, previous) {
            Err(Refusal::NeedsCode) => Ok(Step::NeedsCode {
                ticket: set_aside(
                    tx,
                    identity,
                    PENDING,
                    cx.now.plus_secs(PENDING_LIFE),
                    identity.suspend(),
                )?,
            }),
            Err(Refusal::NeedsEnrolment) => Ok(Step::NeedsEnrolment {
                ticket: enrolment::open(tx, cx, identity, None)?,
            }),
            settled => settled,
        }
    })
}

/// Runs the write that ends a sign-in, as the user, and audits an inactive user's being turned away.
pub fn attempt<T>(
    cx: &Context,
    identity: &Identity,
    finish: impl FnOnce(&Tx, &Context) -> Result<T, Refusal>,
) -> Result<T, Refusal> {
    let user_id = &identity.user().id;
    let cx = cx.as_user(user_id);
    let outcome = cx.store.write(|tx| finish(tx, &cx));
    if let Err(Refusal::InactiveUser) = outcome {
        audit::record_alone(
            &cx,
            &Event::sign_in(Some(user_id)).refused("User is inactive"),
        )?;
    }
    outcome
}

/// Ends a Session at its holder's wish.
pub fn sign_out(cx: &Context, session: &Resource) -> Result<(), Failure> {
    cx.store.write(|tx| end(tx, cx, session))
}

/// The seconds that a browser's sign-in lasts.
pub(super) fn cookie_life(db: &Db) -> Result<i64, Failure> {
    let configured = db
        .auth_config()?
        .and_then(|config| config.integer("asidCookieMaxAge"));
    Ok(configured.unwrap_or(DEFAULT_COOKIE_LIFE))
}

pub(super) fn open_session(
    tx: &Tx,
    cx: &Context,
    identity: &Identity,
    previous: Option<&Resource>,
) -> Result<Step, Refusal> {
    let proof = Proof::for_browser(tx, cx, identity)?;
    let (id, cookie, life) = (ordered_id(), Secret::random(), cookie_life(tx)?);
    let token = issuer::token(&cookie, Purpose::Cookie, Some(life), cx.now);
    let terms = &Terms::default();
    issuer::issue(proof, cx, Target::NewSession { id: &id, terms }, &[token])?;

    let user_id = Some(identity.user().id.as_str());
    match previous {
        // The same user again, as from a second tab, keeps the apps that are signed in.
        Some(own) if own.text("user.id") == user_id => tx.succeed_session(&own.id, &id)?,
        Some(another) => end(tx, cx, another)?,
        None => {}
    }
    audit::record(tx, cx, &Event::sign_in(user_id))?;
    Ok(Step::SignedIn { cookie, life })
}

fn end(tx: &Tx, cx: &Context, session: &Resource) -> Result<(), Failure> {
    tx.end_session(session)?;
    audit::record(tx, cx, &Event::sign_out(session.text("user.id")))
}

/// Keeps a sign-in until its next step. `terms` is the suspended identity, and whatever that step needs.
pub(super) fn set_aside(
    tx: &Tx,
    identity: &Identity,
    purpose: &'static str,
    expires: Timestamp,
    terms: Value,
) -> Result<Secret, Failure> {
    let secret = Secret::random();
    tx.add_ticket(&Ticket {
        digest: secret.digest(),
        purpose,
        user_id: Some(identity.user().id.clone()),
        expires,
        terms,
    })?;
    Ok(secret)
}

pub(super) fn take_up(
    db: &Db,
    cx: &Context,
    secret: &Secret,
    purpose: &'static str,
) -> Result<(Ticket, Identity), Refusal> {
    let ticket = db
        .ticket(secret.digest(), purpose, cx.now)?
        .ok_or(Refusal::Void)?;
    let user = db.get(Kind::User, ticket.user_id.as_deref().unwrap_or_default())?;
    let identity = user.and_then(|user| Identity::resume(user, &ticket.terms));
    Ok((ticket, identity.ok_or(Refusal::Void)?))
}
