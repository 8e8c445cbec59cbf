//! `text` and `text[]`: patterns, case and array literals.

use std::iter::Peekable;
use std::str::Chars;

use super::Type;
use crate::store::sql::budget::Budget;
use crate::store::sql::error::{Result, invalid, unsupported};

/// Maps character by character, as PostgreSQL does: a final sigma is not special.
pub fn lower(text: &str) -> String {
    let lower = |c: char| c.to_lowercase().next().unwrap_or(c);
    text.chars().map(lower).collect()
}

/// Maps character by character, as PostgreSQL does: `ß` stays.
pub fn upper(text: &str) -> String {
    let upper = |c: char| match c.to_uppercase() {
        mut mapped if mapped.len() == 1 => mapped.next().unwrap_or(c),
        _ => c,
    };
    text.chars().map(upper).collect()
}

pub fn split_part<'a>(text: &'a str, delimiter: &str, position: i64) -> Result<&'a str> {
    let skipped = (position.unsigned_abs() as usize)
        .checked_sub(1)
        .ok_or_else(|| invalid("field position must not be zero"))?;
    let part = match (delimiter, position) {
        ("", _) => (skipped == 0).then_some(text),
        (_, 1..) => text.split(delimiter).nth(skipped),
        // Not `rsplit`, which cuts differently where delimiters overlap.
        _ => (text.split(delimiter).count().checked_sub(skipped + 1))
            .and_then(|index| text.split(delimiter).nth(index)),
    };
    Ok(part.unwrap_or_default())
}

#[derive(PartialEq)]
enum Wanted {
    Anything,
    AnyOne,
    Exactly(char),
}

/// PostgreSQL manual §9.7.1.
pub fn like(text: &str, pattern: &str, escape: &str, budget: &Budget) -> Result<bool> {
    let pattern = read_pattern(pattern, escape)?;
    let (mut text, mut wanted) = (text.chars(), pattern.iter());
    // Only the latest `%` ever needs to take more.
    let mut retry = None;
    loop {
        let next = wanted.next();
        if next == Some(&Wanted::Anything) {
            retry = Some((text.clone(), wanted.clone()));
            continue;
        }
        match (next, text.next()) {
            (None, None) => return Ok(true),
            (_, None) => return Ok(false),
            (Some(Wanted::AnyOne), _) => {}
            (Some(Wanted::Exactly(a)), Some(b)) if *a == b => {}
            _ => {
                let Some((skipped, after)) = &mut retry else {
                    return Ok(false);
                };
                // Long partial matches are what makes this quadratic.
                if after.len() - wanted.len() > 16 {
                    budget.check()?;
                }
                skipped.next();
                (text, wanted) = (skipped.clone(), after.clone());
            }
        }
    }
}

fn read_pattern(pattern: &str, escape: &str) -> Result<Vec<Wanted>> {
    if escape.chars().count() > 1 {
        return Err(invalid("the escape string must be one character or empty"));
    }
    let unfinished = || invalid("LIKE pattern must not end with escape character");
    let mut characters = pattern.chars();
    let mut wanted = Vec::new();
    while let Some(character) = characters.next() {
        wanted.push(match character {
            c if escape.contains(c) => Wanted::Exactly(characters.next().ok_or_else(unfinished)?),
            '%' => Wanted::Anything,
            '_' => Wanted::AnyOne,
            c => Wanted::Exactly(c),
        });
    }
    Ok(wanted)
}

/// Reads an array of one dimension, such as `{a,"b c",NULL}` (PostgreSQL manual §8.15.6).
pub fn read_array(input: &str) -> Result<Vec<Option<String>>> {
    let inside = input.strip_prefix('{').and_then(|s| s.strip_suffix('}'));
    let inside = inside.ok_or(Type::TextArray.bad_input())?.trim_ascii();
    let mut characters = inside.chars().peekable();
    let mut items = Vec::new();
    let mut more = !inside.is_empty();
    while more {
        items.push(read_item(&mut characters)?);
        more = characters.next().is_some();
    }
    Ok(items)
}

/// Stops before the comma that ends the item.
fn read_item(characters: &mut Peekable<Chars<'_>>) -> Result<Option<String>> {
    let malformed = || Type::TextArray.bad_input();
    while characters.next_if(char::is_ascii_whitespace).is_some() {}
    let mut quoted = None;
    if characters.next_if_eq(&'"').is_some() {
        let item = quoted.insert(String::new());
        while let Some(c) = Some(characters.next().ok_or_else(malformed)?).filter(|c| *c != '"') {
            let escaped = if c == '\\' { characters.next() } else { None };
            item.push(escaped.unwrap_or(c));
        }
    }
    let bare: String = std::iter::from_fn(|| characters.next_if(|c| *c != ',')).collect();
    match (quoted, bare.trim_ascii()) {
        (Some(item), "") => Ok(Some(item)),
        (Some(_), _) | (None, "") => Err(malformed()),
        (None, bare) if bare.contains(['{', '}', '"', '\\']) => {
            Err(unsupported("a nested or unquoted, escaped array item"))
        }
        (None, bare) => Ok((!bare.eq_ignore_ascii_case("null")).then(|| bare.to_owned())),
    }
}
