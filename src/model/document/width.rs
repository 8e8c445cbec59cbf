//! How many values a text holds, found without building any.
//!
//! A value takes a few hundred bytes of memory however short its text is, so the length of a text
//! does not bound what reading it costs. Ordinary resources spend over ten bytes on each value.

use std::borrow::Cow;

use serde_json::Value;
use serde_saphyr::granit_parser::{Event, Parser};

use super::{DocumentError, MAX_DEPTH, decode_text};
use crate::memory;

/// What a text of any length may hold.
pub const MAX_VALUES: usize = 100_000;
const BYTES_PER_VALUE: usize = 10;
/// As many as the largest bundle may hold, unless the operator allows a larger one.
const MANY_PER_GIBIBYTE: usize = 2 << 20;
const BYTES_PER_VALUE_OF_MANY: usize = 16;
/// With its copies, this much text fills as much memory as a value.
const TEXT_BYTES_PER_VALUE: usize = 256;

pub const TOO_WIDE: &str = "the document is too wide: it may hold 100,000 values, \
    or one for each 10 bytes if that is more, and past two million for each GiB of memory one for each 16";

/// The most values that the first `length` bytes of a text may hold.
pub fn most_values(length: usize) -> usize {
    let usual = MAX_VALUES.max(length / BYTES_PER_VALUE);
    match memory::limit_passed(usual, MANY_PER_GIBIBYTE) {
        Some(many) => many.max(length / BYTES_PER_VALUE_OF_MANY),
        None => usual,
    }
}

/// The values in one that has been built. A long text counts as several.
pub fn count_values(value: &Value) -> usize {
    let of_text = |text: &str| text.len() / TEXT_BYTES_PER_VALUE;
    1 + match value {
        Value::String(text) => of_text(text),
        Value::Array(items) => items.iter().map(count_values).sum(),
        Value::Object(members) => {
            let of_member = |(key, value): (&String, &Value)| of_text(key) + count_values(value);
            members.iter().map(of_member).sum()
        }
        _ => 0,
    }
}

fn too_wide() -> DocumentError {
    DocumentError::new(TOO_WIDE, None)
}

/// Counts the values of a JSON text. In a malformed one it counts at least those before the fault.
pub fn count_json(text: &str) -> Result<usize, DocumentError> {
    let (mut values, mut depth) = (1, 0_usize);
    let (mut in_string, mut is_escaped, mut has_opened) = (false, false, false);
    for (offset, &byte) in text.as_bytes().iter().enumerate() {
        if in_string {
            in_string = is_escaped || byte != b'"';
            is_escaped = !is_escaped && byte == b'\\';
            continue;
        }
        if byte.is_ascii_whitespace() {
            continue;
        }
        let closes = matches!(byte, b']' | b'}');
        values += usize::from(byte == b',' || (has_opened && !closes));
        has_opened = matches!(byte, b'[' | b'{');
        in_string = byte == b'"';
        depth = (depth + usize::from(has_opened)).saturating_sub(closes.into());
        if depth > MAX_DEPTH {
            // The parser stops here too, and names the place.
            break;
        }
        if values > most_values(offset) {
            return Err(too_wide());
        }
    }
    Ok(values)
}

/// The most nodes of a YAML text. Its parser counts keys as nodes, and each value may have one.
pub fn most_nodes(length: usize) -> usize {
    2 * most_values(length)
}

/// Checks what a YAML text spells out. Its faults and its aliases are left to the parser.
pub fn check_yaml(text: &str) -> Result<(), DocumentError> {
    let mut nodes = 0;
    for (event, span) in Parser::new_from_str(text).map_while(Result::ok) {
        nodes += usize::from(matches!(
            event,
            Event::Scalar { .. }
                | Event::Alias { .. }
                | Event::SequenceStart { .. }
                | Event::MappingStart { .. }
        ));
        let read = span.end.byte_offset().unwrap_or(span.end.index());
        if nodes > most_nodes(read) {
            return Err(too_wide());
        }
    }
    Ok(())
}

/// Whether a YAML text has an alias. A long one is not searched, and may have.
pub fn has_alias(bytes: &[u8]) -> bool {
    let search = |text: Cow<str>| {
        let mut events = Parser::new_from_str(&text).map_while(Result::ok);
        events.any(|(event, _)| matches!(event, Event::Alias { .. }))
    };
    bytes.len() > MAX_VALUES || decode_text(bytes).is_ok_and(search)
}
