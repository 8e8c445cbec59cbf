//! One-time secrets that belong to no Session, and one-time values that have been used.

use rusqlite::params;
use serde_json::Value;

use super::resources::read_json;
use super::{Db, Tx};
use crate::crypto::Digest;
use crate::failure::Failure;
use crate::time::Timestamp;

/// What we keep of a pending step or a link. It is found only by its digest and purpose together.
#[derive(Clone)]
pub struct Ticket {
    pub digest: Digest,
    pub purpose: &'static str,
    /// New credentials for this user, or the user's deletion, void the ticket.
    pub user_id: Option<String>,
    pub expires: Timestamp,
    pub terms: Value,
}

impl Db<'_> {
    pub fn is_spent(&self, value: Digest) -> Result<bool, Failure> {
        self.any("SELECT 1 FROM spent WHERE digest = ?", [value.as_bytes()])
    }

    /// The ticket, unless it has expired or been taken.
    pub fn ticket(
        &self,
        digest: Digest,
        purpose: &'static str,
        now: Timestamp,
    ) -> Result<Option<Ticket>, Failure> {
        let sql = "SELECT user_id, expires, terms FROM ticket
                   WHERE digest = ? AND purpose = ? AND expires > ?";
        self.one(
            sql,
            params![digest.as_bytes(), purpose, now.secs()],
            |row| {
                Ok(Ticket {
                    digest,
                    purpose,
                    user_id: row.get(0)?,
                    expires: Timestamp::from_secs(row.get(1)?),
                    terms: read_json(row, 2)?,
                })
            },
        )
    }

    /// For tickets that wait their turn: the one of this purpose that would expire first.
    pub fn oldest_ticket(
        &self,
        purpose: &'static str,
        now: Timestamp,
    ) -> Result<Option<Ticket>, Failure> {
        let sql = "SELECT '__sha256:' || hex(digest) FROM ticket
                   WHERE purpose = ? AND expires > ? ORDER BY expires LIMIT 1";
        let stored: Option<String> =
            self.one(sql, params![purpose, now.secs()], |row| row.get(0))?;
        match stored.as_deref().and_then(Digest::from_stored) {
            Some(digest) => self.ticket(digest, purpose, now),
            None => Ok(None),
        }
    }
}

impl Tx<'_> {
    pub fn add_ticket(&self, ticket: &Ticket) -> Result<(), Failure> {
        let Ticket {
            purpose, user_id, ..
        } = ticket;
        let (digest, expires) = (ticket.digest.as_bytes(), ticket.expires.secs());
        self.run(
            "INSERT INTO ticket VALUES (?, ?, ?, ?, ?)",
            params![digest, purpose, user_id, expires, ticket.terms.to_string()],
        )
        .map(drop)
    }

    /// Uses a ticket up. Only the first call for it returns `true`.
    pub fn take_ticket(&self, ticket: &Ticket) -> Result<bool, Failure> {
        let sql = "DELETE FROM ticket WHERE digest = ?";
        Ok(self.run(sql, [ticket.digest.as_bytes()])? == 1)
    }

    /// Voids a user's tickets of one purpose, or of all.
    pub fn void_tickets(&self, user_id: &str, purpose: Option<&str>) -> Result<(), Failure> {
        let sql = "DELETE FROM ticket WHERE user_id = ?1 AND (?2 IS NULL OR purpose = ?2)";
        self.run(sql, params![user_id, purpose]).map(drop)
    }

    /// Remembers a one-time value until `expires`. Only the first call for it returns `true`.
    pub fn spend(&self, value: Digest, expires: Timestamp) -> Result<bool, Failure> {
        let sql = "INSERT OR IGNORE INTO spent VALUES (?, ?)";
        Ok(self.run(sql, params![value.as_bytes(), expires.secs()])? == 1)
    }
}
