//! What a search or a history request asks for, read from its query.
//!
//! Parsing refuses whatever it does not understand, so that a slip never widens a search. No
//! [`Search`] tests or sorts by a secret field.

mod condition;
mod dotted;
mod elements;
mod history;
mod named;
mod paging;
mod parameters;
pub mod people;
mod span;
#[cfg(test)]
mod tests;
pub mod text;

pub use condition::{Comparison, Condition, Operand, Path, Reading};
pub use elements::Elements;
pub use history::{History, Status, Version};
pub use paging::{MAX_COUNT, Page, Paging};
pub use parameters::{NAME_PARTS, Parameter};
pub use span::Span;

use super::Kind;
use super::params::Params;
use crate::failure::Failure;

/// These say how to write a reply, on any route.
const OF_THE_REPLY: [&str; 5] = ["_format", "_pretty", "__debug", "_no-content", "_method"];
const MAX_PARAMETERS: usize = 50;
const MAX_VALUES: usize = 1000;
const MAX_SORT_KEYS: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error("The search parameter {name} {fault}")]
    Invalid { name: String, fault: String },
    #[error(
        "The search ran into its time limit of {0} s; narrow it, or leave out the count with _total=none"
    )]
    TooSlow(u64),
    #[error(transparent)]
    Failure(#[from] Failure),
}

/// Completes "The search parameter ...". It quotes no value, since one may be a secret.
type ParameterFault = String;

const SECRET: &str = "names a secret field, and those cannot be searched or sorted";

#[derive(Clone)]
pub struct Search {
    pub kind: Kind,
    /// A match meets all of these.
    pub criteria: Vec<Condition>,
    /// Without any, the oldest comes first.
    pub order: Vec<SortKey>,
    pub paging: Paging,
    pub elements: Elements,
    /// The reply is a list of resources instead of a Bundle.
    pub as_array: bool,
}

#[derive(Clone)]
pub struct SortKey {
    pub operand: Operand,
    pub descending: bool,
}

impl Search {
    pub fn parse(kind: Kind, query: &Params) -> Result<Search, SearchError> {
        let mut search = Search {
            kind,
            criteria: Vec::new(),
            order: Vec::new(),
            paging: Paging::default(),
            elements: Elements::default(),
            as_array: false,
        };
        read_each(query, |name, value| search.take(name, value))?;
        Ok(search)
    }

    /// Whether the search can leave out any resource of its type.
    pub fn has_criteria(&self) -> bool {
        !self.criteria.is_empty()
    }

    /// The same search as the console makes it, where `_text` forgives how a name is spelt.
    pub fn loosened(mut self) -> Search {
        self.criteria.iter_mut().for_each(Condition::loosen);
        self
    }

    fn take(&mut self, name: &str, value: &str) -> Result<(), ParameterFault> {
        match (name, value) {
            _ if self.paging.take(name, value)? => {}
            ("_sort" | "_result", "") => {}
            ("_sort", _) => self.sort_by(value)?,
            ("_elements", _) => self.elements.add(value)?,
            ("_result", "array" | "bundle") => self.as_array = value == "array",
            ("_result", _) => return Err("must be array or bundle".into()),
            ("_ilike", _) => self.criteria.extend(words(value, Condition::Mentions)),
            ("_text", _) if self.kind == Kind::User => {
                self.criteria.extend(words(value, Condition::IsCalled));
            }
            _ if name.starts_with('.') => {
                let criterion = dotted::criterion(self.kind, name, value)?;
                self.criteria.push(criterion);
            }
            _ => {
                let criterion = named::criterion(self.kind, name, value)?;
                self.criteria.push(criterion);
            }
        }
        Ok(())
    }

    fn sort_by(&mut self, keys: &str) -> Result<(), ParameterFault> {
        for key in keys.split(',').map(str::trim) {
            let name = key.strip_prefix('-').unwrap_or(key);
            let parameter = Parameter::find(self.kind, name)
                .or_else(|| Parameter::find(self.kind, &format!("_{name}")));
            let operand = match parameter {
                Some(parameter) => parameter.sort_operand(),
                None => dotted::sort_operand(self.kind, name)
                    .map_err(|fault| format!("has the key {name}, which {fault}"))?,
            };
            self.order.push(SortKey {
                operand,
                descending: name != key,
            });
        }
        if self.order.len() > MAX_SORT_KEYS {
            return Err(format!("has more than {MAX_SORT_KEYS} keys"));
        }
        Ok(())
    }
}

/// Hands each parameter to `take`, and puts its name to a refusal.
fn read_each(
    query: &Params,
    mut take: impl FnMut(&str, &str) -> Result<(), ParameterFault>,
) -> Result<(), SearchError> {
    let mut values = 0;
    let own = query
        .iter()
        .filter(|(name, _)| !OF_THE_REPLY.contains(name));
    for (index, (name, value)) in own.enumerate() {
        values += value.split(|c: char| c == ',' || c.is_whitespace()).count();
        let taken = if index >= MAX_PARAMETERS || values > MAX_VALUES {
            Err(format!(
                "passes the limit of {MAX_PARAMETERS} parameters and {MAX_VALUES} values"
            ))
        } else if value.contains('\0') {
            Err("has a NUL character".into())
        } else {
            take(name, value)
        };
        taken.map_err(|fault| SearchError::Invalid {
            name: name.to_owned(),
            fault,
        })?;
    }
    Ok(())
}

/// Any of a parameter's comma-separated values. They reach `test` with their escapes.
fn any_value(
    values: &str,
    test: impl Fn(&str) -> Result<Condition, ParameterFault>,
) -> Result<Condition, ParameterFault> {
    let each = text::split(values, ',').map(|value| match value {
        "" => Err("has an empty value".into()),
        value => test(value),
    });
    each.collect::<Result<_, _>>().map(Condition::any)
}

/// Free text, in which a space means "and" and a comma "or". An empty search box tests nothing.
fn words(value: &str, test: fn(String) -> Condition) -> Option<Condition> {
    let phrases = text::split(value, ',').filter(|phrase| !phrase.trim().is_empty());
    let all_of = |phrase: &str| {
        let words = phrase.split_whitespace().map(text::unescape);
        Condition::all(words.map(test).collect())
    };
    let alternatives: Vec<_> = phrases.map(all_of).collect();
    (!alternatives.is_empty()).then(|| Condition::any(alternatives))
}
