//! Self-signed certificates, the form in which some identity providers take a client's public key.

use std::time::Duration;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use data_encoding::BASE64URL_NOPAD;
use rcgen::{CertificateParams, DnType, KeyPair, KeyUsagePurpose, PKCS_RSA_SHA256, date_time_ymd};

use super::{KeyError, SigningKey};
use crate::crypto::pem;
use crate::time::{DAY, Timestamp};

/// The end of the year 9999, the last that a certificate can name (RFC 5280 §4.1.2.5).
const LAST_SECOND: i64 = 253_402_300_799;

/// A PEM certificate for `key` that is valid from `now` for `days`.
pub fn self_signed_certificate(
    key: &SigningKey,
    common_name: &str,
    now: Timestamp,
    days: i64,
) -> Result<String, KeyError> {
    let (start, end) = (now.secs(), now.plus_secs(days.saturating_mul(DAY)).secs());
    if start < 0 || end <= start || end > LAST_SECOND {
        return Err(KeyError::CertificatePeriod);
    }
    let date = |secs: i64| date_time_ymd(1970, 1, 1) + Duration::from_secs(secs.unsigned_abs());

    let mut params = CertificateParams::default();
    params.not_before = date(start);
    params.not_after = date(end);
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    let subject = &mut params.distinguished_name;
    subject.push(DnType::CommonName, common_name);

    // rcgen is built on aws-lc-rs too.
    KeyPair::from_pkcs8_pem_and_sign_algo(key.to_pem()?.reveal(), &PKCS_RSA_SHA256)
        .and_then(|pair| params.self_signed(&pair))
        .map(|certificate| certificate.pem())
        .map_err(|_| KeyError::Library("make the certificate"))
}

/// The first certificate in `text`, without whatever else the text holds.
pub fn certificate_alone(text: &str) -> Result<String, KeyError> {
    let der = pem::decode(text, "CERTIFICATE")?;
    Ok(pem::encode(&der, "CERTIFICATE"))
}

/// The `x5t` of RFC 7515 §4.1.7. SHA-1 only names the certificate here; it protects nothing.
pub fn certificate_thumbprint(text: &str) -> Result<String, KeyError> {
    let der = pem::decode(text, "CERTIFICATE")?;
    Ok(BASE64URL_NOPAD.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &der).as_ref()))
}
