//! Bytes to text: UTF-8, or UTF-16 behind a byte-order mark. No other encoding is guessed.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::DocumentError;

const NOT_UNICODE: &str = "the text is not UTF-8; save it as UTF-8. The first bad byte is";

/// The text of a file or body, without its byte-order mark.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, DocumentError> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let bytes = bytes.get(mark_length..).unwrap_or_default();
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    // UTF-16 without a mark and UTF-32 decode without complaint, but are full of NULs.
    if malformed || text.contains('\0') {
        let is_bad = |c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER);
        let before = text.split(is_bad).next().unwrap_or_default();
        return Err(DocumentError::new(
            NOT_UNICODE,
            Some(position_after(before)),
        ));
    }
    Ok(text)
}

fn position_after(text: &str) -> (u64, u64) {
    text.chars().fold((1, 1), |(line, column), c| match c {
        '\n' => (line + 1, 1),
        _ => (line, column + 1),
    })
}
