//! The PostgreSQL translator, and the functions that its output calls. The input's lines are a
//! query and its parameters, or a policy's query and a request.

use std::time::Duration;

use serde_json::Value;

use super::{SECRET, Site, lines, value};
use crate::store::sql::{Query, SqlError, Template};

const TIME_LIMIT: Duration = Duration::from_millis(200);
/// SQLite's words for a function's panic, a translation that it cannot read, and one that reaches too far.
const FAULTS: [&str; 5] = [
    "unwinding panic",
    "\": syntax error",
    "unrecognized token:",
    "not authorized",
    "is prohibited",
];

pub fn run(site: &Site, input: &[u8]) {
    let [text, values] = lines(input);
    match rows(site, &text, &value(&values).unwrap_or_default()) {
        Ok(rows) => assert!(!Value::from(rows).to_string().contains(SECRET)),
        Err(error) => {
            let is_ours = |fault: &&str| error.to_string().contains(fault) && !text.contains(fault);
            assert!(
                !error.is_unavailable() && !FAULTS.iter().any(is_ours),
                "{error}"
            );
        }
    }
}

fn rows(site: &Site, text: &str, values: &Value) -> Result<Vec<Value>, SqlError> {
    let cx = site.context();
    let sandbox = site.app.policies.sandbox(&cx);
    if values.is_object() {
        let bound = Template::parse(text)?.bind(values)?;
        return sandbox.rows(&bound.query, &bound.parameters, cx.now, TIME_LIMIT);
    }
    let parameters = values.as_array().map_or(&[][..], Vec::as_slice);
    sandbox.rows(&Query::translate(text)?, parameters, cx.now, TIME_LIMIT)
}
