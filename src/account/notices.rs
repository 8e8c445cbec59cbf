//! The mail that tells someone that their password, address or factors have changed.
//!
//! It follows the outbox's rules, but has no Notification: programs that read those never asked for
//! it, and whoever has just changed an account must not be able to cancel it by deleting one.

use serde_json::json;

use crate::context::Context;
use crate::failure::Failure;
use crate::mail::outbox::send_letter;
use crate::mail::{Letter, Wording};
pub use crate::model::notice::Change;
use crate::outbox::{self, Patience};
pub use crate::resource::notify;
use crate::store::Tx;
use crate::store::notices::WaitingNotice;
use crate::text::{Text, ToText};

const WORDING: Wording = Wording {
    template_id: "auth-account-changed-email",
    subject: "mail-changed-subject",
    html: include_str!("../../templates/mail/changed.html"),
};

/// Tries the notice that has been due for longest, and says whether there was one.
pub(super) fn send_next(cx: &Context) -> Result<bool, Failure> {
    if cx.store.read(|db| db.next_notice(cx.now))?.is_none() {
        return Ok(false);
    }
    let Some(waiting) = cx.store.write(|tx| claim(tx, cx))? else {
        return Ok(false);
    };
    if cx.settings.mail.sends_notices()
        && let Err(cause) = send_letter(cx, letter(cx, &waiting))
    {
        let (user, attempt) = (&waiting.user_id, waiting.attempts);
        tracing::warn!(user, attempt, ?cause, "a notice was not delivered");
        if cause.may_pass() && Patience::A_DAY.outlasts(attempt) {
            return Ok(true);
        }
    }
    cx.store.write(|tx| tx.drop_notice(&waiting))?;
    Ok(true)
}

fn claim(tx: &Tx, cx: &Context) -> Result<Option<WaitingNotice>, Failure> {
    let Some(mut waiting) = tx.next_notice(cx.now)? else {
        return Ok(None);
    };
    let next = outbox::begin_attempt(cx, &mut waiting.attempts);
    tx.schedule_notice(&waiting, next)?;
    Ok(Some(waiting))
}

/// It has no link, so that nobody learns to click on one in a mail like it.
fn letter(cx: &Context, waiting: &WaitingNotice) -> Letter {
    let notice = &waiting.notice;
    let sentences = notice.changes.iter().copied().map(Change::sentence);
    let data = json!({"name": notice.display_name});
    Letter {
        wording: &WORDING,
        to: notice.to.clone(),
        languages: Vec::from_iter(notice.language.clone()),
        texts: vec![
            ("account", notice.account_name.to_text()),
            ("changes", Text::joined(sentences, " ")),
            ("time", cx.settings.server.timezone.written(waiting.changed)),
        ],
        values: json!({
            "params": {"email": notice.to, "username": notice.account_name, "data": data},
        }),
    }
}
