//! The resource tables and their history.

use rusqlite::types::Type;
use rusqlite::{Params, Row, params};
use serde::de::DeserializeOwned;

use super::{Db, Tx};
use crate::failure::Failure;
use crate::model::{Kind, Object, Resource, Typed};
use crate::time::Timestamp;

/// The columns that [`Db::read_resource`] expects, in its order.
pub(super) const COLUMNS: &str = "id, txid, cts, ts, resource, secrets";

/// A new version of a resource, before it has a number.
pub struct Change<'a> {
    pub kind: Kind,
    pub id: &'a str,
    pub body: Object,
    pub secrets: Object,
    pub author: Option<&'a str>,
    pub now: Timestamp,
}

impl Change<'_> {
    fn stored_as(self, version: i64, created: Timestamp) -> Resource {
        Resource {
            kind: self.kind,
            id: self.id.to_owned(),
            version,
            created,
            updated: self.now,
            body: self.body.into(),
            secrets: self.secrets.into(),
        }
    }
}

impl Db<'_> {
    pub fn get(&self, kind: Kind, id: &str) -> Result<Option<Resource>, Failure> {
        Ok(self.select(kind, "WHERE id = ?", [id])?.pop())
    }

    pub fn find<T: Typed>(&self, id: &str) -> Result<Option<T>, Failure> {
        Ok(self.get(T::KIND, id)?.map(T::from))
    }

    pub fn exists(&self, kind: Kind, id: &str) -> Result<bool, Failure> {
        let table = kind.table();
        self.any(&format!(r#"SELECT 1 FROM "{table}" WHERE id = ?"#), [id])
    }

    /// Whether a resource that does not exist now did once.
    pub fn has_history(&self, kind: Kind, id: &str) -> Result<bool, Failure> {
        let sql = format!("SELECT 1 FROM {}_history WHERE id = ?", kind.table());
        Ok(kind.keeps_history() && self.any(&sql, [id])?)
    }

    /// Every resource of a type, by id. Only for the types that hold configuration.
    pub fn every(&self, kind: Kind) -> Result<Vec<Resource>, Failure> {
        self.select(kind, "ORDER BY id", [])
    }

    pub fn every_as<T: Typed>(&self) -> Result<Vec<T>, Failure> {
        self.select_as("ORDER BY id", [])
    }

    pub(super) fn select_as<T: Typed>(
        &self,
        clauses: &str,
        params: impl Params,
    ) -> Result<Vec<T>, Failure> {
        let found = self.select(T::KIND, clauses, params)?;
        Ok(found.into_iter().map(T::from).collect())
    }

    pub(super) fn select(
        &self,
        kind: Kind,
        clauses: &str,
        params: impl Params,
    ) -> Result<Vec<Resource>, Failure> {
        let sql = format!(r#"SELECT {COLUMNS} FROM "{}" {clauses}"#, kind.table());
        self.all(&sql, params, |row| self.read_resource(kind, row))
    }

    /// Reads a row that starts with [`COLUMNS`].
    pub(super) fn read_resource(&self, kind: Kind, row: &Row) -> rusqlite::Result<Resource> {
        let id: String = row.get(0)?;
        let secrets = self.unseal_fields(kind, &id, read_json(row, 5)?);
        let secrets = secrets.map_err(|it| rusqlite::Error::UserFunctionError(it.into()))?;
        Ok(Resource {
            kind,
            id,
            version: row.get(1)?,
            created: read_instant(row, 2)?,
            updated: read_instant(row, 3)?,
            body: read_json::<Object>(row, 4)?.into(),
            secrets: secrets.into(),
        })
    }
}

impl Tx<'_> {
    /// Stores the first version of a resource whose id is free.
    pub fn insert(&self, change: Change) -> Result<Resource, Failure> {
        if change.kind == Kind::AuditEvent {
            return self.insert_event(change);
        }
        let recreated = self.has_history(change.kind, change.id)?;
        let status = if recreated { "recreated" } else { "created" };
        let sql = format!(
            r#"INSERT INTO "{}" (id, txid, cts, ts, resource_type, status, resource, secrets, author)
               VALUES (?1, ?2, ?3, ?3, '{}', ?4, ?5, ?6, ?7)"#,
            change.kind.table(),
            change.kind,
        );
        let created = change.now;
        self.store_version(&sql, status, change, created)
    }

    /// Stores the version that follows `current`, which moves to the history.
    pub fn update(&self, current: &Resource, change: Change) -> Result<Resource, Failure> {
        self.archive(current)?;
        let sql = format!(
            r#"UPDATE "{}" SET txid = ?2, ts = ?3, status = ?4, resource = ?5, secrets = ?6, author = ?7
               WHERE id = ?1"#,
            change.kind.table(),
        );
        self.store_version(&sql, "updated", change, current.created)
    }

    /// Removes a resource. Its deletion is a version of its own, with the last content.
    pub fn remove(
        &self,
        current: &Resource,
        author: Option<&str>,
        now: Timestamp,
    ) -> Result<(), Failure> {
        let (table, id) = (current.kind.table(), &current.id);
        self.archive(current)?;
        if current.kind.keeps_history() {
            self.run(
                &format!(
                    r#"INSERT INTO {table}_history
                       SELECT id, ?, cts, ?, resource_type, 'deleted', resource, ? FROM "{table}" WHERE id = ?"#
                ),
                params![self.next_version()?, now.to_string(), author, id],
            )?;
        }
        self.run(&format!(r#"DELETE FROM "{table}" WHERE id = ?"#), [id])?;
        self.outdate_caches(current.kind)
    }

    fn insert_event(&self, change: Change) -> Result<Resource, Failure> {
        let (body, now) = (to_text(&change.body)?, change.now);
        let version = self.append_event(change.id, now, &body, change.author)?;
        Ok(change.stored_as(version, now))
    }

    fn store_version(
        &self,
        sql: &str,
        status: &str,
        change: Change,
        created: Timestamp,
    ) -> Result<Resource, Failure> {
        let version = self.next_version()?;
        let body = to_text(&change.body)?;
        let (id, now) = (change.id, change.now.to_string());
        let seal = || self.seal_fields(change.kind, id, &change.secrets);
        let secrets = (!change.secrets.is_empty()).then(seal).transpose()?;
        self.run(
            sql,
            params![id, version, now, status, body, secrets, change.author],
        )?;
        self.outdate_caches(change.kind)?;
        let resource = change.stored_as(version, created);
        if resource.kind == Kind::User {
            self.index_words(&resource.id, &resource)?;
        }
        Ok(resource)
    }

    fn archive(&self, current: &Resource) -> Result<(), Failure> {
        if current.kind.keeps_history() {
            let table = current.kind.table();
            let sql = format!(
                r#"INSERT INTO {table}_history
                   SELECT id, txid, cts, ts, resource_type, status, resource, author FROM "{table}" WHERE id = ?"#
            );
            self.run(&sql, [&current.id])?;
        }
        Ok(())
    }

    pub(super) fn next_version(&self) -> Result<i64, Failure> {
        self.run(
            "UPDATE counter SET value = value + 1 WHERE name = 'version'",
            [],
        )?;
        let sql = "SELECT value FROM counter WHERE name = 'version'";
        self.one(sql, [], |row| row.get(0))?
            .ok_or_else(|| Failure::internal("the data file has lost its version counter"))
    }

    fn outdate_caches(&self, kind: Kind) -> Result<(), Failure> {
        match kind {
            Kind::Session | Kind::User | Kind::AuditEvent => Ok(()),
            // Who is guarded is cached with the policies, and depends on the emergency rules too.
            Kind::AuthConfig => {
                self.revise(Kind::AccessPolicy.table())?;
                self.revise(kind.table())
            }
            _ => self.revise(kind.table()),
        }
    }
}

/// Reads a column of JSON text. NULL reads as the empty value.
pub(super) fn read_json<T: DeserializeOwned + Default>(
    row: &Row,
    column: usize,
) -> rusqlite::Result<T> {
    match row.get_ref(column)?.as_str_or_null()? {
        Some(text) => serde_json::from_str(text).map_err(|_| unreadable(column)),
        None => Ok(T::default()),
    }
}

fn read_instant(row: &Row, column: usize) -> rusqlite::Result<Timestamp> {
    Timestamp::parse(row.get_ref(column)?.as_str()?).ok_or_else(|| unreadable(column))
}

/// Names the column and not its content, which may be a secret.
fn unreadable(column: usize) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, Type::Text, "malformed value".into())
}

pub fn to_text(object: &Object) -> Result<String, Failure> {
    serde_json::to_string(object).map_err(Failure::internal)
}
