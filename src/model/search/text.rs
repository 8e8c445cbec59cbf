//! Text as searches compare it, and the escapes in their values (FHIR R4 §3.1.1.4.19).

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const ESCAPED: [char; 4] = [',', '|', '$', '\\'];

/// Lower case and composed.
pub fn caseless(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    // A sigma that ends a prefix is the same letter as one inside a word.
    text.to_lowercase().replace('ς', "σ").nfc().collect()
}

/// Lower case, and without accents.
pub fn plain(text: &str) -> String {
    let lower = caseless(text);
    if lower.is_ascii() {
        return lower;
    }
    let bare = lower.nfd().filter(|c| !is_combining_mark(*c));
    bare.nfc().collect()
}

/// Splits at each `separator` that no backslash escapes. The parts keep their escapes.
pub(super) fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_escaped = false;
    text.split(move |c| {
        let splits = c == separator && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        splits
    })
}

/// A backslash before any other character stands for itself, as in `CLINIC\ada`.
pub(super) fn unescape(text: &str) -> String {
    let mut chars = text.chars().peekable();
    let next = || match chars.next()? {
        '\\' => chars.next_if(|c| ESCAPED.contains(c)).or(Some('\\')),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}
