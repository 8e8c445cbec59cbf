//! The server's signing keys.

use rusqlite::params;

use super::{Db, Tx};
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::time::Timestamp;

/// The table's name, for caches.
pub const SIGNING_KEYS: &str = "signing_key";

pub struct StoredKey {
    pub kid: String,
    pub private_pem: Secret,
    pub created: Timestamp,
}

impl Db<'_> {
    /// Newest first.
    pub fn signing_keys(&self) -> Result<Vec<StoredKey>, Failure> {
        let sql = "SELECT kid, private_pem, created FROM signing_key ORDER BY sequence DESC";
        self.all(sql, [], |row| {
            Ok(StoredKey {
                kid: row.get(0)?,
                private_pem: Secret::new(row.get::<_, String>(1)?),
                created: Timestamp::from_secs(row.get(2)?),
            })
        })
    }
}

impl Tx<'_> {
    pub fn add_signing_key(&self, key: &StoredKey) -> Result<(), Failure> {
        self.run(
            "INSERT INTO signing_key (kid, private_pem, created) VALUES (?, ?, ?)",
            params![key.kid, key.private_pem.reveal(), key.created.secs()],
        )?;
        self.revise(SIGNING_KEYS)
    }

    pub fn remove_signing_key(&self, kid: &str) -> Result<(), Failure> {
        self.run("DELETE FROM signing_key WHERE kid = ?", [kid])?;
        self.revise(SIGNING_KEYS)
    }
}
