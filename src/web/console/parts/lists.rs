//! Lists as people type them: with line breaks, spaces, commas or semicolons between the items.

const MARKS: [char; 2] = [',', ';'];

/// For items that can hold no comma, such as e-mail addresses and host names.
pub fn words(typed: &str) -> Vec<String> {
    split(typed, |_, _| true)
}

/// A comma may be part of an address, so it separates only at an end or before the next scheme.
pub fn addresses(typed: &str) -> Vec<String> {
    let is_scheme = |it: &str| {
        let fits = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.');
        !it.is_empty() && it.chars().all(fits)
    };
    split(typed, |_, after| {
        let scheme = after.trim_start_matches(MARKS).split_once(":/");
        scheme.is_some_and(|(scheme, _)| is_scheme(scheme))
    })
}

/// In the query of a SMART scope, a comma means "or".
pub fn scopes(typed: &str) -> Vec<String> {
    split(typed, |before, _| !before.contains('?'))
}

/// Each item once. `separates` is asked about a mark inside a word, with what stands before and after it.
fn split(typed: &str, separates: impl Fn(&str, &str) -> bool) -> Vec<String> {
    /// Enough to judge by, so that a long run of marks takes no long time.
    const NEAR: usize = 256;
    let mut items = Vec::new();
    for word in typed.split_whitespace() {
        let mut start = 0;
        for (at, _) in word.match_indices(MARKS) {
            let (before, after) = (&word[start..at], &word[at + 1..]);
            if separates(before, &after[..after.floor_char_boundary(NEAR)]) {
                items.push(before);
                start = at + 1;
            }
        }
        items.push(&word[start..]);
    }
    let mut seen = std::collections::HashSet::new();
    let items = items.into_iter().map(|it| it.trim_matches(MARKS));
    let items = items.filter(|it| !it.is_empty() && seen.insert(*it));
    items.map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_separate_items_unless_they_belong_to_one() {
        for gap in [",", ", ", " , ", ";", ",\r\n", ",,"] {
            let both = ["https://a.example/cb?x=1,2", "com.example.app:/cb"];
            assert_eq!(addresses(&(both.join(gap) + gap)), both, "{gap}");
            let both = ["read", "patient/Observation.rs?category=a,b"];
            assert_eq!(scopes(&(both.join(gap) + gap)), both, "{gap}");
            assert_eq!(words(&["é", "b", "é"].join(gap)), ["é", "b"], "{gap}");
        }
    }
}
