//! How an unknown key is shown, and which known one was probably meant.

const MAX_SHOWN_CHARS: usize = 64;
const MIN_SIMILARITY: f32 = 0.75;

/// The part of a key that looks like a name. YAML reads `{password:hunter2}` as one key.
pub fn shown(key: &str) -> String {
    let name: String = key
        .chars()
        .take_while(|&c| c.is_alphanumeric() || "_-.$".contains(c))
        .take(MAX_SHOWN_CHARS)
        .collect();
    if name == key { name } else { name + "…" }
}

/// The name closest to `typed`, if any is close. Case, `_` and `-` do not count.
pub fn closest<'a>(typed: &str, names: &[&'a str]) -> Option<&'a str> {
    let folded: Vec<String> = names.iter().copied().map(fold).collect();
    let folded: Vec<&str> = folded.iter().map(String::as_str).collect();
    let best =
        similar::get_close_matches(fold(typed).as_str(), &folded, 1, MIN_SIMILARITY).pop()?;
    names.iter().copied().find(|name| fold(name) == best)
}

fn fold(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters
        .take(MAX_SHOWN_CHARS)
        .collect::<String>()
        .to_lowercase()
}
