//! What searches of the trail rely on beside the events: the table of terms, and the definitions
//! that fill it. Changing either would hide an event without touching it.

use std::collections::BTreeSet;

use rusqlite::Connection;

use super::{Break, Damage, text_of};
use crate::failure::Failure;
use crate::store::{Db, file};

const TRAIL: [&str; 4] = [
    "auditevent",
    "audit_chain",
    "audit_term",
    "audit_term_source",
];

impl Db<'_> {
    /// The names of the trail's tables and views, and of any triggers, that are not as `schema.sql`
    /// has them. A trigger on another table can undo an event in the write that stores it.
    pub fn altered_trail_definitions(&self) -> Result<Vec<String>, Failure> {
        let fresh = Connection::open_in_memory()?;
        fresh.execute_batch(file::SCHEMA)?;
        let (ours, found) = (Db(&fresh, None, None).definitions()?, self.definitions()?);
        let names = ours.symmetric_difference(&found).map(|(name, _)| name);
        Ok(BTreeSet::from_iter(names).into_iter().cloned().collect())
    }

    /// How many terms the event has; `None` if one of them is not filed.
    pub(super) fn filed_terms(&self, version: i64) -> Result<Option<usize>, Failure> {
        let sql = "SELECT name || ' ' || value, EXISTS (SELECT 1 FROM audit_term
                       WHERE (name, value, event) = (own.name, CAST(own.value AS TEXT), ?1))
                   FROM audit_term_source AS own WHERE event = ?1 AND value IS NOT NULL";
        let mut terms: Vec<(String, bool)> = self.all(sql, [version], |row| row.try_into())?;
        terms.sort_unstable();
        terms.dedup();
        Ok(terms
            .iter()
            .all(|(_, is_filed)| *is_filed)
            .then_some(terms.len()))
    }

    /// The first event that is filed under a term which is not its own, if the events have
    /// `expected` terms in all.
    pub(super) fn stray_term(&self, expected: usize) -> Result<Option<Break>, Failure> {
        if self.count_of("SELECT count(*) FROM audit_term", [])? == expected as u64 {
            return Ok(None);
        }
        let sql = "SELECT seq, id, cts FROM auditevent
                   JOIN (SELECT event, count(*) AS filed FROM audit_term GROUP BY event) ON txid = event
                   WHERE filed > (SELECT count(DISTINCT name || ' ' || value) FROM audit_term_source AS own
                                  WHERE own.event = txid)
                   ORDER BY txid LIMIT 1";
        let found = self.one(sql, [], |row| {
            Ok((
                row.get(0)?,
                (text_of(row.get_ref(1)?), text_of(row.get_ref(2)?)),
            ))
        })?;
        let (number, event) = found.unzip();
        Ok(Some(Break {
            damage: Damage::Misfiled,
            number: number.unwrap_or(0),
            count: 1,
            event,
        }))
    }

    /// Names with their tokens. A trigger may have the name of a table or a view.
    fn definitions(&self) -> Result<BTreeSet<(String, Vec<String>)>, Failure> {
        let sql = "SELECT name, sql FROM sqlite_schema";
        let all = self.all(sql, [], |row| {
            Ok((text_of(row.get_ref(0)?), tokens(&text_of(row.get_ref(1)?))))
        })?;
        let matters = |(name, tokens): &(String, Vec<String>)| {
            TRAIL.contains(&name.as_str())
                || tokens.iter().any(|it| it.eq_ignore_ascii_case("trigger"))
        };
        Ok(all.into_iter().filter(matters).collect())
    }
}

/// Leaves out only the comments and the spacing between tokens, in which an upgraded file differs
/// from a new one. What `schema.sql` does not use, such as a block comment, stays and so differs.
fn tokens(mut sql: &str) -> Vec<String> {
    let is_word = |it: char| it.is_ascii_alphanumeric() || it == '_';
    let mut tokens = Vec::new();
    while let Some(first) = sql.chars().next() {
        let length = match first {
            '\'' => sql[1..].find('\'').map(|end| end + 2),
            // SQLite reads nothing after a NUL.
            '-' if sql.starts_with("--") => sql.find(['\n', '\0']),
            _ if is_word(first) => sql.find(|it| !is_word(it)),
            _ => Some(first.len_utf8()),
        };
        let (token, rest) = sql.split_at(length.unwrap_or(sql.len()));
        if !first.is_ascii_whitespace() && !token.starts_with("--") {
            tokens.push(token.to_owned());
        }
        sql = rest;
    }
    tokens
}
