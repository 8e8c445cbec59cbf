//! One-time secrets that belong to no Session, and one-time values that have been used.

use rusqlite::params;

use super::sealing::Place;
use super::{Db, Tx};
use crate::crypto::Digest;
use crate::failure::Failure;
use crate::model::ticket::{Ticket, TicketKind, TicketTerms};
use crate::time::Timestamp;

impl Db<'_> {
    pub fn is_spent(&self, value: Digest) -> Result<bool, Failure> {
        self.any("SELECT 1 FROM spent WHERE digest = ?", [value.as_bytes()])
    }

    /// The ticket, unless it has expired or been taken. One whose terms cannot be read counts as none.
    pub fn ticket<T: TicketTerms>(
        &self,
        digest: Digest,
        now: Timestamp,
    ) -> Result<Option<Ticket<T>>, Failure> {
        let sql = "SELECT user_id, expires, terms FROM ticket
                   WHERE digest = ? AND purpose = ? AND expires > ?";
        let key = params![digest.as_bytes(), T::KIND.name(), now.secs()];
        let row: Option<(_, i64, String)> = self.one(sql, key, |row| row.try_into())?;
        Ok(row.and_then(|(user_id, expires, terms)| {
            Some(Ticket {
                digest,
                user_id,
                expires: Timestamp::from_secs(expires),
                terms: self.read_terms(digest.as_bytes(), &terms)?,
            })
        }))
    }

    /// For tickets that wait their turn: the one of this kind that would expire first.
    pub fn oldest_ticket<T: TicketTerms>(
        &self,
        now: Timestamp,
    ) -> Result<Option<Ticket<T>>, Failure> {
        let sql = "SELECT digest FROM ticket
                   WHERE purpose = ? AND expires > ? ORDER BY expires LIMIT 1";
        let digest: Option<[u8; 32]> =
            self.one(sql, params![T::KIND.name(), now.secs()], |row| row.get(0))?;
        match digest {
            Some(digest) => self.ticket(Digest::from_bytes(digest), now),
            None => Ok(None),
        }
    }

    /// The terms of the user's newest ticket of this kind.
    pub fn newest_terms<T: TicketTerms>(
        &self,
        user_id: &str,
        now: Timestamp,
    ) -> Result<Option<T>, Failure> {
        let sql =
            "SELECT digest, terms FROM ticket WHERE user_id = ? AND +purpose = ? AND +expires > ?
                   ORDER BY +expires DESC LIMIT 1";
        let key = params![user_id, T::KIND.name(), now.secs()];
        let row: Option<(Vec<u8>, String)> = self.one(sql, key, |row| row.try_into())?;
        Ok(row.and_then(|(digest, terms)| self.read_terms(&digest, &terms)))
    }

    /// The ids of the users who have a ticket of this kind.
    pub fn ticket_holders(&self, kind: TicketKind) -> Result<Vec<String>, Failure> {
        let sql = "SELECT DISTINCT user_id FROM ticket WHERE purpose = ? AND user_id IS NOT NULL";
        self.all(sql, [kind.name()], |row| row.get(0))
    }

    fn read_terms<T: TicketTerms>(&self, digest: &[u8], stored: &str) -> Option<T> {
        if !TicketKind::WITH_SECRETS.contains(&T::KIND) {
            return serde_json::from_str(stored).ok();
        }
        let terms = self.unseal_json(Place::Ticket(digest), serde_json::from_str(stored).ok()?);
        serde_json::from_value(terms.ok()?).ok()
    }
}

impl Tx<'_> {
    /// Adds a ticket, or replaces the one with its digest.
    pub fn put_ticket<T: TicketTerms>(&self, ticket: &Ticket<T>) -> Result<(), Failure> {
        let mut terms = serde_json::to_value(&ticket.terms).map_err(Failure::internal)?;
        let (digest, expires) = (ticket.digest.as_bytes(), ticket.expires.secs());
        if TicketKind::WITH_SECRETS.contains(&T::KIND) {
            terms = self.seal_json(Place::Ticket(digest), &terms)?;
        }
        let row = params![
            digest,
            T::KIND.name(),
            ticket.user_id,
            expires,
            terms.to_string()
        ];
        self.run("REPLACE INTO ticket VALUES (?, ?, ?, ?, ?)", row)
            .map(drop)
    }

    /// Uses a ticket up. Only the first call for it returns `true`.
    pub fn take_ticket<T>(&self, ticket: &Ticket<T>) -> Result<bool, Failure> {
        let sql = "DELETE FROM ticket WHERE digest = ?";
        Ok(self.run(sql, [ticket.digest.as_bytes()])? == 1)
    }

    pub fn void_tickets(&self, user_id: &str, kind: TicketKind) -> Result<(), Failure> {
        let sql = "DELETE FROM ticket WHERE user_id = ? AND +purpose = ?";
        self.run(sql, [user_id, kind.name()]).map(drop)
    }

    pub fn void_all_tickets(&self, user_id: &str) -> Result<(), Failure> {
        self.run("DELETE FROM ticket WHERE user_id = ?", [user_id])
            .map(drop)
    }

    pub fn void_policy_tokens_of_client(&self, client_id: &str) -> Result<(), Failure> {
        let sql = "DELETE FROM ticket WHERE purpose = ? AND terms ->> '$.client.id' = ?";
        self.run(sql, [TicketKind::PolicyToken.name(), client_id])
            .map(drop)
    }

    pub fn void_policy_tokens_without_passkey(&self, user_id: &str) -> Result<(), Failure> {
        let sql = "DELETE FROM ticket
                   WHERE user_id = ? AND +purpose = ? AND terms ->> 'is_by_passkey' IS NOT 1";
        self.run(sql, [user_id, TicketKind::PolicyToken.name()])
            .map(drop)
    }

    /// For tickets that anyone can ask for, whose terms name an `address`: drops the oldest, until
    /// that address has at most `each` and all have `total`.
    pub fn trim_tickets(
        &self,
        kind: TicketKind,
        address: &str,
        each: i64,
        total: i64,
    ) -> Result<(), Failure> {
        let beyond = |condition: &str| {
            format!(
                "DELETE FROM ticket WHERE digest IN
                 (SELECT digest FROM ticket WHERE purpose = ?1 {condition}
                  ORDER BY expires DESC LIMIT -1 OFFSET ?2)"
            )
        };
        let of_address = beyond("AND terms ->> 'address' = ?3");
        self.run(&of_address, params![kind.name(), each, address])?;
        self.run(&beyond(""), params![kind.name(), total]).map(drop)
    }

    /// Remembers a one-time value until `expires`. Only the first call for it returns `true`.
    pub fn spend(&self, value: Digest, expires: Timestamp) -> Result<bool, Failure> {
        let sql = "INSERT OR IGNORE INTO spent VALUES (?, ?)";
        Ok(self.run(sql, params![value.as_bytes(), expires.secs()])? == 1)
    }
}
