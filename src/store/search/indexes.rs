//! Which columns and tables of `schema.sql` spare a search from reading every resource.

use super::filter::Filter;
use crate::failure::Failure;
use crate::model::Kind;
use crate::model::search::{Comparison, Condition, Path, Reading, Search};
use crate::model::user::fold_case;

const UPDATED: &str = "meta.lastUpdated";

/// With more events than this to a term, it is quicker to go through the trail in order and stop
/// at a full page than to fetch them all and sort.
const MANY_EVENTS: i64 = 5000;

/// The rows that one `SELECT` covers.
///
/// Sessions are inserted too often to pay for a whole index on `ts`. The few that have changed are
/// in a partial one, and for the rest `cts` is the same, so a search by `ts` merges the two.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Whole,
    Unchanged,
    Changed,
    /// The rows numbered from `?1` to `?2`.
    Window,
}

impl Part {
    pub fn of(search: &Search) -> &'static [Part] {
        match search.order.first() {
            Some(key) if key.operand.path.as_str() == UPDATED => Part::by_update(search.kind),
            _ => Part::of_criteria(search),
        }
    }

    pub fn of_criteria(search: &Search) -> &'static [Part] {
        match search.criteria.iter().any(tests_update) {
            true => Part::by_update(search.kind),
            false => &[Part::Whole],
        }
    }

    fn by_update(kind: Kind) -> &'static [Part] {
        match kind {
            Kind::Session => &[Part::Unchanged, Part::Changed],
            _ => &[Part::Whole],
        }
    }

    /// The plus keeps SQLite from going through all Sessions by age to find the changed ones.
    pub fn creation_column(self) -> &'static str {
        match self {
            Part::Changed => "+cts",
            _ => "cts",
        }
    }

    pub fn test(self) -> Option<&'static str> {
        match self {
            Part::Whole => None,
            Part::Unchanged => Some("ts = +cts"),
            Part::Changed => Some("ts <> cts"),
            Part::Window => Some("rowid BETWEEN ?1 AND ?2"),
        }
    }
}

fn tests_update(condition: &Condition) -> bool {
    match condition {
        Condition::All(each) | Condition::Any(each) => each.iter().any(tests_update),
        Condition::Compare(operand, ..) => operand.path.as_str() == UPDATED,
        _ => false,
    }
}

/// The column that holds what is at `path`.
pub(super) fn column(kind: Kind, part: Part, path: &Path) -> Option<&'static str> {
    Some(match (kind, path.as_str()) {
        (_, "id") => "id",
        (_, "resourceType") => "resource_type",
        (_, "meta.versionId") => "txid",
        (_, "meta.createdAt") | (Kind::AuditEvent, UPDATED) => part.creation_column(),
        (_, UPDATED) if part == Part::Unchanged => "cts",
        (_, UPDATED) => "ts",
        (Kind::AuditEvent, "recorded") => "recorded",
        (Kind::Grant | Kind::Role | Kind::Session, "user.id") => "user_id",
        (Kind::Grant | Kind::Session, "client.id") => "client_id",
        (Kind::Role, "name") => "name",
        (Kind::Session, "parent.id") => "parent_id",
        (Kind::User, "email") => "email",
        _ => return None,
    })
}

/// Such a key needs no `NULLS LAST`, which would keep SQLite from following its index.
pub(super) fn is_never_null(path: &Path) -> bool {
    matches!(
        path.as_str(),
        "id" | "meta.versionId" | "meta.createdAt" | UPDATED | "recorded"
    )
}

/// A test that an index answers, and that every match of some condition passes.
pub(super) struct Shortcut {
    pub sql: String,
    /// Only those matches pass it.
    pub is_exact: bool,
}

/// A value that every match of a condition has, at a path that runs through lists.
struct Demand<'a> {
    path: String,
    reading: Reading,
    text: &'a str,
    /// The condition asks for nothing else.
    is_all: bool,
}

