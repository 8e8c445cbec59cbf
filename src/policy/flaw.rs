//! Why a rule cannot work, and at which place.

use std::fmt;

use crate::model::fields::Fault;

/// What is wrong with a rule, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Flaw {
    /// Keys and indexes, from the root of the rule.
    pub path: Vec<String>,
    pub reason: String,
}

impl Flaw {
    pub fn new(reason: impl fmt::Display) -> Flaw {
        Flaw {
            path: Vec::new(),
            reason: reason.to_string(),
        }
    }

    /// The same flaw, seen from the value that holds it under `key`.
    pub fn under(mut self, key: impl fmt::Display) -> Flaw {
        self.path.insert(0, key.to_string());
        self
    }

    /// The flaw as a fault of the document called `root`, such as `AccessPolicy.and[0].matcho`.
    pub fn into_fault(self, root: &str) -> Fault {
        let step = |key: &String| match key.parse::<usize>() {
            Ok(index) => format!("[{index}]"),
            Err(_) => format!(".{key}"),
        };
        let steps: String = self.path.iter().map(step).collect();
        Fault::new(format!("{root}{steps}"), self.reason)
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "{}: ", self.path.join("."))?;
        }
        f.write_str(&self.reason)
    }
}
