//! Setting up a second factor. The new key waits in a ticket, and reaches the User only with a right
//! code. It never replaces a key that is in use, so a password alone cannot get around one.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::recovery;
use crate::account::credentials;
use crate::account::identity::Identity;
use crate::account::issuer::Refusal;
use crate::account::sign_in::{self, SignInError, Step};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::Secret;
use crate::crypto::totp::TotpKey;
use crate::failure::Failure;
use crate::model::user::{PASSWORD, has_second_factor};
use crate::model::{Fields, Kind, Resource, session};
use crate::resource::{self, ResourceError};
use crate::store::{Db, Ticket, Tx};
use crate::time::MINUTE;

const PENDING: &str = "pending-enrolment";
/// Long enough to install an authenticator app.
const PENDING_LIFE: i64 = 20 * MINUTE;
/// For this long a sign-in through a provider stands in for the password that its user lacks.
const RECENT: i64 = 10 * MINUTE;
const DEFAULT_ISSUER: &str = "Wardkey";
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
}

pub struct Enrolled {
    pub recovery_codes: Vec<Secret>,
    /// A fresh Session, which has proved the second factor.
    pub step: Step,
}

struct Pending {
    ticket: Ticket,
    identity: Identity,
    key: TotpKey,
}

/// Begins for a signed-in user, who must prove again that it is they. Returns the ticket.
pub fn begin(
    cx: &Context,
    user: &Resource,
    session: &Resource,
    password: &Secret,
) -> Result<Secret, SignInError> {
    let identity = if user.secret(PASSWORD).is_some() {
        credentials::check_password(cx, &user.id, password)?
    } else if is_recent(cx, session) {
        let identity = cx
            .store
            .read(|db| Identity::vouched_for(db, &user.id, cx.now))?;
        identity.ok_or(Refusal::Void)?
    } else {
        return Err(Refusal::Void.into());
    };
    Ok(cx
        .store
        .write(|tx| open(tx, cx, &identity, Some(&session.id)))?)
}

/// Whether a Session's user signed in a moment ago.
pub fn is_recent(cx: &Context, session: &Resource) -> bool {
    let proved_at = session.integer("ctx.auth_time");
    proved_at.is_some_and(|at| cx.now.secs().saturating_sub(at) < RECENT)
}

/// Draws a key. An enrolment that begins in a Session ends with it.
pub(in crate::account) fn open(
    tx: &Tx,
    cx: &Context,
    identity: &Identity,
    session_id: Option<&str>,
) -> Result<Secret, Failure> {
    let mut terms = identity.suspend();
    terms["key"] = TotpKey::generate().to_base32().reveal().into();
    terms["session"] = session_id.into();
    sign_in::set_aside(tx, identity, PENDING, cx.now.plus_secs(PENDING_LIFE), terms)
}

pub fn setup(cx: &Context, ticket: &Secret) -> Result<Setup, Refusal> {
    cx.store.read(|db| {
        let (pending, config) = (find(db, cx, ticket)?, db.auth_config()?);
        let names = ["twoFactor.issuerName", "theme.brand"].into_iter();
        let issuer = names.filter_map(|path| config.as_ref()?.text(path)).next();
        let (user, key) = (pending.identity.user(), pending.key.to_base32());
        let account = user.text("email").unwrap_or(&user.id);
        Ok(Setup {
            uri: key_uri(issuer.unwrap_or(DEFAULT_ISSUER), account, &key),
            key,
            is_forced: pending.ticket.terms.text("session").is_none(),
        })
    })
}

/// Turns the second factor on if `code` is right. `previous` is the browser's present Session.
pub fn confirm(
    cx: &Context,
    ticket: &Secret,
    code: &Secret,
    previous: Option<&Resource>,
) -> Result<Enrolled, SignInError> {
    let Pending { identity, key, .. } = cx.store.read(|db| find(db, cx, ticket))?;
    credentials::check_first_code(cx, &identity.user().id, &key, code)?;
    let identity = identity.with_code(cx.now);
    let enrolled = sign_in::attempt(cx, &identity, |tx, cx| {
        let user = find(tx, cx, ticket)?.identity.user().clone();
        tx.void_tickets(&user.id, Some(PENDING))?;
        store_key(tx, cx, &user, &key).map_err(ResourceError::unexpected)?;
        let step = sign_in::open_session(tx, cx, &identity, previous)?;
        Ok(Enrolled {
            recovery_codes: recovery::issue(tx, &user.id, &key)?,
            step,
        })
    });
    Ok(enrolled?)
}

fn store_key(tx: &Tx, cx: &Context, user: &Resource, key: &TotpKey) -> Result<(), ResourceError> {
    resource::amend(tx, cx, user, None, |body| {
        let state = body.entry("twoFactor").or_insert(json!({}));
        state["enabled"] = true.into();
        state["secretKey"] = key.to_base32().reveal().into();
    })?;
    let event = Event::credentials(
        &user.id,
        "second-factor-enrolled",
        "Second factor turned on",
    );
    Ok(audit::record(tx, cx, &event)?)
}

fn find(db: &Db, cx: &Context, secret: &Secret) -> Result<Pending, Refusal> {
    let (ticket, identity) = sign_in::take_up(db, cx, secret, PENDING)?;
    let is_signed_out = match ticket.terms.text("session") {
        Some(id) => db
            .get(Kind::Session, id)?
            .is_none_or(|it| session::has_ended(&it, cx.now)),
        None => false,
    };
    if is_signed_out || has_second_factor(identity.user()) {
        return Err(Refusal::Void);
    }
    let key = TotpKey::from_base32(ticket.terms.text("key").unwrap_or_default());
    Ok(Pending {
        key: key.map_err(Failure::internal)?,
        ticket,
        identity,
    })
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
