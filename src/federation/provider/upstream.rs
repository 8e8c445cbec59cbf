//! A provider for the length of one request: its endpoints, and calls that share one time limit.

use std::time::Instant;

use serde_json::Value;

use super::Metadata;
use crate::context::Context;
use crate::crypto::Secret;
use crate::federation::{Caches, ProviderError};
use crate::model::federation::dialect::Dialect;
use crate::model::{Fields, Resource};
use crate::outbound::http::{Call, CallError, Reply};

pub(super) struct Upstream<'a> {
    pub cx: &'a Context<'a>,
    pub provider: &'a Resource,
    pub metadata: Metadata,
    began: Instant,
}

impl<'a> Upstream<'a> {
    pub fn new(
        cx: &'a Context<'a>,
        caches: &Caches,
        provider: &'a Resource,
    ) -> Result<Upstream<'a>, ProviderError> {
        Ok(Upstream {
            cx,
            provider,
            metadata: Metadata::of(cx, caches, provider)?,
            began: Instant::now(),
        })
    }

    pub fn required(&self, field: &str) -> Result<&'a str, ProviderError> {
        let value = self.provider.text(field);
        value.ok_or_else(|| ProviderError::missing(field))
    }

    pub fn client_id(&self) -> Result<&'a str, ProviderError> {
        self.required("client.id")
    }

    pub fn redirect_uri(&self) -> String {
        match self.provider.text("client.redirect_uri") {
            Some(uri) => uri.to_owned(),
            None => (self.cx.base).url(&format!("/auth/callback/{}", self.provider.id)),
        }
    }

    pub fn userinfo_endpoint(&self) -> Result<&str, ProviderError> {
        let url = self.metadata.at.userinfo.as_deref();
        url.ok_or_else(|| ProviderError::missing("userinfo_endpoint"))
    }

    /// The claims about the token's user, as an object.
    pub fn userinfo(&self, token: &Secret) -> Result<Value, ProviderError> {
        let reply = self.get(self.userinfo_endpoint()?, token)?;
        let claims = Some(reply.json()?).filter(Value::is_object);
        Ok(claims.ok_or_else(|| reply.is_not("a profile"))?)
    }

    pub fn get(&self, url: &str, token: &Secret) -> Result<Reply, CallError> {
        let scheme = self.provider.text("userinfo_header");
        let scheme = scheme.unwrap_or(Dialect::of(self.provider).scheme);
        self.send(Call::get(url).header("Authorization", format!("{scheme} {}", token.reveal())))
    }

    pub fn send(&self, call: Call) -> Result<Reply, CallError> {
        let limit = self.cx.settings.limits.outbound_timeout;
        let left = limit.saturating_sub(self.began.elapsed());
        self.cx.http.send(call.within(left))
    }
}
