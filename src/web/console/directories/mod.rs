//! LDAP directories: their list, form, connection test and sync. These pages are for full
//! administrators alone.

pub mod form;
pub mod preview;
pub mod profile;

use askama::Template;

use super::Console;
use super::parts::{Cell, Link, Table, Tone, grouped};
use crate::directory::ldap::{self, Outcome, Report};
use crate::model::Kind;
use crate::model::ldap::Directory;
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::router::segment;

const ROUTE: &str = "/directories";
const TITLE: &str = "Directories";

#[derive(Template)]
#[template(path = "console/directories/list.html")]
struct Page<'a> {
    frame: &'a Console<'a>,
    buttons: Vec<Link>,
    table: Table,
}

pub fn menu_entry(console: &Console) -> Result<Option<Link>, Problem> {
    let path = &console.call.target.path;
    let is_offered = console.is_full_administrator()?;
    let is_current = ["/admin/directories", "/admin/add/directory"].map(|it| path.starts_with(it));
    Ok(is_offered.then(|| {
        console
            .link(TITLE, ROUTE)
            .current_if(is_current.contains(&true))
    }))
}

pub fn list(console: &Console) -> Reply {
    let cx = &console.call.cx;
    ldap::check_may_manage(cx)?;
    let mut rows = Vec::new();
    for directory in cx.store.read(|db| db.directories())? {
        let report = cx.store.read(|db| Report::of(db, &directory))?;
        rows.push(vec![
            Cell::from(link_to(console, &directory)).detail(Some(directory.base_dn())),
            state(&directory, report.as_ref()),
            members(console, &directory)?,
            last_sync(report.as_ref()),
        ]);
    }
    let button = |it: &form::Preset| {
        console.link(
            format!("Add {}", it.label),
            &format!("/add/directory/{}", it.vendor),
        )
    };
    console.show(&Page {
        frame: console,
        buttons: form::PRESETS.iter().map(button).collect(),
        table: Table {
            columns: &["Directory", "State", "Users", "Last synced"],
            rows,
            empty: "No directory is connected yet.",
        },
    })
}

/// The directory that the route names.
fn named(console: &Console) -> Result<Directory, Problem> {
    ldap::check_may_manage(&console.call.cx)?;
    let directory = Directory::of(console.read(Kind::IdentityProvider)?);
    directory.ok_or_else(|| Problem::new(404, "This identity provider is no directory"))
}

pub fn route(id: &str) -> String {
    format!("{ROUTE}/{}", segment(id))
}

fn link_to(console: &Console, directory: &Directory) -> Link {
    console.link(directory.label(), &route(directory.id()))
}

fn state(directory: &Directory, report: Option<&Report>) -> Cell {
    match report.map(|it| &it.outcome) {
        _ if !directory.is_active() => Cell::badge("Off", Tone::Plain),
        Some(Outcome::Held { .. }) => Cell::badge("Sync held", Tone::Bad),
        Some(Outcome::Failed { .. }) => Cell::badge("Sync failed", Tone::Bad),
        _ => Cell::badge("On", Tone::Good),
    }
}

fn members(console: &Console, directory: &Directory) -> Result<Cell, Problem> {
    let count = (console.call.cx.store).read(|db| db.count_members(&directory.source()))?;
    Ok(Cell::text(grouped(count.into())))
}

fn last_sync(report: Option<&Report>) -> Cell {
    report
        .and_then(Report::done_at)
        .map_or_else(|| Cell::text("Never"), Cell::time)
}
