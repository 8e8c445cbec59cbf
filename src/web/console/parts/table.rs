//! Tables, and the values that they and the lists of facts hold.

use askama::Template;

use super::Link;
use crate::time::Timestamp;

#[derive(Template)]
#[template(path = "console/parts/table.html")]
pub struct Table {
    /// An empty heading marks a column of buttons.
    pub columns: &'static [&'static str],
    pub rows: Vec<Vec<Cell>>,
    /// Stands in for a table without rows.
    pub empty: &'static str,
}

#[derive(Clone, Default, Template)]
#[template(path = "console/parts/cell.html")]
pub struct Cell {
    pub text: String,
    pub href: Option<String>,
    /// A second, quieter line.
    detail: Option<String>,
    tone: Option<Tone>,
    instant: Option<Timestamp>,
}

#[derive(Clone, Copy)]
pub enum Tone {
    Plain,
    Good,
    Warning,
    Bad,
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Cell {
        Cell {
            text: text.into(),
            ..Cell::default()
        }
    }

    pub fn list<'a>(items: impl IntoIterator<Item = &'a str>) -> Cell {
        Cell::text(items.into_iter().collect::<Vec<_>>().join(", "))
    }

    pub fn badge(text: impl Into<String>, tone: Tone) -> Cell {
        Cell {
            tone: Some(tone),
            ..Cell::text(text)
        }
    }

    /// In UTC. The script rewrites it in the browser's time zone.
    pub fn time(instant: Timestamp) -> Cell {
        let text = instant.readable();
        Cell {
            instant: Some(instant),
            ..Cell::text(text)
        }
    }

    /// Adds a second line, unless it would only repeat the first.
    pub fn detail(self, detail: Option<&str>) -> Cell {
        let detail = detail
            .filter(|it| !it.is_empty() && *it != self.text)
            .map(str::to_owned);
        Cell { detail, ..self }
    }

    pub fn linked(self, href: String) -> Cell {
        Cell {
            href: Some(href),
            ..self
        }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty() && self.detail.is_none()
    }
}

impl From<Link> for Cell {
    fn from(link: Link) -> Cell {
        Cell::text(link.label).linked(link.href)
    }
}

impl From<Option<&str>> for Cell {
    fn from(text: Option<&str>) -> Cell {
        Cell::text(text.unwrap_or_default())
    }
}

impl Tone {
    fn class(self) -> &'static str {
        match self {
            Tone::Plain => "plain",
            Tone::Good => "good",
            Tone::Warning => "warning",
            Tone::Bad => "bad",
        }
    }
}

/// `100,000`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
