//! The lines in which two texts differ, with a few around them.

use std::time::Duration;

use askama::Template;
use similar::{ChangeTag, TextDiff};

const CONTEXT: usize = 3;
/// A word of more bytes than this is a file in base64, such as a logo.
const LONGEST_WORD: usize = 4000;
/// Past this the diff is still right, but may be longer than it needs to be.
const EFFORT: Duration = Duration::from_millis(50);

#[derive(Template)]
#[template(path = "console/parts/diff.html")]
pub struct Diff {
    hunks: Vec<Vec<(ChangeTag, String)>>,
}

impl Diff {
    pub fn between(old: &str, new: &str) -> Diff {
        let diff = TextDiff::configure().timeout(EFFORT).diff_lines(old, new);
        let hunks = diff.grouped_ops(CONTEXT).into_iter().map(|hunk| {
            let changes = hunk.iter().flat_map(|op| diff.iter_changes(op));
            changes.map(|it| (it.tag(), shown(it.value()))).collect()
        });
        Diff {
            hunks: hunks.collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.hunks.is_empty()
    }
}

fn shown(line: &str) -> String {
    let is_base64 =
        |word: &str| (word.bytes()).all(|it| it.is_ascii_alphanumeric() || b"+/=\"".contains(&it));
    let word = |word: &str| match word.len() > LONGEST_WORD && is_base64(word) {
        true => format!("{word:.40}… ({} characters)", word.len()),
        false => word.to_owned(),
    };
    Vec::from_iter(line.trim_end_matches('\n').split(' ').map(word)).join(" ")
}
