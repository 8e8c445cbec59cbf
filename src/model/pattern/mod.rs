//! Regular expressions that administrators write, in Java's syntax as Aidbox takes them.
//!
//! A pattern is compiled once, within a size limit, and matches within a limit on backtracking.
//! An attempt that hits a limit is an error and never "no match", which a negation would turn
//! into a grant.

mod java;
#[cfg(test)]
mod tests;

use fancy_regex::{Assertion, Expr, Regex, RegexBuilder};

/// Steps back that one attempt may take.
const BACKTRACK_LIMIT: usize = 100_000;
/// Bytes of automaton that one pattern may compile to.
pub const SIZE_LIMIT: usize = 1 << 20;
const SOURCE_LIMIT: usize = 8 << 10;
const PROGRAM_LIMIT: usize = 20_000;
/// One step back can rescan the whole text, so counting steps alone does not bound the time.
const BACKTRACKING_TEXT_LIMIT: usize = 4 << 10;

/// Why a pattern was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("invalid regex {pattern:?}: {reason}")]
pub struct PatternError {
    pattern: String,
    reason: String,
}

/// An attempt to match that ended without an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum MatchError {
    #[error("the regex ran into its backtracking limit")]
    Backtracking,
    #[error("a regex that backtracks reads at most {BACKTRACKING_TEXT_LIMIT} bytes")]
    TextTooLong,
}

/// A compiled regular expression.
#[derive(Debug, Clone)]
pub struct Pattern {
    regex: Regex,
    backtracks: bool,
}

impl Pattern {
    /// A pattern that may be found anywhere in a text.
    pub fn anywhere(source: &str) -> Result<Pattern, PatternError> {
        Pattern::compile(source, "", "")
    }

    /// A pattern that must span the whole text.
    pub fn whole(source: &str) -> Result<Pattern, PatternError> {
        Pattern::compile(source, r"\A(?:", r")\z")
    }

    pub fn is_match(&self, text: &str) -> Result<bool, MatchError> {
        if self.backtracks && text.len() > BACKTRACKING_TEXT_LIMIT {
            return Err(MatchError::TextTooLong);
        }
        self.regex
            .is_match(text)
            .map_err(|_| MatchError::Backtracking)
    }

    fn compile(source: &str, before: &str, after: &str) -> Result<Pattern, PatternError> {
        let refuse = |reason: String| PatternError {
            pattern: source.chars().take(200).collect(),
            reason,
        };
        if source.len() > SOURCE_LIMIT {
            return Err(refuse(format!("longer than {SOURCE_LIMIT} bytes")));
        }
        let translated = java::translate(source).map_err(refuse)?;
        // Parsed alone first, so that `a)|(b` cannot break out of the anchors around it.
        let tree = Expr::parse_tree(&translated).map_err(|error| refuse(reason(&error)))?;
        let regex = RegexBuilder::new(&format!("{before}{translated}{after}"))
            .backtrack_limit(BACKTRACK_LIMIT)
            .delegate_size_limit(SIZE_LIMIT)
            .max_prog_size(PROGRAM_LIMIT)
            .build()
            .map_err(|error| refuse(reason(&error)))?;
        let backtracks = tree.expr.has_descendant_or_self(|expr| !is_regular(expr));
        Ok(Pattern { regex, backtracks })
    }
}

/// The library's message without its position, which counts in the translated text.
fn reason(error: &fancy_regex::Error) -> String {
    match error {
        fancy_regex::Error::ParseError(_, cause) => cause.to_string(),
        other => other.to_string(),
    }
}

/// Whether the library runs this construct in linear time.
fn is_regular(expr: &Expr) -> bool {
    matches!(
        expr,
        Expr::Empty
            | Expr::Any { .. }
            | Expr::Literal { .. }
            | Expr::Concat(_)
            | Expr::Alt(_)
            | Expr::Group(_)
            | Expr::Repeat { .. }
            | Expr::Delegate { .. }
            | Expr::Assertion(Assertion::StartText | Assertion::EndText)
    )
}

/// The audiences that a Client may ask for: exact strings, and regexes after a leading `#`.
#[derive(Debug, Clone, Default)]
pub struct Audiences {
    exact: Vec<String>,
    patterns: Vec<Pattern>,
}

impl Audiences {
    pub fn parse<'a>(
        entries: impl IntoIterator<Item = &'a str>,
    ) -> Result<Audiences, PatternError> {
        let mut audiences = Audiences::default();
        for entry in entries {
            match entry.strip_prefix('#') {
                Some(source) => audiences.patterns.push(Pattern::whole(source)?),
                None => audiences.exact.push(entry.to_owned()),
            }
        }
        Ok(audiences)
    }

    pub fn is_empty(&self) -> bool {
        self.exact.is_empty() && self.patterns.is_empty()
    }

    /// Whether an entry equals `audience` or matches all of it. A failed attempt allows nothing.
    pub fn allows(&self, audience: &str) -> bool {
        let matches = |pattern: &Pattern| pattern.is_match(audience) == Ok(true);
        self.exact.iter().any(|entry| entry == audience) || self.patterns.iter().any(matches)
    }
}
