//! Running a search. It holds one page in memory, and stops at its time limit.

mod connection;
mod filter;
mod indexes;
mod people;
mod room;
mod statement;
#[cfg(test)]
mod tests;
mod walk;

pub(super) use connection::{TIME_LIMIT, equip, within};
pub(super) use people::index_existing;
pub(super) use room::Room;
pub use walk::Walk;

use super::Db;
use crate::failure::Failure;
use crate::model::Resource;
use crate::model::search::{Page, Search, SearchError};
use statement::Statement;

impl Db<'_> {
    pub fn search(&self, search: &Search) -> Result<Page<Resource>, SearchError> {
        let room = Room::default();
        let fetch = |limit, offset| {
            let ids = self.ids(search, limit, offset)?;
            let found = ids.iter().map(|id| self.get(search.kind, id));
            let fits = |it: &Result<Resource, Failure>| it.iter().all(|it| room.takes(it));
            found
                .filter_map(Result::transpose)
                .take_while(fits)
                .collect()
        };
        let count = || {
            let statement = Statement::count(self, search)?;
            self.count_of(&statement.sql, statement.params())
        };
        room.checked(within(TIME_LIMIT, || search.paging.fill(fetch, count)))
    }

    /// The ids of the first `limit` matches, whatever page the search asks for.
    pub fn matching_ids(&self, search: &Search, limit: usize) -> Result<Vec<String>, SearchError> {
        let limit = i64::try_from(limit).unwrap_or(i64::MAX);
        within(TIME_LIMIT, || self.ids(search, limit, 0))
    }

    /// Only ids and sort keys pass through the sorter, so that a late page stays cheap.
    fn ids(&self, search: &Search, limit: i64, offset: i64) -> Result<Vec<String>, Failure> {
        let statement = Statement::page(self, search, limit, offset)?;
        self.all(&statement.sql, statement.params(), |row| row.get(0))
    }

    /// Runs a statement that counts.
    pub(super) fn count_of(
        &self,
        sql: &str,
        params: impl rusqlite::Params,
    ) -> Result<u64, Failure> {
        let count = self.one(sql, params, |row| row.get(0))?;
        Ok(count.map_or(0, i64::unsigned_abs))
    }
}
