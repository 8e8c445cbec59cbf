//! Removing what has expired, in batches small enough not to hold up other writes.

use super::Store;
use crate::failure::Failure;
use crate::time::Timestamp;

const BATCH: i64 = 200;

/// Each table with an indexed `expires` column, and its key.
const EXPIRING: [(&str, &str); 5] = [
    ("session", "rowid"),
    ("ticket", "digest"),
    ("spent", "digest"),
    ("throttle", "subject, address"),
    ("known_address", "user_id, address"),
];

impl Store {
    /// Removes one batch from each table. Returns whether there may be more.
    pub fn sweep(&self, now: Timestamp) -> Result<bool, Failure> {
        self.write(|tx| {
            let mut more = false;
            for (table, key) in EXPIRING {
                let sql = format!(
                    "DELETE FROM {table} WHERE ({key}) IN
                     (SELECT {key} FROM {table} WHERE expires <= ? LIMIT {BATCH})"
                );
                more |= tx.run(&sql, [now.secs()])? > 0;
            }
            Ok(more)
        })
    }
}
