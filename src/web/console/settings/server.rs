//! The state of strict mode and of backups. Both are set when the server starts, so the page says how.

use askama::Template;

use super::Head;
use crate::operations::backup;
use crate::web::console::parts::Cell;
use crate::web::console::{Console, overview};
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub const ROUTE: &str = "/settings/server";

#[derive(Template)]
#[template(path = "console/settings/server.html")]
struct Page<'a> {
    frame: &'a Console<'a>,
    head: Head,
    is_strict: bool,
    is_scheduled: bool,
    /// About backups.
    facts: Vec<(&'static str, Cell)>,
}

pub fn show(console: &Console) -> Reply {
    if !overview::may_examine(console)? {
        return Err(Problem::forbidden());
    }
    let cx = &console.call.cx;
    let (settings, last) = (&cx.settings.backup, cx.store.read(backup::last_made)?);
    let is_scheduled = settings.backup_dir.is_some();
    let schedule = match is_scheduled {
        true => format!(
            "Every {} h. The newest {} are kept",
            settings.backup_hours, settings.backup_keep
        ),
        false => "None".to_owned(),
    };
    let last = last.map_or_else(|| Cell::text("None has been made"), Cell::time);
    console.show(&Page {
        frame: console,
        head: Head::of(console)?,
        is_strict: cx.is_strict(),
        is_scheduled,
        facts: vec![("Last backup", last), ("Schedule", Cell::text(schedule))],
    })
}
