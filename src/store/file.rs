//! Creating and opening the data file. A file that is not ours, or is newer, is left untouched.

use std::fs::OpenOptions;
use std::io::ErrorKind;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use super::PATIENCE;

/// The number of the format that `schema.sql` describes.
const FORMAT: i64 = 1;
/// "WKEY", which marks the file as ours.
const APPLICATION_ID: i64 = 0x574B_4559;
const SCHEMA: &str = include_str!("../../schema.sql");

#[derive(Debug, thiserror::Error)]
#[error("cannot use the data file {}: {cause}", path.display())]
pub struct OpenError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("{0}; check its folder and permissions, or name another file with --db")]
    Unreachable(String),
    #[error("it is not a Wardkey data file; name another with --db")]
    Foreign,
    #[error("it has format {0}, and this Wardkey reads up to {FORMAT}; run a newer Wardkey")]
    Newer(i64),
    #[error("another program has locked it; stop that program and try again")]
    Locked,
    #[error("it is damaged; restore a backup")]
    Damaged,
}

impl From<rusqlite::Error> for Cause {
    fn from(error: rusqlite::Error) -> Cause {
        match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => Cause::Foreign,
            Some(ErrorCode::DatabaseBusy) => Cause::Locked,
            Some(ErrorCode::DatabaseCorrupt) => Cause::Damaged,
            _ => Cause::Unreachable(error.to_string()),
        }
    }
}

/// The connection for writing, to a file in the current format.
pub(super) fn open(path: &Path) -> Result<Connection, OpenError> {
    connect(path).map_err(|cause| OpenError {
        path: path.to_owned(),
        cause,
    })
}

fn connect(path: &Path) -> Result<Connection, Cause> {
    create_private(path)?;
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = Connection::open_with_flags(path, flags)?;
    tune(&mut connection)?;
    let format = format_of(&connection)?;
    if connection.is_readonly("main")? {
        return Err(Cause::Unreachable("it is read-only".into()));
    }
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;
         PRAGMA secure_delete = FAST; PRAGMA journal_size_limit = 16777216",
    )?;
    if format.is_none() {
        create_schema(&mut connection)?;
    }
    Ok(connection)
}

/// The file holds keys, so only its owner may read it. SQLite gives its WAL the same mode.
fn create_private(path: &Path) -> Result<(), Cause> {
    let mut options = OpenOptions::new();
    match options.write(true).create_new(true).mode(0o600).open(path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            Err(Cause::Unreachable(error.to_string()))
        }
        _ => Ok(()),
    }
}

/// Settings for every connection.
pub(super) fn tune(connection: &mut Connection) -> rusqlite::Result<()> {
    super::search::equip(connection)?;
    connection.set_prepared_statement_cache_capacity(128);
    connection.busy_timeout(PATIENCE)
}

/// The file's format; `None` if it is still empty.
fn format_of(connection: &Connection) -> Result<Option<i64>, Cause> {
    let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
    let header: (i64, i64, i64) = connection.query_row(sql, [], |row| row.try_into())?;
    match header {
        (0, 0, 0) => Ok(None),
        (APPLICATION_ID, format @ 1..=FORMAT, _) => Ok(Some(format)),
        (APPLICATION_ID, format, _) if format > FORMAT => Err(Cause::Newer(format)),
        _ => Err(Cause::Foreign),
    }
}

fn create_schema(connection: &mut Connection) -> Result<(), Cause> {
    let tx = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Another process may have been quicker.
    if format_of(&tx)?.is_none() {
        tx.execute_batch(SCHEMA)?;
        tx.pragma_update(None, "application_id", APPLICATION_ID)?;
        tx.pragma_update(None, "user_version", FORMAT)?;
    }
    Ok(tx.commit()?)
}
