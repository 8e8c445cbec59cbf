//! What people read on pages and in mails. Code names a text by its key, and a [`Language`] words it
//! from a Fluent file in `templates/locales/`.
//!
//! Displaying a [`Text`] gives the built-in English, which is what JSON replies, logs and the console show.

pub mod dates;
mod file;
mod language;
mod languages;
#[cfg(test)]
mod tests;

use std::fmt;

pub use file::{FileError, LocaleFile};
pub use language::{Language, Origin, Piece};
pub use languages::Languages;

/// The file from which every translation starts.
pub const ENGLISH_FILE: &str = include_str!("../../templates/locales/en.ftl");

/// Something to say, in a language that is not known yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Text {
    /// A key of the Fluent files, and the values of its variables.
    Message(&'static str, Vec<(&'static str, Text)>),
    /// What a user or an operator has written. It never passes through Fluent.
    Verbatim(String),
    /// A technical cause, which has no translation.
    English(String),
    /// A word of ours that is the same in every language. A message can choose a variant by it.
    Word(String),
    /// A message can choose its plural form by it.
    Number(i64),
    Sequence(Vec<Text>),
    Capitalized(Box<Text>),
}

impl Text {
    pub fn new(key: &'static str) -> Text {
        Text::Message(key, Vec::new())
    }

    /// Gives a message's variable its value.
    pub fn with(mut self, name: &'static str, value: impl ToText) -> Text {
        if let Text::Message(_, values) = &mut self {
            values.push((name, value.to_text()));
        }
        self
    }

    /// The text for a sentence that the audit trail, the log or the API keeps in English. It is
    /// translated if the English file has it under a key that begins with `known-` or `unavailable-`.
    pub fn of_english(sentence: &str) -> Text {
        let mut messages = ENGLISH_FILE.lines().filter_map(|it| it.split_once(" = "));
        let is_known = |key: &str| key.starts_with("known-") || key.starts_with("unavailable-");
        match messages.find(|(key, english)| is_known(key) && *english == sentence) {
            Some((key, _)) => Text::new(key),
            None => Text::new("technical").with("detail", Text::English(sentence.to_owned())),
        }
    }

    /// `a, b and c`, where `last_joint` is `list-and` or `list-or`.
    pub fn list(items: impl IntoIterator<Item = Text>, last_joint: &'static str) -> Text {
        let (mut items, mut parts) = (items.into_iter().peekable(), Vec::new());
        while let Some(item) = items.next() {
            match items.peek() {
                _ if parts.is_empty() => {}
                Some(_) => parts.push(Text::new("list-comma")),
                None => parts.push(Text::new(last_joint)),
            }
            parts.push(item);
        }
        Text::Sequence(parts)
    }

    /// The items with `joint` between them.
    pub fn joined(items: impl IntoIterator<Item = Text>, joint: &str) -> Text {
        let parts = (items.into_iter()).flat_map(|it| [Text::Word(joint.to_owned()), it]);
        Text::Sequence(parts.skip(1).collect())
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Language::english().plain(self))
    }
}

/// What a variable can be given.
pub trait ToText {
    fn to_text(&self) -> Text;
}

impl ToText for Text {
    fn to_text(&self) -> Text {
        self.clone()
    }
}

impl ToText for str {
    fn to_text(&self) -> Text {
        Text::Verbatim(self.to_owned())
    }
}

impl ToText for String {
    fn to_text(&self) -> Text {
        self.as_str().to_text()
    }
}

impl ToText for i64 {
    fn to_text(&self) -> Text {
        Text::Number(*self)
    }
}

impl ToText for usize {
    fn to_text(&self) -> Text {
        Text::Number(i64::try_from(*self).unwrap_or(i64::MAX))
    }
}

impl<T: ToText + ?Sized> ToText for &T {
    fn to_text(&self) -> Text {
        (**self).to_text()
    }
}
