//! The indexes by which users are found by name.
//!
//! `user_word` serves the API's `_text`. The console's search also reads `user_term`, which holds
//! only what `user_word` lacks.

use std::collections::BTreeSet;

use rusqlite::Connection;
use serde_json::Value;

use super::filter::Filter;
use crate::failure::Failure;
use crate::model::Fields;
use crate::model::search::{NAME_PARTS, people, text};
use crate::model::user::{fold_case, spellings};
use crate::store::{Db, Tx};

/// A name of a megabyte must not become a hundred thousand rows.
const MAX_WORDS: usize = 64;

/// A table of users' ids, and the column that it is ordered by.
type Index = (&'static str, &'static str);

const WORDS: Index = ("user_word", "word");
const TERMS: Index = ("user_term", "term");
const SIGN_IN_NAMES: Index = ("sign_in_name", "name");

impl Filter<'_> {
    pub fn is_called(&mut self, start: &str) -> String {
        self.starts_any(start, starts_of_text(start))
    }

    /// A bare word is taken for a domain only if it fits nobody's name, or `holt` would find
    /// everyone at holt.example.
    pub fn resembles(&mut self, word: &str) -> Result<String, Failure> {
        let mut starts = starts_of_text(word);
        for spelling in people::spellings(word) {
            starts.extend([(WORDS, spelling.clone()), (TERMS, spelling)]);
        }
        let mut is_name = false;
        for (index, start) in &starts {
            is_name = is_name || self.db.any(&starting_with(*index, "?1"), [start])?;
        }
        if !is_name {
            starts.insert((TERMS, people::as_domain(word)));
        }
        Ok(self.starts_any(word, starts))
    }

    /// The users who have one of `starts`, or sign in with another spelling of the address `word`.
    fn starts_any(&mut self, word: &str, starts: BTreeSet<(Index, String)>) -> String {
        let mut selects = Vec::new();
        for (index, start) in starts {
            selects.push(starting_with(index, &self.bind(start)));
        }
        for other in spellings(word).into_iter().skip(1) {
            let name = self.bind(other);
            selects.push(format!(
                "SELECT user_id FROM sign_in_name WHERE name = {name}"
            ));
        }
        format!("id IN ({})", selects.join(" UNION ALL "))
    }
}

fn starts_of_text(word: &str) -> BTreeSet<(Index, String)> {
    BTreeSet::from([(WORDS, text::plain(word)), (SIGN_IN_NAMES, fold_case(word))])
}

fn starting_with((table, column): Index, start: &str) -> String {
    let last = u32::from(char::MAX);
    format!(
        "SELECT user_id FROM {table} WHERE {column} BETWEEN {start} AND {start} || char({last})"
    )
}

impl Tx<'_> {
    pub(in crate::store) fn index_words(
        &self,
        id: &str,
        user: &impl Fields,
    ) -> Result<(), Failure> {
        self.run("DELETE FROM user_word WHERE user_id = ?", [id])?;
        self.run("DELETE FROM user_term WHERE user_id = ?", [id])?;
        let words = words_of(user);
        for word in &words {
            self.run("INSERT INTO user_word VALUES (?, ?)", [word, id])?;
        }
        self.add_terms(id, user, &words)
    }

    fn add_terms(
        &self,
        id: &str,
        user: &impl Fields,
        words: &BTreeSet<String>,
    ) -> Result<(), Failure> {
        let paths = ["userName", "email"].iter().chain(NAME_PARTS);
        let names = paths.filter_map(|path| user.text(path));
        for term in BTreeSet::from_iter(names.flat_map(people::terms)).difference(words) {
            self.run("INSERT INTO user_term VALUES (?, ?)", [term, id])?;
        }
        Ok(())
    }
}

/// Each word of the name, and each part of one such as `Holt-Reyes`.
fn words_of(user: &impl Fields) -> BTreeSet<String> {
    let names = NAME_PARTS.iter().filter_map(|path| user.text(path));
    let names: Vec<String> = names.map(text::plain).collect();
    let words = names.iter().flat_map(|name| name.split_whitespace());
    let with_parts = words.flat_map(|word| word.split(['-', '\'', '’']).skip(1).chain([word]));
    with_parts.take(MAX_WORDS).map(str::to_owned).collect()
}

/// Fills `user_term` in a file that is being upgraded.
pub(in crate::store) fn index_existing(connection: &Connection) -> rusqlite::Result<()> {
    let tx = Tx(Db(connection, None, None));
    let mut users = connection.prepare(r#"SELECT id, resource FROM "user""#)?;
    let mut rows = users.query([])?;
    while let Some(row) = rows.next()? {
        let (id, text): (String, String) = (row.get(0)?, row.get(1)?);
        let user: Value = serde_json::from_str(&text).unwrap_or_default();
        tx.add_terms(&id, &user, &words_of(&user))
            .map_err(|failure| rusqlite::Error::ToSqlConversionFailure(failure.into()))?;
    }
    Ok(())
}
