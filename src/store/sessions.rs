//! Sessions, and the private index that recognises their tokens.

use std::sync::LazyLock;

use rusqlite::params;

use super::backlog::is_not_void;
use super::resources::{COLUMNS, Change, read_json, to_text};
use super::{Db, Tx};
use crate::failure::Failure;
use crate::model::token::{Purpose, Token, TokenKey, TokenTerms};
use crate::model::{Kind, Session};
use crate::time::Timestamp;

/// How many tokens of one purpose a Session keeps, so that refreshing cannot grow it without end.
const TOKENS_KEPT: i64 = 100;

/// A Session that has no sign-in, put into words before the writer is taken.
pub struct NewSession {
    id: String,
    now: String,
    body: String,
    secrets: String,
}

impl NewSession {
    pub fn new(change: &Change) -> Result<NewSession, Failure> {
        Ok(NewSession {
            id: change.id.to_owned(),
            now: change.now.to_string(),
            body: to_text(&change.body)?,
            secrets: to_text(&change.secrets)?,
        })
    }
}

impl Db<'_> {
    /// The token with this key and purpose, and its Session. Either may have expired.
    pub fn find_token(
        &self,
        key: &TokenKey,
        purpose: Purpose,
    ) -> Result<Option<(Token, Session)>, Failure> {
        static SQL: LazyLock<String> = LazyLock::new(|| {
            format!(
                "SELECT {COLUMNS}, issued, token.expires, spent, superseded, terms
                 FROM token JOIN session ON id = session_id WHERE digest = ? AND purpose = ? AND {}",
                is_not_void(Kind::Session)
            )
        });
        self.one(&SQL, params![key.as_bytes(), purpose.name()], |row| {
            let instant = |column: usize| {
                let seconds: rusqlite::Result<Option<i64>> = row.get(column);
                seconds.map(|it| it.map(Timestamp::from_secs))
            };
            let token = Token {
                key: key.clone(),
                purpose,
                issued: Timestamp::from_secs(row.get(6)?),
                expires: instant(7)?,
                spent: instant(8)?,
                superseded: instant(9)?,
                terms: read_json(row, 10)?,
            };
            Ok((token, self.read_resource(Kind::Session, row)?.into()))
        })
    }

    /// The Session, if the issuer made it and it has not ended. Its tokens may have expired.
    pub fn live_session(&self, id: &str, now: Timestamp) -> Result<Option<Session>, Failure> {
        let clause = format!(
            "WHERE id = ?1 AND EXISTS (SELECT 1 FROM token WHERE session_id = ?1) AND {}",
            is_not_void(Kind::Session)
        );
        let found = self.select_as::<Session>(&clause, [id])?.pop();
        Ok(found.filter(|it| !it.has_ended(now)))
    }

    /// The Sessions of a user's browsers. Some may have ended or expired.
    pub fn browser_sessions_of(&self, user_id: &str) -> Result<Vec<Session>, Failure> {
        let clause = format!(
            "WHERE user_id = ? AND {} AND EXISTS
                (SELECT 1 FROM token WHERE session_id = session.id AND purpose = 'cookie')",
            is_not_void(Kind::Session)
        );
        self.select_as(&clause, [user_id])
    }

    /// The apps' Sessions that came from this browser sign-in.
    pub fn sessions_from(&self, sign_in_id: &str) -> Result<Vec<Session>, Failure> {
        self.select_as("WHERE sign_in_id = ?", [sign_in_id])
    }

    /// If this browser sign-in has `most` apps' Sessions, the oldest of the app that has the most.
    pub fn surplus_session_from(
        &self,
        sign_in_id: &str,
        most: u32,
    ) -> Result<Option<Session>, Failure> {
        let is_full = "SELECT 1 FROM session WHERE sign_in_id = ? LIMIT 1 OFFSET ? - 1";
        if !self.any(is_full, params![sign_in_id, most])? {
            return Ok(None);
        }
        let clauses = "WHERE sign_in_id = ?1 AND client_id IS (
                           SELECT client_id FROM session WHERE sign_in_id = ?1
                           GROUP BY client_id ORDER BY count(*) DESC LIMIT 1)
                       ORDER BY cts LIMIT 1";
        Ok(self.select_as(clauses, [sign_in_id])?.pop())
    }

    /// Whether the issuer made this Session. One written any other way has no tokens.
    pub fn is_issued(&self, session_id: &str) -> Result<bool, Failure> {
        self.any("SELECT 1 FROM token WHERE session_id = ?", [session_id])
    }
}

