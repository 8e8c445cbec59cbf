//! Keeps the manual's tables of settings, commands and fields in step with the code.
//!
//! A generated part of a page lies between `<!-- generated: NAME -->` and `<!-- end -->`. These
//! tests fail when one is stale. `UPDATE_DOCS=1 cargo test --lib cli::tests` rewrites it.

mod commands;
mod fields;

use std::path::PathBuf;
use std::{env, fs};

use similar::TextDiff;

const END: &str = "<!-- end -->";

struct Page {
    path: PathBuf,
    saved: String,
    current: String,
}

impl Page {
    fn open(name: &str) -> Page {
        let path = PathBuf::from_iter([env!("CARGO_MANIFEST_DIR"), "docs", name]);
        let saved = fs::read_to_string(&path).unwrap();
        let current = saved.clone();
        Page {
            path,
            saved,
            current,
        }
    }

    /// The text up to a generated part, the part, and the text after it.
    fn split(&self, name: &str) -> [&str; 3] {
        let marker = format!("<!-- generated: {name} -->\n");
        let Some(at) = self.current.find(&marker) else {
            panic!("add these lines to {:?}:\n{marker}{END}", self.path);
        };
        let (before, rest) = self.current.split_at(at + marker.len());
        let (part, after) = rest.split_at(rest.find(END).unwrap());
        [before, part, after]
    }

    fn fill(&mut self, name: &str, text: &str) {
        let [before, _, after] = self.split(name);
        self.current = format!("{before}\n{}\n\n{after}", text.trim());
    }

    fn check_or_update(&self) {
        if env::var_os("UPDATE_DOCS").is_some() {
            return fs::write(&self.path, &self.current).unwrap();
        }
        assert!(
            self.current == self.saved,
            "{:?} is stale; run `UPDATE_DOCS=1 cargo test --lib cli::tests`\n{}",
            self.path,
            TextDiff::from_lines(&self.saved, &self.current).unified_diff()
        );
    }
}

/// A Markdown table, or nothing if there are no rows.
fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let line = |cells: [String; N]| {
        let cells = cells.map(|cell| cell.replace('|', "\\|"));
        format!("| {} |\n", cells.join(" | "))
    };
    let body: String = rows.map(line).collect();
    if body.is_empty() {
        return body;
    }
    let (head, rule) = (line(head.map(String::from)), "|---".repeat(N));
    format!("{head}{rule}|\n{body}\n")
}

/// The items as code, with commas between them.
fn code_list<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    let items = items.into_iter().map(|it| format!("`{}`", it.as_ref()));
    Vec::from_iter(items).join(", ")
}
