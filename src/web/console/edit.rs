//! A page whose form edits some fields of one resource. It sends only what has changed, as a merge
//! patch, and only if nobody else has saved since the form was opened.

use serde_json::{Value, json};

use super::Console;
use super::change::{self, Halt};
use super::parts::{Form, FormPage, Link};
use super::rest::RestRequest;
use crate::model::{Fields, Resource};
use crate::resource::{Expect, ResourceError};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub const OVERTAKEN: &str = "Someone changed this while you were editing. This is how it stands now; make your change again";

pub struct Edit<'a> {
    pub resource: &'a Resource,
    pub title: &'a str,
    pub lead: String,
    /// The label and the route of the page to go back to.
    pub back: (String, String),
    /// Filled from `resource`.
    pub form: Form,
}

impl Edit<'_> {
    pub fn open(&self, console: &Console) -> Reply {
        let mut form = self.form.clone();
        let request = RestRequest::on("PATCH", self.resource.kind, &self.resource.id);
        form.is_read_only = !request.might_be_permitted(console.call)?;
        self.show(console, &form)
    }

    /// `changes` makes the patch from the form that was sent, and marks in it what it cannot read.
    pub fn save(mut self, console: &Console, changes: impl FnOnce(&mut Form) -> Value) -> Reply {
        let mut sent = self.form.clone().typed(console.call.form()?);
        let patch = changes(&mut sent);
        let cx = &RestRequest::on("PATCH", self.resource.kind, &self.resource.id)
            .with(patch.clone())
            .authorize(console.call)?;
        // The patch is what differs from the resource, so the form must have been filled from that version.
        let outcome = match change::expected(console)? {
            Expect::Version(version) if version == self.resource.version => {
                if !sent.is_complete() {
                    return self.show(console, &sent);
                }
                change::amend(console, cx, self.resource, &patch)
            }
            _ => Err(ResourceError::VersionMismatch.into()),
        };
        match outcome {
            Ok(()) => Ok(console.done(&self.back.1, Notice::Saved)),
            Err(Halt::Refused(ResourceError::VersionMismatch | ResourceError::Overtaken)) => {
                self.form.alert(Problem::new(409, OVERTAKEN));
                self.open(console)
            }
            Err(Halt::Refused(error)) => {
                sent.blame(error)?;
                self.show(console, &sent)
            }
            Err(halt) => halt.reply(console),
        }
    }

    fn show(&self, console: &Console, form: &Form) -> Reply {
        let back: Link = console.link(&self.back.0, &self.back.1);
        let page = FormPage {
            frame: console,
            back,
            title: self.title,
            lead: &self.lead,
            form,
            version: Some(self.resource.version),
            submit: "Save",
        };
        console.show_with(&page, form.problem())
    }
}

/// A merge patch in the making, which takes only what differs from the stored resource.
pub struct Changes<'a, F> {
    stored: &'a F,
    patch: Value,
}

impl<'a, F: Fields> Changes<'a, F> {
    pub fn to(stored: &'a F) -> Self {
        Changes {
            stored,
            patch: json!({}),
        }
    }

    /// Sets a dotted path, or with `null` removes it.
    pub fn set(&mut self, path: &str, value: Value) {
        if self.stored.at(path).unwrap_or(&Value::Null) != &value {
            *path
                .split('.')
                .fold(&mut self.patch, |outer, key| &mut outer[key]) = value;
        }
    }

    /// A box that is not ticked leaves a stored `false` alone.
    pub fn set_flag(&mut self, path: &str, is_on: bool) {
        if is_on != (self.stored.flag(path) == Some(true)) {
            self.set(path, json!(is_on.then_some(true)));
        }
    }

    pub fn patch(self) -> Value {
        self.patch
    }
}
