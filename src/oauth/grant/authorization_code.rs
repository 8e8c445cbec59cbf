//! A client redeems the code that a browser has brought it (RFC 6749 §4.1.3).

use serde_json::Value;

use crate::account::admission::{AdmissionError, App, Applicant, Proof};
use crate::account::identity::Identity;
use crate::account::issuer::{self, Target};
use crate::context::Context;
use crate::model::params::Params;
use crate::model::token::{Purpose, Token, TokenKey};
use crate::model::{Client, Session, User};
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::tokens::{self, TokenRequest};
use crate::oauth::{OAuthError, pkce, userinfo};
use crate::sessions::{self, Reason, Selector};

pub(super) fn exchange(
    cx: &Context,
    caller: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let (client, flow) = (caller.client(), caller.flow());
    let (code, session) = find_code(cx, client, form)?;
    let verifier = pkce::check_verifier(
        code.terms.challenge.as_deref(),
        form.secret("code_verifier"),
    );
    // Anyone who has seen a used code can pose as a public client, but not give its verifier.
    if code.spent.is_some() && (caller.has_proved() || verifier.is_ok()) {
        return Err(replayed(cx, &session));
    }
    if code.spent.is_some() || code.has_expired(cx.now) {
        return Err(unknown());
    }
    check_redirect(&code, client, form.get("redirect_uri"))?;
    verifier?;

    let user_id = session.user_id().unwrap_or_default();
    let user = cx.store.read(|db| db.find::<User>(user_id))?;
    let identity = &Identity::of_session(user.ok_or_else(unknown)?, &session);
    let app = App {
        client,
        flow,
        identity: Some(identity),
        terms: &session.terms(),
    };
    let request = TokenRequest::new(app, session.id());
    let access = request.access_token(cx)?;
    let refresh = match code.terms.may_refresh {
        true => request.refresh_token(cx)?,
        false => None,
    };
    let mut reply = request.reply(cx, &access, refresh.as_ref(), code.terms.nonce.as_deref())?;
    reply["userinfo"] = userinfo::of(cx, identity.user(), Some(client), &app.terms.scope)?;

    let records = tokens::records(&access, refresh.as_ref());
    let is_first = cx.store.write(|tx| {
        let proof = Proof::of(tx, cx, Applicant::App(app))?;
        let is_first = tx.spend_token(&code.key, cx.now)?;
        if is_first {
            issuer::issue(proof, cx, Target::Existing(session.id()), &records)?;
        }
        Ok::<_, AdmissionError>(is_first)
    })?;
    if is_first {
        Ok(reply)
    } else {
        Err(replayed(cx, &session))
    }
}

/// A code of this client, with its Session. It may have expired or been used.
fn find_code(cx: &Context, client: &Client, form: &Params) -> Result<(Token, Session), OAuthError> {
    let secret = form
        .secret("code")
        .ok_or_else(|| OAuthError::missing("code"))?;
    let found = cx
        .store
        .read(|db| db.find_token(&TokenKey::of(&secret), Purpose::Code))?;
    let found = found.filter(|(_, session)| session.client_id() == Some(client.id()));
    found.ok_or_else(unknown)
}

/// RFC 6749 §4.1.3: a code that was sent to another address may be stolen. Apps written for Aidbox
/// leave the parameter out, so only SMART apps must give it.
fn check_redirect(code: &Token, client: &Client, given: Option<&str>) -> Result<(), OAuthError> {
    if given == code.terms.redirect_uri.as_deref() || given.is_none() && !client.is_smart_app() {
        return Ok(());
    }
    let message = "redirect_uri must be the address that the code was sent to";
    Err(OAuthError::InvalidGrant(message.into()))
}

/// RFC 6749 §4.1.2: one of the two who used the code is a thief, so what it gave is taken back.
fn replayed(cx: &Context, session: &Session) -> OAuthError {
    let message = "The code was used before; its Session has been ended";
    match cx
        .store
        .write(|tx| sessions::end(tx, cx, Selector::Only(session), Reason::Replayed))
    {
        Ok(()) => OAuthError::InvalidGrant(message.into()),
        Err(failure) => failure.into(),
    }
}

fn unknown() -> OAuthError {
    OAuthError::InvalidGrant("The code is unknown, used or expired, or is another client's".into())
}
