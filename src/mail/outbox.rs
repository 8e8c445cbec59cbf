//! The outbox's mail. A Notification waits here, across restarts, until it is `delivered` or an `error`.
//!
//! A letter of our own is made from private terms at the moment it is sent. Its Notification is only
//! a record: it holds no link, and changing it changes neither the letter nor where that goes.

use serde_json::{Value, json};

use super::compose::{self, Letter, Wording};
use crate::context::Context;
use crate::crypto::ordered_id;
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource, reference};
use crate::outbound::mail::{MailError, Smtp};
use crate::outbox::{self, Patience};
use crate::policy::Authorized;
use crate::resource::{self, Expect, ResourceError};
use crate::store::Tx;
use crate::store::outbox::Waiting;

/// `_source` of the Notification of one of our own letters.
const OWN_SOURCE: &str = "wardkey";

/// Makes a letter from its terms, minting any link; `None` if it is no longer called for.
pub type Author = fn(&Context, &Value) -> Result<Option<Letter>, Failure>;

/// Why a mail did not go out. The sentence is stored in the Notification.
#[derive(Debug, thiserror::Error)]
pub enum Undelivered {
    #[error("no mail server is configured; set BOX_MODULE_PROVIDER_DEFAULT_HOST")]
    NoServer,
    /// The Notification does not describe a mail.
    #[error("{0}")]
    Unfit(String),
    #[error("withdrawn, because the account or sign-up changed before the mail could be sent")]
    Withdrawn,
    #[error(transparent)]
    Mail(#[from] MailError),
    #[error("the server failed; its log has the cause")]
    Failure(#[from] Failure),
}

impl Undelivered {
    /// Whether a later attempt could succeed.
    pub fn may_pass(&self) -> bool {
        match self {
            Undelivered::Mail(error) => !error.is_permanent(),
            other => matches!(other, Undelivered::Failure(_)),
        }
    }
}

pub enum Outcome {
    Delivered(Resource),
    /// It will be tried again.
    Postponed(Resource),
    Failed(Undelivered),
}

/// Stores the Notification of a letter, which an [`Author`] will make from `terms`, and returns its id.
pub fn post(
    tx: &Tx,
    cx: &Context,
    wording: &Wording,
    to: &str,
    terms: Value,
) -> Result<String, ResourceError> {
    let template = reference(Kind::NotificationTemplate, wording.template_id);
    let record = json!({"_source": OWN_SOURCE, "provider": "default", "providerData": {"to": to, "template": template}});
    let id = ordered_id();
    // It holds no secret, so preparing it neither hashes nor reads.
    let prepared = resource::prepare(cx, Kind::Notification, Some(&id), record)?;
    resource::commit(tx, &Authorized::by_own_rules(cx), prepared, Expect::Absent)?;
    tx.schedule(&fresh(&id, terms), cx.now)?;
    Ok(id)
}

/// Tries a Notification now. A letter that is still waiting is sent as that letter.
pub fn send(cx: &Context, id: &str, author: Author) -> Result<Outcome, ResourceError> {
    let mail = cx.store.write(|tx| {
        let notification = resource::find(tx, Kind::Notification, id)?;
        let terms = tx.waiting(id)?.map(|it| it.terms).unwrap_or_default();
        if terms.is_null() && notification.text("_source") == Some(OWN_SOURCE) {
            let message =
                "This is only the record of a mail with a link; the user must ask for a new one";
            return Err(ResourceError::invalid("Notification", message));
        }
        Ok::<_, ResourceError>(claim(tx, cx, fresh(id, terms))?)
    })?;
    attempt(cx, &mail, author)
}

/// Tries a Notification that a caller wrote, now and never again.
pub fn send_once(cx: &Context, id: &str) -> Result<Result<(), Undelivered>, ResourceError> {
    let notification = (cx.store).read(|db| resource::find(db, Kind::Notification, id))?;
    let outcome = send_as_written(cx, &notification);
    match &outcome {
        Ok(()) => record(cx, id, Some("delivered"), None)?,
        Err(cause) => record(cx, id, Some("error"), Some(cause.to_string()))?,
    };
    Ok(outcome)
}

/// Tries the mail that has been due for longest, and says whether there was one.
pub fn send_next(cx: &Context, author: Author) -> Result<bool, Failure> {
    if cx.store.read(|db| db.next_due(cx.now))?.is_none() {
        return Ok(false);
    }
    let claim_next = |tx: &Tx| tx.next_due(cx.now)?.map(|it| claim(tx, cx, it)).transpose();
    let Some(mail) = cx.store.write(claim_next)? else {
        return Ok(false);
    };
    match attempt(cx, &mail, author) {
        Ok(_) => {}
        Err(ResourceError::Failure(failure)) => return Err(failure),
        // The Notification is gone or cannot take its status, which is no reason to mail it again.
        Err(_) => cx.store.write(|tx| tx.unschedule(&mail.notification_id))?,
    }
    Ok(true)
}

fn fresh(notification_id: &str, terms: Value) -> Waiting {
    Waiting {
        notification_id: notification_id.to_owned(),
        attempts: 0,
        terms,
    }
}

fn claim(tx: &Tx, cx: &Context, mut mail: Waiting) -> Result<Waiting, Failure> {
    let next = outbox::begin_attempt(cx, &mut mail.attempts);
    tx.schedule(&mail, next)?;
    Ok(mail)
}

fn attempt(cx: &Context, mail: &Waiting, author: Author) -> Result<Outcome, ResourceError> {
    let id = mail.notification_id.as_str();
    let notification = cx
        .store
        .read(|db| resource::find(db, Kind::Notification, id))?;
    let Err(cause) = transmit(cx, &notification, &mail.terms, author) else {
        return record(cx, id, Some("delivered"), None).map(Outcome::Delivered);
    };
    let (reason, attempt) = (cause.to_string(), mail.attempts);
    tracing::warn!(
        notification = id,
        attempt,
        ?cause,
        "a mail was not delivered"
    );
    if cause.may_pass() && Patience::AN_HOUR.outlasts(attempt) {
        return record(cx, id, None, Some(reason)).map(Outcome::Postponed);
    }
    record(cx, id, Some("error"), Some(reason))?;
    Ok(Outcome::Failed(cause))
}

fn transmit(
    cx: &Context,
    notification: &Resource,
    terms: &Value,
    author: Author,
) -> Result<(), Undelivered> {
    if !terms.is_null() {
        // Without a server no link is minted.
        server(cx, None)?;
        return send_letter(cx, author(cx, terms)?.ok_or(Undelivered::Withdrawn)?);
    }
    send_as_written(cx, notification)
}

fn send_as_written(cx: &Context, notification: &Resource) -> Result<(), Undelivered> {
    let server = server(cx, notification.text("provider"))?;
    let mail = (cx.store).read(|db| compose::of_notification(db, notification))?;
    Ok(cx.mailer.send(&server, &mail)?)
}

/// Tries a letter once, now, and stores nothing. Call it outside any read or write.
pub fn send_letter(cx: &Context, letter: Letter) -> Result<(), Undelivered> {
    let server = server(cx, None)?;
    let mail = (cx.store).read(|db| compose::of_letter(db, cx, letter))?;
    Ok(cx.mailer.send(&server, &mail)?)
}

fn server(cx: &Context, provider: Option<&str>) -> Result<Smtp, Undelivered> {
    (cx.settings.mail.server(provider)).ok_or(Undelivered::NoServer)
}

/// Notes how an attempt went. A mail that has a status waits no longer.
fn record(
    cx: &Context,
    id: &str,
    status: Option<&str>,
    reason: Option<String>,
) -> Result<Resource, ResourceError> {
    cx.store.write(|tx| {
        if status.is_some() {
            tx.unschedule(id)?;
        }
        let current = resource::find(tx, Kind::Notification, id)?;
        resource::amend(tx, &Authorized::by_own_rules(cx), &current, None, |body| {
            match status {
                Some(status) => body.insert("status".into(), status.into()),
                None => body.shift_remove("status"),
            };
            if let Value::Object(data) = body.entry("providerData").or_insert(json!({})) {
                match reason {
                    Some(reason) => data.insert("error".into(), reason.into()),
                    None => data.shift_remove("error"),
                };
            }
        })
    })
}
