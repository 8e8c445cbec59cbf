//! Mailing a reset link to a user who asks for one. Asking changes nothing about the account: the
//! password, the Sessions and any administrator's link keep working until a link is used.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::letters::{self, Request, RequestError};
use super::reset;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::failure::Failure;
use crate::mail::{Letter, Wording, outbox};
use crate::model::Phase;
use crate::model::user::{User, fold_name};
use crate::resource::ResourceError;
use crate::store::{Db, Tx};
use crate::text::ToText;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Terms {
    pub to: String,
    redirect_to: Option<String>,
    /// That of the page on which the link was asked for.
    language: Option<String>,
    /// The user's credential epoch when the letter went into the outbox.
    epoch: Option<i64>,
}

impl Terms {
    pub(super) fn to(address: &str) -> Terms {
        Terms {
            to: address.to_owned(),
            redirect_to: None,
            language: None,
            epoch: None,
        }
    }
}

const WORDING: Wording = Wording {
    template_id: "auth-reset-password-email",
    subject: "mail-reset-subject",
    html: include_str!("../../templates/mail/reset.html"),
};

/// `redirect_to` goes into the link, for the reset page to read.
pub fn request(
    cx: &Context,
    typed: &str,
    redirect_to: Option<&str>,
    language: Option<&str>,
) -> Result<(), RequestError> {
    let terms = Terms {
        to: letters::address(typed)?.to_owned(),
        redirect_to: redirect_to.map(str::to_owned),
        language: language.map(str::to_owned),
        epoch: None,
    };
    letters::request(cx, Request::Reset(terms))
}

/// Puts the letter in the outbox, if the address is that of a user who may have one.
pub(super) fn post(tx: &Tx, cx: &Context, mut terms: Terms) -> Result<(), ResourceError> {
    let Some(user) = owner(tx, cx, &terms)? else {
        return Ok(());
    };
    terms.epoch = tx.epoch_of(user.id())?;
    let terms = Request::Reset(terms).to_json()?;
    outbox::post(tx, cx, &WORDING, address_of(&user), terms)?;
    let display = "Reset link asked for by mail";
    let event = Event::credentials(user.id(), "password-reset-requested", display);
    Ok(audit::record(tx, cx, &event)?)
}

/// There is no letter once the user's password or address has changed.
pub(super) fn letter(cx: &Context, terms: &Terms) -> Result<Option<Letter>, Failure> {
    let (Some(user), Some(epoch)) = (cx.store.read(|db| owner(db, cx, terms))?, terms.epoch) else {
        return Ok(None);
    };
    let link = reset::for_mail(cx, user.id(), epoch, terms.redirect_to.as_deref())?;
    let to = address_of(&user);
    let data = json!({"name": user.display_name()});
    let params = json!({"email": to, "username": user.account_name(), "data": data});
    Ok(link.map(|link| Letter {
        wording: &WORDING,
        to: to.to_owned(),
        languages: Letter::languages(Some(&user), terms.language.as_deref()),
        texts: vec![("account", user.account_name().to_text())],
        values: json!({"link": link.url.reveal(), "token": link.token.reveal(), "params": params}),
    }))
}

fn owner(db: &Db, cx: &Context, terms: &Terms) -> Result<Option<User>, Failure> {
    let typed = fold_name(&terms.to);
    let user = db.user_named(&terms.to)?;
    Ok(
        match user.filter(|user| fold_name(address_of(user)) == typed) {
            Some(user) if obstacle(db, cx, &user)?.is_none() => Some(user),
            _ => None,
        },
    )
}

/// Why this user gets no link by mail.
pub fn obstacle(db: &Db, cx: &Context, user: &User) -> Result<Option<&'static str>, Failure> {
    Ok(if user.is_inactive() {
        Some("This user is deactivated")
    } else if db.directory_of(user.id())?.is_some() {
        Some("This user's password is kept in a directory. Reset it there")
    } else if user.period().phase(cx.local_now()) == Phase::Over {
        Some("This user's end date has passed")
    } else if cx.needs_passkey(db, user.id())? {
        Some("This user must sign in with a passkey. Hand out a reset link instead")
    } else {
        (!is_local(db, user)?).then_some("This user has no password to reset")
    })
}

/// Anyone else signs in only through a provider, and a password would be a way around it. Someone
/// who has lost their only passkey needs a recovery code behind the link.
fn is_local(db: &Db, user: &User) -> Result<bool, Failure> {
    Ok(user.has_password()
        || user.forced_link_id().is_some()
        || db.has_standalone_passkey(user.id())? && !db.is_known_to_provider(user.id())?)
}

/// Mail goes to the address as it is stored, never as it was typed.
fn address_of(user: &User) -> &str {
    user.email().unwrap_or_default()
}
