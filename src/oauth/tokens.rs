//! Making access and refresh tokens, and the reply that carries them (RFC 6749 §5.1). A token made
//! here is worth nothing until the issuer has stored it.

use serde_json::{Value, json};

use super::id_token::{self, Carrier};
use super::smart;
use crate::account::admission::App;
use crate::account::authenticate;
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::client::FlowOptions;
use crate::model::token::{Purpose, RANDOM_CLAIM, Token};

/// Whom tokens are for and on what terms, and the Session that they will belong to.
pub(super) struct TokenRequest<'a> {
    pub app: App<'a>,
    pub session_id: &'a str,
}

pub(super) struct Minted {
    pub secret: Secret,
    pub record: Token,
}

impl<'a> TokenRequest<'a> {
    pub(super) fn new(app: App<'a>, session_id: &'a str) -> TokenRequest<'a> {
        TokenRequest { app, session_id }
    }

    pub(super) fn access_token(&self, cx: &Context) -> Result<Minted, Failure> {
        let life = self.options().access_token_life();
        let life = life.or_else(|| smart::backend_token_life(cx, &self.app));
        let life = life.or(cx.settings.security.default_token_life());
        self.mint(cx, Purpose::Access, life, || self.access_claims(cx, life))
    }

    /// `None` unless the client's flow has `refresh_token: true`.
    pub(super) fn refresh_token(&self, cx: &Context) -> Result<Option<Minted>, Failure> {
        if !self.options().gives_refresh_tokens() {
            return Ok(None);
        }
        let claims = || json!({"sub": self.app.client.id(), "typ": "refresh"});
        self.mint(
            cx,
            Purpose::Refresh,
            self.options().refresh_token_life(),
            claims,
        )
        .map(Some)
    }

    fn options(&self) -> FlowOptions<'_> {
        self.app.client.options(self.app.flow)
    }

    /// The tokens, with an ID token if the scopes ask for one, and with any SMART launch context.
    pub(super) fn reply(
        &self,
        cx: &Context,
        access: &Minted,
        refresh: Option<&Minted>,
        nonce: Option<&str>,
    ) -> Result<Value, Failure> {
        let mut reply = self.bare_reply(access, refresh);
        let companion = Some(("at_hash", &access.secret));
        if let Some(id_token) = id_token::mint(cx, self, nonce, companion, Carrier::Body)? {
            reply["id_token"] = id_token.reveal().into();
        }
        smart::add_to_reply(cx, self.app.client, self.app.terms, &mut reply);
        Ok(reply)
    }

    pub(super) fn bare_reply(&self, access: &Minted, refresh: Option<&Minted>) -> Value {
        let mut reply = json!({"access_token": access.secret.reveal(), "token_type": "Bearer"});
        if let Some(expires) = access.record.expires {
            reply["expires_in"] = (expires.secs() - access.record.issued.secs()).into();
        }
        if let Some(refresh) = refresh {
            reply["refresh_token"] = refresh.secret.reveal().into();
        }
        if !self.app.terms.scope.is_empty() {
            reply["scope"] = self.app.terms.scope.join(" ").into();
        }
        reply
    }

    fn mint(
        &self,
        cx: &Context,
        purpose: Purpose,
        life: Option<i64>,
        claims: impl FnOnce() -> Value,
    ) -> Result<Minted, Failure> {
        let mut secret = match purpose {
            Purpose::Access => authenticate::new_access_token(cx),
            _ => Secret::located(cx.now),
        };
        if self.options().gives_jwts() {
            let mut claims = claims();
            claims["iss"] = cx.base.to_string().into();
            claims["jti"] = self.session_id.into();
            claims[RANDOM_CLAIM] = secret.reveal().into();
            secret = cx.keyring.sign(&cx.store, &claims)?;
        }
        let record = Token::new(&secret, purpose, life, cx.now);
        Ok(Minted { secret, record })
    }

    fn access_claims(&self, cx: &Context, life: Option<i64>) -> Value {
        let user_id = self.app.identity.map(|it| it.user().id());
        let subject = user_id.unwrap_or(self.app.client.id());
        let mut claims =
            json!({"sub": subject, "client_id": self.app.client.id(), "iat": cx.now.secs()});
        if let Some(life) = life {
            claims["exp"] = cx.now.plus_secs(life).secs().into();
        }
        if let Some(audience) = &self.app.terms.audience {
            claims["aud"] = audience.as_str().into();
        }
        if !self.app.terms.scope.is_empty() {
            claims["scope"] = self.app.terms.scope.join(" ").into();
        }
        smart::add_claims(self.app.terms, &mut claims);
        claims
    }
}

/// Our records of an access token and of the refresh token beside it.
pub(super) fn records(access: &Minted, refresh: Option<&Minted>) -> Vec<Token> {
    let minted = [Some(access), refresh].into_iter().flatten();
    minted.map(|it| it.record.clone()).collect()
}
