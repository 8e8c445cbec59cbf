//! The YAML dialect, its limits, and its errors reworded so that they quote nothing.

use serde_json::Value;
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::granit_parser::ErrorKind;
use serde_saphyr::{Error, ExternalMessageSource, Options};

use super::DocumentError;
use super::strict::{DUPLICATE_KEY, MAX_DEPTH, Strict, TOO_DEEP};
use super::width::TOO_WIDE;

/// What aliases may add to even the shortest text. A longer text may add in proportion,
/// up to this length.
const ALIAS_EVENTS: usize = 100_000;
const ALIAS_BYTES: usize = 4 << 20;
const PROPORTIONAL_BYTES: usize = 1 << 20;

const TOO_MANY_ALIASES: &str = "aliases expand to too much content";

pub fn parse(text: &str, max_nodes: usize) -> Result<Value, DocumentError> {
    match serde_saphyr::from_str_with_options(text, options(text, max_nodes)) {
        Ok(document) => Ok(Strict::into_value(document)),
        // A stray `---` opens a second document, which is harmless while it is empty.
        Err(error @ Error::MultipleDocuments { .. }) => {
            <[Value; 1]>::try_from(parse_all(text, max_nodes)?)
                .map(|[document]| document)
                .map_err(|_| explain(&error))
        }
        Err(error) => Err(explain(&error)),
    }
}

pub fn parse_all(text: &str, max_nodes: usize) -> Result<Vec<Value>, DocumentError> {
    let documents: Vec<Strict> =
        serde_saphyr::from_str_multiple_with_options(text, options(text, max_nodes))
            .map_err(|error| explain(&error))?;
    Ok(documents.into_iter().map(Strict::into_value).collect())
}

fn options(text: &str, max_nodes: usize) -> Options {
    let counted = text.len().min(PROPORTIONAL_BYTES);
    let alias_events = ALIAS_EVENTS + counted / 2;
    let bytes = text.len() + ALIAS_BYTES + counted * 3;
    let mut options = serde_saphyr::options! {
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        allow_numeric_underscores: false,
        lowercase_radix_prefixes_only: true,
        // Otherwise the unquoted password `!x9` would be read as a tag on nothing.
        reject_unsupported_tags: true,
        emit_comments: false,
        with_snippet: false,
    };
    options.alias_limits.max_total_replayed_events = alias_events;
    // The other counts are bounded by the text's length, or by the number of nodes.
    options.budget = serde_saphyr::budget! {
        max_depth: MAX_DEPTH,
        max_total_scalar_bytes: bytes,
        max_recorded_anchor_bytes: bytes,
        max_recorded_anchor_events: alias_events,
        max_events: usize::MAX,
        max_nodes: max_nodes,
        max_documents: usize::MAX,
        max_aliases: usize::MAX,
        max_anchors: usize::MAX,
        max_merge_keys: usize::MAX,
        enforce_alias_anchor_ratio: false,
    };
    options
}

fn explain(error: &Error) -> DocumentError {
    let position = error.location().map(|at| (at.line(), at.column()));
    DocumentError::new(format!("invalid YAML: {}", cause(error)), position)
}

fn cause(error: &Error) -> String {
    let cause = match error.original_error() {
        Error::ExternalMessage { source, .. } => return syntax_cause(source),
        Error::Message { msg, .. } if msg == TOO_DEEP || msg == DUPLICATE_KEY => msg,
        Error::DuplicateMappingKey { .. } => DUPLICATE_KEY,
        Error::Budget {
            breach: BudgetBreach::Depth { .. },
            ..
        } => TOO_DEEP,
        Error::Budget {
            breach: BudgetBreach::Nodes { .. },
            ..
        } => TOO_WIDE,
        Error::Budget { .. }
        | Error::AliasReplayLimitExceeded { .. }
        | Error::AliasReplayStackDepthExceeded { .. } => TOO_MANY_ALIASES,
        Error::RecursiveReferencesRequireWeakTypes { .. } => "an alias refers to itself",
        Error::UnknownAnchor { .. } => "unknown alias (quote text that starts with *)",
        Error::UnsupportedTag { .. } => "unknown tag (quote text that starts with !)",
        Error::MultipleDocuments { .. } => "expected one document, but another starts",
        Error::MergeValueNotMapOrSeqOfMaps { .. } => "<< takes a mapping or a list of mappings",
        Error::NonFiniteFloat { .. } | Error::FloatUnderflow { .. } => {
            "number out of range (quote it if it is text)"
        }
        Error::NullIntoString { .. } | Error::Unexpected { .. } => {
            "a key must be text (quote a value that starts with {)"
        }
        Error::Eof { .. } => "the document ends too early",
        _ => "a value has no JSON equivalent",
    };
    cause.to_owned()
}

fn syntax_cause(source: &ExternalMessageSource) -> String {
    let ExternalMessageSource::Parser(error) = source else {
        return "malformed text".to_owned();
    };
    match error.kind() {
        ErrorKind::RecursionLimitExceeded => TOO_DEEP.to_owned(),
        // The parser's other messages are fixed sentences.
        ErrorKind::UnexpectedCharacter { .. } | ErrorKind::Custom(_) => {
            "unexpected character (quote text that starts with a symbol)".to_owned()
        }
        _ => error.info(),
    }
}
