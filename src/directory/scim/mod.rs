//! SCIM 2.0 (RFC 7643 and RFC 7644) as a source of people.
//!
//! What a client sends is kept as a record of its own, which is all that it ever reads back. A User's
//! record goes to the reconciler as a roster of one, and both are stored in one transaction.

mod administrator;
mod discovery;
mod document;
mod error;
mod filter;
#[cfg(any(test, fuzzing))]
#[path = "../../../tests/fuzz/scim.rs"]
pub mod fuzz;
mod groups;
mod leavers;
mod mapping;
mod patch;
mod query;
mod roles;
mod schema;
#[cfg(test)]
mod tests;
mod users;
mod view;

use std::time::Duration;

use serde_json::Value;

use crate::context::Context;
use crate::model::Client;
use crate::model::caller::{Caller, Credential};
use crate::model::provisioning::source_of;
use crate::policy::administrators;
use crate::store::Db;
use crate::store::scim::{Lookup, Record, ResourceType};
pub use error::ScimError;
pub use mapping::differing_names;
use patch::Patch;
pub use query::{Query, list_response};
pub use roles::catch_up;
pub use view::{Selection, Shown, names_version};

pub const BASE: &str = "/scim/v2";
/// For a filter, and for a patch.
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// How often a write is redone because another came first.
const RETRIES: usize = 50;

/// A client that may provision. All that it reads and writes is its own source's.
pub struct Provisioner<'a> {
    cx: &'a Context<'a>,
    client: Client,
    source: String,
}

/// A request to change a resource that exists.
#[derive(Clone, Copy)]
pub enum Change<'a> {
    Replace(&'a Value),
    Patch(&'a Value),
    Delete,
}

impl Change<'_> {
    /// What it sets `active` to, however faulty the rest is.
    fn says_active(self) -> Option<bool> {
        match self {
            Change::Replace(sent) => document::says_active(sent),
            Change::Patch(sent) => patch::says_active(sent),
            Change::Delete => None,
        }
    }
}

/// A [`Change`] that has been read.
enum Edit {
    Replace(Value),
    Patch(Patch),
    Delete,
}

