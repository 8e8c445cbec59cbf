//! The clients through which a directory sends its people by SCIM. These pages are for full
//! administrators alone.

pub mod group;
pub mod overview;
pub mod people;
pub mod setup;

use askama::Template;

use super::Console;
use super::listing::{PAGE_SIZE, Pager, page_number};
use super::parts::{Cell, Field, Form, Link, Table, Tone, grouped};
use crate::failure::Failure;
use crate::model::provisioning::source_of;
use crate::model::search::Page;
use crate::model::{Client, Kind};
use crate::resource::ResourceError;
use crate::store::Db;
use crate::store::scim::{Lookup, Record, ResourceType};
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::router::segment;

pub const ROUTE: &str = "/provisioning";

#[derive(Template)]
#[template(path = "console/provisioning/list.html")]
struct ListPage<'a> {
    frame: &'a Console<'a>,
    table: Table,
}

/// A page of a client's people or groups, with a search box unless it lists a group's members.
#[derive(Template)]
#[template(path = "console/provisioning/records.html")]
struct Records {
    here: String,
    search: Option<Form>,
    table: Table,
    pager: Pager,
}

impl askama::filters::HtmlSafe for Records {}

pub fn list(console: &Console) -> Reply {
    check_is_offered(console)?;
    let rows = console.call.cx.store.search(|db| {
        let mut rows = Vec::new();
        for client in db.every_as::<Client>()? {
            if client.is_provisioner() || db.has_scim_records(&source_of(client.id()))? {
                rows.push(row(console, db, &client)?);
            }
        }
        Ok::<_, Failure>(rows)
    })?;
    let table = Table {
        columns: &["Name", "People", "Groups", "Status"],
        rows,
        empty: "There are no provisioning clients yet. Add one for each directory.",
    };
    console.show(&ListPage {
        frame: console,
        table,
    })
}

fn row(console: &Console, db: &Db, client: &Client) -> Result<Vec<Cell>, Failure> {
    let source = source_of(client.id());
    let count = |of| {
        Ok::<_, Failure>(Cell::text(grouped(
            db.scim_count(&source, of, Lookup::All)? as u64,
        )))
    };
    Ok(vec![
        Cell::from(page_of(console, client)).detail(Some(client.id())),
        count(ResourceType::User)?,
        count(ResourceType::Group)?,
        match db.sources_with_held_leavers()?.contains(&source) {
            true => Cell::badge("Leavers are waiting", Tone::Warning),
            false => super::clients::state(client.resource()),
        },
    ])
}

fn check_is_offered(console: &Console) -> Result<(), Problem> {
    match console.is_full_administrator()? {
        true => Ok(()),
        false => Err(
            ResourceError::Forbidden("Only a full administrator can manage provisioning").into(),
        ),
    }
}

/// The client that the route names.
fn named_client(console: &Console) -> Result<Client, Problem> {
    check_is_offered(console)?;
    let client = Client::from(console.read(Kind::Client)?);
    let source = source_of(client.id());
    match client.is_provisioner()
        || console
            .call
            .cx
            .store
            .read(|db| db.has_scim_records(&source))?
    {
        true => Ok(client),
        false => Err(Problem::new(404, "This client does not provision")),
    }
}

/// The route below `/admin` of one of a client's pages.
fn route(client: &Client, page: &str) -> String {
    format!("{ROUTE}/{}{page}", segment(client.id()))
}

pub fn page_of(console: &Console, client: &Client) -> Link {
    console.link(client.display_name(), &route(client, ""))
}

impl Records {
    /// `among` is `None` for those that the search box finds. `table` has no rows yet.
    fn of(
        console: &Console,
        client: &Client,
        (resource_type, among): (ResourceType, Option<Lookup>),
        mut table: Table,
        row: impl Fn(&Db, &Record) -> Result<Vec<Cell>, Failure>,
    ) -> Result<Records, Failure> {
        let search =
            Form::new([Field::text("q", "Name").of_type("search")]).typed(console.call.query());
        let lookup = among
            .or(search.get("q").map(Lookup::Containing))
            .unwrap_or(Lookup::All);
        let (source, size) = (source_of(client.id()), PAGE_SIZE as usize);
        let skipped = (page_number(console) as usize - 1).saturating_mul(size);
        let total = console.call.cx.store.search(|db| {
            for record in db.scim_records(&source, resource_type, lookup, skipped, size)? {
                table.rows.push(row(db, &record)?);
            }
            db.scim_count(&source, resource_type, lookup)
        })?;
        if skipped > 0 || matches!(lookup, Lookup::Containing(_)) {
            table.empty = "Nothing matches.";
        }
        let page = Page::<()> {
            items: Vec::new(),
            total: Some(total as u64),
            has_next: total.saturating_sub(skipped) > size,
        };
        Ok(Records {
            here: console.here(),
            search: among.is_none().then_some(search),
            table,
            pager: Pager::of(console, &page),
        })
    }
}
