//! A new access token in the same Session (RFC 6749 §6).

use serde_json::{Value, json};

use crate::account::authenticate;
use crate::account::identity::Identity;
use crate::account::issuer::{self, Proof, Target, Terms};
use crate::context::Context;
use crate::model::params::Params;
use crate::model::session::{self, Purpose, Token};
use crate::model::{Fields, Resource};
use crate::oauth::tokens::{self, Order};
use crate::oauth::{OAuthError, bounds, client_auth};

/// A rotated token still works for this long, because apps refresh from two tabs at once and retry
/// after a lost reply.
const GRACE: i64 = 30;

pub(super) fn exchange(
    cx: &Context,
    basic: Option<&str>,
    form: &Params,
) -> Result<Value, OAuthError> {
    let secret = form
        .secret("refresh_token")
        .ok_or_else(|| OAuthError::missing("refresh_token"))?;
    let holder = cx
        .store
        .read(|db| authenticate::by_token(db, cx, &secret, Purpose::Refresh))?;
    let holder = holder.ok_or_else(invalid)?;
    // RFC 6749 §6: the token is bound to its client, so a public one need not name itself.
    let claimant = client_auth::identify(cx, basic, form, holder.client_id())?;
    if holder.client_id() != Some(claimant.id()) {
        return Err(invalid());
    }
    let cx = &cx.through_client(claimant.id());
    let (presented, session) = holder.token.zip(holder.session).ok_or_else(invalid)?;
    let client = claimant.for_flow(session::flow(&session).ok_or_else(invalid)?)?;
    check_replay(cx, &presented, &session)?;
    check_online(cx, &session)?;

    let (client, flow) = (client.resource(), client.flow());
    let terms = &narrowed(&session, form.get("scope"))?;
    let identity = holder.user.map(|user| Identity::of_session(user, &session));
    let order = Order {
        client,
        flow,
        session_id: &session.id,
        identity: identity.as_ref(),
        terms,
    };
    if !order.allows_refresh() {
        return Err(OAuthError::UnauthorizedClient);
    }
    let mut access = order.access_token(cx)?;
    if form.get("scope").is_some() {
        access.record.terms = json!({"scope": terms.scope});
    }
    let rotates = cx.is_strict() || order.options().flag("rotate_refresh_token") == Some(true);
    let successor = if rotates {
        order.refresh_token(cx)?
    } else {
        None
    };
    let mut records = tokens::records(&access, successor.as_ref());
    if !rotates {
        let expires = order.refresh_life().map(|life| cx.now.plus_secs(life));
        records.push(Token {
            expires,
            ..presented.clone()
        });
    }
    let reply = order.reply(cx, &access, successor.as_ref(), None)?;

    cx.store.write(|tx| {
        let proof = Proof::for_client(tx, cx, client, flow, identity.as_ref())?;
        if rotates {
            tx.spend_token(presented.digest, cx.now)?;
        }
        issuer::issue(proof, cx, Target::Session { id: &session.id }, &records)
    })?;
    Ok(reply)
}

/// RFC 9700 §4.14.2: a rotated token that comes back late has been copied, and we cannot tell
/// which holder is the thief.
fn check_replay(cx: &Context, presented: &Token, session: &Resource) -> Result<(), OAuthError> {
    if presented
        .spent
        .is_some_and(|spent| spent.secs() + GRACE < cx.now.secs())
    {
        cx.store.write(|tx| tx.end_session(session))?;
        return Err(OAuthError::InvalidGrant(
            "The refresh token was used before; its Session has been ended".into(),
        ));
    }
    Ok(())
}

/// A token given for SMART's `online_access` works only while its user is signed in at a browser.
fn check_online(cx: &Context, session: &Resource) -> Result<(), OAuthError> {
    let has = |name| session.texts("scope").any(|scope| scope == name);
    let is_bound = has("online_access") && !has("offline_access");
    let Some(user_id) = session.text("user.id").filter(|_| is_bound) else {
        return Ok(());
    };
    let is_live =
        |it: &Resource| !session::has_ended(it, cx.now) && !session::has_expired(it, cx.now);
    if cx
        .store
        .read(|db| db.browser_sessions_of(user_id))?
        .iter()
        .any(is_live)
    {
        return Ok(());
    }
    let message = "The refresh token is for online_access, and its user is not signed in";
    Err(OAuthError::InvalidGrant(message.into()))
}

/// The Session's terms. RFC 6749 §6: `scope` may narrow this token, and never widens it.
fn narrowed(session: &Resource, scope: Option<&str>) -> Result<Terms, OAuthError> {
    let mut terms = Terms::of(session);
    let asked = bounds::parse_scope(scope)?;
    if !asked.is_empty() {
        bounds::check_covered(&terms.scope, &asked)?;
        terms.scope = asked;
    }
    Ok(terms)
}

fn invalid() -> OAuthError {
    OAuthError::InvalidGrant("The refresh token is unknown, expired or revoked".into())
}