impl<'a> Provisioner<'a> {
    /// A caller whom the policies have admitted. A broad policy alone lets nobody provision.
    pub fn of_caller(cx: &'a Context<'a>, caller: &Caller) -> Result<Provisioner<'a>, ScimError> {
        let is_own = matches!(caller.credential, Credential::Basic | Credential::Bearer);
        match &caller.client {
            Some(client) if is_own && caller.user.is_none() && client.is_provisioner() => {
                Ok(Provisioner::new(cx, client))
            }
            Some(client) if is_own && caller.user.is_none() => Provisioner::on_behalf(cx, client),
            _ => Err(ScimError::Forbidden(
                "SCIM takes the token of a provisioning client, and no user's",
            )),
        }
    }

    /// A full administrator, who decides for a client.
    pub fn on_behalf(cx: &'a Context<'a>, client: &Client) -> Result<Provisioner<'a>, ScimError> {
        match cx.store.read(|db| administrators::includes_actor(db, cx))? {
            true => Ok(Provisioner::new(cx, client)),
            false => Err(ScimError::Forbidden(
                "Only a provisioning client or a full administrator can do this",
            )),
        }
    }

    fn new(cx: &'a Context<'a>, client: &Client) -> Provisioner<'a> {
        Provisioner {
            cx,
            client: client.clone(),
            source: source_of(client.id()),
        }
    }

    /// Returns the new resource's id.
    pub fn create(&self, resource_type: ResourceType, sent: &Value) -> Result<String, ScimError> {
        let document = document::read(resource_type, sent)?;
        retry(|| match resource_type {
            ResourceType::User => self.create_user(document.clone()),
            ResourceType::Group => self.write_group(None, &[], document.clone()),
        })
    }

    pub fn change(
        &self,
        resource_type: ResourceType,
        id: &str,
        change: Change,
        if_match: Option<&str>,
    ) -> Result<(), ScimError> {
        let outcome = self.edit(resource_type, id, change, if_match);
        // RFC 7644 §3.5.2 would have nothing stored, but no fault elsewhere may keep a leaver in.
        if outcome.as_ref().is_err_and(|it| it.scim_type().is_some())
            && resource_type == ResourceType::User
            && change.says_active() == Some(false)
        {
            self.shut_out(id, if_match)?;
        }
        outcome
    }

    fn edit(
        &self,
        resource_type: ResourceType,
        id: &str,
        change: Change,
        if_match: Option<&str>,
    ) -> Result<(), ScimError> {
        let edit = match change {
            Change::Replace(sent) => Edit::Replace(document::read(resource_type, sent)?),
            Change::Patch(sent) => Edit::Patch(Patch::read(resource_type, sent)?),
            Change::Delete => Edit::Delete,
        };
        // One more member must not cost a reading of all the others.
        let members = match &edit {
            Edit::Replace(_) => None,
            Edit::Patch(patch) => patch.members(),
            Edit::Delete => Some(Vec::new()),
        };
        retry(|| {
            let (record, resource) =
                self.current(resource_type, id, members.as_deref(), if_match)?;
            match resource_type {
                ResourceType::User => self.edit_user(&record, &edit),
                ResourceType::Group => self.edit_group(&record, resource, &edit),
            }
        })
    }

    /// What a write builds on: the record, and the resource with these of a group's members.
    fn current(
        &self,
        resource_type: ResourceType,
        id: &str,
        members: Option<&[&str]>,
        if_match: Option<&str>,
    ) -> Result<(Record, Value), ScimError> {
        let (record, resource) = self.look(resource_type, |db| {
            let record = self.find(db, resource_type, id)?;
            let resource = self.resource(db, &record, members)?;
            Ok((record, resource))
        })?;
        let etag = resource["meta"]["version"].as_str().unwrap_or_default();
        if if_match.is_some_and(|it| !names_version(it, etag)) {
            return Err(ScimError::VersionMismatch);
        }
        Ok((record, resource))
    }

    fn find(&self, db: &Db, resource_type: ResourceType, id: &str) -> Result<Record, ScimError> {
        let found = db.scim_record(&self.source, resource_type, Lookup::Id(id))?;
        found.ok_or(ScimError::NotFound)
    }

    /// A group may be large, so it is read on a connection that no sign-in needs.
    fn look<T>(
        &self,
        resource_type: ResourceType,
        work: impl FnOnce(&Db) -> Result<T, ScimError>,
    ) -> Result<T, ScimError> {
        match resource_type {
            ResourceType::User => self.cx.store.read(work),
            ResourceType::Group => self.cx.store.search(work),
        }
    }

    /// Inside a write: the client and the record must be what the write was built on.
    fn check_current(&self, db: &Db, old: Option<&Record>) -> Result<(), ScimError> {
        let client = self.cx.clients.get(db, self.client.id())?;
        if client.is_none_or(|it| it.resource().created != self.client.resource().created) {
            return Err(ScimError::Forbidden("The client has been deleted"));
        }
        match old {
            Some(old) if self.find(db, old.resource_type, &old.id)?.version != old.version => {
                Err(ScimError::Overtaken)
            }
            _ => Ok(()),
        }
    }

    fn check_name_is_free(&self, db: &Db, record: &Record) -> Result<(), ScimError> {
        let holder = db.scim_record(
            &self.source,
            record.resource_type,
            Lookup::Name(record.name()),
        )?;
        match holder.filter(|it| it.id != record.id) {
            Some(other) => Err(ScimError::Uniqueness(format!(
                "The {} {} is called {} already",
                other.resource_type.name(),
                other.id,
                other.name()
            ))),
            None => Ok(()),
        }
    }

    /// The version after `old`, or the first of a resource with a new id.
    fn next_record(
        &self,
        resource_type: ResourceType,
        old: Option<&Record>,
        document: Value,
    ) -> Record {
        Record {
            id: old.map_or_else(crate::crypto::random_id, |it| it.id.clone()),
            resource_type,
            is_active: document["active"]
                .as_bool()
                .unwrap_or(old.is_none_or(|it| it.is_active)),
            version: old.map_or(1, |it| it.version + 1),
            created: old.map_or(self.cx.now, |it| it.created),
            modified: old.map_or(self.cx.now, |it| it.modified.max(self.cx.now)),
            document,
        }
    }

    fn url(&self, route: &str) -> String {
        self.cx.base.url(&format!("{BASE}{route}"))
    }
}

fn retry<T>(attempt: impl Fn() -> Result<T, ScimError>) -> Result<T, ScimError> {
    let mut outcomes = (0..RETRIES).map(|_| attempt());
    let settled = outcomes.find(|outcome| !matches!(outcome, Err(ScimError::Overtaken)));
    settled.unwrap_or(Err(ScimError::Overtaken))
}
