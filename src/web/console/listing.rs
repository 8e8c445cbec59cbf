//! Searching on the operator's behalf, and the page that lists what was found.

use askama::Template;

use super::Console;
use super::parts::{Cell, Field, Form, Link, Table, grouped};
use super::rest::{RestRequest, with_query};
use crate::model::params::{self, Params};
use crate::model::search::{Page, Search};
use crate::model::{Kind, Resource};
use crate::resource::search;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub const PAGE_SIZE: u32 = 25;
pub const NEWEST_FIRST: (&str, &str) = ("_sort", "-_createdAt");

/// A list of one type, a page at a time.
pub struct Listing<'a> {
    pub kind: Kind,
    pub lead: &'a str,
    /// The first is the main one.
    pub buttons: Vec<Link>,
    pub filters: &'a Form,
    pub columns: &'static [&'static str],
    /// What to say when there is nothing, and no filter is the cause.
    pub empty: &'static str,
}

#[derive(Template)]
#[template(path = "console/list.html")]
struct ListPage<'a> {
    frame: &'a Console<'a>,
    title: String,
    listing: &'a Listing<'a>,
    filters: &'a Form,
    table: Table,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "console/parts/pager.html")]
pub struct Pager {
    total: Option<String>,
    previous: Option<String>,
    next: Option<String>,
}

impl askama::filters::HtmlSafe for Pager {}

impl Listing<'_> {
    /// Shows the page of `found` with a row for each item.
    pub fn show<T>(
        &self,
        console: &Console,
        found: &Page<T>,
        row: impl Fn(&T) -> Result<Vec<Cell>, Problem>,
    ) -> Reply {
        self.show_as(console, console.section(self.kind).label, found, row)
    }

    /// The same under a title that is not the type's.
    pub fn show_as<T>(
        &self,
        console: &Console,
        title: String,
        found: &Page<T>,
        row: impl Fn(&T) -> Result<Vec<Cell>, Problem>,
    ) -> Reply {
        let is_filtered = !self.filters.filled_in().is_empty();
        let empty = match is_filtered || page_number(console) > 1 {
            true => "Nothing matches.",
            false => self.empty,
        };
        let rows = found.items.iter().map(row).collect::<Result<_, _>>()?;
        let page = ListPage {
            frame: console,
            title,
            listing: self,
            filters: self.filters,
            table: console.unlink_closed(Table {
                columns: self.columns,
                rows,
                empty,
            })?,
            pager: Pager::of(console, found),
        };
        console.show_with(&page, self.filters.problem())
    }
}

impl Pager {
    pub fn of<T>(console: &Console, found: &Page<T>) -> Pager {
        Pager::carrying(console, found, &[])
    }

    /// Its links also have the parameters in `more`.
    pub fn carrying<T>(console: &Console, found: &Page<T>, more: &[(&str, &str)]) -> Pager {
        let number = page_number(console);
        let href = |number: u32| {
            let number = number.to_string();
            let kept = console
                .call
                .query()
                .iter()
                .filter(|(name, _)| *name != "page" && more.iter().all(|it| it.0 != *name));
            let query: Vec<_> = kept
                .chain(more.iter().copied())
                .chain([("page", number.as_str())])
                .collect();
            with_query(&console.here(), &query)
        };
        Pager {
            total: found.total.filter(|total| *total > 0).map(grouped),
            previous: (number > 1).then(|| href(number - 1)),
            next: found.has_next.then(|| href(number.saturating_add(1))),
        }
    }
}

impl Console<'_> {
    pub fn search(&self, kind: Kind, query: &[(&str, &str)]) -> Result<Page<Resource>, Problem> {
        Ok(search::run(
            &self.call.cx,
            &self.permitted_search(kind, query)?,
        )?)
    }

    /// A search that the policies have admitted, and that has not been run.
    pub fn permitted_search(&self, kind: Kind, query: &[(&str, &str)]) -> Result<Search, Problem> {
        RestRequest::on_type("GET", kind, query).authorize(self.call)?;
        let query = Params::parse(params::encode(query.iter().copied()));
        Ok(Search::parse(kind, &query)?.loosened())
    }

    /// A search for a part of a page, which is left out for a caller who may not make it.
    pub fn search_if_permitted(
        &self,
        kind: Kind,
        query: &[(&str, &str)],
    ) -> Result<Option<Page<Resource>>, Problem> {
        let is_permitted = RestRequest::on_type("GET", kind, query).is_permitted(self.call)?;
        is_permitted.then(|| self.search(kind, query)).transpose()
    }

    /// The page of a search that the address asks for.
    pub fn search_page(
        &self,
        kind: Kind,
        query: &[(&str, &str)],
    ) -> Result<Page<Resource>, Problem> {
        let number = page_number(self).to_string();
        self.search(
            kind,
            &[
                query,
                &[("_count", &PAGE_SIZE.to_string()), ("_page", &number)],
            ]
            .concat(),
        )
    }

    /// A search box, and the page of what it finds through `parameter`, in the order of `sort`.
    pub fn search_box(
        &self,
        kind: Kind,
        label: &'static str,
        parameter: &str,
        sort: (&str, &str),
    ) -> Result<(Form, Page<Resource>), Problem> {
        let filters =
            Form::new([Field::text("q", label).of_type("search")]).typed(self.call.query());
        let words = filters.get("q").map(words);
        let mut query = vec![sort];
        query.extend(words.as_deref().map(|words| (parameter, words)));
        let found = self.search_page(kind, &query)?;
        Ok((filters, found))
    }

    /// The button that adds a resource, unless the caller could add none. A policy may admit only
    /// some bodies, and those are judged when the form is sent.
    pub fn add_button(&self, kind: Kind, label: &str, route: &str) -> Result<Vec<Link>, Problem> {
        let is_offered = self.may_add(kind)?;
        Ok(Vec::from_iter(is_offered.then(|| self.link(label, route))))
    }
}

pub fn page_number(console: &Console) -> u32 {
    let asked = console.call.query().get("page");
    asked.and_then(|it| it.parse().ok()).unwrap_or(1).max(1)
}

/// What is typed into a search box, as a search value. Someone who types "Holt, Mira" means both words.
pub fn words(typed: &str) -> String {
    literal(&typed.replace(',', " "))
}

/// A search value in which no character is an operator (FHIR R4 §3.1.1.4.19).
pub fn literal(text: &str) -> String {
    let escaped = |c| {
        matches!(c, '\\' | ',' | '|' | '$')
            .then_some('\\')
            .into_iter()
            .chain([c])
    };
    text.chars().flat_map(escaped).collect()
}
