//! Turns one row into valid resources with ids and hashed passwords, or into the reason why not.

use serde_json::{Value, json};

use super::Entry;
use crate::context::Context;
use crate::crypto::password::Hasher;
use crate::crypto::{Secret, random_id};
use crate::directory;
use crate::failure::Failure;
use crate::model::user::{PASSWORD, TOTP_KEY, User, fold_name};
use crate::model::{Fields, Kind, Resource, fields, reference};
use crate::operations::serving;
use crate::resource::{self, ResourceError};
use crate::store::maintenance::{Need, Place, Staged, StagedRow};

const SPARED: &str = "A stored user keeps the password and second factor that they have";
const STAYS_INACTIVE: &str = "A deactivated user stays so; see `wardkey user activate`";

pub(super) struct Checker<'a> {
    cx: &'a Context<'a>,
    /// In a dry run, whose hashes are thrown away, this saves hours.
    cheap_hasher: Option<Hasher>,
    /// No server has run on the file, so its first administrator is still to be made.
    is_unstarted: bool,
}

#[derive(Default)]
pub(super) struct Checked {
    /// `None` if the row is left out, which the note then says.
    pub row: Option<StagedRow>,
    pub note: Option<String>,
}

enum RowError {
    Bad(String),
    Failure(Failure),
}

