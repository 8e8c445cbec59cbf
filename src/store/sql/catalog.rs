//! The tables and columns that a query may read. The translator and the authorizer both ask here.

use super::value::Type;
use crate::model::Kind;

/// The columns of every table, in the order of `SELECT *`.
pub const COLUMNS: [(&str, Type); 7] = [
    ("id", Type::Text),
    ("txid", Type::BigInt),
    ("cts", Type::Timestamptz),
    ("ts", Type::Timestamptz),
    ("resource_type", Type::Text),
    ("status", Type::Text),
    ("resource", Type::Jsonb),
];

/// How the SQLite name of every `WITH` query starts.
pub const WITH_PREFIX: &str = "pg_with_";

/// The columns of the table's primary key, or `None` for a table that is private or absent.
pub fn primary_key(table: &str) -> Option<&'static [&'static str]> {
    let kind = |name| Kind::ALL.iter().find(|kind| kind.table() == name);
    match table.strip_suffix("_history") {
        Some(name) => kind(name)?.keeps_history().then_some(&["id", "txid"]),
        None => kind(table).and(Some(&["id"])),
    }
}
