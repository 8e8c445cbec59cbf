//! What a user is shown of their own account.

use rusqlite::params;

use super::Db;
use crate::failure::Failure;
use crate::model::{Kind, Resource};
use crate::time::Timestamp;

impl Db<'_> {
    /// The user's newest Sessions that the issuer made and whose tokens have not all expired.
    pub fn unexpired_sessions(
        &self,
        user_id: &str,
        now: Timestamp,
        count: i64,
    ) -> Result<Vec<Resource>, Failure> {
        let clauses = "WHERE user_id = ? AND (expires IS NULL OR expires > ?)
                         AND EXISTS (SELECT 1 FROM token WHERE session_id = session.id)
                       ORDER BY cts DESC LIMIT ?";
        self.select(Kind::Session, clauses, params![user_id, now.secs(), count])
    }

    pub fn sessions_in_app(
        &self,
        user_id: &str,
        client_id: &str,
    ) -> Result<Vec<Resource>, Failure> {
        // The `+` keeps SQLite on the user's index, which holds far fewer rows than the client's.
        let clause = "WHERE user_id = ? AND +client_id = ?";
        self.select(Kind::Session, clause, [user_id, client_id])
    }

    /// The newest AuditEvents of sign-ins as this user, refused ones included.
    pub fn sign_ins_of(&self, user_id: &str, count: i64) -> Result<Vec<Resource>, Failure> {
        let clauses = "WHERE resource ->> '$.agent[0].who.id' = ? AND resource ->> '$.subtype[0].code' = '110122'
                       ORDER BY cts DESC LIMIT ?";
        self.select(Kind::AuditEvent, clauses, params![user_id, count])
    }
}
