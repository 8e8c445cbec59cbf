use std::slice::from_ref;
use std::sync::LazyLock;

use super::*;
use crate::crypto::jwt::tests::vectors;
use crate::crypto::jwt::{Algorithm, Unverified};
use crate::time::Timestamp;

static KEY: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::generate().unwrap());

fn claims() -> Value {
    json!({"sub": "Grüne \"Wiese\"", "aud": ["a"], "exp": 2000})
}

/// The header of a token that `key` verifies and that holds `claims()` and no more.
fn verified_header(token: Result<Secret, KeyError>, key: &VerifyingKey) -> Value {
    let jwt = Unverified::decode(token.unwrap().reveal()).unwrap();
    assert_eq!(jwt.verify_signature(from_ref(key)), Ok(claims()));
    jwt.header().clone()
}

#[test]
fn a_token_verifies_under_the_published_key_and_names_it() {
    let published = VerifyingKey::from_jwk(&KEY.public_jwk()).unwrap();
    assert_eq!(
        verified_header(KEY.sign(&claims()), &published),
        json!({"alg": "RS256", "typ": "JWT", "kid": KEY.kid()})
    );
    assert_eq!(KEY.public_jwk().as_object().unwrap().len(), 6);
}

#[test]
fn the_key_id_is_the_thumbprint_that_jwt_simple_computes() {
    let public = jwt_simple::prelude::RS256PublicKey::from_der(KEY.pair.public_key().as_ref());
    assert_eq!(KEY.kid(), public.unwrap().jwk_thumbprint());
}

#[test]
fn extra_header_members_cannot_change_the_algorithm() {
    let extra = json!({"alg": "none", "typ": "at+jwt", "x5t": "t"});
    assert_eq!(
        verified_header(KEY.sign_with_header(&extra, &claims()), KEY.verifying_key()),
        json!({"alg": "RS256", "typ": "at+jwt", "kid": KEY.kid(), "x5t": "t"})
    );
}

#[test]
fn a_private_key_is_read_however_its_pem_was_carried() {
    let pkcs8 = KEY.to_pem().unwrap().reveal().to_owned();
    // At this key size, PKCS #8 is 26 bytes of framing followed by the PKCS #1 key.
    let der = pem::decode(&pkcs8, "PRIVATE KEY").unwrap();
    let pkcs1 = pem::encode(&der[26..], "RSA PRIVATE KEY");
    let certificate = pem::encode(b"other", "CERTIFICATE");
    for text in [pkcs8, pkcs1] {
        for newline in ["\n", "\r\n", "\n    ", "\\n", "\\r\\n", " ", ""] {
            let text = format!("\u{feff}{certificate}{text}").replace('\n', newline);
            let read = SigningKey::from_pem(&Secret::new(text)).unwrap();
            assert_eq!(read.kid(), KEY.kid());
        }
    }
}

#[test]
fn an_unusable_private_key_is_refused_with_the_cause() {
    let block = |label| pem::encode(b"bytes", label);
    for (text, error) in [
        (block("PUBLIC KEY"), KeyError::MissingPem("PRIVATE KEY")),
        (block("ENCRYPTED PRIVATE KEY"), KeyError::Encrypted),
        (block("PRIVATE KEY")[..32].to_owned(), KeyError::DamagedPem),
        (ES256KeyPair::generate().to_pem().unwrap(), KeyError::NotRsa),
    ] {
        assert_eq!(SigningKey::from_pem(&Secret::new(text)).unwrap_err(), error);
    }
}

#[test]
fn only_its_own_public_half_matches_a_key() {
    let public = KEY.pair.public_key();
    let spki = pem::encode(public.as_der().unwrap().as_ref(), "PUBLIC KEY");
    let pkcs1 = pem::encode(public.as_ref(), "RSA PUBLIC KEY");
    assert_eq!(KEY.matches_public_pem(&spki), Ok(true));
    assert_eq!(KEY.matches_public_pem(&pkcs1), Ok(true));
    let other = vectors()["signed"][0]["pem"].take();
    assert_eq!(KEY.matches_public_pem(other.as_str().unwrap()), Ok(false));
}

#[test]
fn hs256_signs_with_a_long_enough_secret() {
    let secret = Secret::new("twelve bytes");
    let key = VerifyingKey::hmac(&secret).unwrap();
    let header = verified_header(sign_hs256(&secret, &claims()), &key);
    assert_eq!(header, json!({"alg": "HS256", "typ": "JWT"}));
    let refusal = sign_hs256(&Secret::new("short"), &claims());
    assert_eq!(refusal.unwrap_err(), KeyError::ShortSecret(12));
}

#[test]
fn es256_signs_under_the_given_key_id() {
    let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    let key = VerifyingKey::from_pem(&pair.public_key_pem(), Algorithm::ES256).unwrap();
    let token = sign_es256(&Secret::new(pair.serialize_pem()), "AB12", &claims());
    assert_eq!(verified_header(token, &key)["kid"], "AB12");
    let refusal = sign_es256(&KEY.to_pem().unwrap(), "AB12", &claims());
    assert_eq!(refusal.unwrap_err(), KeyError::NotOnCurve("P-256"));
}

#[test]
fn a_certificate_holds_the_name_the_period_and_the_public_key() {
    let now = Timestamp::parse("2030-01-02T03:04:05Z").unwrap();
    let text = self_signed_certificate(&KEY, "Grüne Klinik", now, 365).unwrap();
    let der = pem::decode(&text, "CERTIFICATE").unwrap();
    let texts = ["Grüne Klinik", "300102030405Z", "310102030405Z"].map(str::as_bytes);
    for part in texts.into_iter().chain([KEY.pair.public_key().as_ref()]) {
        assert!(der.windows(part.len()).any(|bytes| bytes == part));
    }
    for days in [0, i64::MIN, i64::MAX] {
        let refusal = self_signed_certificate(&KEY, "name", now, days);
        assert_eq!(refusal, Err(KeyError::CertificatePeriod));
    }
}

#[test]
fn a_thumbprint_is_the_sha_1_of_the_certificate() {
    let vectors = vectors();
    let thumbprint = certificate_thumbprint(vectors["certificate"].as_str().unwrap());
    assert_eq!(vectors["x5t"], thumbprint.unwrap());
}
