//! What a page may offer: only what the policies admit and the safeguards leave to this caller. None
//! of this protects anything, since each request is judged again when it is made.

use serde_json::{Value, json};

use super::Console;
use crate::model::{Fields, Kind, Resource};
use crate::policy::administrators;
use crate::resource::foresight;
use crate::web::console::change;
use crate::web::console::parts::{Form, Link, Table};
use crate::web::console::rest::{self, RestRequest};
use crate::web::guard;
use crate::web::problem::Problem;
use crate::web::route::Access;

impl Console<'_> {
    pub fn is_full_administrator(&self) -> Result<bool, Problem> {
        let cx = &self.call.cx;
        Ok(cx.store.read(|db| administrators::includes_actor(db, cx))?)
    }

    /// Whether the caller could save a change to one of these fields. A policy may admit only some
    /// fields, so each is tried by itself.
    pub fn may_edit(&self, resource: &Resource, paths: &[&str]) -> Result<bool, Problem> {
        let request = || RestRequest::on("PATCH", resource.kind, &resource.id);
        if !request().might_be_permitted(self.call)? {
            return Ok(false);
        }
        for path in paths {
            let as_it_is = resource.at(path).cloned().unwrap_or_else(another_value);
            let changed = change::setting(path, another_value());
            let request = request().with(change::setting(path, as_it_is));
            if request.is_permitted(self.call)?
                && !foresight::is_patch_reserved(&self.call.cx, resource, &changed)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The same for the fields of a form.
    pub fn may_save(&self, resource: &Resource, form: &Form) -> Result<bool, Problem> {
        self.may_edit(resource, &form.paths())
    }

    /// Whether the caller could save some other content in the place of this.
    pub fn may_replace(&self, resource: &Resource) -> Result<bool, Problem> {
        let slightest = json!({"description": another_value()});
        Ok(
            RestRequest::on("PUT", resource.kind, &resource.id).might_be_permitted(self.call)?
                && !foresight::is_patch_reserved(&self.call.cx, resource, &slightest)?,
        )
    }

    pub fn may_add(&self, kind: Kind) -> Result<bool, Problem> {
        RestRequest::on_type("POST", kind, &[]).might_be_permitted(self.call)
    }

    /// Refuses the form for a new resource, before anything is typed, if none could be saved.
    pub fn check_may_add(&self, kind: Kind) -> Result<(), Problem> {
        match self.may_add(kind)? {
            true => Ok(()),
            false => Err(Problem::forbidden()),
        }
    }

    /// The link to a resource's history, for a caller who may read that.
    pub fn history_of(&self, kind: Kind, id: &str, label: &str) -> Result<Option<Link>, Problem> {
        let route = format!("{}/history", rest::address(kind, id));
        self.if_open(self.link(label, &route))
    }

    /// The link, unless it leads to a page that the caller may not read.
    pub fn if_open(&self, link: Link) -> Result<Option<Link>, Problem> {
        Ok(self.may_open(&link.href)?.then_some(link))
    }

    /// Leaves only the text of each such link.
    pub fn unlink_closed(&self, mut table: Table) -> Result<Table, Problem> {
        for cell in table.rows.iter_mut().flatten() {
            if let Some(href) = &cell.href
                && !self.may_open(href)?
            {
                cell.href = None;
            }
        }
        Ok(table)
    }

    fn may_open(&self, href: &str) -> Result<bool, Problem> {
        let route = self.call.cx.base.route_of(href).unwrap_or(href);
        let Ok(target) = self.call.router().find("GET", route) else {
            return Ok(false);
        };
        let Access::SameAs(method, pattern) = target.route.access else {
            return Ok(true);
        };
        let address = guard::with_captures(pattern, &target);
        RestRequest::new(method, address).is_permitted(self.call)
    }
}

/// It differs from whatever is stored.
fn another_value() -> Value {
    "?".into()
}