impl Filter<'_> {
    pub fn shortcut(&mut self, condition: &Condition) -> Result<Option<Shortcut>, Failure> {
        let Some(demand) = demand(condition) else {
            return Ok(None);
        };
        let (sql, is_exact) = match (self.kind, demand.path.as_str(), demand.reading) {
            (Kind::User, "email" | "userName", Reading::Text | Reading::Caseless) => {
                let name = self.bind(fold_case(demand.text));
                let users = format!("SELECT user_id FROM sign_in_name WHERE name = {name}");
                (format!("id IN ({users})"), false)
            }
            (Kind::User, "identifier[].value", Reading::Text) => {
                let value = self.bind(demand.text);
                let users = format!("SELECT user_id FROM user_identifier WHERE value = {value}");
                (format!("id IN ({users})"), demand.is_all)
            }
            (Kind::AuditEvent, path, Reading::Text) => match audit_term(path) {
                Some(name) => (self.has_term(name, demand.text)?, demand.is_all),
                None => return Ok(None),
            },
            _ => return Ok(None),
        };
        Ok(Some(Shortcut { sql, is_exact }))
    }

    /// `FROM` and `WHERE` for counting AuditEvents without reading them, if terms decide everything.
    pub fn terms_alone(&mut self, criteria: &[Condition]) -> Result<Option<String>, Failure> {
        let term = |criterion| {
            let demand = demand(criterion)?;
            let is_exact = demand.is_all && demand.reading == Reading::Text;
            Some((audit_term(&demand.path).filter(|_| is_exact)?, demand.text))
        };
        let terms: Option<Vec<_>> = criteria.iter().map(term).collect();
        let (Kind::AuditEvent, Some([(name, value), others @ ..])) = (self.kind, terms.as_deref())
        else {
            return Ok(None);
        };
        let mut rows = format!(
            "FROM (SELECT event AS txid FROM ({})) WHERE TRUE",
            self.events_with(name, value)
        );
        for (name, value) in others {
            rows = format!("{rows} AND {}", self.has_term(name, value)?);
        }
        Ok(Some(rows))
    }

    fn has_term(&mut self, name: &'static str, value: &str) -> Result<String, Failure> {
        if self.part == Part::Window {
            let events = self.events_with(name, value);
            return Ok(format!("txid IN ({events} AND event BETWEEN ?1 AND ?2)"));
        }
        let sql = "SELECT 1 FROM audit_term WHERE name = ? AND value = ? LIMIT 1 OFFSET ?";
        let is_common = self.db.any(sql, (name, value, MANY_EVENTS))?;
        let events = self.events_with(name, value);
        Ok(match is_common {
            true => format!("EXISTS ({events} AND event = txid LIMIT 1)"),
            false => format!("txid IN ({events})"),
        })
    }

    fn events_with(&mut self, name: &'static str, value: &str) -> String {
        let value = self.bind(value);
        format!("SELECT event FROM audit_term WHERE name = '{name}' AND value = {value}")
    }
}

fn demand(condition: &Condition) -> Option<Demand<'_>> {
    match condition {
        Condition::Compare(operand, Comparison::Equal, text) => Some(Demand {
            path: operand.path.as_str().to_owned(),
            reading: operand.reading,
            text,
            is_all: true,
        }),
        Condition::AnyItem(list, test) => {
            let (test, is_all) = match &**test {
                Condition::All(tests) => (tests.first()?, false),
                only => (only, true),
            };
            let of_item = demand(test)?;
            Some(Demand {
                path: format!("{}[].{}", list.as_str(), of_item.path),
                is_all: is_all && of_item.is_all,
                ..of_item
            })
        }
        _ => None,
    }
}

/// The name under which `audit_term` holds what is at `path`.
fn audit_term(path: &str) -> Option<&'static str> {
    Some(match path {
        "outcome" => "outcome",
        "subtype[].code" => "subtype",
        "agent[].altId" => "altid",
        "agent[].who.id" => "agent",
        "agent[].who.identifier.value" => "identifier",
        "entity[].what.id" => "entity",
        _ => return None,
    })
}
