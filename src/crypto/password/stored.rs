//! Recognises a stored hash by its prefix. A hash that parses is within the cost limits.

use std::ops::RangeInclusive;

use ::argon2::Algorithm::{Argon2d, Argon2i, Argon2id};
use aws_lc_rs::pbkdf2::{PBKDF2_HMAC_SHA1, PBKDF2_HMAC_SHA256, PBKDF2_HMAC_SHA512};

use super::argon2::Argon2Hash;
use super::bcrypt::BcryptHash;
use super::pbkdf2::Pbkdf2Hash;
use super::scrypt::ScryptHash;
use crate::crypto::decode_any_base64;

pub const MAX_MEMORY_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum UnusableHash {
    #[error("the password begins like a hash ({0}) but is cut short or malformed")]
    Malformed(&'static str),
    #[error("the password hash is too costly to verify: {0}")]
    TooCostly(&'static str),
}

pub enum StoredHash {
    Scrypt(ScryptHash),
    Bcrypt(BcryptHash),
    Argon2(Argon2Hash),
    Pbkdf2(Pbkdf2Hash),
}

impl StoredHash {
    /// `None` when `text` has none of the known prefixes.
    pub fn parse(text: &str) -> Result<Option<StoredHash>, UnusableHash> {
        let fields: Vec<&str> = text.split('$').collect();
        Ok(Some(match fields.as_slice() {
            ["", scheme, rest @ ..] if !rest.is_empty() => match *scheme {
                "s0" => Self::Scrypt(ScryptHash::parse(rest)?),
                "2a" | "2b" | "2y" => Self::Bcrypt(BcryptHash::parse(text)?),
                "argon2i" => Self::Argon2(Argon2Hash::parse(Argon2i, rest)?),
                "argon2d" => Self::Argon2(Argon2Hash::parse(Argon2d, rest)?),
                "argon2id" => Self::Argon2(Argon2Hash::parse(Argon2id, rest)?),
                "pbkdf2" => Self::Pbkdf2(Pbkdf2Hash::parse(PBKDF2_HMAC_SHA1, rest)?),
                "pbkdf2-sha256" => Self::Pbkdf2(Pbkdf2Hash::parse(PBKDF2_HMAC_SHA256, rest)?),
                "pbkdf2-sha512" => Self::Pbkdf2(Pbkdf2Hash::parse(PBKDF2_HMAC_SHA512, rest)?),
                _ => return Ok(None),
            },
            ["pbkdf2_sha256", rest @ ..] if !rest.is_empty() => {
                Self::Pbkdf2(Pbkdf2Hash::parse_django(rest)?)
            }
            _ => return Ok(None),
        }))
    }

    pub fn memory_bytes(&self) -> u64 {
        match self {
            Self::Scrypt(hash) => hash.cost().memory_bytes(),
            Self::Argon2(hash) => hash.memory_bytes(),
            Self::Bcrypt(_) | Self::Pbkdf2(_) => 0,
        }
    }

    pub fn matches(&self, password: &[u8]) -> bool {
        match self {
            Self::Scrypt(hash) => hash.matches(password),
            Self::Bcrypt(hash) => hash.matches(password),
            Self::Argon2(hash) => hash.matches(password),
            Self::Pbkdf2(hash) => hash.matches(password),
        }
    }
}

/// The bytes of a base64 field, if their number is in `lengths`.
pub fn decode_field(text: &str, lengths: RangeInclusive<usize>) -> Option<Vec<u8>> {
    decode_any_base64(text).filter(|bytes| lengths.contains(&bytes.len()))
}
