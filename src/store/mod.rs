//! The data file, and all SQL. Reads see one snapshot; a write returns only once it is on disk.

mod activity;
pub mod audit;
mod backlog;
mod batch;
mod cache;
pub mod chain;
mod deleted;
mod directories;
pub mod dry_run;
mod emergency;
pub mod federation;
mod file;
pub mod history;
mod invitations;
mod keys;
mod logouts;
mod lookups;
pub mod maintenance;
mod memos;
pub mod notices;
pub mod outbox;
mod overview;
mod passkeys;
pub mod rechecks;
pub mod recovery;
mod resources;
mod rights;
pub mod role_names;
pub mod scim;
pub mod sealing;
pub mod search;
mod sessions;
mod sign_ins;
pub mod sources;
pub mod sql;
pub mod statistics;
mod sweep;
mod throttle;
mod tickets;
mod users;
mod writer;

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use r2d2_sqlite::SqliteConnectionManager;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, Params, Row};

pub use activity::RecentUsers;
pub use backlog::Parties;
pub use cache::{Cached, Clients};
pub use file::OpenError;
pub use keys::{SIGNING_KEYS, StoredKey};
pub use logouts::LogoutMessage;
pub use resources::{Change, to_text};
pub use sessions::NewSession;
pub use sign_ins::RecentUse;
pub use throttle::{Tally, password_subject};

use crate::crypto::key_file::SymmetricKey;
use crate::failure::Failure;
use crate::model::{AuthConfig, Kind};
use sealing::Keys;

/// How long a request waits for a database that another process has locked.
const PATIENCE: Duration = Duration::from_secs(5);
const READERS: u32 = 8;
/// Each can keep a core busy for seconds.
const SEARCHERS: u32 = 4;
const SEARCH_PATIENCE: Duration = Duration::from_secs(10);

type Pool = r2d2::Pool<SqliteConnectionManager>;

pub struct Store {
    readers: Pool,
    searchers: Pool,
    batches: batch::Batches,
    writer: Arc<writer::Writer>,
    shared: Arc<Shared>,
}

/// What all connections of a [`Store`] have in common.
struct Shared {
    keys: Option<Keys>,
    auth_config: Cached<AuthConfig>,
}

impl Shared {
    fn with<'a>(&'a self, connection: &'a Connection) -> Db<'a> {
        Db(connection, self.keys.as_ref(), Some(&self.auth_config))
    }
}

impl Store {
    #[cfg(test)]
    pub fn open(path: &Path) -> Result<Store, OpenError> {
        Store::open_with(path, None)
    }

    /// Opens the data file, and creates it if there is none. A sealed file needs its `key`.
    pub fn open_with(path: &Path, key: Option<&SymmetricKey>) -> Result<Store, OpenError> {
        let connection = file::open(path)?;
        let shared = Arc::new(Shared {
            keys: Keys::of(&Db(&connection, None, None), key).map_err(OpenError::at(path))?,
            auth_config: Cached::of(Kind::AuthConfig.table()),
        });
        let writer = Arc::new(writer::Writer::new(connection, shared.clone()));
        let batches = batch::Batches::start(writer.clone());
        Ok(Store {
            batches: batches.map_err(|error| OpenError::at(path)(error.into()))?,
            shared,
            writer,
            readers: pool(path, READERS, PATIENCE),
            searchers: pool(path, SEARCHERS, SEARCH_PATIENCE),
        })
    }

    /// Runs `work` on one snapshot. Readers are few, and every sign-in needs one: do not hash, call
    /// out, [search](Store::search) or start another read or a write inside.
    pub fn read<T, E: From<Failure>>(
        &self,
        work: impl FnOnce(&Db) -> Result<T, E>,
    ) -> Result<T, E> {
        let connection = self.readers.get().map_err(|_| busy())?;
        on_snapshot(self.shared.with(&connection), work)
    }

    /// As [`Store::read`], for work that may go through a whole table: searches, history and
    /// statistics. It has connections of its own, so that searches wait only for each other.
    pub fn search<T, E: From<Failure>>(
        &self,
        work: impl FnOnce(&Db) -> Result<T, E>,
    ) -> Result<T, E> {
        let crowded = |_| Failure::Unavailable("unavailable-searches");
        let connection = self.searchers.get().map_err(crowded)?;
        on_snapshot(self.shared.with(&connection), work)
    }