impl<'a> Checker<'a> {
    pub(super) fn new(cx: &'a Context, is_dry_run: bool) -> Result<Checker<'a>, Failure> {
        let least = "1,1,1".parse().map_err(Failure::internal)?;
        let cheap_hasher = is_dry_run.then(|| Hasher::new(least));
        let is_unstarted = serving::recall(&cx.store)?.is_none();
        Ok(Checker {
            cx,
            cheap_hasher,
            is_unstarted,
        })
    }

    pub(super) fn check_all(
        &self,
        rows: &[(Place, Result<Entry, String>)],
    ) -> Vec<Result<Checked, Failure>> {
        rows.iter().map(|(_, entry)| self.check(entry)).collect()
    }

    fn check(&self, entry: &Result<Entry, String>) -> Result<Checked, Failure> {
        let (mut row, mut note) = (StagedRow::default(), None);
        let outcome = match entry {
            Err(fault) => Err(RowError::Bad(fault.clone())),
            Ok(Entry::Person { user, roles }) => self.person(&mut row, &mut note, user, roles),
            Ok(Entry::Resource(resource)) => match kind_of(resource) {
                Ok(Some(kind)) => self.whole(&mut row, kind, resource),
                Err(refusal) => Err(refusal),
                Ok(None) => return Ok(left_out(resource)),
            },
        };
        match outcome {
            Ok(()) => {}
            Err(RowError::Failure(failure)) => return Err(failure),
            Err(RowError::Bad(fault)) => row.fault = Some(fault),
        }
        let row = Some(row);
        Ok(Checked { row, note })
    }

    fn whole(&self, row: &mut StagedRow, kind: Kind, resource: &Value) -> Result<(), RowError> {
        let mut ordinary = resource.clone();
        let passkeys = (kind == Kind::User).then(|| super::passkeys::take(&mut ordinary));
        let passkeys = passkeys.transpose().map_err(RowError::Bad)?.flatten();
        self.add(row, kind, ordinary, None)?;
        if let Some(staged) = row.resources.last_mut() {
            staged.passkeys = passkeys;
        }
        let id = resource.text("id").unwrap_or_default();
        if kind == Kind::User && self.is_unstarted && id != self.cx.settings.accounts.admin_id {
            self.check_spares_first_administrator(id, resource)?;
        }
        Ok(())
    }

    fn person(
        &self,
        row: &mut StagedRow,
        note: &mut Option<String>,
        given: &Value,
        roles: &[String],
    ) -> Result<(), RowError> {
        let (mut given, stored) = (given.clone(), self.same_person(given)?);
        let (id, mut user) = match &stored {
            Some(stored) => {
                *note = spare_credentials(stored, &mut given).then(|| SPARED.into());
                if User::from(stored).is_inactive()
                    && given.get("inactive").is_some_and(|it| it != true)
                {
                    given["inactive"] = true.into();
                    *note = Some(STAYS_INACTIVE.into());
                }
                (stored.id.clone(), stored.body_with_secrets().into())
            }
            None => {
                let id = given.text("id").map_or_else(random_id, str::to_owned);
                self.check_spares_first_administrator(&id, &given)?;
                (id, json!({}))
            }
        };
        json_patch::merge(&mut user, &given);
        user["id"] = id.as_str().into();
        self.add(row, Kind::User, user, stored.map(|it| it.version))?;

        let held = self.cx.store.read(|db| db.roles_of(&id))?;
        for name in roles {
            if !held.iter().any(|role| role.name() == name) {
                self.add(row, Kind::Role, role(&id, name), None)?;
            }
        }
        Ok(())
    }

    /// The stored user whom a row describes. Two lists may well number their rows alike, so a shared
    /// id or e-mail address alone does not make two names one person.
    fn same_person(&self, given: &Value) -> Result<Option<Resource>, RowError> {
        let names = ["userName", "email"];
        let stored = self.cx.store.read(|db| {
            if let Some(id) = given.text("id") {
                return db.get(Kind::User, id);
            }
            let found = names.iter().filter_map(|field| given.text(field));
            let mut found = found.filter_map(|name| db.user_named(name).transpose());
            Ok(found.next().transpose()?.map(|it| it.resource().clone()))
        })?;
        let Some(stored) = stored else {
            return Ok(None);
        };
        let both = |field| Some((field, stored.text(field)?, given.text(field)?));
        let is_named = |user: &Value| names.iter().any(|field| user.text(field).is_some());
        let is_first_administrator = stored.id == self.cx.settings.accounts.admin_id;
        match names.into_iter().find_map(both) {
            Some((field, old, new)) if fold_name(old) != fold_name(new) => {
                Err(RowError::Bad(format!(
                    "{} has this row's id or name already, with another {field}",
                    stored.address()
                )))
            }
            None if is_named(given) && (is_first_administrator || is_named(&stored.to_json())) => {
                Err(RowError::Bad(format!(
                    "{} has this row's id or name already, and nothing shows that it is the same person",
                    stored.address()
                )))
            }
            _ => Ok(Some(stored)),
        }
    }

    /// A server that has not run yet could not start without its first administrator's name.
    fn check_spares_first_administrator(&self, id: &str, user: &Value) -> Result<(), RowError> {
        let reserved = &self.cx.settings.accounts.admin_id;
        let mut names = [Some(id), user.text("userName"), user.text("email")]
            .into_iter()
            .flatten();
        if names.any(|name| fold_name(name) == fold_name(reserved)) {
            return Err(RowError::Bad(format!(
                "The name {reserved} is the first administrator's; change this user's name in the file, or leave them out with --skip-bad-rows"
            )));
        }
        Ok(())
    }

    /// Adds a resource to the row. The first one gives the row its address.
    fn add(
        &self,
        row: &mut StagedRow,
        kind: Kind,
        mut resource: Value,
        basis: Option<i64>,
    ) -> Result<(), RowError> {
        resource["resourceType"] = kind.name().into();
        if resource["id"].is_null() {
            resource["id"] = random_id().into();
        }
        let id = resource.text("id").filter(|id| fields::is_valid_id(id));
        let address = id.map(|id| format!("{kind}/{id}"));
        row.address = row.address.take().or(address);
        // A server has stored it like this, as it does a Role whose User has been deleted since.
        let was_exported = resource.at("meta.versionId").is_some();
        if let (Kind::User, Some(password)) = (kind, resource.text("password"))
            && let Some(hash) = self.hash(password, &resource, was_exported)?
        {
            resource["password"] = hash.into();
        }

        let mut prepared = resource::prepare(self.cx, kind, None, resource.clone())?;
        for target in prepared.take_references() {
            let address = format!("{}/{}", target.kind, target.id);
            let is_stored = || self.cx.store.read(|db| db.exists(target.kind, &target.id));
            if kind != Kind::AuditEvent && row.address.as_ref() != Some(&address) && !is_stored()? {
                row.needs.push(Need {
                    path: target.path,
                    address,
                    may_dangle: was_exported,
                });
            }
        }
        row.resources.push(Staged {
            resource,
            basis,
            passkeys: None,
        });
        Ok(())
    }

    /// Hashes a plain password here, so that the stage never holds one.
    fn hash(
        &self,
        password: &str,
        user: &Value,
        must_be_hash: bool,
    ) -> Result<Option<String>, RowError> {
        let bad = |fault| RowError::Bad(format!("User.password: {fault}"));
        if password == fields::MASK
            || !super::password::is_plain(password, must_be_hash).map_err(bad)?
        {
            return Ok(None);
        }
        let plain = Secret::new(password);
        if let Some(fault) = resource::password_fault(self.cx, &plain) {
            return Err(bad(fault.to_string()));
        }
        resource::Owner::of(user.text("id").unwrap_or_default(), user).check(self.cx, &plain)?;
        let hasher = self.cheap_hasher.as_ref().unwrap_or(&self.cx.hasher);
        Ok(Some(hasher.hash(&plain).map_err(Failure::from)?))
    }
}

/// `None` for a type that is not imported.
fn kind_of(resource: &Value) -> Result<Option<Kind>, RowError> {
    let bad = |fault: &str| Err(RowError::Bad(fault.into()));
    let Some(name) = resource.text("resourceType") else {
        return bad("The row is not an object with a resourceType");
    };
    match Kind::meant_by(name) {
        Some(kind) if kind.name() != name => bad(&format!("resourceType must be spelled {kind}")),
        Some(Kind::Session) => Ok(None),
        Some(kind) => Ok(Some(kind)),
        None if (1..=64).contains(&name.len()) && name.chars().all(char::is_alphanumeric) => {
            Ok(None)
        }
        None => bad("resourceType is not the name of a type"),
    }
}

fn left_out(resource: &Value) -> Checked {
    let note = Some(match resource.text("resourceType").unwrap_or_default() {
        "Session" => "A Session was left out; its user or client signs in again".into(),
        name => format!("A resource of the type {name} was left out; Wardkey does not store it"),
    });
    Checked { row: None, note }
}

/// A list that is imported again must not undo what its users have chosen since. Says whether it
/// took anything out of `given`.
fn spare_credentials(stored: &Resource, given: &mut Value) -> bool {
    let mut spare = |pointer: &str, field: &str| {
        let taken = given
            .as_object_mut()
            .filter(|_| stored.secrets.contains_key(pointer));
        taken.and_then(|it| it.shift_remove(field)).is_some()
    };
    spare(PASSWORD, "password") | spare(TOTP_KEY, "twoFactor")
}

/// Its id follows from its content, so a name that a row lists twice makes one Role.
fn role(user_id: &str, name: &str) -> Value {
    let id = directory::imported_role_id(user_id, name);
    json!({"id": id, "name": name, "user": reference(Kind::User, user_id)})
}

impl From<Failure> for RowError {
    fn from(failure: Failure) -> RowError {
        RowError::Failure(failure)
    }
}

impl From<ResourceError> for RowError {
    fn from(error: ResourceError) -> RowError {
        match error {
            ResourceError::Failure(failure) => RowError::Failure(failure),
            refusal => RowError::Bad(refusal.to_string()),
        }
    }
}
