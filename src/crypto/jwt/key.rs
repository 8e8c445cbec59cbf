//! Keys that verify tokens. Each is bound to its algorithms when it is read, and a weak one
//! cannot be built.

use std::fmt;

use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED, ECDSA_P384_SHA384_FIXED, RSA_PKCS1_2048_8192_SHA256,
    RSA_PKCS1_2048_8192_SHA384, UnparsedPublicKey, VerificationAlgorithm,
};
use jwt_simple::prelude::{
    ECDSAP256PublicKeyLike, ECDSAP384PublicKeyLike, ES256PublicKey, ES384PublicKey, HS256Key,
    MACLike, NoCustomClaims, RS256PublicKey, RS384PublicKey, RSAPublicKeyLike, UnixTimeStamp,
    VerificationOptions,
};
use serde_json::Value;
use subtle::ConstantTimeEq;

use super::{Algorithm, KeyError, Unverified};
use crate::crypto::{Secret, decode_any_base64, pem};

const MIN_HMAC_BYTES: usize = 12;
const NOT_P256: KeyError = KeyError::NotOnCurve("P-256");
const NOT_P384: KeyError = KeyError::NotOnCurve("P-384");

#[derive(Clone)]
pub struct VerifyingKey {
    kid: Option<String>,
    verifiers: Vec<Verifier>,
}

impl VerifyingKey {
    /// Reads a public RSA or EC key (RFC 7517).
    pub fn from_jwk(jwk: &Value) -> Result<VerifyingKey, KeyError> {
        if !is_for_signatures(jwk) {
            return Err(KeyError::NotForSignatures);
        }
        let mut verifiers = match (jwk["kty"].as_str(), jwk["crv"].as_str()) {
            (Some("RSA"), _) => rsa_verifiers(&integer(jwk, "n")?, &integer(jwk, "e")?)?,
            (Some("EC"), Some("P-256")) => {
                let key = ES256PublicKey::from_bytes(&point(jwk, 32)?);
                vec![Verifier::Es256(key.map_err(|_| NOT_P256)?)]
            }
            (Some("EC"), Some("P-384")) => {
                let key = ES384PublicKey::from_bytes(&point(jwk, 48)?);
                vec![Verifier::Es384(key.map_err(|_| NOT_P384)?)]
            }
            _ => return Err(KeyError::UnsupportedJwk),
        };
        let alg = &jwk["alg"];
        verifiers.retain(|verifier| alg.is_null() || alg == verifier.algorithm().name());
        if verifiers.is_empty() {
            return Err(KeyError::UnsupportedJwk);
        }
        let kid = jwk["kid"].as_str().map(str::to_owned);
        Ok(VerifyingKey { kid, verifiers })
    }

    /// The usable keys of `{"keys": […]}` or of a bare array. RFC 7517 §5 has the rest ignored.
    pub fn from_jwks(jwks: &Value) -> Vec<VerifyingKey> {
        let jwks = jwks.get("keys").unwrap_or(jwks).as_array();
        let usable = |jwk| VerifyingKey::from_jwk(jwk).ok();
        jwks.into_iter().flatten().filter_map(usable).collect()
    }

    /// Reads a `PUBLIC KEY` (SPKI) or an `RSA PUBLIC KEY` (PKCS #1).
    pub fn from_pem(text: &str, algorithm: Algorithm) -> Result<VerifyingKey, KeyError> {
        let der = pem::decode(text, "PUBLIC KEY")?;
        let verifier = match algorithm {
            Algorithm::RS256 => RS256PublicKey::from_der(&der)
                .map(Verifier::Rs256)
                .map_err(|_| KeyError::NotRsa),
            Algorithm::RS384 => RS384PublicKey::from_der(&der)
                .map(Verifier::Rs384)
                .map_err(|_| KeyError::NotRsa),
            Algorithm::ES256 => ES256PublicKey::from_der(&der)
                .map(Verifier::Es256)
                .map_err(|_| NOT_P256),
            Algorithm::ES384 => ES384PublicKey::from_der(&der)
                .map(Verifier::Es384)
                .map_err(|_| NOT_P384),
            Algorithm::HS256 => Err(KeyError::PemForHmac),
        };
        verifier.map(VerifyingKey::unnamed)
    }

    /// A shared secret for HS256.
    pub fn hmac(secret: &Secret) -> Result<VerifyingKey, KeyError> {
        Ok(VerifyingKey::unnamed(Verifier::Hs256(hmac_key(secret)?)))
    }

    fn unnamed(verifier: Verifier) -> VerifyingKey {
        let (kid, verifiers) = (None, vec![verifier]);
        VerifyingKey { kid, verifiers }
    }

    pub(super) fn kid(&self) -> Option<&str> {
        self.kid.as_deref()
    }

    pub(super) fn verifier(&self, algorithm: Algorithm) -> Option<&Verifier> {
        self.verifiers.iter().find(|v| v.algorithm() == algorithm)
    }
}

impl fmt::Debug for VerifyingKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut key = f.debug_struct("VerifyingKey");
        key.field("kid", &self.kid).finish_non_exhaustive()
    }
}

