//! The head of the pages about one resource: its name, its state and its tabs.

use askama::Template;

use super::Console;
use super::parts::{Cell, Link, Tone};
use super::rest::{self, RestRequest};
use super::{clients, dates, providers, users};
use crate::model::{Fields, Kind, Resource, User};
use crate::web::problem::Problem;

#[derive(Template)]
#[template(path = "console/parts/subject.html")]
pub struct Subject {
    pub title: String,
    section: Option<Link>,
    address: String,
    state: Option<Cell>,
    tabs: Vec<Link>,
}

impl askama::filters::HtmlSafe for Subject {}

impl Subject {
    /// `tab` is the end of the open tab's address, such as `/yaml`.
    pub fn of(console: &Console, resource: &Resource, tab: &str) -> Result<Subject, Problem> {
        let address = rest::address(resource.kind, &resource.id);
        let (state, mut tabs) = match resource.kind {
            Kind::User => (
                Some(users::state(console, resource)),
                vec![("Overview", "")],
            ),
            Kind::Client => (
                Some(clients::state(resource)),
                vec![("Overview", ""), ("Sandbox", "/sandbox")],
            ),
            Kind::IdentityProvider => (Some(providers::state(resource)), vec![("Overview", "")]),
            Kind::Role => (dates::hindrance(console, resource), Vec::new()),
            _ => (None, Vec::new()),
        };
        tabs.push(("YAML", "/yaml"));
        let history = RestRequest::new("GET", format!("{address}/_history"));
        if resource.kind.keeps_history() && history.is_permitted(console.call)? {
            tabs.push(("History", "/history"));
        }
        let link = |(label, end): (&str, &str)| {
            console
                .link(label, &format!("{address}{end}"))
                .current_if(end == tab)
        };
        Ok(Subject {
            title: title_of(resource),
            section: console.if_open(console.section(resource.kind))?,
            address: resource.address(),
            state,
            tabs: tabs.into_iter().map(link).collect(),
        })
    }

    /// The same head for a resource of which only the history is left.
    pub fn deleted(self) -> Subject {
        let state = Some(Cell::badge("Deleted", Tone::Bad));
        Subject {
            state,
            tabs: Vec::new(),
            ..self
        }
    }
}

/// What people call a resource.
pub fn title_of(resource: &Resource) -> String {
    match resource.kind {
        Kind::User => User::from(resource).display_name(),
        _ => resource
            .text("name")
            .or(resource.text("title"))
            .unwrap_or(&resource.id)
            .to_owned(),
    }
}
