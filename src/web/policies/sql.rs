//! `POST /$sql`: one read-only query over the resource tables.

use std::time::Duration;

use crate::audit::{self, Event};
use crate::failure::Failure;
use crate::policy::sql_statement;
use crate::store::sql::Query;
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

const TIME_LIMIT: Duration = Duration::from_secs(2);

pub const ROUTES: &[Route] = &[Route::new("POST", "/$sql", "sql", Access::Policy, run)
    .about("Run a read-only PostgreSQL query over the resource tables")];

fn run(call: &Call) -> Reply {
    let misshapen = || Problem::new(400, "The body must be a string, or [sql, parameter, ...]");
    let (text, parameters) = sql_statement(call.document()?).ok_or_else(misshapen)?;
    // Before the query runs, since an error or a delay can also tell something about the data.
    audit::record_alone(&call.cx, &Event::sql())?;
    let sandbox = call.app.policies.sandbox(&call.cx);
    let rows = Query::translate(text)
        .and_then(|query| sandbox.rows(&query, parameters, call.cx.now, TIME_LIMIT));
    match rows {
        Ok(rows) => Ok(call.reply(200, &rows.into())),
        Err(error) if error.is_unavailable() => {
            tracing::warn!(%error, "a query could not run");
            Err(Failure::Unavailable("unavailable-query").into())
        }
        Err(error) => Err(Problem::new(422, error.to_string())),
    }
}
