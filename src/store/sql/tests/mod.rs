//! Tests that run queries against a real data file.

mod answers;
mod confinement;
mod limits;
mod policies;
mod robustness;

use std::path::PathBuf;
use std::time::Duration;

use rusqlite::Connection;
use serde_json::Value;
use tempfile::TempDir;

use super::{Query, Sandbox, SqlError};
use crate::time::Timestamp;

const AMPLE_TIME: Duration = Duration::from_secs(120);

fn now() -> Timestamp {
    Timestamp::parse("2024-03-02T10:00:00Z").unwrap()
}

/// The rows of `rows.sql`, beside columns and a table that must stay out of reach.
struct Fixture {
    sandbox: Sandbox,
    writer: Connection,
    path: PathBuf,
    _directory: TempDir,
}

impl Fixture {
    fn new() -> Fixture {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("wardkey.db");
        let writer = Connection::open(&path).unwrap();
        let mut schema = "PRAGMA journal_mode = WAL; BEGIN; CREATE TABLE key (id TEXT);".to_owned();
        for table in ["user", "user_history", "role", "session", "client"] {
            let is_history = table.ends_with("_history");
            let key = if is_history { "id, txid" } else { "id" };
            schema += &format!(
                "CREATE TABLE {table} (id TEXT NOT NULL, secrets TEXT DEFAULT 'hash', txid INTEGER,
                    cts TEXT, ts TEXT, resource_type TEXT, status TEXT, resource TEXT, author TEXT,
                    user_id TEXT AS (resource ->> '$.user.id'), PRIMARY KEY ({key}));"
            );
        }
        let script = [&schema, include_str!("rows.sql"), "COMMIT;"].concat();
        writer.execute_batch(&script).unwrap();
        Fixture {
            sandbox: Sandbox::new(&path),
            writer,
            path,
            _directory: directory,
        }
    }

    fn run(&self, sql: &str, parameters: &[Value], limit: Duration) -> Result<Value, SqlError> {
        let query = Query::translate(sql)?;
        let rows = self.sandbox.rows(&query, parameters, now(), limit);
        rows.map(Value::Array)
    }

    fn rows(&self, sql: &str) -> Result<Value, SqlError> {
        self.run(sql, &[], AMPLE_TIME)
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, SqlError>, cause: &str) {
    let error = result.expect_err(cause);
    assert!(error.to_string().contains(cause), "{cause} / {error}");
    assert!(!error.is_unavailable());
}
