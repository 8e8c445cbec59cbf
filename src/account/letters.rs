//! The mails that accounts send. Where anyone can ask for one, the request is only noted; who the
//! address belongs to is found out in the background, so neither the answer nor its time can tell.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::throttle::{self, Quota, TooOften};
use super::{emergency, forgot_password, invitation, notices, sign_up};
use crate::context::Context;
use crate::crypto::{Digest, Secret};
use crate::failure::Failure;
use crate::mail::{Letter, outbox};
use crate::model::ticket::{Ticket, TicketKind, TicketTerms};
use crate::model::user::fold_name;
use crate::outbound::mail::is_address;
use crate::resource::ResourceError;
use crate::store::Tx;
use crate::text::Text;
use crate::time::HOUR;

const NOT_ASKED_FOR: &str = "a letter that nobody can ask for was treated as a request";
const REQUEST_LIFE: i64 = HOUR;
const PER_RECIPIENT: Quota = Quota {
    most: 3,
    window: HOUR,
};
/// A whole clinic may be behind one network address, and all ask in one morning.
const PER_CALLER: Quota = Quota {
    most: 500,
    window: HOUR,
};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum RequestError {
    NotAnAddress,
    Domain(Text),
    Name(Text),
    #[error(transparent)]
    TooOften(#[from] TooOften),
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl RequestError {
    pub fn text(&self) -> Text {
        match self {
            Self::NotAnAddress => Text::new("link-no-address"),
            Self::Domain(endings) => Text::new("sign-up-domain").with("endings", endings),
            Self::Name(text) => text.clone(),
            Self::TooOften(limit) => limit.text(),
            Self::Failure(_) => Text::of_english(&self.to_string()),
        }
    }
}

/// All that a letter is made from. It waits first as a ticket, and then in the outbox.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind")]
pub(super) enum Request {
    #[serde(rename = "reset")]
    Reset(forgot_password::Terms),
    #[serde(rename = "sign-up")]
    SignUp(sign_up::Terms),
    /// It goes straight to the outbox, because only someone with a policy's leave asks for it.
    #[serde(rename = "invitation")]
    Invitation(invitation::Terms),
    /// So does this.
    #[serde(rename = "emergency")]
    Emergency(emergency::letter::Terms),
}

impl TicketTerms for Request {
    const KIND: TicketKind = TicketKind::LetterRequest;
}

impl Request {
    pub(super) fn to_json(&self) -> Result<Value, Failure> {
        serde_json::to_value(self).map_err(Failure::internal)
    }
}

/// The address without the spaces around it.
pub(super) fn address(typed: &str) -> Result<&str, RequestError> {
    let address = Some(typed.trim()).filter(|it| is_address(it));
    address.ok_or(RequestError::NotAnAddress)
}

/// Notes a request for a letter.
pub(super) fn request(cx: &Context, terms: Request) -> Result<(), RequestError> {
    let (kind, to) = match &terms {
        Request::Reset(it) => ("reset", &it.to),
        Request::SignUp(it) => ("sign-up", &it.to),
        Request::Invitation(_) | Request::Emergency(_) => {
            return Err(Failure::internal(NOT_ASKED_FOR).into());
        }
    };
    let to = to.clone();
    let caller = format!("{kind} from {}", throttle::caller(cx));
    // The request waits as a ticket whose secret nobody is given.
    let ticket = Ticket {
        digest: Secret::random().digest(),
        user_id: None,
        expires: cx.now.plus_secs(REQUEST_LIFE),
        terms,
    };
    cx.store.write(|tx| {
        PER_CALLER.take(tx, &caller, cx.now)??;
        count_for_recipient(tx, cx, kind, &to)?;
        Ok(tx.put_ticket(&ticket)?)
    })
}

/// Refuses a letter to an address that has had enough of this kind.
pub(super) fn count_for_recipient(
    tx: &Tx,
    cx: &Context,
    kind: &str,
    to: &str,
) -> Result<(), RequestError> {
    let recipient = format!("{kind} to {}", Digest::of(fold_name(to)).base64url());
    Ok(PER_RECIPIENT.take(tx, &recipient, cx.now)??)
}

/// The background job's step: takes up one request or sends one mail, and says whether it did.
/// With nothing to do it only reads. Notices come last, since nobody is waiting for one.
pub fn deliver(cx: &Context) -> Result<bool, Failure> {
    Ok(take_up_request(cx)? || outbox::send_next(cx, write)? || notices::send_next(cx)?)
}

/// The [`outbox::Author`] of all our letters.
pub fn write(cx: &Context, terms: &Value) -> Result<Option<Letter>, Failure> {
    match Request::deserialize(terms).map_err(Failure::internal)? {
        Request::Reset(terms) => forgot_password::letter(cx, &terms),
        Request::SignUp(terms) => sign_up::letter(cx, &terms),
        Request::Invitation(terms) => invitation::letter(cx, &terms),
        Request::Emergency(terms) => terms.letter(cx).map(Some),
    }
}

fn take_up_request(cx: &Context) -> Result<bool, Failure> {
    let Some(request) = cx.store.read(|db| db.oldest_ticket(cx.now))? else {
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

fn answer(tx: &Tx, cx: &Context, request: &Ticket<Request>) -> Result<(), ResourceError> {
    if !tx.take_ticket(request)? {
        return Ok(());
    }
    match request.terms.clone() {
        Request::Reset(terms) => forgot_password::post(tx, cx, terms),
        Request::SignUp(terms) => sign_up::post(tx, cx, terms),
        Request::Invitation(_) | Request::Emergency(_) => {
            Err(ResourceError::malformed(NOT_ASKED_FOR))
        }
    }
}
