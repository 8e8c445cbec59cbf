//! Imported PBKDF2 hashes (RFC 8018 §5.2) in the PHC, passlib and Django forms.

use std::num::NonZeroU32;

use aws_lc_rs::digest::{SHA1_OUTPUT_LEN, SHA256_OUTPUT_LEN, SHA512_OUTPUT_LEN};
use aws_lc_rs::pbkdf2::{self, Algorithm, PBKDF2_HMAC_SHA1, PBKDF2_HMAC_SHA256};

use super::stored::{UnusableHash, decode_field};

/// The bound on rounds × blocks. A key longer than the digest repeats every round for each block.
const MAX_WORK: u64 = 10_000_000;
const LIMITS: &str = "PBKDF2 may take 10 million rounds, summed over the blocks of its key";
const MALFORMED: UnusableHash = UnusableHash::Malformed("PBKDF2");

pub struct Pbkdf2Hash {
    algorithm: Algorithm,
    rounds: NonZeroU32,
    salt: Vec<u8>,
    key: Vec<u8>,
}

impl Pbkdf2Hash {
    /// Reads `<rounds>$<salt>$<key>`, where the rounds are `N`, `i=N` or `i=N,l=<key length>`.
    pub fn parse(algorithm: Algorithm, fields: &[&str]) -> Result<Pbkdf2Hash, UnusableHash> {
        let [params, salt, key] = fields else {
            return Err(MALFORMED);
        };
        let params = params.strip_prefix("i=").unwrap_or(params);
        let (rounds, length) = match params.split_once(",l=") {
            Some((rounds, length)) => (rounds, Some(length)),
            None => (params, None),
        };
        let salt = decode_field(salt, 1..=1024).ok_or(MALFORMED)?;
        let hash = Pbkdf2Hash::new(algorithm, rounds, salt, key)?;
        if length.is_some_and(|length| length.parse() != Ok(hash.key.len())) {
            return Err(MALFORMED);
        }
        Ok(hash)
    }

    /// Reads the fields after `pbkdf2_sha256$`. Django's salt is the text itself, not base64.
    pub fn parse_django(fields: &[&str]) -> Result<Pbkdf2Hash, UnusableHash> {
        match fields {
            [rounds, salt, key] if !salt.is_empty() => {
                Pbkdf2Hash::new(PBKDF2_HMAC_SHA256, rounds, salt.as_bytes().to_vec(), key)
            }
            _ => Err(MALFORMED),
        }
    }

    fn new(
        algorithm: Algorithm,
        rounds: &str,
        salt: Vec<u8>,
        key: &str,
    ) -> Result<Pbkdf2Hash, UnusableHash> {
        let rounds: NonZeroU32 = rounds.parse().map_err(|_| MALFORMED)?;
        let key = decode_field(key, 1..=64).ok_or(MALFORMED)?;
        let blocks = key.len().div_ceil(digest_bytes(algorithm)) as u64;
        if u64::from(rounds.get()) * blocks > MAX_WORK {
            return Err(UnusableHash::TooCostly(LIMITS));
        }
        Ok(Pbkdf2Hash {
            algorithm,
            rounds,
            salt,
            key,
        })
    }

    pub fn matches(&self, password: &[u8]) -> bool {
        pbkdf2::verify(self.algorithm, self.rounds, &self.salt, password, &self.key).is_ok()
    }
}

fn digest_bytes(algorithm: Algorithm) -> usize {
    if algorithm == PBKDF2_HMAC_SHA1 {
        SHA1_OUTPUT_LEN
    } else if algorithm == PBKDF2_HMAC_SHA256 {
        SHA256_OUTPUT_LEN
    } else {
        SHA512_OUTPUT_LEN
    }
}
