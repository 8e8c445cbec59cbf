//! Each user's unused recovery codes, by digest.

use rusqlite::params;

use super::{Db, Tx};
use crate::crypto::Digest;
use crate::failure::Failure;

impl Db<'_> {
    pub fn recovery_codes_left(&self, user_id: &str) -> Result<i64, Failure> {
        let sql = "SELECT count(*) FROM recovery_code WHERE user_id = ?";
        Ok(self.one(sql, [user_id], |row| row.get(0))?.unwrap_or(0))
    }
}

impl Tx<'_> {
    pub fn add_recovery_code(&self, user_id: &str, code: Digest) -> Result<(), Failure> {
        let sql = "INSERT OR IGNORE INTO recovery_code VALUES (?, ?)";
        self.run(sql, params![user_id, code.as_bytes()]).map(drop)
    }

    /// Uses a code up. Only the first call for it returns `true`.
    pub fn take_recovery_code(&self, user_id: &str, code: Digest) -> Result<bool, Failure> {
        let sql = "DELETE FROM recovery_code WHERE user_id = ? AND digest = ?";
        Ok(self.run(sql, params![user_id, code.as_bytes()])? == 1)
    }

    pub fn void_recovery_codes(&self, user_id: &str) -> Result<(), Failure> {
        let sql = "DELETE FROM recovery_code WHERE user_id = ?";
        self.run(sql, [user_id]).map(drop)
    }
}
