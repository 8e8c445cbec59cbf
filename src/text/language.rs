//! One language, and how it words a [`Text`].

use std::sync::{Arc, LazyLock, OnceLock};

use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentResource, FluentValue};
use unic_langid::{CharacterDirection, LanguageIdentifier};

use super::{ENGLISH_FILE, Text};

type Bundle = FluentBundle<FluentResource>;

/// Fluent is given these noncharacters in place of the values of a message's variables, so that we can
/// tell afterwards which words are whose. No message has this many variables.
const STAND_INS: std::ops::RangeInclusive<char> = '\u{fdd0}'..='\u{fdef}';
/// Between these, a text has its own direction and does not affect its neighbours (Unicode Annex 9 §2.4).
const ISOLATE: [char; 2] = ['\u{2068}', '\u{2069}'];

static ENGLISH: LazyLock<Arc<Language>> =
    LazyLock::new(|| Arc::new(Language::built_in("en", ENGLISH_FILE, None)));

pub struct Language {
    id: LanguageIdentifier,
    tag: String,
    name: String,
    /// A built-in file is parsed when someone first reads it. An operator's is in `bundle` already.
    source: &'static str,
    bundle: OnceLock<Bundle>,
    /// Words whatever this one has no message for.
    fallback: Option<Arc<Language>>,
}

/// A run of a worded text.
pub struct Piece {
    /// The variable of the outermost message that it belongs to.
    pub variable: Option<&'static str>,
    pub origin: Origin,
    pub words: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Translated,
    Verbatim,
    English,
}

