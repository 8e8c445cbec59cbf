//! ID tokens (OpenID Connect Core §2). They tell a client who signed in, and open nothing: we keep no
//! record of them, so none passes as an access token.

use data_encoding::BASE64URL_NOPAD;
use serde_json::{Value, json};

use super::tokens::TokenRequest;
use super::{OAuthError, userinfo};
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::{Fields, Object};
use crate::time::HOUR;

const LIFE: i64 = HOUR;

/// Claims that are never left out for their size.
const ESSENTIAL: [&str; 3] = ["email", "email_verified", "fhirUser"];

/// How an ID token reaches its app.
#[derive(Clone, Copy)]
pub(super) enum Carrier {
    Address,
    Body,
}

impl Carrier {
    /// The bytes of JSON that the claims about the user may fill.
    fn room(self) -> usize {
        match self {
            // nginx passes on a redirect only if all its headers fit 4 KiB.
            Carrier::Address => 1024,
            // It comes back as `id_token_hint`, and proxies take request lines of 8 KiB.
            Carrier::Body => 4096,
        }
    }
}

/// `None` unless the request has a user and the scope `openid`. `companion` is any access token or
/// code that travels with it, after the claim that holds its hash.
pub(super) fn mint(
    cx: &Context,
    request: &TokenRequest,
    nonce: Option<&str>,
    companion: Option<(&str, &Secret)>,
    carrier: Carrier,
) -> Result<Option<Secret>, Failure> {
    let app = request.app;
    let Some(identity) = app.identity.filter(|_| app.terms.has_scope("openid")) else {
        return Ok(None);
    };
    let mut claims = json!({
        "iss": cx.base.to_string(),
        "sub": identity.user().id(),
        "aud": app.client.id(),
        "iat": cx.now.secs(),
        "exp": cx.now.plus_secs(LIFE).secs(),
        "jti": request.session_id,
        "sid": request.session_id,
        "amr": identity.methods(),
    });
    // An app checks it to notice that `max_age` was taken out of its request, so it must not be a guess.
    if !identity.is_undated() {
        claims["auth_time"] = identity.proved_at().secs().into();
    }
    if let Some(nonce) = nonce {
        claims["nonce"] = nonce.into();
    }
    if let Some((hash_claim, companion)) = companion {
        // OpenID Connect Core §3.1.3.6: the left half of the SHA-256.
        claims[hash_claim] = BASE64URL_NOPAD
            .encode(&companion.digest().as_bytes()[..16])
            .into();
    }
    let mut about = userinfo::for_id_token(cx, identity.user(), app.client, &app.terms.scope)?;
    while let Some(claim) = first_to_go(&about, carrier) {
        let (client, user) = (app.client.id(), identity.user().id());
        tracing::warn!(client, user, claim, "a claim is too large for an ID token");
        about.shift_remove(&claim);
    }
    for (name, value) in about {
        claims[name] = value;
    }
    cx.keyring.sign(&cx.store, &claims).map(Some)
}

/// The largest claim, if they do not all fit. It goes whole: part of `groups` would be a false list.
fn first_to_go(claims: &Object, carrier: Carrier) -> Option<String> {
    // Quotes, a colon and a comma go with each.
    let size = |(name, value): (&String, &Value)| name.len() + value.to_string().len() + 4;
    if claims.iter().map(size).sum::<usize>() <= carrier.room() {
        return None;
    }
    let optional = (claims.iter()).filter(|(name, _)| !ESSENTIAL.contains(&name.as_str()));
    let (name, _) = optional.max_by_key(|claim| size(*claim))?;
    Some(name.clone())
}

/// What an ID token that a client has brought back says. It may have expired.
pub(super) struct Hint {
    pub user_id: String,
    pub client_id: String,
    pub session_id: String,
}

impl Hint {
    pub(super) fn read(cx: &Context, jwt: &str) -> Result<Hint, OAuthError> {
        let claims = cx.keyring.recognise(&cx.store, jwt)?;
        // Of the JWTs that we sign, only ID tokens have `auth_time` or `amr`.
        let is_id_token = |it: &Value| {
            it["iss"] == cx.base.to_string() && (it["auth_time"].is_i64() || it["amr"].is_array())
        };
        let hint = claims.filter(is_id_token).and_then(|claims| {
            let text = |name| claims.text(name).map(str::to_owned);
            Some(Hint {
                user_id: text("sub")?,
                client_id: text("aud")?,
                session_id: text("jti")?,
            })
        });
        hint.ok_or_else(|| OAuthError::invalid("id_token_hint is not an ID token of this server"))
    }
}
