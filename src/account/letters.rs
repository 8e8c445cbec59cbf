//! The mails that accounts send, each of which anyone can ask for. A request is only noted; who the
//! address belongs to is found out in the background, so neither the answer nor its time can tell.

use serde_json::Value;

use super::throttle::{self, Quota, TooOften};
use super::{forgot_password, sign_up};
use crate::context::Context;
use crate::crypto::{Digest, Secret};
use crate::failure::Failure;
use crate::mail::{Letter, outbox};
use crate::model::Fields;
use crate::model::user::fold_name;
use crate::outbound::mail::is_address;
use crate::resource::ResourceError;
use crate::store::{Ticket, Tx};
use crate::time::HOUR;

const REQUEST: &str = "letter-request";
const REQUEST_LIFE: i64 = HOUR;
const PER_RECIPIENT: Quota = Quota {
    most: 3,
    window: HOUR,
};
/// A whole clinic may be behind one network address.
const PER_CALLER: Quota = Quota {
    most: 20,
    window: HOUR,
};

#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("Enter an e-mail address, such as name@clinic.example")]
    NotAnAddress,
    #[error("This address cannot sign up. Use one that ends in {0}")]
    Domain(String),
    #[error("{0}")]
    Name(&'static str),
    #[error(transparent)]
    TooOften(#[from] TooOften),
    #[error(transparent)]
    Failure(#[from] Failure),
}

/// The address without the spaces around it.
pub(super) fn address(typed: &str) -> Result<&str, RequestError> {
    let address = Some(typed.trim()).filter(|it| is_address(it));
    address.ok_or(RequestError::NotAnAddress)
}

/// Notes a request for a letter. `terms` holds its `kind`, and the address as `to`.
pub(super) fn request(cx: &Context, terms: Value) -> Result<(), RequestError> {
    let [kind, to] = ["kind", "to"].map(|key| terms.text(key).unwrap_or_default());
    let recipient = format!("{kind} to {}", Digest::of(fold_name(to)).base64url());
    let caller = format!("{kind} from {}", throttle::caller(cx));
    // The request waits as a ticket whose secret nobody is given.
    let ticket = Ticket {
        digest: Secret::random().digest(),
        purpose: REQUEST,
        user_id: None,
        expires: cx.now.plus_secs(REQUEST_LIFE),
        terms,
    };
    cx.store.write(|tx| {
        PER_CALLER.take(tx, &caller, cx.now)??;
        PER_RECIPIENT.take(tx, &recipient, cx.now)??;
        Ok(tx.add_ticket(&ticket)?)
    })
}

/// The background job's step: takes up one request or sends one mail, and says whether it did.
/// With nothing to do it only reads.
pub fn deliver(cx: &Context) -> Result<bool, Failure> {
    Ok(take_up_request(cx)? || outbox::send_next(cx, write)?)
}

/// The [`outbox::Author`] of all our letters.
pub fn write(cx: &Context, terms: &Value) -> Result<Option<Letter>, Failure> {
    match terms.text("kind") {
        Some(forgot_password::KIND) => forgot_password::letter(cx, terms),
        _ => sign_up::letter(cx, terms),
    }
}

fn take_up_request(cx: &Context) -> Result<bool, Failure> {
    let Some(request) = cx.store.read(|db| db.oldest_ticket(REQUEST, cx.now))? else {
        return Ok(false);
    };
    match cx.store.write(|tx| answer(tx, cx, &request)) {
        Ok(()) => {}
        Err(ResourceError::Failure(failure)) => return Err(failure),
        // A required profile may refuse our resources. That must not hold up other mail.
        Err(refusal) => {
            tracing::warn!(%refusal, "a request for a mail is dropped");
            cx.store.write(|tx| tx.take_ticket(&request))?;
        }
    }
    Ok(true)
}

fn answer(tx: &Tx, cx: &Context, request: &Ticket) -> Result<(), ResourceError> {
    if !tx.take_ticket(request)? {
        return Ok(());
    }
    match request.terms.text("kind") {
        Some(forgot_password::KIND) => forgot_password::post(tx, cx, request.terms.clone()),
        _ => sign_up::post(tx, cx, request.terms.clone()),
    }
}
