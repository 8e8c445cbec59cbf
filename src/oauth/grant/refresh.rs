//! A new access token in the same Session (RFC 6749 §6).

use serde_json::Value;

use crate::account::admission::{AdmissionError, App, Applicant, Proof, bounds};
use crate::account::authenticate;
use crate::account::identity::Identity;
use crate::account::issuer::{self, Target};
use crate::context::Context;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::session::Terms;
use crate::model::token::{Purpose, Token};
use crate::model::{Client, Session, User, scope};
use crate::oauth::tokens::{self, TokenRequest};
use crate::oauth::{OAuthError, client_auth, request_terms, smart};
use crate::sessions::{self, Reason, Selector};
use crate::store::Tx;
use crate::time::Timestamp;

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
    let client = claimant.for_flow(session.flow().ok_or_else(invalid)?)?;
    check_replay(cx, &presented, &session)?;

    let (client, flow) = (client.client(), client.flow());
    let mut terms = remaining(cx, client, flow, holder.user.as_ref(), &session)?;
    check_online(cx, &session, &terms)?;
    narrow(&mut terms, form.get("scope"))?;
    let identity = holder.user.map(|user| Identity::of_session(user, &session));
    let app = App {
        client,
        flow,
        identity: identity.as_ref(),
        terms: &terms,
    };
    let (id, options) = (session.id(), client.options(flow));
    if !options.gives_refresh_tokens() {
        return Err(OAuthError::UnauthorizedClient);
    }
    let request = TokenRequest::new(app, id);
    let mut access = request.access_token(cx)?;
    if !session.scopes().eq(&terms.scope) {
        access.record.terms.scope = Some(terms.scope.clone());
    }
    let rotates = cx.is_strict() || options.rotates_refresh_tokens();
    let mut successor = if rotates {
        request.refresh_token(cx)?
    } else {
        None
    };
    let reply = request.reply(cx, &access, successor.as_ref(), None)?;

    cx.store.write(|tx| {
        let proof = Proof::of(tx, cx, Applicant::App(app))?;
        if let Some(successor) = &mut successor {
            successor.record.superseded = rotate(tx, cx, &presented, id)?;
        }
        let mut records = tokens::records(&access, successor.as_ref());
        if !rotates {
            let life = options.refresh_token_life();
            let expires = life.map(|life| cx.now.plus_secs(life));
            records.push(Token {
                expires,
                ..presented
            });
        }
        issuer::issue(proof, cx, Target::Existing(id), &records)
    })?;
    Ok(reply)
}

/// RFC 9700 §4.14.2: a rotated token that comes back late has been copied, and we cannot tell
/// which holder is the thief.
fn check_replay(cx: &Context, presented: &Token, session: &Session) -> Result<(), OAuthError> {
    let is_late = |replaced: Timestamp| replaced.secs() + GRACE < cx.now.secs();
    if presented.replaced().is_some_and(is_late) {
        let sign_in = Selector::SignIn(session);
        (cx.store).write(|tx| sessions::end(tx, cx, sign_in, Reason::Replayed))?;
        return Err(OAuthError::InvalidGrant(
            "The refresh token was used before; its Session has been ended".into(),
        ));
    }
    Ok(())
}

/// Spends the presented token. A repeat within the grace leaves two successors, so the first of them
/// to be used supersedes the other. Returns when that happened to this token, if it has: its own
/// successors share that fate, or both lines could go on for ever.
fn rotate(
    tx: &Tx,
    cx: &Context,
    presented: &Token,
    session_id: &str,
) -> Result<Option<Timestamp>, AdmissionError> {
    let current = tx.find_token(&presented.key, Purpose::Refresh)?;
    let (current, _) = current.ok_or(AdmissionError::Void)?;
    tx.spend_token(&current.key, cx.now)?;
    if current.replaced().is_none() {
        tx.supersede_refresh_tokens(session_id, cx.now)?;
    }
    Ok(current.superseded)
}

/// The Session's terms, less the scopes that the client or the user has lost or withdrawn since.
fn remaining(
    cx: &Context,
    client: &Client,
    flow: Flow,
    user: Option<&User>,
    session: &Session,
) -> Result<Terms, OAuthError> {
    let held = session.terms();
    let terms = Terms {
        scope: (cx.store).read(|db| bounds::remaining_part(db, client, flow, user, &held.scope))?,
        ..held.clone()
    };
    // A token without scopes would get the user's whole record.
    let has_lost_all = terms.scope.is_empty() && !held.scope.is_empty();
    if has_lost_all || smart::allows_refresh(&held) && !smart::allows_refresh(&terms) {
        let message = "The scopes that the refresh token was given for have been withdrawn";
        return Err(OAuthError::InvalidGrant(message.into()));
    }
    Ok(terms)
}

/// A token given for SMART's `online_access` works only while its user is signed in at a browser.
fn check_online(cx: &Context, session: &Session, terms: &Terms) -> Result<(), OAuthError> {
    let is_bound = terms.has_scope("online_access") && !terms.has_scope("offline_access");
    let Some(user_id) = session.user_id().filter(|_| is_bound) else {
        return Ok(());
    };
    if cx
        .store
        .read(|db| sessions::is_signed_in(db, cx, user_id))?
    {
        return Ok(());
    }
    let message = "The refresh token is for online_access, and its user is not signed in";
    Err(OAuthError::InvalidGrant(message.into()))
}

/// RFC 6749 §6: `scope` may narrow this token, and never widens it.
fn narrow(terms: &mut Terms, asked: Option<&str>) -> Result<(), OAuthError> {
    let asked = request_terms::parse_scope(asked)?;
    if let Some(beyond) = asked.iter().find(|it| !scope::is_covered(&terms.scope, it)) {
        return Err(AdmissionError::ScopeNotAllowed(beyond.clone()).into());
    }
    if !asked.is_empty() {
        terms.scope = asked;
    }
    Ok(())
}

fn invalid() -> OAuthError {
    OAuthError::InvalidGrant("The refresh token is unknown, expired or revoked".into())
}
