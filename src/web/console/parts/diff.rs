//! The lines in which two texts differ, with a few around them.

use std::time::Duration;

use askama::Template;
use similar::{ChangeTag, TextDiff};

const CONTEXT: usize = 3;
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
            changes
                .map(|it| (it.tag(), it.value().trim_end_matches('\n').to_owned()))
                .collect()
        });
        Diff {
            hunks: hunks.collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.hunks.is_empty()
    }
}
