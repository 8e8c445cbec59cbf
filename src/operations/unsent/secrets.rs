//! Taking the secrets out of a form that was typed.
//!
//! Anyone can send such a form, so its YAML is never parsed: aliases would make a small text cost
//! much. It is scanned once, and in doubt more is hidden than the secret.

use super::Unsent;
use crate::model::Kind;
use crate::model::fields::{self, MASK};
use crate::model::params::{self, Params};

const QUOTES: [char; 2] = ['"', '\''];
const BREAKS: [char; 2] = ['\n', '\r'];
const NOT_KEPT: &str = "# Your text was not kept, because an anchor (&) in it may hold a secret.\n";

/// `kind` is the type of the resource in the field `yaml`, if the form has that field.
pub fn without_secrets(form: &[(&str, &str)], kind: Option<Kind>) -> Unsent {
    let kinds = kind.as_ref().map_or(Kind::ALL, std::slice::from_ref);
    let hidden = Vec::from_iter(form.iter().map(|&(name, typed)| {
        let key = name.rsplit('.').next().unwrap_or(name);
        let is_secret = Kind::ALL.iter().any(|it| fields::is_secret_key(*it, key));
        match name {
            "yaml" => hide_in_yaml(kinds, typed),
            _ => (is_secret && !typed.is_empty()).then(|| MASK.to_owned()),
        }
    }));
    let pairs = form.iter().zip(&hidden);
    let pairs = pairs.map(|(&(name, typed), hidden)| (name, hidden.as_deref().unwrap_or(typed)));
    Unsent {
        fields: Params::parse(params::encode(pairs)),
        lacks_secret: hidden.iter().any(Option::is_some),
    }
}

/// `None` if the text holds no secret.
fn hide_in_yaml(kinds: &[Kind], text: &str) -> Option<String> {
    let is_secret = |word: &str| kinds.iter().any(|it| fields::is_secret_key(*it, word));
    if has_anchor(text) && text.split(is_between_words).any(is_secret) {
        return Some(NOT_KEPT.to_owned());
    }
    let (mut kept, mut copied, mut read) = (String::new(), 0, 0);
    while let Some(colon) = text[read..].find(':').map(|at| read + at) {
        let before = text[read..colon].trim_end();
        let mut words = before.trim_end_matches(QUOTES).rsplit(is_between_words);
        let key = words.next().unwrap_or_default();
        read = colon + 1;
        // With escapes, any key can be spelled.
        if is_secret(key) || (before.ends_with('"') && key.contains('\\')) {
            let end = end_of_value(text, read);
            let value = text[read..end].trim().trim_matches(QUOTES);
            if !value.is_empty() && value != MASK {
                kept.extend([&text[copied..read], " \"", MASK, "\""]);
                copied = end;
            }
            read = end;
        }
    }
    (copied > 0).then(|| kept + &text[copied..])
}

fn is_between_words(c: char) -> bool {
    !c.is_alphanumeric() && !matches!(c, '-' | '_' | '\\')
}

/// An alias can take a secret from anywhere in the text.
fn has_anchor(text: &str) -> bool {
    text.match_indices('&').any(|(at, _)| {
        let before = text[..at].chars().next_back();
        before.is_none_or(|c| c.is_whitespace() || "[{,:".contains(c))
            && text[at + 1..].starts_with(|c: char| !c.is_whitespace())
    })
}

/// Where the value that follows a key's colon at `start` has surely ended.
fn end_of_value(text: &str, start: usize) -> usize {
    let value = text[start..].trim_start();
    let mut end = start;
    if value.starts_with(['"', '\'', '{', '[']) {
        end = text.len() - value.len() + enclosed_length(value);
        if text[end..].trim_start_matches(' ').starts_with([',', '}']) {
            return end;
        }
    }
    let key_line = text[..start].rsplit(BREAKS).next().unwrap_or_default();
    let column = key_line.len() - key_line.trim_start_matches([' ', '\t', '-']).len();
    end += text[end..].find(BREAKS).unwrap_or(text.len() - end);
    let mut at = end;
    for line in text[at..].split_inclusive(BREAKS) {
        let (content, depth) = (line.trim(), line.len() - line.trim_start().len());
        let is_outside = depth <= column;
        if is_outside && starts_anew(content) || depth < column && content.starts_with("- ") {
            break;
        }
        // A line with a colon is never passed over, or each would start this search again.
        let is_comment = is_outside && content.starts_with('#') && !content.contains(':');
        if !content.is_empty() && !is_comment {
            end = at + line.trim_end().len();
        }
        at += line.len();
    }
    end
}

/// Of the quoted text or the brackets that `value` starts with; all of it, if they are not closed.
fn enclosed_length(value: &str) -> usize {
    let (mut depth, mut quote, mut bytes) = (0, None, value.bytes().enumerate());
    while let Some((at, byte)) = bytes.next() {
        match (quote, byte) {
            (Some(b'"'), b'\\') => _ = bytes.next(),
            (Some(open), _) if open == byte => quote = None,
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'{' | b'[') => depth += 1,
            (None, b'}' | b']') => depth -= 1,
            _ => {}
        }
        // Two apostrophes stand for one.
        if depth == 0 && quote.is_none() && value.as_bytes().get(at + 1) != Some(&b'\'') {
            return at + 1;
        }
    }
    value.len()
}

/// Whether a line starts with another key, or closes the object.
fn starts_anew(line: &str) -> bool {
    let is_key = |(key, rest): (&str, &str)| {
        !key.trim_matches(QUOTES).contains(is_between_words)
            && (rest.is_empty() || rest.starts_with(' '))
    };
    line.starts_with(['}', ']']) || line.split_once(':').is_some_and(is_key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_however_it_is_written_and_the_rest_stays() {
        for (kind, text) in [
            (Kind::User, "title: Stays\npassword: hunter2"),
            (Kind::User, r#"{"password":"hunter2","title":"Stays"}"#),
            (Kind::User, "title: Stays\n  password: hunter2"),
            (Kind::User, "password:hunter2\ntitle: Stays"),
            (Kind::User, "password: |\n  a\n\n  hunter2\ntitle: [Stays"),
            (Kind::Client, "{name: Stays, \"secret\" : hunter2"),
            (Kind::AuthConfig, "headers:\n  A: hunter2\nid: [Stays"),
        ] {
            let kept = hide_in_yaml(&[kind], text).unwrap();
            assert!(
                !kept.contains("hunter2") && kept.contains("Stays"),
                "{kept}"
            );
        }
    }

    #[test]
    fn a_text_without_secrets_is_left_as_it_is() {
        for (kind, text) in [
            (Kind::User, "# A comment\npassword: '********'"),
            (Kind::User, "password: \"********\"\ntitle: ["),
            (Kind::Client, "auth:\n  password:\n    secret_required: ["),
            (Kind::AccessPolicy, "matcho:\n  headers:\n    a: ["),
        ] {
            assert_eq!(hide_in_yaml(&[kind], text), None, "{text}");
        }
    }
}
