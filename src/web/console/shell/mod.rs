//! What every console page is given: the call, the menu, and the ways to link and to look things up.

mod rights;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Deref;

use askama::Template;
use rouille::Response;

use super::menu::{self, Group};
use super::parts::{Cell, Form, Link};
use super::rest::{self, RestRequest};
use super::subject::title_of;
use crate::audit::{self, Event};
use crate::model::{Kind, Resource};
use crate::operations::unsent::Unsent;
use crate::resource;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::notice::{self, Notice};
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply};
use crate::web::router::segment;
use crate::web::unsent;

/// The `frame` of `console/layout.html`.
pub struct Console<'a> {
    pub call: &'a Call<'a>,
    frame: Frame,
    pub menu: Vec<Group>,
    pub notice: Option<&'static str>,
    /// The name of whoever is signed in.
    pub operator: String,
    /// What the operator had typed into this page when their last Session ended.
    pub unsent: Option<Unsent>,
    mentions: RefCell<HashMap<(Kind, String), Cell>>,
}

#[derive(Template)]
#[template(path = "console/problem.html")]
struct ProblemPage<'a> {
    frame: &'a Console<'a>,
    heading: &'a str,
    text: &'a str,
    /// Of a resource that has been deleted.
    history: Option<Link>,
}

/// Runs a page's handler, and shows what goes wrong in it inside the console.
pub fn serve(call: &Call, handler: fn(&Console) -> Reply) -> Reply {
    if call.target.route.access == Access::SignedIn && !is_open_to(call)? {
        return Err(Problem::forbidden());
    }
    let console = Console::open(call)?;
    let response = handler(&console).or_else(|problem| console.explain(problem))?;
    Ok(notice::dismiss(call, response))
}

