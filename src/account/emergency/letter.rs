//! The mail that tells the people whom a rule names.

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::account::letters::Request;
use crate::context::Context;
use crate::failure::Failure;
use crate::mail::{Letter, Wording, outbox};
use crate::model::User;
use crate::model::emergency::Use;
use crate::resource::ResourceError;
use crate::store::Tx;
use crate::text::Text;
use crate::time::Timestamp;

const WORDING: Wording = Wording {
    template_id: "auth-emergency-access-email",
    subject: "mail-emergency-subject",
    html: include_str!("../../../templates/mail/emergency.html"),
};

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::account) struct Terms {
    to: String,
    use_id: String,
    name: String,
    account: String,
    role: String,
    reason: String,
    /// In seconds since the epoch.
    taken: i64,
    ends: i64,
}

/// Puts a letter for each address in the outbox. One that cannot be posted keeps nobody from their access.
pub(super) fn post(
    tx: &Tx,
    cx: &Context,
    user: &User,
    taken: &Use,
    all: &[String],
) -> Result<(), Failure> {
    for to in all {
        let terms = Request::Emergency(Terms {
            to: to.clone(),
            use_id: taken.id.clone(),
            name: user.display_name(),
            account: user.account_name().to_owned(),
            role: taken.role.clone(),
            reason: taken.reason.clone(),
            taken: taken.taken.secs(),
            ends: taken.ends.secs(),
        })
        .to_json()?;
        match tx.tentatively(|| outbox::post(tx, cx, &WORDING, to, terms), Result::is_ok)? {
            Ok(_) => {}
            Err(ResourceError::Failure(failure)) => return Err(failure),
            Err(refusal) => tracing::error!(%refusal, "a mail about emergency access is dropped"),
        }
    }
    Ok(())
}

impl Terms {
    pub fn letter(self, cx: &Context) -> Result<Letter, Failure> {
        let reviewer = cx.store.read(|db| db.user_named(&self.to))?;
        let time = |seconds| (cx.settings.server.timezone).written(Timestamp::from_secs(seconds));
        Ok(Letter {
            wording: &WORDING,
            to: self.to,
            languages: Letter::languages(reviewer.as_ref(), None),
            texts: vec![
                ("name", Text::Verbatim(self.name)),
                ("account", Text::Verbatim(self.account)),
                ("role", Text::Verbatim(self.role)),
                ("reason", Text::Verbatim(self.reason)),
                ("time", time(self.taken)),
                ("until", time(self.ends)),
            ],
            values: json!({"link": cx.base.url(&format!("/admin/emergency/{}", self.use_id))}),
        })
    }
}
