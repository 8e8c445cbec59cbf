//! Signing a browser in and out. A sign-in that waits for its second factor is a ticket that the
//! page carries, so each tab has its own and none of them is a Session.

use serde::{Deserialize, Serialize};

use super::admission::{self, AdmissionError, Applicant, Proof};
use super::credentials::{self, CredentialError};
use super::directory;
use super::identity::{Evidence, Identity};
use super::issuer::{self, Target};
use super::machine::Step;
use super::passkey::registration::{self, Duty, Holder, Proposal};
use super::passkey::{self, challenge};
use super::second_factor::{Answer, enrolment};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::{Secret, ordered_id};
use crate::failure::Failure;
use crate::model::ticket::{Ticket, TicketKind, TicketTerms};
use crate::model::token::{Purpose, Token};
use crate::model::{Client, Method, Session, User};
use crate::sessions::{self, Reason, Selector};
use crate::store::{Db, Tx};
use crate::time::MINUTE;

const PENDING_LIFE: i64 = 10 * MINUTE;

/// How far a sign-in has come.
pub enum Progress {
    SignedIn(Cookie),
    /// The ticket goes to [`with_second_factor`], if one of these methods is a second factor.
    Ask {
        ticket: Secret,
        choices: Vec<Method>,
    },
    /// The ticket goes to [`with_first_code`] or [`with_first_passkey`].
    Enrol {
        ticket: Secret,
    },
}

