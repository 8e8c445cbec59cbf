//! A parsed query and its translations.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::Value;
use sqlparser::ast;

use super::cache::Cache;
use super::error::{Result, SqlError, invalid};
use super::syntax;
use super::translate::{self, Plan};
use super::value::Type;

/// Address space: only the pages that a query reaches are ever used.
const STACK_BYTES: usize = 32 << 20;
/// The tokens of the longest query fill over 20 MB, so one query is read or translated at a time.
static TURN: Mutex<()> = Mutex::new(());

/// One PostgreSQL `SELECT`, ready to run many times.
pub struct Query {
    tree: Box<ast::Query>,
    parameter_count: usize,
    /// The types of the parameters choose the operators, so each combination has its own plan.
    plans: Cache<Vec<Type>, Plan>,
}

impl Query {
    /// Parses a query with `?` or `$1` placeholders, and refuses it if no parameters could make it run.
    pub fn translate(postgres: &str) -> Result<Query> {
        let query = Query::parse(postgres)?;
        query.check()?;
        Ok(query)
    }

    pub(super) fn parse(postgres: &str) -> Result<Query> {
        let (tree, parameter_count) = with_room(|| syntax::parse(postgres))?;
        Ok(Query {
            tree,
            parameter_count,
            plans: Cache::new(),
        })
    }

    pub(super) fn check(&self) -> Result<()> {
        self.plan_for(vec![Type::Pending; self.parameter_count])?;
        Ok(())
    }

    pub(super) fn plan(&self, parameters: &[Value]) -> Result<Arc<Plan>> {
        let (wanted, given) = (self.parameter_count, parameters.len());
        if wanted != given {
            return Err(invalid(format!(
                "the query has {wanted} placeholder(s) but {given} parameter(s)"
            )));
        }
        self.plan_for(parameters.iter().map(Type::of_parameter).collect())
    }

    fn plan_for(&self, types: Vec<Type>) -> Result<Arc<Plan>> {
        self.plans.get_or_make(types, |types| {
            with_room(|| translate::plan(&self.tree, types))
        })
    }
}

/// Runs `work` on a large stack. sqlparser guards only some of the places where it recurses while
/// parsing or printing, and its frames are large.
fn with_room<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder.spawn_scoped(scope, work);
        let thread = thread.map_err(|error| SqlError::Unavailable(error.to_string()))?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query").finish_non_exhaustive()
    }
}
