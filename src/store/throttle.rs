//! Counts of attempts, and the addresses from which users have signed in.

use rusqlite::{Row, params};

use super::{Db, Tx};
use crate::failure::Failure;
use crate::time::Timestamp;

pub struct Tally {
    pub count: i64,
    pub latest: Timestamp,
    /// When the count is forgotten.
    pub expires: Timestamp,
}

/// What a user's wrong passwords are counted under.
pub fn password_subject(user_id: &str) -> String {
    format!("password {user_id}")
}

impl Db<'_> {
    pub fn tally(
        &self,
        subject: &str,
        address: &str,
        now: Timestamp,
    ) -> Result<Option<Tally>, Failure> {
        let sql = "SELECT count, latest, expires FROM throttle WHERE subject = ? AND address = ? AND expires > ?";
        self.one(sql, params![subject, address, now.secs()], read_tally)
    }

    /// A subject's counts that have grown since then, each with its address.
    pub fn tallies_since(
        &self,
        subject: &str,
        since: Timestamp,
        now: Timestamp,
    ) -> Result<Vec<(String, Tally)>, Failure> {
        let sql = "SELECT count, latest, expires, address FROM throttle WHERE subject = ? AND latest > ? AND expires > ?";
        self.all(sql, params![subject, since.micros(), now.secs()], |row| {
            Ok((row.get(3)?, read_tally(row)?))
        })
    }

    pub fn is_known_address(
        &self,
        user_id: &str,
        address: &str,
        now: Timestamp,
    ) -> Result<bool, Failure> {
        let sql = "SELECT 1 FROM known_address WHERE user_id = ? AND address = ? AND expires > ?";
        self.any(sql, params![user_id, address, now.secs()])
    }
}

impl Tx<'_> {
    /// Counts one attempt. A count is forgotten `window` seconds after its first.
    pub fn add_to_tally(
        &self,
        subject: &str,
        address: &str,
        now: Timestamp,
        window: i64,
    ) -> Result<(), Failure> {
        let sql = "INSERT INTO throttle VALUES (?1, ?2, 1, ?3, ?4 + ?5) ON CONFLICT DO UPDATE SET
                   count = iif(expires > ?4, count + 1, 1), latest = ?3,
                   expires = iif(expires > ?4, expires, ?4 + ?5)";
        self.run(
            sql,
            params![subject, address, now.micros(), now.secs(), window],
        )
        .map(drop)
    }

    /// Forgets a subject's count at one address, or at all.
    pub fn clear_tally(&self, subject: &str, address: Option<&str>) -> Result<(), Failure> {
        let sql = "DELETE FROM throttle WHERE subject = ?1 AND (?2 IS NULL OR address = ?2)";
        self.run(sql, params![subject, address]).map(drop)
    }

    /// Forgets the wrong passwords that were tried for a user, from every address.
    pub fn forget_wrong_passwords(&self, user_id: &str) -> Result<(), Failure> {
        self.clear_tally(&password_subject(user_id), None)
    }

    pub fn remember_address(
        &self,
        user_id: &str,
        address: &str,
        until: Timestamp,
    ) -> Result<(), Failure> {
        let sql = r#"REPLACE INTO known_address SELECT id, ?, ? FROM "user" WHERE id = ?"#;
        self.run(sql, params![address, until.secs(), user_id])
            .map(drop)
    }
}

fn read_tally(row: &Row) -> rusqlite::Result<Tally> {
    Ok(Tally {
        count: row.get(0)?,
        latest: Timestamp::from_micros(row.get(1)?),
        expires: Timestamp::from_secs(row.get(2)?),
    })
}
