//! Imported bcrypt hashes: `$2a$`, `$2b$` and `$2y$`.

use super::stored::UnusableHash;

const MIN_COST: u32 = 4;
/// 16 times the work of the usual cost, 12.
const MAX_COST: u32 = 16;

pub struct BcryptHash(String);

impl BcryptHash {
    pub fn parse(text: &str) -> Result<BcryptHash, UnusableHash> {
        let parts = text.parse::<bcrypt::HashParts>();
        match parts.map(|parts| parts.get_cost()) {
            Err(_) | Ok(..MIN_COST) => Err(UnusableHash::Malformed("bcrypt")),
            Ok(MIN_COST..=MAX_COST) => Ok(BcryptHash(text.to_owned())),
            Ok(_) => Err(UnusableHash::TooCostly("bcrypt's cost may be up to 16")),
        }
    }

    /// Only the first 72 bytes count, as they did in the system that made the hash.
    pub fn matches(&self, password: &[u8]) -> bool {
        bcrypt::verify(password, &self.0).unwrap_or(false)
    }
}
