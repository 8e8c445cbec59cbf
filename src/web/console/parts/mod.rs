//! What console pages are built from. Each part is a template, which escapes all that it is given.

mod diff;
pub mod duration;
mod form;
pub mod lists;
mod table;

use askama::Template;
use askama::filters::HtmlSafe;

use super::Console;
pub use diff::Diff;
pub use form::{Field, Form, FormPage, capitalized};
pub use table::{Cell, Table, Tone, grouped};

impl HtmlSafe for Cell {}
impl HtmlSafe for Diff {}
impl HtmlSafe for Excerpt {}
impl HtmlSafe for Field {}
impl HtmlSafe for Form {}
impl HtmlSafe for Table {}

#[derive(Clone)]
pub struct Link {
    pub label: String,
    pub href: String,
    pub is_current: bool,
}

impl Link {
    pub fn current_if(self, is_current: bool) -> Link {
        Link { is_current, ..self }
    }
}

/// The reply to a POST that made a secret. It is the only place where that secret is ever shown.
#[derive(Template)]
#[template(path = "console/once.html")]
pub struct ShownOnce<'a> {
    pub frame: &'a Console<'a>,
    pub title: &'a str,
    pub advice: &'a str,
    /// Labels and values.
    pub values: &'a [(&'a str, &'a str)],
    pub back: Link,
    pub next: Option<Link>,
}

/// The first few rows of a list, as a card on another page.
#[derive(Template)]
#[template(path = "console/parts/excerpt.html")]
pub struct Excerpt {
    pub title: &'static str,
    pub table: Table,
    pub all: Option<Link>,
}
