//! Conditions and sort keys as SQL. Every path and value of a search becomes a bound parameter, so
//! the text of a statement is made of our own words alone. It never names the `secrets` column.

use rusqlite::types::Value;

use super::indexes::{self, Part};
use crate::failure::Failure;
use crate::model::Kind;
use crate::model::search::{Comparison, Condition, Operand, Path, Reading, SortKey};
use crate::store::Db;

pub(super) struct Filter<'a> {
    pub db: &'a Db<'a>,
    pub kind: Kind,
    pub part: Part,
    values: &'a mut Vec<Value>,
    /// How many lists lie between the resource and what is being tested.
    depth: usize,
}

impl<'a> Filter<'a> {
    pub fn new(db: &'a Db, kind: Kind, part: Part, values: &'a mut Vec<Value>) -> Filter<'a> {
        Filter {
            db,
            kind,
            part,
            values,
            depth: 0,
        }
    }

    /// `FROM` and `WHERE`. With nothing to test there is no `WHERE`, and SQLite counts by pages.
    pub fn rows(&mut self, criteria: &[Condition]) -> Result<String, Failure> {
        let mut tests = self.each(criteria)?;
        tests.extend(self.part.test().map(str::to_owned));
        let mut from = format!(r#"FROM "{}""#, self.kind.table());
        // Through an index on dates, each window would read all of the range again.
        if self.part == Part::Window {
            from.push_str(" NOT INDEXED");
        }
        Ok(match tests.is_empty() {
            true => from,
            false => format!("{from} WHERE {}", tests.join(" AND ")),
        })
    }

    /// Expressions and their directions. The last breaks ties, so that pages do not overlap.
    pub fn sort_keys(&mut self, order: &[SortKey]) -> Vec<(String, &'static str)> {
        let mut keys = Vec::new();
        for key in order {
            let direction = if key.descending {
                "DESC NULLS LAST"
            } else if indexes::is_never_null(&key.operand.path) {
                "ASC"
            } else {
                "ASC NULLS LAST"
            };
            keys.push((self.operand(&key.operand), direction));
        }
        if order.is_empty() {
            keys.push((self.part.creation_column().into(), "ASC"));
        }
        let descending = order.last().is_some_and(|key| key.descending);
        keys.push(("rowid".into(), if descending { "DESC" } else { "ASC" }));
        keys
    }

    pub fn bind(&mut self, text: impl Into<String>) -> String {
        self.values.push(Value::Text(text.into()));
        format!("?{}", self.values.len())
    }

    fn each(&mut self, conditions: &[Condition]) -> Result<Vec<String>, Failure> {
        conditions.iter().map(|it| self.condition(it)).collect()
    }

    fn condition(&mut self, condition: &Condition) -> Result<String, Failure> {
        let shortcut = match self.depth {
            0 => self.shortcut(condition)?,
            _ => None,
        };
        Ok(match shortcut {
            Some(shortcut) if shortcut.is_exact => shortcut.sql,
            Some(shortcut) => format!("({} AND {})", shortcut.sql, self.test(condition)?),
            None => self.test(condition)?,
        })
    }

    fn test(&mut self, condition: &Condition) -> Result<String, Failure> {
        Ok(match condition {
            Condition::All(all) => join(&self.each(all)?, "AND", "TRUE"),
            Condition::Any(any) => join(&self.each(any)?, "OR", "FALSE"),
            Condition::Not(inner) => format!("(({}) IS NOT TRUE)", self.condition(inner)?),
            Condition::AnyItem(list, test) => self.any_item(list, test)?,
            Condition::Present(path) => format!("{} IS NOT NULL", self.value(path)),
            Condition::Compare(operand, how, text) => self.compare(operand, *how, text),
            Condition::Mentions(text) => {
                let text = self.bind(text);
                format!("instr(caseless(id || ' ' || resource), caseless({text})) > 0")
            }
            Condition::IsCalled(start) => self.is_called(start),
            Condition::Resembles(word) => self.resembles(word)?,
        })
    }

    fn any_item(&mut self, list: &Path, test: &Condition) -> Result<String, Failure> {
        let items = format!("json_each({}, {})", self.json(), self.bind(json_path(list)));
        self.depth += 1;
        let (depth, test) = (self.depth, self.condition(test)?);
        self.depth -= 1;
        Ok(format!(
            "EXISTS (SELECT 1 FROM {items} AS item{depth} WHERE {test} LIMIT 1)"
        ))
    }

    fn compare(&mut self, operand: &Operand, how: Comparison, text: &str) -> String {
        let left = self.operand(operand);
        let right = read(operand.reading, self.bind(text));
        match how {
            // Without statistics SQLite would as soon go through a client's Sessions as a user's.
            Comparison::Equal if left == "client_id" => {
                format!("likelihood({left} = {right}, 0.01)")
            }
            Comparison::Equal => format!("{left} = {right}"),
            Comparison::Less => format!("{left} < {right}"),
            Comparison::AtMost => format!("{left} <= {right}"),
            Comparison::Greater => format!("{left} > {right}"),
            Comparison::AtLeast => format!("{left} >= {right}"),
            Comparison::Starts => format!("instr({left}, {right}) = 1"),
            Comparison::Contains => format!("instr({left}, {right}) > 0"),
            Comparison::Ends => format!("substr({left}, -length({right})) = {right}"),
        }
    }

    fn operand(&mut self, Operand { path, reading }: &Operand) -> String {
        match (self.column(path), reading) {
            (Some("txid"), Reading::Natural | Reading::Number) => "txid".into(),
            (Some("txid"), _) => read(*reading, "CAST(txid AS TEXT)".into()),
            (Some(column @ ("cts" | "+cts" | "ts" | "recorded")), Reading::Instant) => {
                column.into()
            }
            (Some(column), _) => read(*reading, column.into()),
            (None, Reading::Natural) => self.value(path),
            (None, _) => read(*reading, self.text(path)),
        }
    }

    fn value(&mut self, path: &Path) -> String {
        match self.column(path) {
            Some(column) => column.into(),
            None if path.as_str().is_empty() => self.json(),
            None => format!("({} ->> {})", self.json(), self.bind(json_path(path))),
        }
    }

    /// What PostgreSQL's `#>>` gives: `true` and `12` as text, where SQLite's `->>` gives numbers.
    fn text(&mut self, path: &Path) -> String {
        let json = self.json();
        if path.as_str().is_empty() {
            return json;
        }
        let path = self.bind(json_path(path));
        let is_text = format!("json_type({json}, {path}) IN ('text', 'null')");
        format!("iif({is_text}, {json} ->> {path}, {json} -> {path})")
    }

    fn column(&self, path: &Path) -> Option<&'static str> {
        indexes::column(self.kind, self.part, path).filter(|_| self.depth == 0)
    }

    fn json(&self) -> String {
        match self.depth {
            0 => "resource".into(),
            depth => format!("item{depth}.value"),
        }
    }
}

/// Calls the function of [`super::connection`] that reads a text in this way.
fn read(reading: Reading, text: String) -> String {
    match reading {
        Reading::Natural | Reading::Text => text,
        Reading::Caseless => format!("caseless({text})"),
        Reading::Plain => format!("plain({text})"),
        Reading::Number => format!("number({text})"),
        Reading::Instant => format!("instant({text})"),
    }
}

fn json_path(path: &Path) -> String {
    let step = |step: &str| match step.parse::<i32>() {
        Ok(from_the_end @ ..0) => format!("[#{from_the_end}]"),
        Ok(index) => format!("[{index}]"),
        Err(_) => format!(".\"{step}\""),
    };
    let steps: String = path.as_str().split('.').map(step).collect();
    format!("${steps}")
}

/// Joins by halves, because SQLite limits the depth of an expression.
fn join(tests: &[String], operator: &str, of_none: &str) -> String {
    match tests {
        [] => of_none.into(),
        [only] => only.clone(),
        _ => {
            let (left, right) = tests.split_at(tests.len() / 2);
            let [left, right] = [left, right].map(|half| join(half, operator, of_none));
            format!("({left} {operator} {right})")
        }
    }
}
