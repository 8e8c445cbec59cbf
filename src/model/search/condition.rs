//! The few tests to which every search parameter comes down.

use super::ParameterFault;

/// A test of a resource or, inside [`Condition::AnyItem`], of one item of a list.
#[derive(Clone)]
pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// Also holds where the value that the inner test looks for is absent.
    Not(Box<Condition>),
    /// Some item of the list at this path passes the test.
    AnyItem(Path, Box<Condition>),
    Present(Path),
    /// The text is read in the same way as the operand.
    Compare(Operand, Comparison, String),
    /// The id or the JSON text contains this, ignoring case.
    Mentions(String),
    /// A word of the user's name, or one of their sign-in names, starts with this.
    IsCalled(String),
    /// The same, or this fits the user as [`super::people`] has it.
    Resembles(String),
}

/// Keys and list indexes with dots between them, such as `emails.0.value`. No key has a quote, a
/// backslash or a control character. The empty path is the item itself.
#[derive(Clone)]
pub struct Path(String);

#[derive(Clone)]
pub struct Operand {
    pub path: Path,
    pub reading: Reading,
}

/// How a value is read. One that cannot be read so counts as absent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// As JSON has it, so that numbers sort as numbers.
    Natural,
    /// Numbers and booleans as their text.
    Text,
    Caseless,
    /// Without case and accents.
    Plain,
    Number,
    Instant,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Starts,
    Ends,
    Contains,
}

impl Condition {
    pub(super) fn all(conditions: Vec<Condition>) -> Condition {
        <[_; 1]>::try_from(conditions).map_or_else(Condition::All, |[only]| only)
    }

    pub(super) fn any(conditions: Vec<Condition>) -> Condition {
        <[_; 1]>::try_from(conditions).map_or_else(Condition::Any, |[only]| only)
    }

    pub(super) fn negated(self) -> Condition {
        Condition::Not(Box::new(self))
    }

    /// Reads this test of presence as the `true` or `false` of `:missing` and `$isnull`.
    pub(super) fn missing(self, value: &str) -> Result<Condition, ParameterFault> {
        match value {
            "true" => Ok(self.negated()),
            "false" => Ok(self),
            _ => Err("must be true or false".into()),
        }
    }
}

impl Path {
    pub(super) fn new(dotted: &str) -> Path {
        Path(dotted.trim_matches('.').to_owned())
    }

    pub(super) fn join(&self, rest: &str) -> Path {
        Path::new(&format!("{}.{rest}", self.0))
    }

    pub(super) fn read_as(&self, reading: Reading) -> Operand {
        let path = self.clone();
        Operand { path, reading }
    }

    pub(super) fn equals(&self, text: &str) -> Condition {
        self.read_as(Reading::Text).is(Comparison::Equal, text)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Operand {
    pub(super) fn is(&self, comparison: Comparison, text: impl ToString) -> Condition {
        Condition::Compare(self.clone(), comparison, text.to_string())
    }
}
