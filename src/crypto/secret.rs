//! Text that must not leak, and the digest by which we recognise it. Both compare in constant time.

use std::convert::Infallible;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use data_encoding::{BASE32HEX_NOPAD, BASE64URL_NOPAD, HEXUPPER, HEXUPPER_PERMISSIVE};
use serde::de::{Deserialize, Deserializer, Error as _};
use sha2::{Digest as _, Sha256};
use subtle::ConstantTimeEq;

use super::random_bytes;
use crate::time::Timestamp;

const STORED_PREFIX: &str = "__sha256:";
/// Marks what we made, so that it is never shown to another server and scanners can find it.
const RANDOM_PREFIX: &str = "wk_";

/// A password, token or key. [`Secret::reveal`] is the only way to its text.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Secret {
        Secret(text.into())
    }

    /// 256 random bits, in characters that are safe in a URL, a header and a cookie.
    pub fn random() -> Secret {
        let random = BASE64URL_NOPAD.encode(&random_bytes::<32>());
        Secret(format!("{RANDOM_PREFIX}{random}"))
    }

    /// As [`Secret::random`], followed by a locator: the time of issue, in characters that sort by it.
    pub fn located(now: Timestamp) -> Secret {
        let [.., a, b, c, d, e] = (now.micros() >> 10).to_be_bytes();
        let mut secret = Secret::random();
        BASE32HEX_NOPAD.encode_append(&[a, b, c, d, e], &mut secret.0);
        secret
    }

    /// The part that [`Secret::located`] has added, which is no secret.
    pub fn locator(&self) -> Option<&str> {
        let (_, own) = self.0.split_once(RANDOM_PREFIX)?;
        let rest = own.get(BASE64URL_NOPAD.encode_len(32)..)?;
        (rest.len() == BASE32HEX_NOPAD.encode_len(5)).then_some(rest)
    }

    /// Whether the text has the mark of [`Secret::random`].
    pub fn looks_like_ours(&self) -> bool {
        self.0.starts_with(RANDOM_PREFIX)
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }

    pub fn digest(&self) -> Digest {
        Digest::of(&self.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Compares digests, so that the time taken does not show where two secrets differ, nor
    /// whether their lengths do.
    pub fn same_as(&self, other: &Secret) -> bool {
        self.digest() == other.digest()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret([redacted])")
    }
}

impl FromStr for Secret {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Secret, Infallible> {
        Ok(Secret::new(text))
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Secret, D::Error> {
        // serde's own message would quote a password that was sent as a number.
        String::deserialize(deserializer)
            .map(Secret)
            .map_err(|_| D::Error::custom("a password or secret must be a string"))
    }
}

/// An unsalted SHA-256: right for tokens and client secrets, wrong for passwords.
#[derive(Clone, Copy)]
pub struct Digest([u8; 32]);

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Digest {
        Digest(Sha256::digest(bytes).into())
    }

    pub fn from_bytes(bytes: [u8; 32]) -> Digest {
        Digest(bytes)
    }

    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    /// The form that `Client.secret` takes in a resource.
    pub fn to_stored(self) -> String {
        format!("{STORED_PREFIX}{}", HEXUPPER.encode(&self.0))
    }

    pub fn from_stored(text: &str) -> Option<Digest> {
        let hex = text.strip_prefix(STORED_PREFIX)?;
        let bytes = HEXUPPER_PERMISSIVE.decode(hex.as_bytes()).ok()?;
        bytes.try_into().ok().map(Digest)
    }

    /// The form of a PKCE challenge (RFC 7636 §4.2).
    pub fn base64url(&self) -> String {
        BASE64URL_NOPAD.encode(&self.0)
    }
}

impl PartialEq for Digest {
    fn eq(&self, other: &Digest) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Eq for Digest {}

impl Hash for Digest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// Redacted too: a secret that a person chose can be guessed from its digest.
impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Digest([redacted])")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: &str =
        "__sha256:A104B22C453125AF303407E4E3C7ED8810AAD9645EB3A2DA2D31BAF7EF95F917";

    #[test]
    fn a_digest_is_stored_in_upper_case_and_read_in_either() {
        let digest = Secret::new("harbor-lamp-7").digest();
        assert_eq!(digest.to_stored(), STORED);
        assert_eq!(Digest::from_stored(STORED), Some(digest));
        assert_eq!(Digest::from_stored(&STORED.to_lowercase()), Some(digest));
        for other in ["__sha256:", &STORED[9..], &STORED[..71], "__sha256:é"] {
            assert_eq!(Digest::from_stored(other), None);
        }
    }

    #[test]
    fn base64url_gives_the_pkce_challenge_of_rfc_7636() {
        assert_eq!(
            Digest::of("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk").base64url(),
            "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
        );
    }

    #[test]
    fn random_secrets_hold_256_bits_and_differ() {
        let secret = Secret::random();
        let random = secret.reveal().strip_prefix(RANDOM_PREFIX).unwrap();
        let bytes = BASE64URL_NOPAD.decode(random.as_bytes()).unwrap();
        assert_eq!(bytes.len(), 32);
        assert!(secret.same_as(&secret.clone()));
        assert!(!secret.same_as(&Secret::random()));
    }

    #[test]
    fn locators_sort_by_time_and_other_secrets_have_none() {
        let at =
            |micros: i64| Secret::located(Timestamp::from_micros(1_900_000_000_000_000 + micros));
        let secrets = [0, 2_000, 40_000, 3_000_000, 90_000_000_000].map(at);
        let locators = secrets.each_ref().map(|it| it.locator().unwrap());
        assert!(locators.is_sorted_by(|a, b| a < b));
        assert!(!at(0).same_as(&at(0)));
        assert_eq!(Secret::random().locator(), None);
        for odd in ["", "wk_", &format!("wk_{}x", "é".repeat(25))] {
            assert_eq!(Secret::new(odd).locator(), None);
        }
    }

    #[test]
    fn neither_debug_nor_a_parse_error_shows_a_secret() {
        let secret: Secret = serde_json::from_str("\"4711\"").unwrap();
        assert_eq!(secret.reveal(), "4711");
        let error = serde_json::from_str::<Secret>("4711").unwrap_err();
        assert!(!format!("{secret:?} {error}").contains("4711"));
    }
}
