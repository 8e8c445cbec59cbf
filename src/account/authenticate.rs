//! From a presented credential to a caller. Each answer is `None` if the credential is not valid
//! now. No Session or User is cached, so a revocation holds from the very next request.

use super::basic::ClientClaim;
use crate::context::Context;
use crate::crypto::Secret;
use crate::crypto::jwt::Unverified;
use crate::failure::Failure;
use crate::model::caller::{Caller, Credential};
use crate::model::token::{Purpose, Token, TokenKey};
use crate::model::{Client, User};
use crate::sessions::{self, Activity};
use crate::store::Db;

/// A client with the `basic` grant. `encoded` is what follows `Basic`.
pub fn by_basic(cx: &Context, encoded: &str) -> Result<Option<Caller>, Failure> {
    let Some(claim) = ClientClaim::from_basic(encoded) else {
        return Ok(None);
    };
    let client = claim
        .check(cx)?
        .filter(|it| it.gave_secret)
        .map(|it| it.client);
    let client = client.filter(Client::allows_basic);
    Ok(client.map(|client| Caller {
        credential: Credential::Basic,
        client: Some(client),
        ..Caller::default()
    }))
}

/// Whether a client may act with a foreign token. Such a token proves no second factor, and one that
/// names no user of ours has no Role.
pub fn may_add_client(cx: &Context, caller: &Caller, client: &Client) -> Result<bool, Failure> {
    Ok(!client.requires_second_factor()
        && match caller.user_id() {
            Some(id) => cx.store.read(|db| cx.may_enter(db, client, id))?,
            None => client.admits(&[]),
        })
}

/// A new opaque access token. It starts with this data file's own mark, so that another Wardkey does
/// not take it for one of its secrets, and may ask us about it.
pub fn new_access_token(cx: &Context) -> Secret {
    Secret::new([&cx.token_mark, Secret::located(cx.now).reveal()].concat())
}

/// Whether we made this token, for whatever purpose and however long ago.
pub fn is_ours(cx: &Context, token: &Secret) -> Result<bool, Failure> {
    let Some(jwt) = Unverified::decode(token.reveal()) else {
        let unmarked = token.reveal().trim_start_matches(&cx.token_mark);
        return Ok(Secret::new(unmarked).looks_like_ours());
    };
    // The key still tells after the base URL has changed.
    let published = cx.keyring.jwks(&cx.store)?;
    let keys = published["keys"].as_array().into_iter().flatten();
    let mut kids = keys.map(|key| key["kid"].as_str());
    Ok(jwt.claims()["iss"] == cx.base.to_string() || kids.any(|kid| kid == jwt.kid()))
}

/// One of our access tokens, opaque or a JWT. Its digest proves it, so no signature is checked.
pub fn by_access_token(cx: &Context, token: &Secret) -> Result<Option<Caller>, Failure> {
    let caller = cx
        .store
        .read(|db| by_token(db, cx, token, Purpose::Access))?;
    Ok(caller.map(|caller| Caller {
        jwt: Unverified::decode(token.reveal()).map(|jwt| jwt.claims().clone()),
        ..caller
    }))
}

pub fn by_cookie(
    cx: &Context,
    cookie: &Secret,
    activity: Activity,
) -> Result<Option<Caller>, Failure> {
    cx.store.read(|db| {
        // A shorter `asidCookieMaxAge` also cuts the Sessions that began before it was set.
        let life = db.auth_config()?.cookie_life();
        let is_young = |token: &Token| token.issued.plus_secs(life) > cx.now;
        let caller = holder(db, cx, cookie, Purpose::Cookie)?;
        let caller = caller.filter(|caller| caller.token.as_ref().is_some_and(is_young));
        unless_lapsed(db, cx, caller, activity)
    })
}

/// The holder of a live token of this purpose. A code or refresh token may have been spent.
pub fn by_token(
    db: &Db,
    cx: &Context,
    secret: &Secret,
    purpose: Purpose,
) -> Result<Option<Caller>, Failure> {
    unless_lapsed(db, cx, holder(db, cx, secret, purpose)?, Activity::Program)
}

fn unless_lapsed(
    db: &Db,
    cx: &Context,
    caller: Option<Caller>,
    activity: Activity,
) -> Result<Option<Caller>, Failure> {
    match caller.as_ref().and_then(|it| it.session.as_ref()) {
        Some(session) if sessions::attend(db, cx, session, activity)? => {
            if let Some(user_id) = session.user_id().filter(|_| activity != Activity::None) {
                cx.recent_users.note(user_id, cx.now);
            }
            Ok(caller)
        }
        _ => Ok(None),
    }
}

fn holder(
    db: &Db,
    cx: &Context,
    secret: &Secret,
    purpose: Purpose,
) -> Result<Option<Caller>, Failure> {
    let Some((token, session)) = db.find_token(&TokenKey::of(secret), purpose)? else {
        return Ok(None);
    };
    let is_bound_by_exp = matches!(
        purpose,
        Purpose::Access | Purpose::Cookie | Purpose::GateCookie | Purpose::Provisioning
    );
    if token.has_expired(cx.now)
        || session.has_ended(cx.now)
        || (is_bound_by_exp && session.has_expired(cx.now))
    {
        return Ok(None);
    }
    let user = session.user_id().map(|id| db.find::<User>(id));
    let client = session.client_id().map(|id| cx.clients.get(db, id));
    let (user, client) = (user.transpose()?, client.transpose()?);
    let is_barred =
        |user: &User| cx.is_strict() && user.is_inactive() || !user.is_in_force(cx.local_now());
    if matches!(user, Some(None)) || matches!(client, Some(None)) {
        return Ok(None);
    }
    let (user, client) = (user.flatten(), client.flatten());
    if user.as_ref().is_some_and(is_barred) || !client.as_ref().is_none_or(Client::is_active) {
        return Ok(None);
    }
    if let Some((user, client)) = user.as_ref().zip(client.as_ref())
        && !cx.may_enter(db, client, user.id())?
    {
        return Ok(None);
    }
    // A Role can bring the requirement into force in the middle of a Session, which may not have ended yet.
    if let Some(user) = &user
        && cx.needs_passkey(db, user.id())?
        && !session.is_by_passkey()
    {
        return Ok(None);
    }
    Ok(Some(Caller {
        credential: if purpose == Purpose::Cookie {
            Credential::Cookie
        } else {
            Credential::Bearer
        },
        user,
        client,
        session: Some(session),
        token: Some(token),
        ..Caller::default()
    }))
}
