//! Setting up a second factor. The new key waits in a ticket, and reaches the User only with a right
//! code. Whoever has a second factor must prove that first, so a password alone cannot get around one.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Answer;
use super::upkeep::{self, UpkeepError};
use crate::account::admission::AdmissionError;
use crate::account::credentials::{self, CredentialError};
use crate::account::identity::{Evidence, Identity};
use crate::account::machine::{self, Enrolled, Requirement, Step};
use crate::account::totp::recovery;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::Secret;
use crate::crypto::totp::TotpKey;
use crate::failure::Failure;
use crate::model::ticket::{Ticket, TicketKind, TicketTerms};
use crate::model::{Method, Session, User};
use crate::policy::Authorized;
use crate::resource::{self, ResourceError};
use crate::store::{Db, Tx};
use crate::time::MINUTE;

/// Long enough to install an authenticator app.
const PENDING_LIFE: i64 = 20 * MINUTE;
/// For this long a sign-in stands in for a provider's fresh word, which a user without a password needs.
const RECENT: i64 = 10 * MINUTE;
/// All but the unreserved characters of RFC 3986 §2.3, and the `@` that apps expect to see as it is.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b'@');

/// What the user gives to an authenticator app.
pub struct Setup {
    pub key: Secret,
    pub uri: Secret,
    /// The user cannot sign in without it.
    pub is_forced: bool,
    /// They have an authenticator already, which works until this one has given a code.
    pub is_replacement: bool,
    pub user: User,
}

#[derive(Serialize, Deserialize)]
struct Terms {
    #[serde(flatten)]
    evidence: Evidence,
    /// In base32.
    key: String,
    /// An enrolment that begins in a Session ends with it.
    session: Option<String>,
    /// The user has a second factor, and has just proved it.
    #[serde(default)]
    is_change: bool,
}

impl TicketTerms for Terms {
    const KIND: TicketKind = TicketKind::Enrolment;
}

pub(in crate::account) struct Pending {
    pub identity: Identity,
    pub key: TotpKey,
    pub is_forced: bool,
}

/// What a signed-in user must do next to add a second factor, before they have typed anything.
pub fn first_step(cx: &Context, user: &User, session: &Session) -> Result<Step, Failure> {
    let proved = recent_word(cx, session);
    let enrolled = cx.store.read(|db| Enrolled::of(db, user))?;
    Ok(machine::next(
        proved.as_slice(),
        &enrolled,
        Requirement::AddSecondFactor,
    ))
}

/// What a Session that has only just begun stands in for.
pub(super) fn recent_word(cx: &Context, session: &Session) -> Option<Method> {
    (cx.now < session.proved_at().plus_secs(RECENT)).then_some(Method::Provider)
}

/// Begins for a signed-in user, who must prove again that it is they. Returns the ticket, or `None`
/// if that takes a new sign-in.
pub fn begin(
    cx: &Context,
    user: &User,
    session: &Session,
    password: &Secret,
) -> Result<Option<Secret>, CredentialError> {
    let identity = match first_step(cx, user, session)? {
        step if step.asks_for(Method::Password) => {
            Some(credentials::check_password(cx, user.id(), password)?)
        }
        Step::Enrol(_) => {
            let vouched = (cx.store).read(|db| Identity::vouched_for(db, user.id(), cx.now))?;
            vouched.map(|it| it.dated_as(session))
        }
        Step::Ask(_) | Step::Done => None,
    };
    let open = |it: Identity| cx.store.write(|tx| open(tx, cx, &it, Some(session)));
    Ok(identity.map(open).transpose()?)
}

/// Begins for a user who has a second factor: a phone that is to be replaced, or a passkey.
pub fn begin_change(
    cx: &Context,
    user: &User,
    session: &Session,
    answer: &Answer,
) -> Result<Secret, UpkeepError> {
    upkeep::once_proved(cx, user, answer, |tx, user, proved| {
        // It rests on the Session, because replacing the key voids every other proof.
        let identity = Identity::of_session(user.clone(), session).with(&proved, cx.now);
        Ok(draw(tx, cx, &identity, Some(session), true)?)
    })
}

/// Draws a first key, and returns the ticket in which it waits.
pub(in crate::account) fn open(
    tx: &Tx,
    cx: &Context,
    identity: &Identity,
    session: Option<&Session>,
) -> Result<Secret, Failure> {
    draw(tx, cx, identity, session, false)
}

