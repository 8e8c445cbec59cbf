//! The mail of an invitation. Its link is minted as it is sent.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{mint, obstacle, pending};
use crate::account::letters::Request;
use crate::context::Context;
use crate::failure::Failure;
use crate::mail::{Letter, Wording, outbox};
use crate::model::User;
use crate::resource::ResourceError;
use crate::store::Tx;
use crate::text::ToText;

const WORDING: Wording = Wording {
    template_id: "auth-invitation-email",
    subject: "mail-invitation-subject",
    html: include_str!("../../../templates/mail/invitation.html"),
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Terms {
    user_id: String,
    invitation_id: String,
}

/// Puts the letter in the outbox, and returns the id of its Notification.
pub(super) fn post(
    tx: &Tx,
    cx: &Context,
    user_id: &str,
    invitation_id: &str,
    to: &str,
) -> Result<String, ResourceError> {
    let terms = Request::Invitation(Terms {
        user_id: user_id.to_owned(),
        invitation_id: invitation_id.to_owned(),
    });
    outbox::post(tx, cx, &WORDING, to, terms.to_json()?)
}

/// There is no letter once the invitation has been withdrawn, replaced or voided.
pub fn letter(cx: &Context, terms: &Terms) -> Result<Option<Letter>, Failure> {
    cx.store.write(|tx| {
        let invitation = pending(tx, cx, &terms.user_id)?;
        let invitation = invitation.filter(|it| it.id == terms.invitation_id);
        let (Some(invitation), Some(user)) = (invitation, tx.find::<User>(&terms.user_id)?) else {
            return Ok(None);
        };
        let (Some(to), None) = (invitation.to.clone(), obstacle(tx, cx, &user)?) else {
            return Ok(None);
        };
        let link = mint(tx, cx, user.id(), invitation)?;
        let data = json!({"name": user.display_name()});
        let params = json!({"email": to, "username": user.account_name(), "data": data});
        Ok(Some(Letter {
            wording: &WORDING,
            languages: Letter::languages(Some(&user), None),
            texts: vec![
                ("account", user.account_name().to_text()),
                ("name", user.display_name().to_text()),
            ],
            values: json!({"link": link.reveal(), "params": params}),
            to,
        }))
    })
}
