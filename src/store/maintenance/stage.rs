//! The rows of an import, kept in a temporary database until all have been read. So memory does not
//! grow with the input, and the data file's writer is not held while passwords are hashed.

use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::failure::Failure;
use crate::model::passkey::Passkey;
use crate::store::Db;
use crate::store::resources::read_json;

const SCHEMA: &str = "
    PRAGMA journal_mode = OFF; PRAGMA cache_size = -16384;
    CREATE TABLE row (number INTEGER PRIMARY KEY, file INTEGER, line INTEGER, fault TEXT, resources TEXT);
    CREATE TABLE address (address TEXT PRIMARY KEY, row INTEGER) WITHOUT ROWID;
    CREATE TABLE need (row INTEGER, path TEXT, address TEXT, may_dangle INTEGER);
    CREATE INDEX need_by_address ON need (address);
    BEGIN";
const PAGE: i64 = 100;

/// SQLite makes the file for its owner alone, and leaves nothing of it behind.
pub struct Stage(Connection);

/// Where a row was read: the number of its file among those given, and its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: u32,
    pub line: u32,
}

/// The resources of one row of input, which are stored together or not at all.
#[derive(Default)]
pub struct StagedRow {
    pub fault: Option<String>,
    /// What other rows call it, such as `User/ada`.
    pub address: Option<String>,
    pub resources: Vec<Staged>,
    pub needs: Vec<Need>,
}

#[derive(Serialize, Deserialize)]
pub struct Staged {
    pub resource: Value,
    /// The stored version that it builds on, which must still be current.
    pub basis: Option<i64>,
    /// All of a User's passkeys; `None` leaves the stored ones.
    pub passkeys: Option<Vec<Passkey>>,
}

/// A reference to a resource that is not stored, and so has to come from another row.
pub struct Need {
    pub path: String,
    pub address: String,
    pub may_dangle: bool,
}

impl Stage {
    pub fn new() -> Result<Stage, Failure> {
        let connection = Connection::open("")?;
        connection.execute_batch(SCHEMA)?;
        Ok(Stage(connection))
    }

    /// The place of the row that has this address.
    pub fn place_of(&self, address: &str) -> Result<Option<Place>, Failure> {
        let sql = "SELECT file, line FROM address JOIN row ON number = row WHERE address = ?";
        self.db().one(sql, [address], read_place)
    }

    pub fn add(&self, place: Place, row: StagedRow) -> Result<(), Failure> {
        let db = self.db();
        let resources = serde_json::to_string(&row.resources).map_err(Failure::internal)?;
        db.run(
            "INSERT INTO row VALUES (NULL, ?, ?, ?, ?)",
            params![place.file, place.line, row.fault, resources],
        )?;
        let number = self.0.last_insert_rowid();
        if let Some(address) = row.address {
            let sql = "INSERT OR IGNORE INTO address VALUES (?, ?)";
            db.run(sql, params![address, number])?;
        }
        for need in row.needs {
            db.run(
                "INSERT INTO need VALUES (?, ?, ?, ?)",
                params![number, need.path, need.address, need.may_dangle],
            )?;
        }
        Ok(())
    }

    pub fn refuse(&self, number: i64, fault: &str) -> Result<(), Failure> {
        let sql = "UPDATE row SET fault = ? WHERE number = ?";
        self.db().run(sql, params![fault, number]).map(drop)
    }

    /// Refuses the rows that need what no row brings.
    pub fn refuse_unresolved(&self) -> Result<(), Failure> {
        let sql = "UPDATE row SET fault = path || ': Referenced resource ' || address || ' does not exist'
                   FROM need WHERE number = need.row AND fault IS NULL AND NOT may_dangle
                     AND address NOT IN (SELECT address FROM address)";
        self.db().run(sql, []).map(drop)
    }

    /// Refuses the rows that need a refused one, however indirectly, and counts them.
    pub fn refuse_dependants(&self) -> Result<usize, Failure> {
        let sql = "WITH RECURSIVE lost (row, path, address) AS (
                       SELECT number, NULL, NULL FROM row WHERE fault IS NOT NULL
                       UNION SELECT need.row, need.path, need.address
                       FROM lost JOIN address USING (row) JOIN need ON need.address = address.address)
                   UPDATE row SET fault = path || ': the row of ' || address || ' is bad'
                   FROM lost WHERE number = lost.row AND fault IS NULL";
        self.db().run(sql, [])
    }

    /// The places of good rows that refer to what no row brings.
    pub fn dangling(&self) -> Result<Vec<Place>, Failure> {
        let sql = "SELECT file, line FROM row WHERE fault IS NULL AND number IN (
                       SELECT row FROM need WHERE address NOT IN (SELECT address FROM address))";
        self.db().all(sql, [], read_place)
    }

    pub fn good_user_ids(&self) -> Result<Vec<String>, Failure> {
        let sql = "SELECT substr(address, 6) FROM address JOIN row ON number = row
                   WHERE fault IS NULL AND address GLOB 'User/*' ORDER BY number";
        self.db().all(sql, [], |row| row.get(0))
    }

    pub fn count_good(&self) -> Result<u32, Failure> {
        let sql = "SELECT count(*) FROM row WHERE fault IS NULL";
        Ok(self.db().one(sql, [], |row| row.get(0))?.unwrap_or(0))
    }

    /// The next few good rows after the one with this number, each with its own number.
    pub fn good_after(&self, number: i64) -> Result<Vec<(i64, Vec<Staged>)>, Failure> {
        let sql = "SELECT number, resources FROM row WHERE number > ? AND fault IS NULL
                   ORDER BY number LIMIT ?";
        let read = |row: &rusqlite::Row| Ok((row.get(0)?, read_json(row, 1)?));
        self.db().all(sql, [number, PAGE], read)
    }

    pub fn faults(&self) -> Result<Vec<(Place, String)>, Failure> {
        let sql = "SELECT file, line, fault FROM row WHERE fault IS NOT NULL ORDER BY number";
        let read = |row: &rusqlite::Row| Ok((read_place(row)?, row.get(2)?));
        self.db().all(sql, [], read)
    }

    fn db(&self) -> Db<'_> {
        Db(&self.0, None, None)
    }
}

fn read_place(row: &rusqlite::Row) -> rusqlite::Result<Place> {
    let (file, line) = (row.get(0)?, row.get(1)?);
    Ok(Place { file, line })
}