impl Tx<'_> {
    pub fn add_session(&self, new: &NewSession) -> Result<(), Failure> {
        self.run(
            "INSERT INTO session (id, txid, cts, ts, resource_type, status, resource, secrets)
             VALUES (?1, ?2, ?3, ?3, 'Session', 'created', ?4, ?5)",
            params![new.id, self.next_version()?, new.now, new.body, new.secrets],
        )
        .map(drop)
    }

    /// Adds a token, or gives one that is there already its new expiry.
    pub fn put_token(&self, session_id: &str, token: &Token) -> Result<(), Failure> {
        let terms = Some(&token.terms).filter(|terms| **terms != TokenTerms::default());
        let terms = terms.map(serde_json::to_string).transpose();
        self.run(
            "INSERT INTO token VALUES (?, ?, ?, ?, ?, NULL, ?, ?)
             ON CONFLICT DO UPDATE SET expires = excluded.expires",
            params![
                token.key.as_bytes(),
                session_id,
                token.purpose.name(),
                token.issued.secs(),
                token.expires.map(Timestamp::secs),
                terms.map_err(Failure::internal)?,
                token.superseded.map(Timestamp::secs),
            ],
        )
        .map(drop)
    }

    /// Marks a token as used. Only the first call for it returns `true`.
    pub fn spend_token(&self, key: &TokenKey, now: Timestamp) -> Result<bool, Failure> {
        let sql = "UPDATE token SET spent = ? WHERE digest = ? AND spent IS NULL";
        Ok(self.run(sql, params![now.secs(), key.as_bytes()])? == 1)
    }

    /// Notes on the Session's unused refresh tokens that another has been used in their place.
    pub fn supersede_refresh_tokens(
        &self,
        session_id: &str,
        now: Timestamp,
    ) -> Result<(), Failure> {
        let sql = "UPDATE token SET superseded = ?
                   WHERE session_id = ? AND purpose = 'refresh' AND spent IS NULL AND superseded IS NULL";
        self.run(sql, params![now.secs(), session_id]).map(drop)
    }

    /// Ends one token, and leaves the rest of its Session.
    pub fn remove_token(&self, key: &TokenKey) -> Result<(), Failure> {
        self.run("DELETE FROM token WHERE digest = ?", [key.as_bytes()])
            .map(drop)
    }

    /// Makes room for new tokens in a Session: drops expired access tokens, and the oldest of any
    /// purpose that has too many. No token that remains outlives the Session's present `exp`.
    pub fn prune_tokens(&self, session: &Session, now: Timestamp) -> Result<(), Failure> {
        self.run(
            "UPDATE token SET expires = ?2
             WHERE session_id = ?1 AND purpose = 'access' AND (expires > ?2 OR expires IS NULL)",
            params![session.id(), session.expires().map(Timestamp::secs)],
        )?;
        self.run(
            "DELETE FROM token WHERE digest IN (
                 SELECT digest FROM (
                     SELECT *, row_number() OVER (PARTITION BY purpose ORDER BY issued DESC) AS age
                     FROM token WHERE session_id = ?)
                 WHERE age >= ? OR purpose = 'access' AND expires <= ?)",
            params![session.id(), TOKENS_KEPT, now.secs()],
        )
        .map(drop)
    }

    /// Only for `sessions::end`. Returns whether the Session was there.
    pub fn delete_session(&self, id: &str) -> Result<bool, Failure> {
        Ok(self.run("DELETE FROM session WHERE id = ?", [id])? == 1)
    }

    /// Lets an app's Session go on without the browser sign-in that it came from.
    pub fn detach_session(&self, id: &str) -> Result<(), Failure> {
        let sql =
            "UPDATE session SET resource = json_remove(resource, '$.ctx.sign_in') WHERE id = ?";
        self.run(sql, [id]).map(drop)
    }

    /// Hands the apps' Sessions of one browser sign-in to the one that follows it.
    pub fn hand_over_apps(&self, old_id: &str, new_id: &str) -> Result<(), Failure> {
        let sql = "UPDATE session SET resource = json_replace(resource, '$.parent.id', ?1, '$.ctx.sign_in', ?1)
                   WHERE sign_in_id = ?2";
        self.run(sql, [new_id, old_id]).map(drop)
    }
}
