//! Delivering the outbox's logout messages (OpenID Connect Back-Channel Logout 1.0).
//!
//! Each app has a lane of its own, and this job never waits for a reply. A token is made for each
//! attempt and is not stored.

use std::sync::PoisonError;
use std::time::Duration;

use serde_json::json;

use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::outbound::http::{Call, CallError, Lanes};
use crate::outbox::{self, Patience};
use crate::sessions;
use crate::store::{Db, LogoutMessage, Tx};
use crate::time::MINUTE;

const EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// §4: a short life limits replay.
const TOKEN_LIFE: i64 = 2 * MINUTE;
/// How long a step waits for a call to finish before it looks for new messages.
const GLANCE: Duration = Duration::from_millis(100);

/// A step of the background job: notes how calls went, and begins those that are due. Returns whether
/// more is to be done.
pub fn deliver(cx: &Context) -> Result<bool, Failure> {
    let mut lanes = (cx.logout_calls.lock()).unwrap_or_else(PoisonError::into_inner);
    let finished = lanes.collect(GLANCE);
    if finished.is_empty() && cx.store.read(|db| due(db, cx, &lanes))?.is_empty() {
        return Ok(lanes.is_busy());
    }
    let claimed = cx.store.write(|tx| {
        for (message, outcome) in finished {
            record(tx, message, outcome)?;
        }
        let claims = due(tx, cx, &lanes)?.into_iter().map(|it| claim(tx, cx, it));
        claims.collect::<Result<Vec<_>, Failure>>()
    })?;
    for (message, address) in claimed.into_iter().flatten() {
        let token = mint(cx, &message)?;
        let call = Call::post_form(address, &[("logout_token", token.reveal())]);
        let lane = message.client_id.clone();
        lanes.start(&cx.http, &lane, message, call.header("Accept", "*/*"));
    }
    Ok(true)
}

fn due(db: &Db, cx: &Context, lanes: &Lanes<LogoutMessage>) -> Result<Vec<LogoutMessage>, Failure> {
    let mut messages = Vec::new();
    for client_id in db.logout_receivers()? {
        messages.extend(db.due_logouts(&client_id, cx.now, lanes.room_in(&client_id))?);
    }
    Ok(messages)
}

/// The address is read for each attempt, so correcting it helps the messages that wait, and removing
/// it drops them.
fn claim(
    tx: &Tx,
    cx: &Context,
    mut message: LogoutMessage,
) -> Result<Option<(LogoutMessage, String)>, Failure> {
    let Some(address) = sessions::logout_address(tx, cx, &message.client_id, message.began)? else {
        return tx.remove_logout(&message).map(|()| None);
    };
    message.due = Some(outbox::begin_attempt(cx, &mut message.attempts));
    tx.schedule_logout(&message)?;
    Ok(Some((message, address)))
}

/// §2.4. It has no `nonce`, `auth_time` or `amr`, so it passes as no ID token.
fn mint(cx: &Context, message: &LogoutMessage) -> Result<Secret, Failure> {
    let claims = json!({
        "iss": cx.base.to_string(),
        "sub": message.user_id,
        "aud": message.client_id,
        "iat": cx.now.secs(),
        "exp": cx.now.plus_secs(TOKEN_LIFE).secs(),
        "jti": Secret::random().reveal(),
        "sid": message.session_id,
        "events": {EVENT: {}},
    });
    cx.keyring.sign_as(&cx.store, "logout+jwt", &claims)
}

fn record(
    tx: &Tx,
    mut message: LogoutMessage,
    outcome: Result<(), CallError>,
) -> Result<(), Failure> {
    let Err(cause) = outcome else {
        return tx.remove_logout(&message);
    };
    let (client, attempt) = (message.client_id.as_str(), message.attempts);
    tracing::warn!(client, attempt, %cause, "a logout message was not delivered");
    // §2.8: 400 is a refusal. It is also what an app says when it could not fetch our keys just then.
    let patience = match cause {
        CallError::Status { status: 400, .. } => Patience::TWO_MINUTES,
        _ => Patience::A_DAY,
    };
    message.due = message.due.filter(|_| patience.outlasts(attempt));
    message.error = Some(cause.to_string());
    tx.schedule_logout(&message)
}
