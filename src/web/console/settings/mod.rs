//! The Settings pages. They edit the AuthConfig in force, or make the first.

pub mod look;
mod preview;
pub mod server;
pub mod sign_in;

use askama::Template;
use serde_json::{Value, json};

use super::parts::{Form, Link};
use super::rest::RestRequest;
use super::{Console, change, overview};
use crate::model::params::Params;
use crate::model::{Kind, Object, Resource};
use crate::operations::doctor;
use crate::resource::{self, Expect, ResourceError};
use crate::web::problem::Problem;

/// The id of the first AuthConfig. The manual's examples use it, so they change the same one.
pub const FIRST_ID: &str = "default";
const OVERTAKEN: &str = "Someone changed the settings while you were editing, so nothing is saved. \
                         Save again to replace their values with those below";

/// The title and the tabs.
#[derive(Template)]
#[template(path = "console/settings/head.html")]
struct Head {
    tabs: Vec<Link>,
}

impl askama::filters::HtmlSafe for Head {}

impl Head {
    fn of(console: &Console) -> Result<Head, Problem> {
        let mut tabs = Vec::new();
        if console.may_list(Kind::AuthConfig)? {
            tabs.extend([("Sign-in", sign_in::ROUTE), ("Look", look::ROUTE)]);
        }
        if overview::may_examine(console)? {
            tabs.push(("Server", server::ROUTE));
        }
        let here = console.call.target.path.strip_prefix("/admin");
        let link = |(label, route): (&str, &str)| {
            console.link(label, route).current_if(here == Some(route))
        };
        let tabs = tabs.into_iter().map(link).collect();
        Ok(Head { tabs })
    }
}

/// Of several, the one that was changed last applies.
pub fn in_force(console: &Console) -> Result<Option<Resource>, Problem> {
    let newest = [("_sort", "-.meta.versionId"), ("_count", "1")];
    Ok(console.search(Kind::AuthConfig, &newest)?.items.pop())
}

/// The AuthConfig that a page edits, if there is one yet.
struct Stored(Option<Resource>);

impl Stored {
    fn read(console: &Console) -> Result<Stored, Problem> {
        in_force(console).map(Stored)
    }

    fn body(&self) -> Object {
        let body = self.0.as_ref().map(Resource::copy_of_body);
        body.unwrap_or_default()
    }

    fn version(&self) -> Option<i64> {
        self.0.as_ref().map(|it| it.version)
    }

    /// What the body would be after a merge patch.
    fn after(&self, patch: &Value) -> Value {
        let mut body = Value::from(self.body());
        json_patch::merge(&mut body, patch);
        body
    }

    fn request(&self, patch: &Value) -> RestRequest {
        match &self.0 {
            Some(config) => RestRequest::on("PATCH", config.kind, &config.id).with(patch.clone()),
            None => {
                let mut body = self.after(patch);
                body["id"] = FIRST_ID.into();
                RestRequest::on_type("POST", Kind::AuthConfig, &[]).with(body)
            }
        }
    }

    fn may_be_changed(&self, console: &Console) -> Result<bool, Problem> {
        self.request(&json!({})).might_be_permitted(console.call)
    }

    /// Applies a patch that was made from the form `sent`, and says whether the settings are now as
    /// it asks. If they are not, `form` says why.
    fn save(
        &mut self,
        console: &Console,
        sent: &Params,
        patch: &Value,
        form: &mut Form,
    ) -> Result<bool, Problem> {
        let cx = &self.request(patch).authorize(console.call)?;
        if !form.is_complete() {
            return Ok(false);
        }
        let is_fresh = sent.get("version").and_then(|it| it.parse().ok()) == self.version();
        let outcome = match &self.0 {
            _ if !is_fresh => Err(ResourceError::VersionMismatch),
            Some(config) => change::merge(cx, config, Expect::Version(config.version), patch),
            None => {
                let (kind, body) = (Kind::AuthConfig, self.after(patch));
                resource::save(cx, kind, Some(FIRST_ID), &body, Expect::NoVersion).map(drop)
            }
        };
        match outcome {
            Ok(()) => return Ok(true),
            Err(ResourceError::VersionMismatch | ResourceError::Overtaken) => {
                *self = Stored::read(console)?;
                // The other writer may be the first half of a double click.
                if self.after(patch).as_object() == Some(&self.body()) {
                    return Ok(true);
                }
                form.alert(Problem::new(409, OVERTAKEN));
            }
            Err(refusal @ ResourceError::Forbidden(_)) => form.alert(refusal.into()),
            Err(error) => form.blame(error)?,
        }
        Ok(false)
    }
}

impl Console<'_> {
    /// A warning for every page on which an AuthConfig is read or saved, while there are several.
    pub fn rival_settings(&self) -> Option<String> {
        let mut segments = self.call.target.path.split('/').take(4);
        let is_about_them = segments.any(|it| it == "AuthConfig")
            || self.call.target.path.starts_with("/admin/settings");
        if !is_about_them || !self.may_list(Kind::AuthConfig).ok()? {
            return None;
        }
        let all = self.call.cx.store.read(|db| db.every(Kind::AuthConfig));
        let finding = doctor::settings::rivals(&all.ok()?)?;
        Some(format!("{} {}", finding.what, finding.mend))
    }

    /// Overrides the frame's: a stylesheet that makes pages useless must leave the way to mend it.
    pub fn own_stylesheet(&self) -> Option<&str> {
        None
    }
}
