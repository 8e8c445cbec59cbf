//! Signs JWTs and certificates.
//!
//! RSA private keys go only to aws-lc-rs: the `rsa` crate behind jwt-simple leaks them through
//! its timing (RUSTSEC-2023-0071).

mod certificate;
#[cfg(test)]
mod tests;

use std::fmt;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use data_encoding::BASE64URL_NOPAD;
use jwt_simple::prelude::{ECDSAP256KeyPairLike, ES256KeyPair, JWTClaims, MACLike};
use serde_json::{Value, json};

pub use self::certificate::{certificate_alone, certificate_thumbprint, self_signed_certificate};
pub use super::KeyError;
use super::jwt::{VerifyingKey, hmac_key};
use super::{Digest, Secret, pem};

const CANNOT_SIGN: KeyError = KeyError::Library("sign the token");

/// An RSA private key that signs with RS256.
pub struct SigningKey {
    pair: KeyPair,
    kid: String,
    public_jwk: Value,
    verifying_key: VerifyingKey,
    /// Encoded once, since nearly every token has the same header.
    encoded_header: String,
}

impl SigningKey {
    pub fn generate() -> Result<SigningKey, KeyError> {
        let pair = KeyPair::generate(KeySize::Rsa2048);
        SigningKey::new(pair.map_err(|_| KeyError::Library("generate an RSA key"))?)
    }

    /// Reads a `PRIVATE KEY` (PKCS #8) or an `RSA PRIVATE KEY` (PKCS #1).
    pub fn from_pem(text: &Secret) -> Result<SigningKey, KeyError> {
        let der = pem::decode(text.reveal(), "PRIVATE KEY")?;
        let pair = KeyPair::from_pkcs8(&der).or_else(|_| KeyPair::from_der(&der));
        SigningKey::new(pair.map_err(|_| KeyError::NotRsa)?)
    }

    fn new(pair: KeyPair) -> Result<SigningKey, KeyError> {
        let public = pair.public_key();
        let [n, e] = [public.modulus(), public.exponent()]
            .map(|number| BASE64URL_NOPAD.encode(number.big_endian_without_leading_zero()));
        // RFC 7638 §3.2: the required members only, in alphabetical order.
        let kid = Digest::of(json!({"e": e, "kty": "RSA", "n": n}).to_string()).base64url();
        let public_jwk =
            json!({"kty": "RSA", "alg": "RS256", "use": "sig", "kid": kid, "n": n, "e": e});
        Ok(SigningKey {
            verifying_key: VerifyingKey::from_jwk(&public_jwk)?,
            encoded_header: encode_part(&header(&kid)),
            pair,
            kid,
            public_jwk,
        })
    }

    /// The private key as PKCS #8.
    pub fn to_pem(&self) -> Result<Secret, KeyError> {
        let der = self.pair.as_der();
        let der = der.map_err(|_| KeyError::Library("export the key"))?;
        Ok(Secret::new(pem::encode(der.as_ref(), "PRIVATE KEY")))
    }

    /// The key's RFC 7638 thumbprint, so one key has the same id wherever it is loaded.
    pub fn kid(&self) -> &str {
        &self.kid
    }

    pub fn public_jwk(&self) -> Value {
        self.public_jwk.clone()
    }

    /// Whether `text`, in SPKI or PKCS #1, is the public half of this key.
    pub fn matches_public_pem(&self, text: &str) -> Result<bool, KeyError> {
        let public = aws_lc_rs::rsa::PublicKey::from_der(&pem::decode(text, "PUBLIC KEY")?);
        Ok(public.map_err(|_| KeyError::NotRsa)?.as_ref() == self.pair.public_key().as_ref())
    }

    pub fn verifying_key(&self) -> &VerifyingKey {
        &self.verifying_key
    }

    pub fn sign(&self, claims: &Value) -> Result<Secret, KeyError> {
        self.sign_under(&self.encoded_header, claims)
    }

    /// Signs with the members of `extra_header` added. They may replace `typ` and `kid`, but
    /// not `alg`. A null leaves its member out.
    pub fn sign_with_header(
        &self,
        extra_header: &Value,
        claims: &Value,
    ) -> Result<Secret, KeyError> {
        let mut header = header(&self.kid);
        for (name, value) in extra_header.as_object().into_iter().flatten() {
            if name != "alg" {
                header[name] = value.clone();
            }
        }
        if let Value::Object(members) = &mut header {
            members.retain(|_, value| !value.is_null());
        }
        self.sign_under(&encode_part(&header), claims)
    }

    fn sign_under(&self, encoded_header: &str, claims: &Value) -> Result<Secret, KeyError> {
        let mut token = format!("{encoded_header}.{}", encode_part(claims));
        let mut signature = vec![0; self.pair.public_modulus_len()];
        let random = SystemRandom::new();
        self.pair
            .sign(&RSA_PKCS1_SHA256, &random, token.as_bytes(), &mut signature)
            .map_err(|_| CANNOT_SIGN)?;
        token.push('.');
        BASE64URL_NOPAD.encode_append(&signature, &mut token);
        Ok(Secret::new(token))
    }
}

impl fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut key = f.debug_struct("SigningKey");
        key.field("kid", &self.kid).finish_non_exhaustive()
    }
}

pub fn sign_hs256(key: &Secret, claims: &Value) -> Result<Secret, KeyError> {
    let token = hmac_key(key)?.authenticate(exactly(claims));
    token.map(Secret::new).map_err(|_| CANNOT_SIGN)
}

/// Signs with a P-256 key in PKCS #8, the form in which Apple hands out keys for client secrets.
pub fn sign_es256(private_pem: &Secret, kid: &str, claims: &Value) -> Result<Secret, KeyError> {
    let der = pem::decode(private_pem.reveal(), "PRIVATE KEY")?;
    let key = ES256KeyPair::from_der(&der).map_err(|_| KeyError::NotOnCurve("P-256"))?;
    let token = key.with_key_id(kid).sign(exactly(claims));
    token.map(Secret::new).map_err(|_| CANNOT_SIGN)
}

/// `claims` and no others: jwt-simple's builders would add times from the system's clock.
fn exactly(claims: &Value) -> JWTClaims<Value> {
    JWTClaims {
        custom: claims.clone(),
        ..JWTClaims::new()
    }
}

fn header(kid: &str) -> Value {
    json!({"alg": "RS256", "typ": "JWT", "kid": kid})
}

fn encode_part(part: &Value) -> String {
    BASE64URL_NOPAD.encode(part.to_string().as_bytes())
}
