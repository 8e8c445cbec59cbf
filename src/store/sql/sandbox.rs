//! Runs translated queries on read-only connections of their own.
//!
//! Whatever SQL reaches a connection, it reads only the public columns of the resource tables,
//! calls only listed functions, and stops when its time is up.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use r2d2::Pool;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::types::Value as Datum;
use rusqlite::{Connection, OpenFlags};
use serde_json::{Map, Value};

use super::budget::{Budget, MAX_VALUE_BYTES};
use super::error::{Result, SqlError, invalid, over_limit};
use super::translate::{MAX_COLUMNS, Plan};
use super::{Bound, Query, catalog, functions};
use crate::memory;
use crate::model::document::count_values;
use crate::time::Timestamp;

const CONNECTIONS: u32 = 4;
const BUSY_WAIT: Duration = Duration::from_secs(5);
const STEPS_BETWEEN_CLOCK_READS: i32 = 200;
const MAX_ROWS: usize = 10_000;
const MAX_RESULT_BYTES: usize = 16 << 20;
const RESULT_VALUES_PER_GIBIBYTE: usize = 500_000;
/// Results with more values than this are built one at a time.
const VALUES_FOR_A_TURN: usize = 50_000;

pub struct Sandbox {
    path: PathBuf,
    pool: OnceLock<Pool<Opener>>,
    wide_results: Mutex<()>,
}

impl Sandbox {
    /// Opens nothing until the first query.
    pub fn new(path: &Path) -> Sandbox {
        Sandbox {
            path: path.to_owned(),
            pool: OnceLock::new(),
            wide_results: Mutex::default(),
        }
    }

    /// The query's rows, each an object by column name.
    pub fn rows(
        &self,
        query: &Query,
        parameters: &[Value],
        now: Timestamp,
        time_limit: Duration,
    ) -> Result<Vec<Value>> {
        let plan = query.plan(parameters)?;
        let values = plan.values(parameters, now)?;
        let pool = self.pool.get_or_init(|| {
            let builder = Pool::builder().max_size(CONNECTIONS).min_idle(Some(0));
            let builder = builder.connection_timeout(BUSY_WAIT);
            builder.build_unchecked(Opener(self.path.clone()))
        });
        let reader = (pool.get()).map_err(|error| SqlError::Unavailable(error.to_string()))?;
        reader.budget.start(time_limit);
        let rows = reader.read(&plan, &values, &self.wide_results);
        reader.budget.finish().and(rows)
    }

    /// Whether a policy's query gives at least one row, and `true` or a positive integer in each.
    pub fn admits(&self, bound: &Bound, now: Timestamp, time_limit: Duration) -> Result<bool> {
        if bound.query.plan(&bound.parameters)?.columns.len() != 1 {
            return Err(invalid("a policy's query must return one column"));
        }
        let rows = self.rows(&bound.query, &bound.parameters, now, time_limit)?;
        let mut answers = rows
            .iter()
            .filter_map(Value::as_object)
            .flat_map(Map::values);
        let is_yes = |answer: &Value| *answer == true || answer.as_i64().is_some_and(|n| n > 0);
        Ok(!rows.is_empty() && answers.all(is_yes))
    }
}

pub(super) struct Reader {
    pub connection: Connection,
    budget: Arc<Budget>,
}

impl Reader {
    pub fn open(path: &Path) -> rusqlite::Result<Reader> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let mut connection = Connection::open_with_flags(path, flags)?;
        connection.busy_timeout(BUSY_WAIT)?;
        // Large sorts spill to disk instead of growing the heap.
        connection.pragma_update(None, "temp_store", "FILE")?;
        for (limit, value) in [
            (Limit::SQLITE_LIMIT_LENGTH, MAX_VALUE_BYTES),
            (Limit::SQLITE_LIMIT_COLUMN, MAX_COLUMNS),
            (Limit::SQLITE_LIMIT_ATTACHED, 0),
        ] {
            connection.set_limit(limit, i32::try_from(value).unwrap_or(i32::MAX))?;
        }
        let budget = Arc::new(Budget::default());
        functions::register(&connection, &budget)?;
        let watched = Arc::clone(&budget);
        let must_stop = move || watched.check().is_err();
        connection.progress_handler(STEPS_BETWEEN_CLOCK_READS, Some(must_stop))?;
        connection.authorizer(Some(authorize))?;
        Ok(Reader { connection, budget })
    }

    fn read(&self, plan: &Plan, values: &[Datum], turns: &Mutex<()>) -> Result<Vec<Value>> {
        let mut statement = self.connection.prepare_cached(&plan.sql)?;
        // A value is left over when the translator went on to read its literal as another type.
        let used = values.iter().take(statement.parameter_count());
        let mut cursor = statement.query(rusqlite::params_from_iter(used))?;
        let (mut rows, mut bytes, mut count, mut turn) = (Vec::new(), 0, 0, None);
        while let Some(row) = cursor.next()? {
            self.budget.check()?;
            if rows.len() == MAX_ROWS {
                return Err(over_limit(MAX_ROWS, "rows"));
            }
            let mut object = Map::new();
            for (index, (name, ty)) in plan.columns.iter().enumerate() {
                let datum = row.get_ref(index)?;
                bytes += name.len() + datum.as_bytes().map_or(8, <[u8]>::len);
                if bytes > MAX_RESULT_BYTES {
                    return Err(over_limit(MAX_RESULT_BYTES, "bytes in the result"));
                }
                let value = ty.reply(datum)?;
                count += count_values(&value);
                if let Some(limit) = memory::limit_passed(count, RESULT_VALUES_PER_GIBIBYTE) {
                    return Err(over_limit(limit, "values in the result"));
                } else if count > VALUES_FOR_A_TURN {
                    turn.get_or_insert_with(|| {
                        turns.lock().unwrap_or_else(PoisonError::into_inner)
                    });
                }
                object.insert(name.clone(), value);
            }
            rows.push(Value::Object(object));
        }
        Ok(rows)
    }
}

fn authorize(context: AuthContext<'_>) -> Authorization {
    let allowed = match context.action {
        AuthAction::Select => true,
        AuthAction::Function { function_name } => functions::is_allowed(function_name),
        AuthAction::Read {
            table_name,
            column_name,
        } => may_read(table_name, column_name),
        _ => false,
    };
    if allowed {
        Authorization::Allow
    } else {
        Authorization::Deny
    }
}

/// SQLite names no column when a statement only counts a table's rows.
fn may_read(table: &str, column: &str) -> bool {
    if catalog::primary_key(table).is_some() {
        return column.is_empty() || catalog::COLUMNS.iter().any(|(name, _)| *name == column);
    }
    table == "json_each" || (column.is_empty() && table.starts_with(catalog::WITH_PREFIX))
}

struct Opener(PathBuf);

impl r2d2::ManageConnection for Opener {
    type Connection = Reader;
    type Error = rusqlite::Error;

    fn connect(&self) -> rusqlite::Result<Reader> {
        Reader::open(&self.0)
    }

    fn is_valid(&self, _: &mut Reader) -> rusqlite::Result<()> {
        Ok(())
    }

    fn has_broken(&self, _: &mut Reader) -> bool {
        false
    }
}
