//! Reads and verifies signed JWTs (RFC 7519). It checks the signature and the times; issuer,
//! audience and purpose are the caller's to check.

mod algorithm;
mod key;
#[cfg(test)]
pub(super) mod tests;
mod verifier;

use data_encoding::BASE64URL_NOPAD;
use serde_json::Value;

pub use self::algorithm::Algorithm;
pub use self::key::VerifyingKey;
pub(super) use self::key::hmac_key;
pub use super::KeyError;
use super::Secret;
use crate::time::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum JwtError {
    #[error("the token is not signed with a supported algorithm, such as RS256")]
    UnsupportedAlgorithm,
    #[error("the token's header has `crit`, and no extension is supported")]
    CriticalExtension,
    /// The issuer may have a new key: fetching its key set again can help.
    #[error("no known key fits the token's key id and algorithm")]
    UnknownKey,
    #[error("the key that the token names is for another algorithm")]
    WrongAlgorithm,
    #[error("the token's signature is wrong")]
    BadSignature,
    #[error("the token has no expiry time (`exp`)")]
    NoExpiry,
    #[error("the token's `{0}` is not a number of seconds")]
    MalformedTime(&'static str),
    #[error("the token has expired")]
    Expired,
    #[error("the token's `{claim}` is {seconds} s ahead of this server's clock; check both clocks")]
    AheadOfClock { claim: &'static str, seconds: i64 },
}

/// A token as it arrived. Its header and claims are fit only for choosing the keys to try.
pub struct Unverified {
    token: Secret,
    signature: Vec<u8>,
    header: Value,
    claims: Value,
}

impl Unverified {
    /// `None` unless `token` is a compact JWS (RFC 7515 §7.1) whose header and claims are objects.
    pub fn decode(token: &str) -> Option<Unverified> {
        // Anyone can send one, and parsed it may take sixty times its length.
        const MAX_BYTES: usize = 64 << 10;
        if token.len() > MAX_BYTES {
            return None;
        }
        let (header, rest) = token.split_once('.')?;
        let (claims, signature) = rest.split_once('.')?;
        Some(Unverified {
            header: decode_object(header)?,
            claims: decode_object(claims)?,
            signature: BASE64URL_NOPAD.decode(signature.as_bytes()).ok()?,
            token: Secret::new(token),
        })
    }

    pub fn header(&self) -> &Value {
        &self.header
    }

    pub fn claims(&self) -> &Value {
        &self.claims
    }

    pub fn kid(&self) -> Option<&str> {
        self.header["kid"].as_str()
    }

    pub fn algorithm(&self) -> Option<Algorithm> {
        self.header["alg"].as_str().and_then(Algorithm::parse)
    }

    /// The claims, if one of `keys` signed them and they hold at `now`, give or take the leeway.
    pub fn verify(
        &self,
        keys: &[VerifyingKey],
        now: Timestamp,
        leeway_secs: i64,
    ) -> Result<Value, JwtError> {
        let claims = self.verify_signature(keys)?;
        check_times(&claims, now, leeway_secs)?;
        Ok(claims)
    }

    /// The claims, if they hold at `now`, with no look at the signature. Only for a token that its
    /// issuer has just handed to us directly. One that says it is unsigned is still refused.
    pub fn trust_channel(&self, now: Timestamp, leeway_secs: i64) -> Result<Value, JwtError> {
        let algorithm = self.header["alg"].as_str().unwrap_or("none");
        if algorithm.eq_ignore_ascii_case("none") || self.signature.is_empty() {
            return Err(JwtError::UnsupportedAlgorithm);
        }
        check_times(&self.claims, now, leeway_secs)?;
        Ok(self.claims.clone())
    }

    /// The claims, if one of `keys` signed them, however long ago.
    pub fn verify_signature(&self, keys: &[VerifyingKey]) -> Result<Value, JwtError> {
        // RFC 7515 §4.1.11: an extension could change what the signature means.
        if self.header.get("crit").is_some() {
            return Err(JwtError::CriticalExtension);
        }
        let algorithm = self.algorithm().ok_or(JwtError::UnsupportedAlgorithm)?;
        let mut refusal = JwtError::UnknownKey;
        for key in keys {
            let named = key.kid().zip(self.kid()).map(|(ours, its)| ours == its);
            // RFC 8725 §3.1: `alg` only selects among what the key itself allows.
            match (named, key.verifier(algorithm)) {
                (Some(false), _) | (None, None) => {}
                (Some(true), None) => refusal = JwtError::WrongAlgorithm,
                (_, Some(verifier)) if verifier.accepts(self) => return Ok(self.claims.clone()),
                (_, Some(_)) => refusal = JwtError::BadSignature,
            }
        }
        Err(refusal)
    }
}

fn decode_object(part: &str) -> Option<Value> {
    let json = BASE64URL_NOPAD.decode(part.as_bytes()).ok()?;
    serde_json::from_slice(&json).ok().filter(Value::is_object)
}

fn check_times(claims: &Value, now: Timestamp, leeway_secs: i64) -> Result<(), JwtError> {
    // RFC 7519 §4.1.4: a token is no longer valid at the very instant of `exp`.
    let expiry = instant(claims, "exp")?.ok_or(JwtError::NoExpiry)?;
    if now >= expiry.plus_secs(leeway_secs) {
        return Err(JwtError::Expired);
    }
    for claim in ["nbf", "iat"] {
        if let Some(start) = instant(claims, claim)?
            && start > now.plus_secs(leeway_secs)
        {
            let seconds = start.secs() - now.secs();
            return Err(JwtError::AheadOfClock { claim, seconds });
        }
    }
    Ok(())
}

/// RFC 7519 §2: a date is a number of seconds, and may have a fraction.
pub fn instant(claims: &Value, name: &'static str) -> Result<Option<Timestamp>, JwtError> {
    if claims[name].is_null() {
        return Ok(None);
    }
    let seconds = claims[name].as_f64().ok_or(JwtError::MalformedTime(name))?;
    Ok(Some(Timestamp::from_micros((seconds * 1e6) as i64)))
}
