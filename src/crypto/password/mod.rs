//! Password hashing. We write scrypt (`$s0$`), and verify imported bcrypt, Argon2 and PBKDF2 too.
//!
//! No stored text can make one hash take more than 256 MiB or more than a few seconds of one
//! core, and at most one hash per core runs at a time. Of imported hashes that need much memory,
//! only one does. Each format states its own bound on time.

mod argon2;
mod bcrypt;
mod foreign;
mod pbkdf2;
mod queue;
mod scrypt;
mod stored;
mod strength;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;
use std::thread::available_parallelism;

use unicode_normalization::UnicodeNormalization;

pub use self::foreign::{UNKNOWN_FORMAT, looks_like_hash};
pub use self::queue::Busy;
use self::queue::Queue;
use self::scrypt::ScryptHash;
pub use self::scrypt::{Cost, InvalidCost};
use self::stored::StoredHash;
pub use self::stored::UnusableHash;
pub use self::strength::{Names, Weakness};
use super::Secret;

/// The longest password that callers should accept.
pub const MAX_BYTES: usize = 1024;
const MAX_WAITING: usize = 256;
/// What any hash may take without waiting for others of its size. It covers RFC 9106's second choice.
const USUAL_MEMORY_BYTES: u64 = 64 << 20;

/// What the text in a password field is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Plain,
    Hash,
}

/// Tells a ready hash from a password. Text that begins like a hash but could never verify is
/// refused, so that it fails when it is saved and not when its owner signs in.
pub fn classify(text: &str) -> Result<Written, UnusableHash> {
    Ok(match StoredHash::parse(text)? {
        Some(_) => Written::Hash,
        None => Written::Plain,
    })
}

/// Whether this is what an export shows in place of a password, such as `****`.
pub fn is_mask(text: &str) -> bool {
    let text = text.trim();
    !text.is_empty() && text.chars().all(|c| "*•●∗＊·".contains(c))
}

/// Hashes on the caller's thread, in order of arrival. A process needs one, shared by all threads.
#[derive(Debug)]
pub struct Hasher {
    cost: Cost,
    queue: Queue,
    large_hashes: Queue,
}

impl Hasher {
    pub fn new(cost: Cost) -> Hasher {
        let cores = available_parallelism().map_or(1, NonZeroUsize::get);
        Hasher {
            cost,
            queue: Queue::new(cores, MAX_WAITING),
            large_hashes: Queue::new(1, MAX_WAITING),
        }
    }

    pub fn hash(&self, password: &Secret) -> Result<String, Busy> {
        let _turn = self.queue.wait_for_turn()?;
        Ok(ScryptHash::new(composed(password).as_bytes(), self.cost).to_string())
    }

    /// Without a usable hash the answer is `false`, after the work of a real check: the time
    /// taken must not show whether an account exists.
    pub fn verify(&self, typed: &Secret, stored: Option<&str>) -> Result<bool, Busy> {
        let stored = stored.and_then(|text| StoredHash::parse(text).ok().flatten());
        let usable = stored.is_some();
        let hash = stored.unwrap_or_else(|| StoredHash::Scrypt(ScryptHash::decoy(self.cost)));
        let (composed, as_typed) = (composed(typed), typed.reveal());

        // This turn comes first, so that waiting for it keeps no core from other hashes.
        let is_large = hash.memory_bytes() > USUAL_MEMORY_BYTES.max(self.cost.memory_bytes());
        let _large_turn = is_large
            .then(|| self.large_hashes.wait_for_turn())
            .transpose()?;
        let _turn = self.queue.wait_for_turn()?;
        // Another system may have hashed the password without normalising it.
        let matches = hash.matches(composed.as_bytes())
            || (as_typed != composed && hash.matches(as_typed.as_bytes()));
        Ok(usable && matches)
    }

    /// Why a new password would be easy to guess. Finding out is work too, so it takes a turn.
    pub fn weakness(
        &self,
        password: &Secret,
        own: &Names,
        clinic: &Names,
    ) -> Result<Option<Weakness>, Busy> {
        let _turn = self.queue.wait_for_turn()?;
        Ok(strength::weakness(password, own, clinic))
    }

    /// Whether `stored` should be replaced the next time its password is at hand.
    pub fn is_outdated(&self, stored: &str) -> bool {
        match StoredHash::parse(stored) {
            Ok(Some(StoredHash::Scrypt(hash))) => hash.cost().work() < self.cost.work(),
            _ => true,
        }
    }
}

/// RFC 8265 §4.2.2: keyboards differ in whether `ü` is one code point or two.
fn composed(password: &Secret) -> String {
    password.reveal().nfc().collect()
}
