//! A sign-in that waits for its provider. It can be taken up once, in the browser that began it.
//!
//! Its key, its nonce and its PKCE verifier are all derived from `state` together with the
//! browser's secret. So the data file holds none of them, and a stolen callback address is useless.

use serde_json::json;

use crate::account::throttle::network_of;
use crate::context::Context;
use crate::crypto::{Digest, Secret};
use crate::failure::Failure;
use crate::federation::ProviderError;
use crate::model::params::Params;
use crate::model::{Fields, Resource};
use crate::store::Ticket;
use crate::store::federation::PROVIDER_SIGN_IN;
use crate::time::MINUTE;

/// The seconds that a person has at the provider.
pub const LIFE: i64 = 15 * MINUTE;
// Anyone can begin a sign-in, so these bound what is stored.
const MAX_RESUME_BYTES: usize = 8 * 1024;
const MAX_PER_ADDRESS: i64 = 500;
const MAX_IN_ALL: i64 = 10_000;

pub struct Pending {
    state: Secret,
    seed: Secret,
    resume: Params,
}

impl Pending {
    pub(super) fn open(
        cx: &Context,
        provider: &Resource,
        browser: &Secret,
        resume: &Params,
    ) -> Result<Pending, ProviderError> {
        let encoded = resume.encode();
        if encoded.len() > MAX_RESUME_BYTES {
            return Err(ProviderError::TooLong);
        }
        let pending = Pending::new(provider, browser, Secret::random(), resume.clone());
        let address = cx.actor.address.map(network_of);
        let address = &address.unwrap_or_default();
        cx.store.write(|tx| {
            tx.trim_provider_sign_ins(address, MAX_PER_ADDRESS - 1, MAX_IN_ALL - 1)?;
            tx.add_ticket(&Ticket {
                digest: pending.seed.digest(),
                purpose: PROVIDER_SIGN_IN,
                user_id: None,
                expires: cx.now.plus_secs(LIFE),
                terms: json!({"address": address, "resume": encoded}),
            })
        })?;
        Ok(pending)
    }

    /// Uses up the sign-in that `state` and one of the browser's secrets stand for
    /// (RFC 9700 §4.7.1).
    pub fn take(
        cx: &Context,
        provider: &Resource,
        browser: &[Secret],
        state: Option<Secret>,
    ) -> Result<Pending, ProviderError> {
        let state = state.ok_or(ProviderError::Stale)?;
        for secret in browser {
            let mut pending = Pending::new(provider, secret, state.clone(), Params::default());
            if let Some(ticket) = take_ticket(cx, pending.seed.digest())? {
                pending.resume = Params::parse(ticket.terms.text("resume").unwrap_or_default());
                return Ok(pending);
            }
        }
        Err(ProviderError::Stale)
    }

    /// The query that the sign-in began with.
    pub fn resume(&self) -> &Params {
        &self.resume
    }

    pub(super) fn state(&self) -> &Secret {
        &self.state
    }

    pub(super) fn nonce(&self) -> Secret {
        self.derive("nonce")
    }

    /// RFC 7636 §4.1.
    pub(super) fn verifier(&self) -> Secret {
        self.derive("verifier")
    }

    /// The provider is part of the seed, so that no other one can answer (RFC 9700 §4.4).
    fn new(provider: &Resource, browser: &Secret, state: Secret, resume: Params) -> Pending {
        let since = provider.created.micros();
        let seed = json!([provider.id, since, browser.reveal(), state.reveal()]);
        Pending {
            seed: Secret::new(seed.to_string()),
            state,
            resume,
        }
    }

    fn derive(&self, purpose: &str) -> Secret {
        Secret::new(Digest::of(format!("{purpose} {}", self.seed.reveal())).base64url())
    }
}

fn take_ticket(cx: &Context, digest: Digest) -> Result<Option<Ticket>, Failure> {
    let found = (cx.store).read(|db| db.ticket(digest, PROVIDER_SIGN_IN, cx.now))?;
    match found {
        Some(ticket) if cx.store.write(|tx| tx.take_ticket(&ticket))? => Ok(Some(ticket)),
        _ => Ok(None),
    }
}
