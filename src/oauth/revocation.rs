//! A client gives up a token (RFC 7009). It stops working from the next request.

use super::{OAuthError, client_auth};
use crate::account::sign_in;
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::Session;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::token::{Purpose, Token, TokenKey};

/// `basic` is what follows `Basic` in the request's `Authorization` header.
pub fn revoke(cx: &Context, basic: Option<&str>, form: &Params) -> Result<(), OAuthError> {
    let claimant = client_auth::identify(cx, basic, form, None)?;
    let secret = form
        .secret("token")
        .ok_or_else(|| OAuthError::missing("token"))?;
    let found = find(cx, &secret)?;
    // RFC 7009 §2.1: a client proves as much as it did to get the token, so a public one can revoke.
    let flow = found.as_ref().and_then(|(_, session)| session.flow());
    claimant.check_proof_for(flow.unwrap_or(Flow::AuthorizationCode))?;
    // RFC 7009 §2.2: a token that does not work is as good as revoked.
    let Some((token, session)) = found else {
        return Ok(());
    };
    if session.client_id() != Some(claimant.id()) {
        return Err(OAuthError::InvalidGrant(
            "The token was issued to another client".into(),
        ));
    }
    if token.purpose == Purpose::Access && session.has_refresh_token() {
        return Ok(cx.store.write(|tx| tx.remove_token(&token.key))?);
    }
    Ok(sign_in::sign_out(
        &cx.through_client(claimant.id()),
        &session,
    )?)
}

/// RFC 7009 §2.1 lets us ignore `token_type_hint`, since either look-up is one step.
fn find(cx: &Context, secret: &Secret) -> Result<Option<(Token, Session)>, Failure> {
    let key = TokenKey::of(secret);
    cx.store
        .read(|db| match db.find_token(&key, Purpose::Access)? {
            None => db.find_token(&key, Purpose::Refresh),
            found => Ok(found),
        })
}
