//! Verifies tokens with the public keys that other servers publish (RFC 7517 §5).

use serde_json::Value;

use super::http::{Cache, Call, CallError, Client};
use crate::crypto::jwt::{JwtError, Unverified, VerifyingKey};
use crate::time::{MINUTE, Timestamp};

const DEFAULT_MAX_AGE: i64 = 5 * MINUTE;
/// A token without `kid` is tried against every key, so their number bounds its cost.
const MAX_KEYS: usize = 100;

/// Safe to log and to show.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum VerifyError {
    #[error(transparent)]
    Token(#[from] JwtError),
    #[error("the signer's keys could not be fetched: {0}")]
    Keys(#[from] CallError),
}

/// Where a key set is published, and for how many seconds a copy of it serves.
#[derive(Clone, Copy)]
pub struct KeySet<'a> {
    pub url: &'a str,
    pub max_age: i64,
}

#[derive(Default)]
pub struct RemoteKeys {
    sets: Cache<Vec<VerifyingKey>>,
}

impl RemoteKeys {
    /// The claims, if a key published at `jwks_url` signed them and they hold at `now`.
    pub fn verify(
        &self,
        http: &Client,
        jwks_url: &str,
        jwt: &Unverified,
        now: Timestamp,
        leeway_secs: i64,
    ) -> Result<Value, VerifyError> {
        let set = KeySet {
            url: jwks_url,
            max_age: DEFAULT_MAX_AGE,
        };
        self.verify_with(http, set, jwt, now, leeway_secs)
    }

    /// Like [`RemoteKeys::verify`], with the caller's own cache time.
    pub fn verify_with(
        &self,
        http: &Client,
        set: KeySet,
        jwt: &Unverified,
        now: Timestamp,
        leeway_secs: i64,
    ) -> Result<Value, VerifyError> {
        let mut doubt = JwtError::UnknownKey;
        let judge = |keys: &Vec<VerifyingKey>| match jwt.verify(keys, now, leeway_secs) {
            // Some servers replace a key and keep its id, so a wrong signature is worth a look too.
            Err(error @ (JwtError::UnknownKey | JwtError::BadSignature)) => {
                doubt = error;
                None
            }
            verdict => Some(verdict),
        };
        let fetch = || fetch(http, set.url);
        let verdict = self.sets.read(set.url, now, set.max_age, judge, fetch)?;
        Ok(verdict.unwrap_or(Err(doubt))?)
    }
}

fn fetch(http: &Client, url: &str) -> Result<Vec<VerifyingKey>, CallError> {
    let call = Call::get(url).header("Accept", "application/json, application/jwk-set+json");
    let reply = http.send(call)?;
    let set = reply.json()?;
    if !set["keys"].is_array() {
        return Err(reply.is_not("a key set"));
    }
    let mut keys = VerifyingKey::from_jwks(&set);
    keys.truncate(MAX_KEYS);
    Ok(keys)
}