impl Language {
    /// As it is built in, whatever the operator has reworded.
    pub fn english() -> &'static Arc<Language> {
        &ENGLISH
    }

    pub(super) fn built_in(
        tag: &str,
        source: &'static str,
        fallback: Option<Arc<Language>>,
    ) -> Language {
        let name = (source.lines()).find_map(|it| it.strip_prefix("language-name = "));
        Language {
            id: tag.parse().unwrap_or_default(),
            tag: tag.to_owned(),
            name: name.unwrap_or(tag).to_owned(),
            source,
            bundle: OnceLock::new(),
            fallback,
        }
    }

    pub(super) fn of_operator(
        id: LanguageIdentifier,
        messages: FluentResource,
        fallback: Arc<Language>,
    ) -> Language {
        let mut language = Language {
            tag: id.to_string(),
            name: String::new(),
            source: "",
            bundle: bundle(&id, messages).into(),
            fallback: Some(fallback),
            id,
        };
        language.name = language.plain(&Text::new("language-name"));
        language
    }

    pub(super) fn id(&self) -> &LanguageIdentifier {
        &self.id
    }

    /// Such as `es` or `pt-BR` (RFC 5646).
    pub fn tag(&self) -> &str {
        &self.tag
    }

    /// In the language itself.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_english(&self) -> bool {
        self.id.language.as_str() == "en"
    }

    /// The value of HTML's `dir`.
    pub fn direction(&self) -> &'static str {
        match self.id.character_direction() {
            CharacterDirection::RTL => "rtl",
            _ => "ltr",
        }
    }

    /// The text for a person to read.
    pub fn say(&self, text: &Text) -> String {
        self.pieces(text).into_iter().map(|it| it.words).collect()
    }

    /// The text for a program to keep, without the invisible marks of direction.
    pub fn plain(&self, text: &Text) -> String {
        let mut pieces = Vec::new();
        self.write(text, None, &mut pieces);
        pieces.into_iter().map(|it| it.words).collect()
    }

    /// Where two directions of writing could meet, what is not in this language is isolated.
    pub fn pieces(&self, text: &Text) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.write(text, None, &mut pieces);
        let is_rtl = self.direction() == "rtl";
        let foreign = pieces
            .iter_mut()
            .filter(|it| it.origin != Origin::Translated);
        for piece in foreign.filter(|it| is_rtl || it.words.contains(turns_direction)) {
            let inner = piece.words.replace(is_isolating, "");
            piece.words = format!("{}{inner}{}", ISOLATE[0], ISOLATE[1]);
        }
        pieces
    }

    fn write(&self, text: &Text, variable: Option<&'static str>, out: &mut Vec<Piece>) {
        let (origin, words) = match text {
            Text::Verbatim(words) => (Origin::Verbatim, words.clone()),
            Text::English(words) => (Origin::English, words.clone()),
            Text::Word(word) => (Origin::Translated, word.clone()),
            Text::Number(number) => (Origin::Translated, number.to_string()),
            Text::Message(key, values) => return self.write_message(key, values, variable, out),
            Text::Sequence(parts) => {
                return parts.iter().for_each(|it| self.write(it, variable, out));
            }
            Text::Capitalized(inner) => {
                let start = out.len();
                self.write(inner, variable, out);
                if let Some(first) = out.get_mut(start) {
                    let mut letters = first.words.chars();
                    let initial = letters.next().into_iter().flat_map(char::to_uppercase);
                    first.words = initial.chain(letters).collect();
                }
                return;
            }
        };
        out.push(Piece {
            variable,
            origin,
            words,
        });
    }

    fn write_message(
        &self,
        key: &str,
        values: &[(&'static str, Text)],
        variable: Option<&'static str>,
        out: &mut Vec<Piece>,
    ) {
        let mut args = FluentArgs::new();
        for ((name, value), stand_in) in values.iter().zip(STAND_INS) {
            let value = match value {
                Text::Number(number) => FluentValue::from(*number),
                Text::Word(word) => FluentValue::from(word.as_str()),
                _ => FluentValue::from(stand_in.to_string()),
            };
            args.set(*name, value);
        }
        let worded = self.format(key, &args);
        debug_assert!(worded.is_some(), "{key} is unknown, or lacks a variable");
        // A message may be wrapped over several lines of its file.
        let worded = worded.unwrap_or_else(|| key.to_owned()).replace('\n', " ");
        let is_stand_in = |c: char| STAND_INS.contains(&c);
        for run in worded.split_inclusive(is_stand_in) {
            let words = run.trim_end_matches(is_stand_in);
            if !words.is_empty() {
                self.write(&Text::Word(words.to_owned()), variable, out);
            }
            let mut given = values.iter().zip(STAND_INS);
            if let Some(((name, value), _)) = given.find(|(_, it)| run.ends_with(*it)) {
                self.write(value, variable.or(Some(*name)), out);
            }
        }
    }

    fn format(&self, key: &str, args: &FluentArgs) -> Option<String> {
        let bundle = self.bundle.get_or_init(|| {
            let parsed = FluentResource::try_new(self.source.to_owned());
            bundle(&self.id, parsed.unwrap_or_else(|(rest, _)| rest))
        });
        let own = bundle.get_message(key).and_then(|message| {
            let mut errors = Vec::new();
            let worded = bundle.format_pattern(message.value()?, Some(args), &mut errors);
            errors.is_empty().then(|| worded.into_owned())
        });
        own.or_else(|| self.fallback.as_ref()?.format(key, args))
    }

    #[cfg(test)]
    pub(super) fn is_parsed(&self) -> bool {
        self.bundle.get().is_some()
    }
}

fn bundle(id: &LanguageIdentifier, messages: FluentResource) -> Bundle {
    let mut bundle = Bundle::new_concurrent(vec![id.clone()]);
    bundle.set_use_isolating(false);
    bundle.add_resource_overriding(messages);
    bundle
}

/// The blocks of the right-to-left scripts, and the controls of direction.
fn turns_direction(c: char) -> bool {
    is_isolating(c)
        || matches!(c,
            '\u{590}'..='\u{8ff}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{fb1d}'..='\u{fdff}'
            | '\u{fe70}'..='\u{fefc}' | '\u{10800}'..='\u{10fff}' | '\u{1e800}'..='\u{1efff}')
}

fn is_isolating(c: char) -> bool {
    ('\u{2066}'..=ISOLATE[1]).contains(&c)
}
