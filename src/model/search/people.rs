//! Finding people by what someone types into the console, who may not know how a name is spelt.
//!
//! A name is filed under [`terms`], and a typed word finds it if one of the word's [`spellings`]
//! starts a term. Neither has case, accents, apostrophes, hyphens or spaces.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::Condition;
use super::text::caseless;
use crate::model::user::fold_name;

/// In characters. A name of a megabyte must not become a megabyte of terms for each of its words.
const LONGEST_TERM: usize = 48;
const LONGEST_NAME: usize = 400;
const MOST_PARTS: usize = 16;
const HYPHENS: [char; 6] = ['-', '‐', '‑', '‒', '–', '—'];

/// The terms of a name, a user name or an address. Each runs from one of its parts to its end, so
/// `D'Arcy-Lee` has `darcylee`, `arcylee` and `lee`. Those of a mail domain start with `@`.
pub fn terms(name: &str) -> Vec<String> {
    let name = fold_name(&String::from_iter(name.chars().take(LONGEST_NAME)));
    let (name, domain) = name.rsplit_once('@').unwrap_or((&name, ""));
    let mut terms = Vec::new();
    for parts in readings(name) {
        let starts = 0..parts.len().min(MOST_PARTS);
        terms.extend(starts.map(|start| joined(&parts[start..])));
    }
    // The last label alone would find everyone in a country.
    let rests = std::iter::successors(Some(domain), |it| Some(it.split_once('.')?.1));
    let domains = rests.filter(|it| it.contains('.') || *it == domain && !it.is_empty());
    terms.extend(domains.take(MOST_PARTS).map(|it| format!("@{it}")));
    terms
}

/// The starts of terms that a typed word may mean as a name. A part of an address has none.
pub fn spellings(word: &str) -> Vec<String> {
    let each = readings(word).into_iter().map(|parts| joined(&parts));
    Vec::from_iter(each.filter(|it| !it.is_empty() && !word.contains('@')))
}

/// The start of a term that a typed word may mean as a mail domain.
pub fn as_domain(word: &str) -> String {
    fold_name(&format!("@{}", word.strip_prefix('@').unwrap_or(word)))
}

/// Whether each typed word fits one of these names. It is for the few people whom no index holds.
pub fn fits(typed: &str, names: &[&str]) -> bool {
    let mut known = Vec::from_iter(names.iter().flat_map(|name| terms(name)));
    known.extend(names.iter().map(|name| fold_name(name)));
    let finds = |word: &str| {
        let mut starts = spellings(word);
        starts.push(fold_name(word));
        starts.extend(word.contains('.').then(|| as_domain(word)));
        (starts.iter()).any(|start| known.iter().any(|it| it.starts_with(start.as_str())))
    };
    let mut words = typed.split(|c: char| c.is_whitespace() || c == ',');
    words.all(|word| finds(word) || word.split(HYPHENS).all(finds))
}

impl Condition {
    /// Makes `_text` find whatever [`terms`] allow, besides what it finds for the API.
    pub(super) fn loosen(&mut self) {
        match self {
            Condition::All(each) | Condition::Any(each) => {
                each.iter_mut().for_each(Condition::loosen);
            }
            Condition::IsCalled(word) => {
                let resembles = |word: &str| Condition::Resembles(word.to_owned());
                let parts = word.split(HYPHENS).filter(|it| !it.is_empty());
                let parts = Vec::from_iter(parts.take(MOST_PARTS).map(resembles));
                *self = match parts.len() {
                    2.. => Condition::Any(vec![resembles(word), Condition::All(parts)]),
                    _ => resembles(word),
                };
            }
            _ => {}
        }
    }
}

/// The parts of a text with bare letters, and with letters spelt out if that differs.
fn readings(text: &str) -> Vec<Vec<String>> {
    let lower = caseless(text);
    if lower.is_ascii() {
        return vec![parts(&lower)];
    }
    let both = [bare(&lower), bare(&replaced(lower.chars(), spelt_out))];
    let mut readings = Vec::from(both.map(|it| parts(&it)));
    readings.dedup();
    readings
}

fn parts(text: &str) -> Vec<String> {
    // Unicode counts the ʻokina and its like as letters, and people type an apostrophe for them.
    let is_mark = |c: char| !c.is_alphanumeric() || ('\u{2b9}'..='\u{2bf}').contains(&c);
    let parts = text.split(is_mark).filter(|it| !it.is_empty());
    parts.map(str::to_owned).collect()
}

fn joined(parts: &[String]) -> String {
    let letters = parts.iter().flat_map(|it| it.chars());
    letters.take(LONGEST_TERM).collect()
}

fn bare(lower: &str) -> String {
    let letters = lower.nfkd().filter(|c| !is_combining_mark(*c));
    replaced(letters.nfc(), nearest_ascii)
}

fn replaced(letters: impl Iterator<Item = char>, by: fn(char) -> Option<&'static str>) -> String {
    let mut text = String::new();
    for letter in letters {
        match by(letter) {
            Some(other) => text.push_str(other),
            None => text.push(letter),
        }
    }
    text
}

/// For the Latin letters that Unicode does not decompose.
fn nearest_ascii(letter: char) -> Option<&'static str> {
    Some(match letter {
        'æ' => "ae",
        'ɓ' => "b",
        'đ' | 'ð' | 'ɖ' | 'ɗ' => "d",
        'ə' | 'ɛ' | 'ǝ' => "e",
        'ƒ' => "f",
        'ǥ' => "g",
        'ħ' => "h",
        'ı' | 'ɨ' => "i",
        'ƙ' | 'ĸ' => "k",
        'ł' => "l",
        'ŋ' | 'ɲ' => "n",
        'ø' | 'ɔ' => "o",
        'œ' => "oe",
        'ß' => "ss",
        'ŧ' => "t",
        'þ' => "th",
        'ʉ' => "u",
        'ƴ' => "y",
        _ => return None,
    })
}

/// As passports and mail addresses often have them.
fn spelt_out(letter: char) -> Option<&'static str> {
    Some(match letter {
        'å' => "aa",
        'ä' => "ae",
        'đ' => "dj",
        'ö' | 'ø' => "oe",
        'ü' => "ue",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_filed_from_each_of_its_parts_on() {
        assert_eq!(terms("D’Arcy-Lee"), ["darcylee", "arcylee", "lee"]);
        assert_eq!(terms("Søren"), ["soren", "soeren"]);
        assert_eq!(
            terms("M.Holt@Mail.xn--mller-kva.example"),
            ["mholt", "holt", "@mail.müller.example", "@müller.example"]
        );
        assert!(terms("' -").is_empty() && spellings("'").is_empty());
    }

    #[test]
    fn a_huge_name_has_few_and_short_terms() {
        let terms = terms(&"ü-".repeat(500_000));
        assert_eq!(terms.len(), 2 * MOST_PARTS);
        assert!(terms.iter().all(|it| it.len() <= LONGEST_TERM));
    }
}
