//! A text as a page shows it. Every word is escaped, whether it is a translator's or a user's; the only
//! markup is what a template asks for around a variable.

use std::fmt;

use askama::filters::{Escaper, Html, HtmlSafe};

use crate::text::{Language, Origin, Piece, Text, ToText};

pub struct Phrase<'a> {
    language: &'a Language,
    text: Text,
    marks: Vec<(&'static str, Mark)>,
}

enum Mark {
    Strong,
    Link(String),
}

impl HtmlSafe for Phrase<'_> {}

impl<'a> Phrase<'a> {
    pub(super) fn new(language: &'a Language, text: Text) -> Self {
        Phrase {
            language,
            text,
            marks: Vec::new(),
        }
    }

    pub fn with(mut self, name: &'static str, value: impl ToText) -> Self {
        self.text = self.text.with(name, value);
        self
    }

    /// Like [`Phrase::with`], in bold.
    pub fn strong(mut self, name: &'static str, value: impl ToText) -> Self {
        self.marks.push((name, Mark::Strong));
        self.with(name, value)
    }

    /// Makes the variable `link` a link, whose words are those of the key `label`.
    pub fn link(mut self, label: &'static str, href: impl fmt::Display) -> Self {
        self.marks.push(("link", Mark::Link(href.to_string())));
        self.with("link", Text::new(label))
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, pieces: &[Piece]) -> fmt::Result {
        for piece in pieces {
            let is_foreign = piece.origin == Origin::English && !self.language.is_english();
            f.write_str(if is_foreign {
                r#"<span lang="en">"#
            } else {
                ""
            })?;
            Html.write_escaped_str(&mut *f, &piece.words)?;
            f.write_str(if is_foreign { "</span>" } else { "" })?;
        }
        Ok(())
    }
}

impl fmt::Display for Phrase<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pieces = self.language.pieces(&self.text);
        for run in pieces.chunk_by(|a, b| a.variable == b.variable) {
            let variable = run.first().and_then(|it| it.variable);
            let end = match self.marks.iter().find(|it| Some(it.0) == variable) {
                Some((_, Mark::Strong)) => {
                    f.write_str("<strong>")?;
                    "</strong>"
                }
                Some((_, Mark::Link(href))) => {
                    f.write_str("<a href=\"")?;
                    Html.write_escaped_str(&mut *f, href)?;
                    f.write_str("\">")?;
                    "</a>"
                }
                None => "",
            };
            self.write(f, run)?;
            f.write_str(end)?;
        }
        Ok(())
    }
}
