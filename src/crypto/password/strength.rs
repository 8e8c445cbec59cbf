//! Whether a password is among the first that an attacker would try (NIST SP 800-63B §5.1.1.2).
//! zxcvbn has the lists and does the estimate. No kind of character is asked for.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use zxcvbn::matching::patterns::MatchPattern;
use zxcvbn::{Entropy, Score, zxcvbn};

use crate::crypto::Secret;
use crate::text::Text;

/// 100 million guesses. The throttle allows a few thousand a year.
const ENOUGH: Score = Score::Three;
/// The estimate tries every part of a password, so its work grows with the square of this.
const JUDGED_CHARS: usize = 40;
const NAME_CHARS: usize = 100;
/// A shorter word turns up by chance.
const SHORTEST_WORD: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.text())]
pub enum Weakness {
    OwnName,
    ClinicName,
    Common,
    Pattern,
    Short,
}

impl Weakness {
    pub fn text(self) -> Text {
        Text::new("weak").with("reason", Text::new(self.reason()))
    }

    fn reason(self) -> &'static str {
        match self {
            Self::OwnName => "weak-own-name",
            Self::ClinicName => "weak-clinic-name",
            Self::Common => "weak-common",
            Self::Pattern => "weak-pattern",
            Self::Short => "weak-short",
        }
    }
}

/// The words of some names, which whoever knows the names would try first.
#[derive(Clone, Default)]
pub struct Names(Vec<String>);

impl Names {
    /// Of an e-mail address only the part before the `@` counts.
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Names {
        let mut words = Vec::new();
        for name in names {
            let name = name.split('@').next().unwrap_or_default();
            let name = String::from_iter(name.chars().take(NAME_CHARS).nfc()).to_lowercase();
            let spelled_out = (name.replace('ä', "ae").replace('ö', "oe"))
                .replace('ü', "ue")
                .replace('ß', "ss");
            for spelling in [name, spelled_out] {
                let spelling = String::from_iter(unaccented(&spelling));
                let parts = spelling.split(|c: char| !c.is_alphanumeric());
                words.push(parts.clone().collect());
                words.extend(parts.map(str::to_owned));
            }
        }
        words.retain(|word: &String| word.chars().count() >= SHORTEST_WORD);
        words.sort();
        words.dedup();
        Names(words)
    }

    /// Marks each character of `password` that is part of one of the words, and counts the new marks.
    fn mark(&self, password: &[char], marks: &mut [bool]) -> usize {
        let password = Vec::from_iter(password.iter().copied().map(undisguised));
        let mut count = 0;
        for word in &self.0 {
            let word = Vec::from_iter(word.chars().map(undisguised));
            let windows = password.windows(word.len()).enumerate();
            for (start, _) in windows.filter(|(_, window)| *window == word) {
                for mark in marks.iter_mut().skip(start).take(word.len()) {
                    count += usize::from(!std::mem::replace(mark, true));
                }
            }
        }
        count
    }
}

/// A password may hold a name, if the rest of it would do alone.
pub(super) fn weakness(password: &Secret, own: &Names, clinic: &Names) -> Option<Weakness> {
    let judged = Vec::from_iter(unaccented(password.reveal()).take(JUDGED_CHARS));
    let mut marks = vec![false; judged.len()];
    let (of_own, of_clinic) = (
        own.mark(&judged, &mut marks),
        clinic.mark(&judged, &mut marks),
    );
    let rest = judged.iter().zip(marks).filter(|(_, is_name)| !is_name);
    let words = Vec::from_iter(own.0.iter().chain(&clinic.0).map(String::as_str));
    if of_own + of_clinic > 0 && estimate(rest.map(|(c, _)| c), &words).score() < ENOUGH {
        return Some(match of_own >= of_clinic {
            true => Weakness::OwnName,
            false => Weakness::ClinicName,
        });
    }
    let whole = estimate(judged.iter(), &words);
    (whole.score() < ENOUGH).then(|| cause(&whole))
}

fn estimate<'a>(password: impl Iterator<Item = &'a char>, words: &[&str]) -> Entropy {
    // zxcvbn repeats its work for each combination of symbols that could stand for letters. These
    // four stand for the same as another, and would multiply that work by ten.
    let merged = password.map(|c| match c {
        '{' | '[' | '<' => '(',
        '|' => '1',
        other => *other,
    });
    zxcvbn(&String::from_iter(merged), words)
}

/// What the longest part of a weak password is.
fn cause(estimate: &Entropy) -> Weakness {
    let parts = estimate.sequence().iter();
    let telling = parts.filter(|it| it.range_inclusive().count() >= SHORTEST_WORD);
    let longest = telling.max_by_key(|it| it.j - it.i);
    match longest.map(|it| &it.pattern) {
        Some(MatchPattern::Dictionary(_)) => Weakness::Common,
        Some(MatchPattern::BruteForce) | None => Weakness::Short,
        Some(_) => Weakness::Pattern,
    }
}

/// `pässword` is no better than `password`.
fn unaccented(text: &str) -> impl Iterator<Item = char> {
    let is_accent = |c: &char| is_combining_mark(*c) && ('\u{300}'..='\u{36f}').contains(c);
    text.nfkd().filter(move |c| !is_accent(c)).nfc()
}

/// One character for all that people write in place of each other.
fn undisguised(c: char) -> char {
    match c.to_lowercase().next().unwrap_or(c) {
        '4' | '@' => 'a',
        '3' => 'e',
        '1' | '!' | 'l' => 'i',
        '0' => 'o',
        '5' | '$' => 's',
        '7' => 't',
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Weakness::*;
    use super::*;

    fn judge(password: &str) -> Option<Weakness> {
        let own = Names::of(["Zdenka Grünwoldt", "zgruen@post.example"]);
        weakness(&Secret::new(password), &own, &Names::of(["St Aldhelm"]))
    }

    #[test]
    fn a_weak_password_is_given_its_reason() {
        for (password, expected) in [
            ("1", Short),
            ("xq7vk", Short),
            ("password1234", Common),
            ("P@ssw0rd!", Common),
            ("Pässwörd123", Common),
            ("ｐａｓｓｗｏｒｄ", Common),
            ("14.07.1989", Pattern),
            ("abcdefghijklmnop", Pattern),
            (&"a".repeat(1024), Pattern),
            ("Zdenka.Grünwoldt.2024", OwnName),
            ("Gru\u{308}nwoldt#1988", OwnName),
            ("gruenwoldt-zdenka", OwnName),
            ("Zd3nk4Grunw0ldt!", OwnName),
            ("StAldhelm2025!", ClinicName),
        ] {
            assert_eq!(judge(password), Some(expected), "{password}");
        }
    }

    #[test]
    fn no_kind_of_character_is_asked_for() {
        for password in [
            "gravel moth lantern",
            "tidy-otter-41",
            "Grüne-Wiese-41",
            "739184620573",
            "川の音が静かに聞こえる夜",
            "zdenka gravel moth lantern",
            "4@8({[<3691!|70$5+%2",
        ] {
            assert_eq!(judge(password), None, "{password}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]
        #[test]
        fn only_the_start_of_a_long_password_is_judged(start in "[\\PC\nİ٣/.19]{0,12}", end in ".{0,200}") {
            let start = format!("{start}{}", "x".repeat(JUDGED_CHARS + 1));
            prop_assert_eq!(judge(&start), judge(&format!("{start}{end}")));
        }
    }
}
