//! Resources of which only the history is left.

use rusqlite::params;

use super::Db;
use super::search::{TIME_LIMIT, within};
use crate::failure::Failure;
use crate::model::search::{NAME_PARTS, Page, SearchError};
use crate::model::{Kind, Resource};

/// As [`super::resources::COLUMNS`]. In the version that is a deletion, `ts` is when that happened.
const COLUMNS: &str = "id, txid, cts, ts, resource, NULL";

impl Db<'_> {
    /// What a resource that no longer exists held when it was deleted.
    pub fn last_content(&self, kind: Kind, id: &str) -> Result<Option<Resource>, Failure> {
        if !kind.keeps_history() {
            return Ok(None);
        }
        let sql = format!(
            "SELECT {COLUMNS} FROM {}_history WHERE id = ? ORDER BY txid DESC LIMIT 1",
            kind.table()
        );
        self.one(&sql, [id], |row| self.read_resource(kind, row))
    }

    /// The deleted users, latest first, whose names these words fit.
    pub fn deleted_users(
        &self,
        words: &str,
        count: u32,
        page: u32,
    ) -> Result<Page<Resource>, SearchError> {
        let fields = ["userName", "email"].iter().chain(NAME_PARTS);
        let fields = Vec::from_iter(fields.map(|it| format!("resource ->> '$.{it}'"))).join(", ");
        let sql = format!(
            r#"SELECT {COLUMNS} FROM user_history AS gone WHERE status = 'deleted'
               AND id NOT IN (SELECT id FROM "user")
               AND txid = (SELECT max(txid) FROM user_history WHERE id = gone.id)
               AND fits(?, concat_ws(char(10), gone.id, {fields}))
               ORDER BY txid DESC LIMIT ? OFFSET ?"#
        );
        let offset = i64::from(count) * (i64::from(page) - 1);
        let mut items = within(TIME_LIMIT, || {
            self.all(&sql, params![words, count + 1, offset], |row| {
                self.read_resource(Kind::User, row)
            })
        })?;
        let has_next = items.len() > count as usize;
        items.truncate(count as usize);
        Ok(Page {
            items,
            total: None,
            has_next,
        })
    }
}
