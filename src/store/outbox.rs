//! The Notifications that are still to be sent.

use rusqlite::params;
use serde_json::Value;

use super::resources::read_json;
use super::{Db, Tx};
use crate::failure::Failure;
use crate::time::Timestamp;

pub struct Waiting {
    pub notification_id: String,
    /// How many deliveries have been begun.
    pub attempts: u32,
    /// For a mail that the server wrote itself, all that it is made from; else `null`.
    pub terms: Value,
}

impl Db<'_> {
    /// The mail that has been due for longest.
    pub fn next_due(&self, now: Timestamp) -> Result<Option<Waiting>, Failure> {
        self.first_waiting("due <= ? ORDER BY due", [now.secs()])
    }

    pub fn waiting(&self, notification_id: &str) -> Result<Option<Waiting>, Failure> {
        self.first_waiting("notification_id = ?", [notification_id])
    }

    fn first_waiting(
        &self,
        condition: &str,
        params: impl rusqlite::Params,
    ) -> Result<Option<Waiting>, Failure> {
        let sql = format!(
            "SELECT notification_id, attempts, terms FROM outbox WHERE {condition} LIMIT 1"
        );
        self.one(&sql, params, |row| {
            Ok(Waiting {
                notification_id: row.get(0)?,
                attempts: row.get(1)?,
                terms: read_json(row, 2)?,
            })
        })
    }
}

impl Tx<'_> {
    /// Sets when a mail is next tried.
    pub fn schedule(&self, mail: &Waiting, due: Timestamp) -> Result<(), Failure> {
        let terms = mail.terms.to_string();
        let row = params![mail.notification_id, due.secs(), mail.attempts, terms];
        self.run("REPLACE INTO outbox VALUES (?, ?, ?, ?)", row)
            .map(drop)
    }

    pub fn unschedule(&self, notification_id: &str) -> Result<(), Failure> {
        let sql = "DELETE FROM outbox WHERE notification_id = ?";
        self.run(sql, [notification_id]).map(drop)
    }
}
