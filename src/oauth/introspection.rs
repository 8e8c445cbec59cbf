//! A resource server asks about a token (RFC 7662). It learns what the token's holder could show it,
//! and nothing about a token that does not work.

use serde_json::{Value, json};

use super::{OAuthError, client_auth, smart, userinfo};
use crate::account::authenticate;
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::caller::Caller;
use crate::model::params::Params;
use crate::model::present;
use crate::model::token::Purpose;

/// `basic` is what follows `Basic` in the request's `Authorization` header.
pub fn introspect(cx: &Context, basic: Option<&str>, form: &Params) -> Result<Value, OAuthError> {
    let asker = client_auth::identify(cx, basic, form, None)?;
    // RFC 7662 §4: an open endpoint would let anyone try out tokens.
    asker.check_proof()?;
    let token = form
        .secret("token")
        .ok_or_else(|| OAuthError::missing("token"))?;
    let facts = holder(cx, &token, asker.id())?.and_then(|holder| describe(cx, &holder));
    Ok(facts.unwrap_or_else(|| json!({"active": false})))
}

/// A refresh token is active only to its own client, so no resource server takes it for access.
fn holder(cx: &Context, token: &Secret, asker_id: &str) -> Result<Option<Caller>, Failure> {
    cx.store.read(|db| {
        if let Some(holder) = authenticate::by_token(db, cx, token, Purpose::Access)? {
            return Ok(Some(holder));
        }
        let holder = authenticate::by_token(db, cx, token, Purpose::Refresh)?;
        Ok(holder.filter(|it| it.client_id() == Some(asker_id)))
    })
}

fn describe(cx: &Context, holder: &Caller) -> Option<Value> {
    let token = holder.token.as_ref().filter(|it| it.replaced().is_none())?;
    let session = holder.session.as_ref()?;
    let (terms, scopes) = (session.terms(), holder.scopes());
    let is_access = token.purpose == Purpose::Access;
    // An administrator may have shortened the Session since the token was issued.
    let ends = [
        token.expires,
        session.expires().filter(|_| is_access),
        session.end(),
    ];
    let user = holder
        .user
        .as_ref()
        .filter(|_| scopes.contains(&"fhirUser"));

    let expires = ends.into_iter().flatten().min().map(|it| it.secs());
    let scope = (!scopes.is_empty()).then(|| scopes.join(" "));
    let fhir_user = user.and_then(|user| userinfo::fhir_user(cx, user));
    let mut facts = Value::from(present([
        ("active", true.into()),
        ("token_type", is_access.then_some("Bearer").into()),
        ("client_id", holder.client_id().into()),
        ("sub", holder.user_id().or(holder.client_id()).into()),
        ("scope", scope.into()),
        ("iss", cx.base.to_string().into()),
        ("aud", terms.audience.clone().into()),
        ("iat", token.issued.secs().into()),
        ("exp", expires.into()),
        ("jti", session.id().into()),
        ("fhirUser", fhir_user.into()),
    ]));
    smart::add_claims(&terms, &mut facts);
    smart::add_context(&terms, &mut facts);
    Some(facts)
}
