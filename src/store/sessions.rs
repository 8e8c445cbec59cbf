//! Sessions, and the private index that recognises their tokens.

use rusqlite::params;

use super::lookups::party_column;
use super::resources::{COLUMNS, read_json, read_resource};
use super::{Db, Tx};
use crate::crypto::Digest;
use crate::failure::Failure;
use crate::model::session::{Purpose, Token};
use crate::model::{Fields, Kind, Resource};
use crate::time::Timestamp;

/// How many tokens of one purpose a Session keeps, so that refreshing cannot grow it without end.
const TOKENS_KEPT: i64 = 100;

impl Db<'_> {
    /// The token with this digest and purpose, and its Session. Either may have expired.
    pub fn find_token(
        &self,
        digest: Digest,
        purpose: Purpose,
    ) -> Result<Option<(Token, Resource)>, Failure> {
        let sql = format!(
            "SELECT {COLUMNS}, issued, token.expires, spent, terms
             FROM token JOIN session ON id = session_id WHERE digest = ? AND purpose = ?"
        );
        self.one(&sql, params![digest.as_bytes(), purpose.name()], |row| {
            let token = Token {
                digest,
                purpose,
                issued: Timestamp::from_secs(row.get(6)?),
                expires: row.get::<_, Option<i64>>(7)?.map(Timestamp::from_secs),
                spent: row.get::<_, Option<i64>>(8)?.map(Timestamp::from_secs),
                terms: read_json(row, 9)?,
            };
            Ok((token, read_resource(Kind::Session, row)?))
        })
    }

    /// The Sessions of a user's browsers. Some may have ended or expired.
    pub fn browser_sessions_of(&self, user_id: &str) -> Result<Vec<Resource>, Failure> {
        let clause = "WHERE user_id = ? AND EXISTS
            (SELECT 1 FROM token WHERE session_id = id AND purpose = 'cookie')";
        self.select(Kind::Session, clause, [user_id])
    }

    /// Whether the issuer made this Session. One written any other way has no tokens.
    pub fn is_issued(&self, session_id: &str) -> Result<bool, Failure> {
        self.any("SELECT 1 FROM token WHERE session_id = ?", [session_id])
    }
}

impl Tx<'_> {
    /// Adds a token, or gives one that is there already its new expiry.
    pub fn put_token(&self, session_id: &str, token: &Token) -> Result<(), Failure> {
        let terms = Some(&token.terms).filter(|terms| !terms.is_null());
        self.run(
            "INSERT INTO token VALUES (?, ?, ?, ?, ?, NULL, ?)
             ON CONFLICT DO UPDATE SET expires = excluded.expires",
            params![
                token.digest.as_bytes(),
                session_id,
                token.purpose.name(),
                token.issued.secs(),
                token.expires.map(Timestamp::secs),
                terms,
            ],
        )
        .map(drop)
    }

    /// Marks a token as used. Only the first call for it returns `true`.
    pub fn spend_token(&self, digest: Digest, now: Timestamp) -> Result<bool, Failure> {
        let sql = "UPDATE token SET spent = ? WHERE digest = ? AND spent IS NULL";
        Ok(self.run(sql, params![now.secs(), digest.as_bytes()])? == 1)
    }

    /// Ends one token, and leaves the rest of its Session.
    pub fn remove_token(&self, digest: Digest) -> Result<(), Failure> {
        self.run("DELETE FROM token WHERE digest = ?", [digest.as_bytes()])
            .map(drop)
    }

    /// Makes room for new tokens in a Session: drops expired access tokens, and the oldest of any
    /// purpose that has too many. No token that remains outlives the Session's present `exp`.
    pub fn prune_tokens(&self, session: &Resource, now: Timestamp) -> Result<(), Failure> {
        self.run(
            "UPDATE token SET expires = ?2
             WHERE session_id = ?1 AND purpose = 'access' AND (expires > ?2 OR expires IS NULL)",
            params![session.id, session.integer("exp")],
        )?;
        self.run(
            "DELETE FROM token WHERE digest IN (
                 SELECT digest FROM (
                     SELECT *, row_number() OVER (PARTITION BY purpose ORDER BY issued DESC) AS age
                     FROM token WHERE session_id = ?)
                 WHERE age >= ? OR purpose = 'access' AND expires <= ?)",
            params![session.id, TOKENS_KEPT, now.secs()],
        )
        .map(drop)
    }

    /// Ends a Session, together with those that share its browser sign-in.
    pub fn end_session(&self, session: &Resource) -> Result<(), Failure> {
        self.end_relatives(session)?;
        self.end_session_alone(&session.id)
    }

    /// Ends one Session, and leaves the browser sign-in that it shares.
    pub fn end_session_alone(&self, id: &str) -> Result<(), Failure> {
        self.run("DELETE FROM session WHERE id = ?", [id]).map(drop)
    }

    /// Ends the other Sessions of a browser sign-in: the browser's own and its first-party apps'.
    pub fn end_relatives(&self, session: &Resource) -> Result<(), Failure> {
        let browser = session.text("parent.id").unwrap_or(&session.id);
        let sql = "DELETE FROM session WHERE (id = ?1 OR parent_id = ?1) AND id != ?2";
        self.run(sql, [browser, &session.id]).map(drop)
    }

    /// Ends a browser's Session, and hands its first-party apps' Sessions to the one that follows it.
    pub fn succeed_session(&self, old_id: &str, new_id: &str) -> Result<(), Failure> {
        let sql = "UPDATE session SET resource = json_set(resource, '$.parent.id', ?) WHERE parent_id = ?";
        self.run(sql, [new_id, old_id])?;
        self.end_session_alone(old_id)
    }

    /// Ends every Session of a User or a Client.
    pub fn end_sessions_of(&self, party: &Resource) -> Result<(), Failure> {
        let sql = format!("DELETE FROM session WHERE {} = ?", party_column(party));
        self.run(&sql, [&party.id]).map(drop)
    }
}