pub fn hmac_key(secret: &Secret) -> Result<HS256Key, KeyError> {
    let bytes = secret.reveal().as_bytes();
    if bytes.len() < MIN_HMAC_BYTES {
        return Err(KeyError::ShortSecret(MIN_HMAC_BYTES));
    }
    Ok(HS256Key::from_bytes(bytes))
}

/// RFC 7517 §4.2 and §4.3. Some exporters write an empty `key_ops`, which says nothing.
fn is_for_signatures(jwk: &Value) -> bool {
    let operations = jwk["key_ops"].as_array().filter(|list| !list.is_empty());
    (jwk["use"].is_null() || jwk["use"] == "sig")
        && operations.is_none_or(|list| list.iter().any(|op| op == "verify" || op == "sign"))
}

fn rsa_verifiers(n: &[u8], e: &[u8]) -> Result<Vec<Verifier>, KeyError> {
    Ok(vec![
        Verifier::Rs256(RS256PublicKey::from_components(n, e).map_err(|_| KeyError::NotRsa)?),
        Verifier::Rs384(RS384PublicKey::from_components(n, e).map_err(|_| KeyError::NotRsa)?),
    ])
}

/// A big-endian number without its leading zeros, which some libraries add and others drop.
fn integer(jwk: &Value, name: &'static str) -> Result<Vec<u8>, KeyError> {
    let bytes = jwk[name].as_str().and_then(decode_any_base64);
    let bytes = bytes.ok_or(KeyError::JwkMember(name))?;
    Ok(bytes.into_iter().skip_while(|&byte| byte == 0).collect())
}

/// The uncompressed point of SEC 1 §2.3.3, whose coordinates have `width` bytes each.
fn point(jwk: &Value, width: usize) -> Result<Vec<u8>, KeyError> {
    let mut point = vec![4];
    for name in ["x", "y"] {
        let coordinate = integer(jwk, name)?;
        let zeros = width.checked_sub(coordinate.len());
        point.extend(vec![0; zeros.ok_or(KeyError::JwkMember(name))?]);
        point.extend(coordinate);
    }
    Ok(point)
}

/// One key under one algorithm.
#[derive(Clone)]
pub(super) enum Verifier {
    Rs256(RS256PublicKey),
    Rs384(RS384PublicKey),
    Es256(ES256PublicKey),
    Es384(ES384PublicKey),
    Hs256(HS256Key),
}

impl Verifier {
    fn algorithm(&self) -> Algorithm {
        match self {
            Self::Rs256(_) => Algorithm::RS256,
            Self::Rs384(_) => Algorithm::RS384,
            Self::Es256(_) => Algorithm::ES256,
            Self::Es384(_) => Algorithm::ES384,
            Self::Hs256(_) => Algorithm::HS256,
        }
    }

    /// Whether this key signed `jwt`.
    pub(super) fn accepts(&self, jwt: &Unverified) -> bool {
        let (token, options) = (jwt.token.reveal(), Some(signature_only(jwt)));
        let outcome = match self {
            Self::Rs256(key) => key.verify_token::<NoCustomClaims>(token, options),
            Self::Rs384(key) => key.verify_token(token, options),
            Self::Es256(key) => key.verify_token(token, options),
            Self::Es384(key) => key.verify_token(token, options),
            Self::Hs256(key) => key.verify_token(token, options),
        };
        match outcome {
            Ok(_) => true,
            // jwt-simple gives no verdict on JSON that does not fit its types: a numeric `sub`,
            // a null `aud`, a `jwk` in the header. No option relaxes that.
            Err(error) => error.is::<serde_json::Error>() && self.accepts_bytes(jwt),
        }
    }

    /// Checks the signature over the signed bytes without reading them.
    fn accepts_bytes(&self, jwt: &Unverified) -> bool {
        let Some((signed, _)) = jwt.token.reveal().rsplit_once('.') else {
            return false;
        };
        let (signed, signature) = (signed.as_bytes(), &jwt.signature);
        let (algorithm, der): (&'static dyn VerificationAlgorithm, _) = match self {
            Self::Rs256(key) => (&RSA_PKCS1_2048_8192_SHA256, key.to_der()),
            Self::Rs384(key) => (&RSA_PKCS1_2048_8192_SHA384, key.to_der()),
            Self::Es256(key) => (&ECDSA_P256_SHA256_FIXED, key.to_der()),
            Self::Es384(key) => (&ECDSA_P384_SHA384_FIXED, key.to_der()),
            Self::Hs256(key) => return key.authentication_tag(signed).ct_eq(signature).into(),
        };
        der.map(|der| UnparsedPublicKey::new(algorithm, der))
            .is_ok_and(|key| key.verify(signed, signature).is_ok())
    }
}

/// Turns off jwt-simple's other checks. Times are checked against our own clock afterwards, any
/// `typ` will do, and a header may be as long as the request that carried it.
fn signature_only(jwt: &Unverified) -> VerificationOptions {
    VerificationOptions {
        artificial_time: Some(UnixTimeStamp::from_secs(0)),
        time_tolerance: None,
        accept_future: true,
        required_signature_type: jwt.header["typ"].as_str().map(str::to_owned),
        max_header_length: Some(usize::MAX),
        ..VerificationOptions::default()
    }
}
