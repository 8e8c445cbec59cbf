//! A resource's versions: who, when and what changed.

use askama::Template;

use super::{masked, yaml};
use crate::model::Kind;
use crate::model::params::{self, Params};
use crate::model::search::{History, Page, Status, Version};
use crate::resource::search;
use crate::web::console::Console;
use crate::web::console::listing::{Pager, page_number};
use crate::web::console::parts::{Cell, Diff};
use crate::web::console::rest::{self, RestRequest, with_query};
use crate::web::console::subject::Subject;
use crate::web::problem::Problem;
use crate::web::route::Reply;

const PAGE_SIZE: u64 = 10;

#[derive(Template)]
#[template(path = "console/history.html")]
struct HistoryPage<'a> {
    frame: &'a Console<'a>,
    subject: Subject,
    steps: Vec<Step>,
    pager: Pager,
}

struct Step {
    verb: &'static str,
    author: Cell,
    when: Cell,
    is_current: bool,
    /// Absent for a deletion.
    diff: Option<Diff>,
    restore: Option<String>,
}

pub fn show(console: &Console) -> Reply {
    let number = u64::from(page_number(console));
    let page = versions(console, PAGE_SIZE, number)?;
    let latest = versions(console, 1, 1)?.items.pop();
    let latest = latest.ok_or_else(|| Problem::new(404, "There has never been such a resource"))?;
    // The oldest version of a page is compared with the first of the next.
    let beyond = versions(console, 1, number * PAGE_SIZE + 1)?.items;
    let mut earlier = page.items.iter().chain(&beyond).skip(1);
    let steps = page
        .items
        .iter()
        .map(|version| step(console, version, earlier.next(), &latest));
    let subject = Subject::of(console, &latest.resource, "/history")?;
    console.show(&HistoryPage {
        frame: console,
        subject: if latest.status == Status::Deleted {
            subject.deleted()
        } else {
            subject
        },
        steps: steps.collect::<Result<_, _>>()?,
        pager: Pager::of(console, &page),
    })
}

fn versions(console: &Console, count: u64, page: u64) -> Result<Page<Version>, Problem> {
    let (kind, id) = (console.call.kind()?, console.call.id()?);
    let query = [
        ("_count", &*count.to_string()),
        ("_page", &*page.to_string()),
    ];
    let address = format!("{}/_history", rest::address(kind, id));
    RestRequest::new("GET", with_query(&address, &query)).authorize(console.call)?;
    let history = History::parse(kind, Some(id), &Params::parse(params::encode(query)))?;
    Ok(search::history(&console.call.cx, &history)?)
}

fn step(
    console: &Console,
    version: &Version,
    earlier: Option<&Version>,
    latest: &Version,
) -> Result<Step, Problem> {
    let resource = &version.resource;
    let is_deletion = version.status == Status::Deleted;
    let is_latest = resource.version == latest.resource.version;
    let before = earlier.filter(|_| version.status == Status::Updated);
    let before = before
        .map(|it| yaml(&masked(&it.resource)))
        .unwrap_or_default();
    let author = version.author.as_deref().and_then(|it| it.split_once('/'));
    let restore = format!(
        "{}/restore/{}",
        rest::address(resource.kind, &resource.id),
        resource.version
    );
    let current = (latest.status != Status::Deleted).then_some(&latest.resource);
    let may_restore =
        !is_latest && !is_deletion && super::restore::is_possible(console, resource, current)?;
    Ok(Step {
        verb: match version.status {
            Status::Created => "Added",
            Status::Updated => "Changed",
            Status::Deleted => "Deleted",
            Status::Recreated => "Added again",
        },
        author: match author.and_then(|(kind, id)| Some((Kind::parse(kind)?, id))) {
            Some((kind, id)) => console.mention(kind, id)?,
            None => Cell::text("the server or the command line"),
        },
        when: Cell::time(resource.updated),
        is_current: is_latest && !is_deletion,
        diff: (!is_deletion).then(|| Diff::between(&before, &yaml(&masked(resource)))),
        restore: may_restore.then(|| console.href(&restore)),
    })
}
