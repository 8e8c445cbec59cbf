//! Sending the current code to a user whose `twoFactor.transport` is set, through the operator's
//! webhook. Whether that works or not, the code is still owed.

use serde_json::{Value, json};

use crate::account::throttle::{Quota, TooOften};
use crate::context::Context;
use crate::crypto::totp::STEP_SECONDS;
use crate::failure::Failure;
use crate::model::{User, Webhook};
use crate::outbound::http::Call;
use crate::store::Tx;
use crate::text::Text;
use crate::time::MINUTE;

/// Each message costs the operator money and the user attention. A right code starts the count anew.
const SENDS: Quota = Quota {
    most: 5,
    window: 10 * MINUTE,
};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum SendError {
    Undelivered,
    #[error(transparent)]
    TooOften(#[from] TooOften),
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl SendError {
    pub fn text(&self) -> Text {
        match self {
            Self::Undelivered => Text::new("code-unsent"),
            Self::TooOften(limit) => limit.text(),
            Self::Failure(_) => Text::of_english(&self.to_string()),
        }
    }
}

/// Sends a code to a user who has passed a first step, if that user's codes are sent at all.
pub fn send(cx: &Context, user: &User) -> Result<(), SendError> {
    let Some(key) = super::key_of(user)?.filter(|_| user.is_sent_codes() && !user.is_inactive())
    else {
        return Ok(());
    };
    let config = cx.store.write(|tx| {
        // The present code has just been used, so sending it again would help nobody.
        let now = cx.now.secs();
        if tx.is_spent(super::code_of_step(user.id(), &key, now / STEP_SECONDS))? {
            let seconds = STEP_SECONDS - now % STEP_SECONDS;
            return Err(TooOften { seconds }.into());
        }
        SENDS.take(tx, &subject(user.id()), cx.now)??;
        Ok::<_, SendError>(tx.auth_config()?)
    })?;
    let body = json!({"user": user.resource().to_json(), "token": key.code_at(cx.now).reveal()});
    post(cx, config.webhook(), &body).map_err(|cause| {
        tracing::warn!(user = user.id(), cause, "a code was not sent");
        SendError::Undelivered
    })
}

pub(super) fn forget_sends(tx: &Tx, user_id: &str) -> Result<(), Failure> {
    tx.clear_tally(&subject(user_id), None)
}

fn post(cx: &Context, webhook: Option<Webhook>, body: &Value) -> Result<(), String> {
    let webhook = webhook.ok_or("AuthConfig.twoFactor.webhook is not set")?;
    let mut call = Call::post_json(&webhook.endpoint, body);
    for (name, value) in &webhook.headers {
        call = call.header(name, value.reveal());
    }
    if let Some(timeout) = webhook.timeout {
        call = call.within(timeout);
    }
    match cx
        .http
        .send(call)
        .map_err(|error| error.to_string())?
        .status
    {
        200..300 => Ok(()),
        status => Err(format!("the webhook answered with status {status}")),
    }
}

fn subject(user_id: &str) -> String {
    format!("webhook {user_id}")
}
