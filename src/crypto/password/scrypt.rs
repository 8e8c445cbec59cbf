//! scrypt (RFC 7914) in the form `$s0$<cost>$<salt>$<key>`, the only form that we write.

use std::fmt;
use std::str::FromStr;

use data_encoding::BASE64;
use subtle::ConstantTimeEq;

use super::stored::{MAX_MEMORY_BYTES, UnusableHash, decode_field};
use crate::crypto::random_bytes;

const SALT_BYTES: usize = 16;
const KEY_BYTES: usize = 32;
/// The bound on N × r × p: 21 times the default cost.
const MAX_WORK: u64 = 1 << 24;
const LIMITS: &str = "scrypt may use 256 MiB (128 × N × r bytes), with N × r × p up to 2^24";

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidCost {
    #[error("a scrypt cost is log2 N, r and p, each from 1 to 255, as in 15,8,3")]
    Malformed,
    #[error("the cost is too high: {LIMITS}")]
    TooHigh,
}

/// scrypt's parameters, always within the limits on memory and work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cost {
    log_n: u8,
    r: u8,
    p: u8,
}

impl Cost {
    fn new(log_n: u8, r: u8, p: u8) -> Result<Cost, InvalidCost> {
        if [log_n, r, p].contains(&0) {
            return Err(InvalidCost::Malformed);
        }
        let cost = Cost { log_n, r, p };
        if cost.blocks() > MAX_MEMORY_BYTES / 128 || cost.work() > MAX_WORK {
            return Err(InvalidCost::TooHigh);
        }
        Ok(cost)
    }

    /// N × r, the memory in blocks of 128 bytes.
    fn blocks(self) -> u64 {
        let n = 2u64.saturating_pow(self.log_n.into());
        n.saturating_mul(self.r.into())
    }

    pub(super) fn memory_bytes(self) -> u64 {
        self.blocks() * 128
    }

    pub(super) fn work(self) -> u64 {
        self.blocks().saturating_mul(self.p.into())
    }

    fn derive(self, password: &[u8], salt: &[u8], key_bytes: usize) -> Vec<u8> {
        let params = scrypt::Params::new(self.log_n, self.r.into(), self.p.into())
            .expect("a Cost is within scrypt's limits");
        let mut key = vec![0; key_bytes];
        scrypt::scrypt(password, salt, &params, &mut key).expect("a key has 16 to 64 bytes");
        key
    }
}

/// The setting that OWASP gives for 32 MiB.
impl Default for Cost {
    fn default() -> Cost {
        let (log_n, r, p) = (15, 8, 3);
        Cost { log_n, r, p }
    }
}

impl FromStr for Cost {
    type Err = InvalidCost;

    fn from_str(text: &str) -> Result<Cost, InvalidCost> {
        let numbers: Vec<_> = text.split(',').map(|n| n.trim().parse()).collect();
        match numbers[..] {
            [Ok(log_n), Ok(r), Ok(p)] => Cost::new(log_n, r, p),
            _ => Err(InvalidCost::Malformed),
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{}", self.log_n, self.r, self.p)
    }
}

pub struct ScryptHash {
    cost: Cost,
    salt: Vec<u8>,
    key: Vec<u8>,
}

impl ScryptHash {
    pub fn new(password: &[u8], cost: Cost) -> ScryptHash {
        let salt = random_bytes::<SALT_BYTES>().to_vec();
        let key = cost.derive(password, &salt, KEY_BYTES);
        ScryptHash { cost, salt, key }
    }

    /// A hash of no known password, which costs as much to check as a real one.
    pub fn decoy(cost: Cost) -> ScryptHash {
        let (salt, key) = (vec![0; SALT_BYTES], vec![0; KEY_BYTES]);
        ScryptHash { cost, salt, key }
    }

    /// Reads the fields after `$s0$`.
    pub fn parse(fields: &[&str]) -> Result<ScryptHash, UnusableHash> {
        const MALFORMED: UnusableHash = UnusableHash::Malformed("scrypt");
        let [cost, salt, key] = fields else {
            return Err(MALFORMED);
        };
        let Ok([0, log_n, r, p]) = u32::from_str_radix(cost, 16).map(u32::to_be_bytes) else {
            return Err(MALFORMED);
        };
        Ok(ScryptHash {
            cost: Cost::new(log_n, r, p).map_err(|error| match error {
                InvalidCost::Malformed => MALFORMED,
                InvalidCost::TooHigh => UnusableHash::TooCostly(LIMITS),
            })?,
            salt: decode_field(salt, 1..=1024).ok_or(MALFORMED)?,
            key: decode_field(key, 16..=64).ok_or(MALFORMED)?,
        })
    }

    pub fn cost(&self) -> Cost {
        self.cost
    }

    pub fn matches(&self, password: &[u8]) -> bool {
        let key = self.cost.derive(password, &self.salt, self.key.len());
        key.ct_eq(&self.key).into()
    }
}

impl fmt::Display for ScryptHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Cost { log_n, r, p } = self.cost;
        let (salt, key) = (BASE64.encode(&self.salt), BASE64.encode(&self.key));
        write!(f, "$s0${log_n:x}{r:02x}{p:02x}${salt}${key}")
    }
}