/// Whether the console has anything to show this caller.
pub fn is_open_to(call: &Call) -> Result<bool, Problem> {
    for kind in Kind::ALL {
        if RestRequest::on_type("GET", *kind, &[]).is_permitted(call)? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl<'a> Console<'a> {
    fn open(call: &'a Call<'a>) -> Result<Console<'a>, Problem> {
        let mut frame = Frame::of(call);
        // A stylesheet can reword a page, and read what its fields hold.
        frame.theme.style_url = None;
        let mut console = Console {
            call,
            frame,
            menu: Vec::new(),
            notice: notice::pending(call),
            operator: call.user()?.display_name(),
            unsent: unsent::take(call),
            mentions: RefCell::default(),
        };
        console.menu = menu::of(&console)?;
        Ok(console)
    }

    fn explain(&self, problem: Problem) -> Reply {
        if problem.is_beyond_policies {
            let target = self.call.target;
            let kind = target.path.split('/').find_map(Kind::parse);
            let event = Event::overstepped(target.operation(), kind, target.capture("id"));
            audit::record_alone(&self.call.cx, &event)?;
        }
        let history = match self.named().filter(|_| problem.status == 410) {
            Some((kind, id)) => self.history_of(kind, id, "See its history")?,
            None => None,
        };
        let (heading, text) = match (problem.status, problem.message.as_str()) {
            (401 | 500.., _) => return Err(problem),
            (403, "Forbidden") => (
                "You cannot do this",
                "No policy gives your account this right",
            ),
            (403, text) => ("You cannot do this", text),
            (410, _) if history.is_some() => (
                "This has been deleted",
                "Its history says who did that, and has its earlier versions",
            ),
            (404 | 410, text) => ("Not found", text),
            (_, text) => ("That did not work", text),
        };
        self.show_with(
            &ProblemPage {
                frame: self,
                heading,
                text,
                history,
            },
            Some(&problem),
        )
    }

    /// The type and the id of the resource that the page stands on.
    fn named(&self) -> Option<(Kind, &str)> {
        let target = self.call.target;
        let Access::SameAs(_, address) = target.route.access else {
            return None;
        };
        let kind = address.split('/').find_map(Kind::parse).or(target.kind());
        kind.zip(target.capture("id").filter(|_| address.contains("{id}")))
    }

    /// The page's form, with what the operator had typed into it when their last Session ended.
    pub fn resumed(&self, form: &Form) -> Form {
        match &self.unsent {
            Some(unsent) => form.clone().typed(&unsent.fields),
            None => form.clone(),
        }
    }

    /// The same for one field, which is `fresh` otherwise. A hidden field that says what the operator had
    /// seen must come back too, or they would overwrite what has changed meanwhile.
    pub fn resumed_value(&self, name: &str, fresh: Option<String>) -> Option<String> {
        match &self.unsent {
            Some(unsent) => unsent.fields.get(name).map(str::to_owned),
            None => fresh,
        }
    }

    pub fn resumed_version(&self, fresh: &Option<i64>) -> Option<String> {
        self.resumed_value("version", fresh.map(|it| it.to_string()))
    }

    /// Whether this page answers a form whose address cannot be opened by itself.
    pub fn is_answer_only(&self) -> bool {
        let opened = self.call.router().find("GET", &self.call.target.path);
        self.call.target.route.method == "POST" && opened.is_err()
    }

    /// The address of a route below `/admin`.
    pub fn href(&self, route: &str) -> String {
        self.call.cx.base.link(&format!("/admin{route}"))
    }

    /// The address of this page, for a form that posts to it.
    pub fn here(&self) -> String {
        let segments = self.call.target.path.split('/');
        let encoded = segments.map(|it| segment(it).to_string());
        self.call
            .cx
            .base
            .link(&encoded.collect::<Vec<_>>().join("/"))
    }

    pub fn link(&self, label: impl Into<String>, route: &str) -> Link {
        Link {
            label: label.into(),
            href: self.href(route),
            is_current: false,
        }
    }

    /// A link to the list of a type.
    pub fn section(&self, kind: Kind) -> Link {
        self.link(menu::label_of(kind), &format!("/{kind}"))
    }

    /// A link to a resource's page.
    pub fn page_of(&self, resource: &Resource) -> Link {
        self.link(
            title_of(resource),
            &rest::address(resource.kind, &resource.id),
        )
    }

    /// Sends the browser to a route below `/admin`, where it is told what has been done.
    pub fn done(&self, route: &str, notice: Notice) -> Response {
        notice::leave(
            self.call,
            self.call.redirect(&format!("/admin{route}")),
            notice,
        )
    }

    pub fn may_list(&self, kind: Kind) -> Result<bool, Problem> {
        RestRequest::on_type("GET", kind, &[]).is_permitted(self.call)
    }

    /// The resource that the route names, which the guard has let the caller read.
    pub fn read(&self, kind: Kind) -> Result<Resource, Problem> {
        Ok(resource::read(&self.call.cx, kind, self.call.id()?)?)
    }

    /// A resource by its name and with a link, or by its id alone for a caller who may not read it.
    pub fn mention(&self, kind: Kind, id: &str) -> Result<Cell, Problem> {
        let key = (kind, id.to_owned());
        if let Some(known) = self.mentions.borrow().get(&key) {
            return Ok(known.clone());
        }
        let cell = match self.readable(kind, id)? {
            Some(resource) => Cell::from(self.page_of(&resource)),
            None => self.unnamed(kind, id)?,
        };
        self.mentions.borrow_mut().insert(key, cell.clone());
        Ok(cell)
    }

    /// A resource, if it exists and the caller may read it.
    pub fn readable(&self, kind: Kind, id: &str) -> Result<Option<Resource>, Problem> {
        self.if_readable(self.call.cx.store.read(|db| db.get(kind, id))?)
    }

    /// The id of the user who signs in as `typed`; else `typed` itself, which may be an id.
    pub fn user_id(&self, typed: &str) -> Result<String, Problem> {
        let found = self.call.cx.store.read(|db| db.user_named(typed))?;
        Ok(self
            .if_readable(found.map(|it| it.resource().clone()))?
            .map_or_else(|| typed.to_owned(), |user| user.id))
    }

    /// An id; or, for what is deleted, its last name with a link to its history, the way to restore it.
    fn unnamed(&self, kind: Kind, id: &str) -> Result<Cell, Problem> {
        let last = self.call.cx.store.read(|db| db.last_content(kind, id))?;
        let history = last.map(|it| self.history_of(kind, id, &title_of(&it)));
        let history = history.transpose()?.flatten();
        Ok(history.map_or_else(|| Cell::text(id), Cell::from))
    }

    fn if_readable(&self, found: Option<Resource>) -> Result<Option<Resource>, Problem> {
        let Some(resource) = found else {
            return Ok(None);
        };
        let is_readable =
            RestRequest::on("GET", resource.kind, &resource.id).is_permitted(self.call)?;
        Ok(is_readable.then_some(resource))
    }
}

impl Deref for Console<'_> {
    type Target = Frame;

    fn deref(&self) -> &Frame {
        &self.frame
    }
}
