//! Who the subject token of a token exchange (RFC 8693) stands for.

use super::ForeignTokenError;
use super::token::naming::{self, Named};
use super::token::signed;
use crate::account::identity::Identity;
use crate::context::Context;
use crate::crypto::Secret;
use crate::crypto::jwt::{self, Unverified};
use crate::model::{Client, Fields, Kind};

/// The user that a JWT names, if it comes from one of the client's `allowedIssuers` and a `jwt`
/// TokenIntrospector accepts it. It may call the issuer, so call it outside any read or write.
pub fn identify(
    cx: &Context,
    subject_token: &Secret,
    client: &Client,
) -> Result<Identity, ForeignTokenError> {
    let jwt = Unverified::decode(subject_token.reveal());
    let jwt = jwt.ok_or_else(|| ForeignTokenError::refused("it is not a signed JWT"))?;
    let issuer = jwt.claims().text("iss");
    if !client.allowed_issuers().any(|it| Some(it) == issuer) {
        let reason = "its `iss` is not among the client's `allowedIssuers`";
        return Err(ForeignTokenError::refused(reason));
    }
    let introspectors = cx.store.read(|db| db.every(Kind::TokenIntrospector))?;
    let unverifiable = || ForeignTokenError::refused("no `jwt` TokenIntrospector is for its `iss`");
    let accepted = signed::verify(cx, &introspectors, &jwt)?.ok_or_else(unverifiable)?;
    if accepted.subject().is_none() {
        return Err(ForeignTokenError::refused("it has no `sub`"));
    }
    if accepted.is_bound_by_scopes() {
        return Err(ForeignTokenError::refused(
            "it is bound by SMART scopes, which an exchange would lift",
        ));
    }
    cx.store.read(|db| {
        let identity = match naming::resolve(db, cx, &accepted)? {
            Named::User(user) => Identity::vouched_for(db, user.id(), cx.now)?,
            Named::Inactive => return Err(ForeignTokenError::InactiveUser),
            Named::OutOfReach | Named::Nobody(_) => None,
        };
        // OpenID Connect Core §2: our `auth_time` says when the user signed in, not when this was traded.
        let claims = jwt.claims();
        let signed_in = ["auth_time", "iat"]
            .iter()
            .find_map(|it| jwt::instant(claims, it).ok()?);
        identity
            .map(|it| it.proved_by(signed_in.unwrap_or(cx.now)))
            .ok_or_else(|| ForeignTokenError::refused("it names no user whom its issuer may name"))
    })
}
