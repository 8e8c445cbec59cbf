//! A client redeems the code that a browser has brought it (RFC 6749 §4.1.3).

use serde_json::Value;

use crate::account::identity::Identity;
use crate::account::issuer::{self, Proof, Refusal, Target, Terms};
use crate::context::Context;
use crate::model::params::Params;
use crate::model::session::{Purpose, Token};
use crate::model::{Fields, Kind, Resource, client};
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::tokens::{self, Order};
use crate::oauth::{OAuthError, pkce, userinfo};

pub(super) fn exchange(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let (client, flow) = (client.resource(), client.flow());
    let (code, session) = find_code(cx, client, form)?;
    check_redirect(&code, client, form.get("redirect_uri"))?;
    pkce::check_verifier(code.terms.text("challenge"), form.secret("code_verifier"))?;

    let user_id = session.text("user.id").unwrap_or_default();
    let user = cx.store.read(|db| db.get(Kind::User, user_id))?;
    let identity = &Identity::of_session(user.ok_or_else(unknown)?, &session);
    let (id, terms) = (session.id.as_str(), &Terms::of(&session));
    let order = Order {
        client,
        flow,
        session_id: id,
        identity: Some(identity),
        terms,
    };
    let access = order.access_token(cx)?;
    let refresh = match code.terms.flag("may_refresh") {
        Some(true) => order.refresh_token(cx)?,
        _ => None,
    };
    let mut reply = order.reply(cx, &access, refresh.as_ref(), code.terms.text("nonce"))?;
    reply["userinfo"] = userinfo::of(cx, identity.user(), Some(client), &terms.scope)?;

    let records = tokens::records(&access, refresh.as_ref());
    let is_first = cx.store.write(|tx| {
        let proof = Proof::for_client(tx, cx, client, flow, Some(identity))?;
        let is_first = tx.spend_token(code.digest, cx.now)?;
        if is_first {
            issuer::issue(proof, cx, Target::Session { id }, &records)?;
        }
        Ok::<_, Refusal>(is_first)
    })?;
    if is_first {
        Ok(reply)
    } else {
        Err(replayed(cx, &session))
    }
}

/// The unused, unexpired code of this client, with the Session that waits for it.
fn find_code(
    cx: &Context,
    client: &Resource,
    form: &Params,
) -> Result<(Token, Resource), OAuthError> {
    let secret = form
        .secret("code")
        .ok_or_else(|| OAuthError::missing("code"))?;
    let found = cx
        .store
        .read(|db| db.find_token(secret.digest(), Purpose::Code))?;
    match found.filter(|(_, session)| session.text("client.id") == Some(&client.id)) {
        Some((code, session)) if code.spent.is_some() => Err(replayed(cx, &session)),
        Some((code, session)) if !code.has_expired(cx.now) => Ok((code, session)),
        _ => Err(unknown()),
    }
}

/// RFC 6749 §4.1.3: a code that was sent to another address may be stolen. Apps written for Aidbox
/// leave the parameter out, so only SMART apps must give it.
fn check_redirect(code: &Token, client: &Resource, given: Option<&str>) -> Result<(), OAuthError> {
    if given == code.terms.text("redirect_uri") || given.is_none() && !client::is_smart_app(client)
    {
        return Ok(());
    }
    let message = "redirect_uri must be the address that the code was sent to";
    Err(OAuthError::InvalidGrant(message.into()))
}

/// RFC 6749 §4.1.2: one of the two who used the code is a thief, so what it gave is taken back.
fn replayed(cx: &Context, session: &Resource) -> OAuthError {
    let message = "The code was used before; its Session has been ended";
    match cx.store.write(|tx| tx.end_session_alone(&session.id)) {
        Ok(()) => OAuthError::InvalidGrant(message.into()),
        Err(failure) => failure.into(),
    }
}

fn unknown() -> OAuthError {
    OAuthError::InvalidGrant("The code is unknown or expired, or is another client's".into())
}
