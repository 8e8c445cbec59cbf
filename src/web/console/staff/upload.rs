//! The staff lists that have been synced, and the form that takes a file.

use askama::Template;

use super::go_to;
use crate::operations::import::staff::{self, MAX_UPLOADED_ROWS, StaffList};
use crate::operations::import::uploads::Stage;
use crate::web::console::Console;
use crate::web::console::multipart::Upload;
use crate::web::console::parts::{Cell, Table, capitalized, grouped};
use crate::web::problem::Problem;
use crate::web::route::Reply;

const FIRST_NAME: &str = "staff";

#[derive(Template)]
#[template(path = "console/staff/upload.html")]
struct Page<'a> {
    frame: &'a Console<'a>,
    name: String,
    names: Vec<String>,
    lists: Table,
    limits: String,
    problem: Option<&'a Problem>,
}

pub fn blank(console: &Console) -> Reply {
    show(console, None, None)
}

pub fn receive(console: &Console) -> Reply {
    let (call, cx) = (console.call, &console.call.cx);
    staff::check_may_sync(cx)?;
    let sent = Upload::of(call)?;
    let typed = sent.fields.get("list").unwrap_or_default();
    let (file_name, file) = sent.file.unwrap_or_default();
    let refuse = |cause: &str| {
        show(
            console,
            Some(typed),
            Some(&Problem::new(422, capitalized(cause))),
        )
    };
    let name = match staff::list_name(typed) {
        Ok(name) => name,
        Err(cause) => return refuse(cause),
    };
    let list = StaffList::open(cx, &name)?;
    let preview = list.preview(&file[..], None, true)?;
    if let (Err(cause), []) = (&preview.plan, &preview.layout.columns[..]) {
        return refuse(cause);
    }
    let stage = Stage::Waiting {
        file: file.into(),
        mapping: list.mapping,
    };
    let id = call.app.uploads.add(
        call.user()?.id(),
        name,
        format!("{file_name:.100}"),
        stage,
        cx.now,
    );
    Ok(go_to(console, &id, "columns"))
}

fn show(console: &Console, typed: Option<&str>, problem: Option<&Problem>) -> Reply {
    let cx = &console.call.cx;
    staff::check_may_sync(cx)?;
    let sources = cx.store.search(|db| db.sources())?;
    let latest = sources
        .iter()
        .max_by_key(|it| it.synced)
        .map(|it| it.name.as_str());
    let rows = sources.iter().map(|it| {
        vec![
            Cell::text(&it.name),
            Cell::text(grouped(it.users.into())),
            Cell::time(it.synced),
        ]
    });
    let page = Page {
        frame: console,
        name: typed.or(latest).unwrap_or(FIRST_NAME).into(),
        names: sources.iter().map(|it| it.name.clone()).collect(),
        lists: Table {
            columns: &["List", "Users", "Last synced"],
            rows: rows.collect(),
            empty: "No list has been synced yet.",
        },
        limits: format!(
            "{} KiB and {} people",
            grouped(cx.settings.limits.max_body as u64 >> 10),
            grouped(MAX_UPLOADED_ROWS as u64)
        ),
        problem,
    };
    console.show_with(&page, problem)
}