    /// Runs `work` as a transaction, which an `Err` rolls back. It holds the only writer: do not
    /// hash, sign or call out inside.
    pub fn write<T, E: From<Failure>>(
        &self,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        if dry_run::is_on() {
            return self.write_and_undo(work);
        }
        self.writer.write(work)
    }

    /// As [`Store::write`], but on the writer's own thread and far cheaper when many write at once.
    /// `work` must refuse before it changes anything: a later `Err` fails its whole batch.
    pub fn write_in_batch<E: From<Failure> + Send + 'static>(
        &self,
        work: impl Fn(&Tx) -> Result<(), E> + Send + Sync + 'static,
    ) -> Result<(), E> {
        match dry_run::is_on() {
            true => self.write_and_undo(work),
            false => self.batches.write(work),
        }
    }
}

fn pool(path: &Path, size: u32, patience: Duration) -> Pool {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let manager = SqliteConnectionManager::file(path)
        .with_flags(flags)
        .with_init(|connection| {
            file::tune(connection)?;
            // A first read opens the WAL, which cannot be done once the process is out of files.
            connection.query_row("PRAGMA user_version", [], |_| Ok(()))
        });
    r2d2::Pool::builder()
        .max_size(size)
        .min_idle(Some(1))
        .max_lifetime(None)
        .idle_timeout(None)
        .test_on_check_out(false)
        .connection_timeout(patience)
        .build_unchecked(manager)
}

fn on_snapshot<T, E: From<Failure>>(
    db: Db,
    work: impl FnOnce(&Db) -> Result<T, E>,
) -> Result<T, E> {
    let snapshot = Snapshot(db);
    snapshot.0.run("BEGIN", [])?;
    work(&snapshot.0)
}

/// Ends a read, also when the reader panics, so that the pool gets a clean connection back.
struct Snapshot<'a>(Db<'a>);

impl Drop for Snapshot<'_> {
    fn drop(&mut self) {
        // This fails only if SQLite has ended the transaction already.
        let _ = self.0.run("ROLLBACK", []);
    }
}

/// The database, for reading; its keys if it is sealed; and its [`Store`]'s copy of the AuthConfig.
pub struct Db<'a>(
    &'a Connection,
    Option<&'a Keys>,
    Option<&'a Cached<AuthConfig>>,
);

/// The database inside a write.
pub struct Tx<'a>(Db<'a>);

impl<'a> Deref for Tx<'a> {
    type Target = Db<'a>;

    fn deref(&self) -> &Db<'a> {
        &self.0
    }
}

impl Db<'_> {
    /// Runs a statement and counts the rows that it changed.
    fn run(&self, sql: &str, params: impl Params) -> Result<usize, Failure> {
        Ok(self.0.prepare_cached(sql)?.execute(params)?)
    }

    fn one<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>, Failure> {
        let mut statement = self.0.prepare_cached(sql)?;
        Ok(statement.query_row(params, read).optional()?)
    }

    fn all<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, Failure> {
        let mut statement = self.0.prepare_cached(sql)?;
        let rows = statement.query_map(params, read)?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    fn any(&self, sql: &str, params: impl Params) -> Result<bool, Failure> {
        Ok(self.0.prepare_cached(sql)?.exists(params)?)
    }
}

fn busy() -> Failure {
    Failure::Unavailable("unavailable-database")
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Failure {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => busy(),
            Some(ErrorCode::DiskFull) => Failure::Unavailable("unavailable-disk-full"),
            Some(ErrorCode::SystemIoFailure | ErrorCode::CannotOpen | ErrorCode::ReadOnly) => {
                tracing::error!(%error, "the data file cannot be used");
                Failure::Unavailable("unavailable-file")
            }
            _ => Failure::internal(format_args!("database error: {error}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_is_served_while_every_searcher_is_busy() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("test.db")).unwrap();
        let busy = Vec::from_iter((0..SEARCHERS).map(|_| store.searchers.get().unwrap()));
        assert!(store.searchers.try_get().is_none());
        assert_eq!(store.read(|db| db.memo("absent")).unwrap(), None);
        drop(busy);
        let _readers = Vec::from_iter((0..READERS).map(|_| store.readers.get().unwrap()));
        assert_eq!(store.search(|db| db.memo("absent")).unwrap(), None);
    }
}
