//! Imported Argon2 hashes (RFC 9106) in the PHC form `$argon2id$v=19$m=…,t=…,p=…$<salt>$<key>`.

use argon2::{Algorithm, Argon2, Block, MIN_SALT_LEN, Params, Version};
use subtle::ConstantTimeEq;

use super::stored::{MAX_MEMORY_BYTES, UnusableHash, decode_field};

/// The bound on m × t, in KiB: 16 passes over the largest memory.
const MAX_WORK: u64 = 1 << 22;
const LIMITS: &str = "Argon2 may use 256 MiB, with m × t up to 2^22";
/// glibc returns a freed allocation to the system for certain only from 32 MiB up. It may keep a
/// smaller one in the arena of each thread that has hashed. Pages that stay untouched are free.
const MIN_RESERVED_BLOCKS: usize = (32 << 20) / Block::SIZE;

pub struct Argon2Hash {
    hasher: Argon2<'static>,
    salt: Vec<u8>,
    key: Vec<u8>,
}

impl Argon2Hash {
    /// Reads the fields after the algorithm's name.
    pub fn parse(algorithm: Algorithm, fields: &[&str]) -> Result<Argon2Hash, UnusableHash> {
        const MALFORMED: UnusableHash = UnusableHash::Malformed("Argon2");
        let (version, params, salt, key) = match fields {
            ["v=19", params, salt, key] => (Version::V0x13, params, salt, key),
            ["v=16", params, salt, key] | [params, salt, key] => {
                (Version::V0x10, params, salt, key)
            }
            _ => return Err(MALFORMED),
        };
        let params = parse_params(params).ok_or(MALFORMED)?;
        let kibibytes = u64::from(params.m_cost());
        let work = kibibytes * u64::from(params.t_cost());
        if kibibytes > MAX_MEMORY_BYTES / 1024 || work > MAX_WORK {
            return Err(UnusableHash::TooCostly(LIMITS));
        }
        Ok(Argon2Hash {
            hasher: Argon2::new(algorithm, version, params),
            salt: decode_field(salt, MIN_SALT_LEN..=1024).ok_or(MALFORMED)?,
            key: decode_field(key, 16..=1024).ok_or(MALFORMED)?,
        })
    }

    pub fn memory_bytes(&self) -> u64 {
        u64::from(self.hasher.params().m_cost()) * 1024
    }

    pub fn matches(&self, password: &[u8]) -> bool {
        let blocks = self.hasher.params().block_count();
        let mut memory = Vec::with_capacity(blocks.max(MIN_RESERVED_BLOCKS));
        memory.resize(blocks, Block::default());
        let mut key = vec![0; self.key.len()];
        self.hasher
            .hash_password_into_with_memory(password, &self.salt, &mut key, memory.as_mut_slice())
            .is_ok_and(|()| key.ct_eq(&self.key).into())
    }
}

/// Reads `m`, `t` and `p`, which libraries write in different orders.
fn parse_params(text: &str) -> Option<Params> {
    let mut pairs: Vec<&str> = text.split(',').collect();
    pairs.sort_unstable();
    let [m, p, t] = pairs[..] else { return None };
    let number = |pair: &str, name: &str| pair.strip_prefix(name)?.parse().ok();
    Params::new(number(m, "m=")?, number(t, "t=")?, number(p, "p=")?, None).ok()
}
