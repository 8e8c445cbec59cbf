//! The versions of resources, newest first. They are read without their secret fields.

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, Value, ValueRef};
use rusqlite::{Row, params_from_iter};

use super::Db;
use super::search::{TIME_LIMIT, within};
use crate::failure::Failure;
use crate::model::Kind;
use crate::model::search::{History, Page, SearchError, Status, Version};

/// As [`super::resources::COLUMNS`], with nothing in the place of the secrets.
const COLUMNS: &str = "id, txid, cts, ts, resource, NULL, status, author";

impl Db<'_> {
    pub fn history(&self, history: &History) -> Result<Page<Version>, SearchError> {
        let (versions, room) = (Versions::of(history), super::search::Room::default());
        let fetch = |limit: i64, offset: i64| {
            let window = [limit.into(), offset.into()];
            let params = params_from_iter(versions.values.iter().chain(&window));
            self.all(&versions.page(), params, |row| {
                let version = read_version(self, history.kind, row)?;
                let fits = room.takes(&version.resource);
                fits.then_some(version).ok_or(rusqlite::Error::InvalidQuery)
            })
        };
        let count = || self.count_of(&versions.count(), params_from_iter(&versions.values));
        room.checked(within(TIME_LIMIT, || history.paging.fill(fetch, count)))
    }

    pub fn version(&self, kind: Kind, id: &str, number: i64) -> Result<Option<Version>, Failure> {
        let select = |table| format!("SELECT {COLUMNS} FROM {table} WHERE id = ?1 AND txid = ?2");
        let selects: Vec<String> = tables(kind).map(select).collect();
        self.one(&selects.join(" UNION ALL "), (id, number), |row| {
            read_version(self, kind, row)
        })
    }
}

/// The versions that a request asks for, as SQL.
pub(super) struct Versions {
    kind: Kind,
    /// `WHERE ...`, or nothing.
    filter: String,
    pub values: Vec<Value>,
}

impl Versions {
    pub fn of(history: &History) -> Versions {
        let (mut tests, mut values) = (Vec::new(), Vec::new());
        let mut demand = |test: &str, value: Value| {
            values.push(value);
            tests.push(test.replace('?', &format!("?{}", values.len())));
        };
        if let Some(id) = &history.id {
            demand("id = ?", id.clone().into());
        }
        if let Some(number) = history.above {
            demand("txid > ?", number.into());
        }
        if let Some(since) = history.since {
            demand("ts >= ?", since.to_string().into());
        }
        if let Some(span) = history.at {
            demand("ts <= ?", span.last.to_string().into());
            for table in tables(history.kind) {
                let not_yet_replaced = format!(
                    "NOT EXISTS (SELECT 1 FROM {table} AS later
                     WHERE later.id = version.id AND later.txid > version.txid AND later.ts <= ?)"
                );
                demand(&not_yet_replaced, span.first.to_string().into());
            }
        }
        let filter = match tests.is_empty() {
            true => String::new(),
            false => format!("WHERE {}", tests.join(" AND ")),
        };
        Versions {
            kind: history.kind,
            filter,
            values,
        }
    }

    /// Takes a limit and an offset after [`Versions::values`].
    pub fn page(&self) -> String {
        let selects = self.in_each_table(|rows| format!("SELECT {COLUMNS} {rows}"));
        // A Session has one version, and no index on its number.
        let order = match self.kind {
            Kind::Session => "cts DESC, rowid DESC",
            _ => "txid DESC",
        };
        let selects = selects.join(" UNION ALL ");
        format!("{selects} ORDER BY {order} LIMIT ? OFFSET ?")
    }

    fn count(&self) -> String {
        let counts = self.in_each_table(|rows| format!("(SELECT count(*) {rows})"));
        format!("SELECT {}", counts.join(" + "))
    }

    fn in_each_table(&self, select: impl Fn(String) -> String) -> Vec<String> {
        let rows = |table| format!("FROM {table} AS version {}", self.filter);
        tables(self.kind).map(rows).map(select).collect()
    }
}

fn tables(kind: Kind) -> impl Iterator<Item = String> {
    let table = kind.table();
    let earlier = kind.keeps_history().then(|| format!("{table}_history"));
    std::iter::once(format!(r#""{table}""#)).chain(earlier)
}

fn read_version(db: &Db, kind: Kind, row: &Row) -> rusqlite::Result<Version> {
    Ok(Version {
        resource: db.read_resource(kind, row)?,
        status: row.get("status")?,
        author: row.get("author")?,
    })
}

impl FromSql for Status {
    fn column_result(value: ValueRef) -> FromSqlResult<Status> {
        match value.as_str()? {
            "created" => Ok(Status::Created),
            "updated" => Ok(Status::Updated),
            "deleted" => Ok(Status::Deleted),
            "recreated" => Ok(Status::Recreated),
            _ => Err(FromSqlError::InvalidType),
        }
    }
}