pub struct Cookie {
    pub value: Secret,
    /// In seconds. On a shared computer it has none, and ends with the browser.
    pub life: Option<i64>,
    pub account_name: String,
    pub follows_another_user: bool,
    /// The user, if they have just given a first factor. After a step-up they have not.
    pub fresh_user_id: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum SignInError {
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Refused(#[from] AdmissionError),
}

impl From<Failure> for SignInError {
    fn from(failure: Failure) -> SignInError {
        SignInError::Refused(failure.into())
    }
}

#[derive(Serialize, Deserialize)]
struct Pending(Evidence);

impl TicketTerms for Pending {
    const KIND: TicketKind = TicketKind::SignIn;
}

/// `previous` is the Session that the browser has already, here and below.
pub fn with_password(
    cx: &Context,
    name: &str,
    password: &Secret,
    previous: Option<&Session>,
) -> Result<Progress, SignInError> {
    let identity = credentials::check_password(cx, name, password)?;
    Ok(proceed(cx, &identity, previous)?)
}

/// The passkey names its user, so nothing is typed.
pub fn with_passkey(
    cx: &Context,
    answer: &challenge::Answer,
    previous: Option<&Session>,
) -> Result<Progress, SignInError> {
    let identity = passkey::check::of_anyone(cx, answer)?;
    directory::check_membership(cx, identity.user().id())?;
    Ok(proceed(cx, &identity, previous)?)
}

pub fn with_second_factor(
    cx: &Context,
    ticket: &Secret,
    answer: &Answer,
    previous: Option<&Session>,
) -> Result<Progress, SignInError> {
    let (ticket, identity) = cx.store.read(|db| take_up(db, cx, ticket))?;
    let proved = answer.check(cx, identity.user().id())?;
    let identity = identity.with(&proved, cx.now);
    Ok(attempt(cx, &identity, |tx, cx| {
        if !tx.take_ticket(&ticket)? {
            return Err(AdmissionError::Void);
        }
        advance(tx, cx, &identity, None, previous)
    })?)
}

/// Turns the second factor on if `code` is right. Returns a fresh Session, which has proved it, and
/// the recovery codes.
pub fn with_first_code(
    cx: &Context,
    ticket: &Secret,
    code: &Secret,
    previous: Option<&Session>,
) -> Result<(Cookie, Vec<Secret>), SignInError> {
    let pending = cx.store.read(|db| enrolment::find(db, cx, ticket))?;
    let identity = credentials::add_first_code(cx, pending.identity, &pending.key, code)?;
    Ok(attempt(cx, &identity, |tx, cx| {
        let recovery_codes = enrolment::finish(tx, cx, ticket)?;
        Ok((open_session(tx, cx, &identity, previous)?, recovery_codes))
    })?)
}

/// The same with a passkey, for a user who must enrol before they can sign in.
pub fn with_first_passkey(
    cx: &Context,
    ticket: &Secret,
    proposal: &Proposal,
    previous: Option<&Session>,
) -> Result<(Cookie, Vec<Secret>), SignInError> {
    let pending = cx.store.read(|db| enrolment::find(db, cx, ticket))?;
    // Anyone else adds passkeys on their account page, whose proof is more recent.
    let pending = Some(pending).filter(|it| it.is_forced);
    let identity = pending.ok_or(AdmissionError::Void)?.identity;
    let new = registration::verify(
        cx,
        Holder::User(identity.user()),
        Duty::SecondStep,
        proposal,
    );
    let new = new.map_err(CredentialError::from)?;
    let outcome = attempt(cx, &identity, |tx, cx| {
        let current = enrolment::find(tx, cx, ticket)?.identity;
        // A requirement of passkeys that has come meanwhile must not be met with a password.
        admission::next_step(tx, cx, &current, None)?;
        let codes = match new.store(tx, cx, current.user())? {
            Ok(codes) => codes,
            Err(refusal) => return Ok(Err(refusal)),
        };
        tx.void_tickets(current.user().id(), TicketKind::Enrolment)?;
        let identity = current.with_enrolled(new.methods(), cx.now);
        Ok(Ok((open_session(tx, cx, &identity, previous)?, codes)))
    });
    Ok(outcome?.map_err(CredentialError::from)?)
}

/// The user whose second factor a sign-in is waiting for.
pub fn awaited_user(cx: &Context, ticket: &Secret) -> Result<User, AdmissionError> {
    let (_, identity) = cx.store.read(|db| take_up(db, cx, ticket))?;
    Ok(identity.user().clone())
}

/// Takes a user who has proved a first factor as far as that proof goes.
pub fn proceed(
    cx: &Context,
    identity: &Identity,
    previous: Option<&Session>,
) -> Result<Progress, AdmissionError> {
    attempt(cx, identity, |tx, cx| {
        advance(tx, cx, identity, None, previous)
    })
}

/// Takes a browser's sign-in on to what this client requires beyond it.
pub fn step_up(
    cx: &Context,
    user: &User,
    sign_in: &Session,
    client: &Client,
) -> Result<Progress, AdmissionError> {
    let identity = &Identity::of_session(user.clone(), sign_in);
    attempt(cx, identity, |tx, cx| {
        advance(tx, cx, identity, Some(client), Some(sign_in))
    })
}

/// Asks a signed-in user for a second factor that a provider's word has spared them.
pub fn ask_for(
    cx: &Context,
    user: &User,
    sign_in: &Session,
    choices: Vec<Method>,
) -> Result<Progress, Failure> {
    let identity = &Identity::of_session(user.clone(), sign_in);
    let ticket = cx.store.write(|tx| set_aside(tx, cx, identity))?;
    Ok(Progress::Ask { ticket, choices })
}

/// Runs the write that ends a sign-in, as the user, and audits their being turned away.
pub fn attempt<T>(
    cx: &Context,
    identity: &Identity,
    finish: impl FnOnce(&Tx, &Context) -> Result<T, AdmissionError>,
) -> Result<T, AdmissionError> {
    let user_id = identity.user().id();
    let cx = cx.as_user(user_id);
    let outcome = cx.store.write(|tx| finish(tx, &cx));
    if let Some(event) = outcome.as_ref().err().and_then(|it| it.event(user_id)) {
        audit::record_alone(&cx, &event)?;
    }
    outcome
}

/// Ends a Session at its holder's wish.
pub fn sign_out(cx: &Context, session: &Session) -> Result<(), Failure> {
    cx.store
        .write(|tx| sessions::end(tx, cx, Selector::SignIn(session), Reason::SignedOut))
}

fn advance(
    tx: &Tx,
    cx: &Context,
    identity: &Identity,
    client: Option<&Client>,
    previous: Option<&Session>,
) -> Result<Progress, AdmissionError> {
    Ok(match admission::next_step(tx, cx, identity, client)? {
        Step::Done => Progress::SignedIn(open_session(tx, cx, identity, previous)?),
        Step::Ask(choices) => Progress::Ask {
            ticket: set_aside(tx, cx, identity)?,
            choices,
        },
        Step::Enrol(_) => Progress::Enrol {
            ticket: enrolment::open(tx, cx, identity, None)?,
        },
    })
}

pub(super) fn open_session(
    tx: &Tx,
    cx: &Context,
    identity: &Identity,
    previous: Option<&Session>,
) -> Result<Cookie, AdmissionError> {
    let cx = &mut cx.clone();
    // Only a sign-out ends a shared sign-in's protection.
    cx.actor.is_at_shared_computer |= previous.is_some_and(Session::is_shared);
    let proof = Proof::of(tx, cx, Applicant::Browser(identity))?;
    let (id, value, life) = (
        ordered_id(),
        Secret::random(),
        tx.auth_config()?.cookie_life(),
    );
    let token = Token::new(&value, Purpose::Cookie, Some(life), cx.now);
    issuer::issue(proof, cx, Target::New(&id), &[token])?;

    let user_id = Some(identity.user().id());
    match previous {
        // The same user again, as from a second tab, keeps the apps that are signed in.
        Some(own) if own.user_id() == user_id => {
            tx.hand_over_apps(own.id(), &id)?;
            sessions::end(tx, cx, Selector::Only(own), Reason::Renewed)?;
        }
        Some(another) => sessions::end(tx, cx, Selector::SignIn(another), Reason::SignedOut)?,
        None => {}
    }
    audit::record(tx, cx, &Event::sign_in(user_id))?;
    Ok(Cookie {
        account_name: identity.user().account_name().to_owned(),
        value,
        life: Some(life).filter(|_| !cx.actor.is_at_shared_computer),
        fresh_user_id: user_id
            .filter(|_| identity.signed_in_at().is_none())
            .map(str::to_owned),
        follows_another_user: previous.is_some_and(|it| it.user_id() != user_id),
    })
}

fn set_aside(tx: &Tx, cx: &Context, identity: &Identity) -> Result<Secret, Failure> {
    let secret = Secret::random();
    tx.put_ticket(&Ticket {
        digest: secret.digest(),
        user_id: Some(identity.user().id().to_owned()),
        expires: cx.now.plus_secs(PENDING_LIFE),
        terms: Pending(identity.evidence()),
    })?;
    Ok(secret)
}

fn take_up(
    db: &Db,
    cx: &Context,
    secret: &Secret,
) -> Result<(Ticket<Pending>, Identity), AdmissionError> {
    let ticket = db.ticket::<Pending>(secret.digest(), cx.now)?;
    let ticket = ticket.ok_or(AdmissionError::Void)?;
    let identity = Identity::resume(db, ticket.user_id.as_deref(), &ticket.terms.0)?;
    Ok((ticket, identity.ok_or(AdmissionError::Void)?))
}
