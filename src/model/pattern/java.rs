//! Rewrites the parts of `java.util.regex` syntax that fancy-regex lacks or reads differently.
//!
//! Two differences remain: `$` matches only at the very end, not before a final line break, and
//! `(?i)` folds the case of all letters, not of ASCII alone.

use std::fmt::Write;

const HORIZONTAL_SPACE: &str =
    r"\x20\t\xA0\x{1680}\x{180E}\x{2000}-\x{200A}\x{202F}\x{205F}\x{3000}";
const VERTICAL_SPACE: &str = r"\n-\r\x85\x{2028}\x{2029}";
const SPACE: &str = r"\x20\t-\r";

/// The POSIX classes, which hold only ASCII in Java.
const POSIX_CLASSES: &[(&str, &str)] = &[
    ("{Lower}", "a-z"),
    ("{Upper}", "A-Z"),
    ("{Alpha}", "a-zA-Z"),
    ("{Digit}", "0-9"),
    ("{Alnum}", "a-zA-Z0-9"),
    ("{XDigit}", "0-9a-fA-F"),
    ("{Punct}", r"\x21-\x2F\x3A-\x40\x5B-\x60\x7B-\x7E"),
    ("{Graph}", r"\x21-\x7E"),
    ("{Print}", r"\x20-\x7E"),
    ("{Blank}", r"\x20\t"),
    ("{Cntrl}", r"\x00-\x1F\x7F"),
    ("{Space}", SPACE),
];

pub fn translate(source: &str) -> Result<String, String> {
    let mut out = String::with_capacity(source.len());
    let mut rest = source;
    while let Some((plain, escaped)) = rest.split_once('\\') {
        push_plain(&mut out, plain)?;
        rest = push_escape(&mut out, escaped);
    }
    push_plain(&mut out, rest)?;
    Ok(out)
}

fn push_plain(out: &mut String, plain: &str) -> Result<(), String> {
    // `U` widens `\w` and its kin in Java, and swaps greed here.
    let sets_u = |group: &str| {
        let mut flags = group.chars().take_while(char::is_ascii_alphabetic);
        flags.any(|flag| flag == 'U')
    };
    if plain.split("(?").skip(1).any(sets_u) {
        return Err(r"the flag (?U) is not supported; write \p{L} for any letter".into());
    }
    out.push_str(plain);
    Ok(())
}

/// Writes the escape whose text after the backslash opens `escaped`, and returns what follows it.
fn push_escape<'a>(out: &mut String, escaped: &'a str) -> &'a str {
    let mut chars = escaped.chars();
    let Some(letter) = chars.next() else {
        out.push('\\');
        return "";
    };
    let rest = chars.as_str();
    if let Some((members, rest)) = class(letter.to_ascii_lowercase(), rest) {
        let negation = if letter.is_uppercase() { "^" } else { "" };
        out.extend(["[", negation, members, "]"]);
        return rest;
    }
    match letter {
        'Q' => {
            let (quoted, rest) = rest.split_once(r"\E").unwrap_or((rest, ""));
            quoted.chars().for_each(|c| push_literal(out, c));
            return rest;
        }
        // Plain characters in Java, word boundaries here.
        '<' | '>' => push_literal(out, letter),
        _ => out.extend(['\\', letter]),
    }
    rest
}

fn class(letter: char, rest: &str) -> Option<(&'static str, &str)> {
    match letter {
        'd' => Some(("0-9", rest)),
        'w' => Some(("0-9A-Za-z_", rest)),
        's' => Some((SPACE, rest)),
        'h' => Some((HORIZONTAL_SPACE, rest)),
        'v' => Some((VERTICAL_SPACE, rest)),
        'p' => POSIX_CLASSES
            .iter()
            .find_map(|(name, members)| Some((*members, rest.strip_prefix(name)?))),
        _ => None,
    }
}

fn push_literal(out: &mut String, c: char) {
    // Writing to a String cannot fail.
    let _ = write!(out, r"\x{{{:X}}}", u32::from(c));
}