fn draw(
    tx: &Tx,
    cx: &Context,
    identity: &Identity,
    session: Option<&Session>,
    is_change: bool,
) -> Result<Secret, Failure> {
    let (secret, evidence) = (Secret::random(), identity.evidence());
    // A step-up is shown by a GET, and reloading that must not change a key that has been scanned.
    let is_same_step_up = |it: &Terms| {
        evidence.session_id().is_some() && it.evidence.session_id() == evidence.session_id()
    };
    let earlier = tx.newest_terms::<Terms>(identity.user().id(), cx.now)?;
    let key = earlier
        .filter(|it| !is_change && is_same_step_up(it))
        .map(|it| it.key);
    tx.put_ticket(&Ticket {
        digest: secret.digest(),
        user_id: Some(identity.user().id().to_owned()),
        expires: cx.now.plus_secs(PENDING_LIFE),
        terms: Terms {
            key: key.unwrap_or_else(|| TotpKey::generate().to_base32().reveal().to_owned()),
            evidence,
            session: session.map(|it| it.id().to_owned()),
            is_change,
        },
    })?;
    Ok(secret)
}

pub fn setup(cx: &Context, ticket: &Secret) -> Result<Setup, AdmissionError> {
    cx.store.read(|db| {
        let (pending, config) = (find(db, cx, ticket)?, db.auth_config()?);
        let (user, key) = (pending.identity.user(), pending.key.to_base32());
        let account = user.email().unwrap_or(user.id());
        Ok(Setup {
            uri: key_uri(config.totp_issuer(), account, &key),
            key,
            is_forced: pending.is_forced,
            is_replacement: user.has_totp(),
            user: user.clone(),
        })
    })
}

pub(in crate::account) fn find(
    db: &Db,
    cx: &Context,
    secret: &Secret,
) -> Result<Pending, AdmissionError> {
    let ticket = db.ticket::<Terms>(secret.digest(), cx.now)?;
    let Ticket { user_id, terms, .. } = ticket.ok_or(AdmissionError::Void)?;
    let is_signed_out = match &terms.session {
        Some(id) => db.live_session(id, cx.now)?.is_none(),
        None => false,
    };
    let identity = Identity::resume(db, user_id.as_deref(), &terms.evidence)?;
    let identity = identity.filter(|_| !is_signed_out);
    let identity = identity.ok_or(AdmissionError::Void)?;
    if !terms.is_change && Enrolled::of(db, identity.user())?.has_second_factor() {
        return Err(AdmissionError::Void);
    }
    Ok(Pending {
        identity,
        key: TotpKey::from_base32(&terms.key).map_err(Failure::internal)?,
        is_forced: terms.session.is_none(),
    })
}

/// Stores the ticket's key, whose first code has been checked. Returns the recovery codes.
pub(in crate::account) fn finish(
    tx: &Tx,
    cx: &Context,
    ticket: &Secret,
) -> Result<Vec<Secret>, AdmissionError> {
    let Pending { identity, key, .. } = find(tx, cx, ticket)?;
    let user = identity.user();
    tx.void_tickets(user.id(), TicketKind::Enrolment)?;
    let stored = resource::amend(
        tx,
        &Authorized::by_own_rules(cx),
        user.resource(),
        None,
        |body| {
            let state = body.entry("twoFactor").or_insert(json!({}));
            state["enabled"] = true.into();
            state["secretKey"] = key.to_base32().reveal().into();
            // From now on the codes come from the app, and none is sent.
            if let Some(state) = state.as_object_mut() {
                state.shift_remove("transport");
            }
        },
    );
    stored.map_err(ResourceError::unexpected)?;
    let (code, display) = match user.has_totp() {
        true => ("second-factor-replaced", "Authenticator replaced"),
        false => ("second-factor-enrolled", "Second factor turned on"),
    };
    let event = Event::credentials(user.id(), code, display);
    audit::record(tx, cx, &event)?;
    Ok(recovery::issue(tx, user.id(), Some(&key))?)
}

fn key_uri(issuer: &str, account: &str, key: &Secret) -> Secret {
    // Apps split the label at its first colon, escaped or not, and a QR code has room for only so much.
    let escape = |text: &str, longest: usize| {
        let kept: String = text.chars().filter(|c| *c != ':').take(longest).collect();
        utf8_percent_encode(&kept, ESCAPED).to_string()
    };
    let (issuer, account, key) = (escape(issuer, 48), escape(account, 80), key.reveal());
    Secret::new(format!(
        "otpauth://totp/{issuer}:{account}?secret={key}&issuer={issuer}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_cannot_add_to_the_key_uri() {
        let uri = key_uri("St. Anne: A&E", "a+b@clinic.example", &Secret::new("KEY"));
        assert_eq!(
            uri.reveal(),
            "otpauth://totp/St.%20Anne%20A%26E:a%2Bb@clinic.example?secret=KEY&issuer=St.%20Anne%20A%26E"
        );
    }
}
