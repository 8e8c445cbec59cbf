//! Writing a person: the reconciler's step, the record, the password and the Roles, all or none.

use serde_json::{Value, json};

use super::leavers::Guard;
use super::{Edit, Provisioner, ScimError, document, mapping, retry, roles};
use crate::audit::{self, Event};
use crate::crypto::{Secret, random_id};
use crate::directory::{self, Extent, Key, Origin, Person, Plan, Roster, apply};
use crate::model::{Fields, Kind, User};
use crate::policy::{Authorized, administrators};
use crate::resource::{self, Owner};
use crate::store::scim::{Departure, Lookup, Record, ResourceType};
use crate::store::{Db, Tx};

impl Provisioner<'_> {
    pub(super) fn create_user(&self, mut document: Value) -> Result<String, ScimError> {
        let is_active = document.flag("active").unwrap_or(true);
        // A stored user is taken over first, and then leaves past the guard like anyone else.
        let leaves = !is_active && self.would_shut_out(&document)?;
        document["active"] = (is_active || leaves).into();
        let id = self.write_user(None, document, Guard::On)?;
        if leaves {
            self.shut_out(&id, None)?;
        }
        Ok(id)
    }

    /// Whether this new, inactive person is a stored user who can sign in.
    fn would_shut_out(&self, document: &Value) -> Result<bool, ScimError> {
        let mut user = mapping::fields(document);
        user["inactive"] = true.into();
        let plan = self.plan(None, user)?;
        Ok(plan.steps.iter().any(|it| it.writes.shuts_out))
    }

    pub(super) fn edit_user(&self, old: &Record, edit: &Edit) -> Result<(), ScimError> {
        let (document, speaks_of_state) = match edit {
            Edit::Delete => return self.delete_user(old, Guard::On),
            Edit::Replace(document) => (document.clone(), true),
            Edit::Patch(patch) => (patch.apply(old.document.clone())?, patch.touches("active")),
        };
        let state = document.flag("active").filter(|_| speaks_of_state);
        let guard = if state == Some(true) {
            Guard::Withdrawn
        } else {
            Guard::On
        };
        self.write_user(Some(old), document, guard).map(drop)
    }

    /// Deactivates a person, and changes nothing else.
    pub(super) fn shut_out(&self, id: &str, if_match: Option<&str>) -> Result<(), ScimError> {
        retry(|| {
            let (record, _) = self.current(ResourceType::User, id, None, if_match)?;
            self.deactivate_user(&record, Guard::On)
        })
    }

    pub(super) fn deactivate_user(&self, old: &Record, guard: Guard) -> Result<(), ScimError> {
        let mut document = old.document.clone();
        document["active"] = false.into();
        let record = self.next_record(ResourceType::User, Some(old), document);
        let plan = self.plan(Some(old), json!({"inactive": true}))?;
        let finish = |tx: &Tx, id: &str| self.store_user(tx, Some(old), record, id);
        self.carry_out(Some(old), &plan, Departure::Deactivate, guard, finish)
            .map(drop)
    }

    /// The User stays, deactivated, so that the audit trail still says who did what. It gives up its
    /// names, which a newcomer may have (RFC 7644 §3.6) without inheriting the account.
    pub(super) fn delete_user(&self, old: &Record, guard: Guard) -> Result<(), ScimError> {
        let user = self.cx.store.read(|db| db.find::<User>(&old.id))?;
        let name = user.ok_or(ScimError::NotFound)?.display_name();
        let retired = json!({"inactive": true, "displayName": name, "userName": null, "email": null, "employeeNumber": null});
        let plan = match self.plan(Some(old), retired) {
            // A profile may demand one of the names.
            Err(ScimError::InvalidValue(_)) => self.plan(Some(old), json!({"inactive": true})),
            plan => plan,
        }?;
        let finish = |tx: &Tx, id: &str| {
            tx.date_scim_groups_of(id, self.cx.now)?;
            tx.delete_scim_record(id)?;
            // "Your address was changed" would mislead whoever reads that mailbox now.
            tx.drop_notices_of(self.cx.now)?;
            roles::renew(tx, self.cx, &self.source, id)?;
            let event = Event::credentials(id, "scim-user-deleted", "Deleted in the directory");
            Ok(audit::record(tx, self.cx, &event)?)
        };
        self.carry_out(Some(old), &plan, Departure::Delete, guard, finish)
            .map(drop)
    }

    fn write_user(
        &self,
        old: Option<&Record>,
        mut document: Value,
        guard: Guard,
    ) -> Result<String, ScimError> {
        let password = document::take(&mut document, "password");
        let record = self.next_record(ResourceType::User, old, document);
        let before = old.map_or(&Value::Null, |it| &it.document);
        let mut patch = mapping::patch(before, &record.document);
        patch["inactive"] = (!record.is_active).into();
        let is_cut = self.cx.store.read(|db| {
            self.check_patch(db, old, &mut patch)?;
            Ok::<_, ScimError>(self.spare_administrator(db, &record.id, &mut patch)?)
        })?;
        let plan = self.plan(old, patch)?;
        let hash = self.hash(&record, password.as_ref().and_then(Value::as_str))?;
        let finish = |tx: &Tx, id: &str| {
            if is_cut && *before != record.document {
                self.report_spared(tx, id)?;
            }
            if let Some(hash) = hash {
                self.set_password(tx, id, hash)?;
            }
            self.store_user(tx, old, record, id)
        };
        self.carry_out(old, &plan, Departure::Deactivate, guard, finish)
    }

    /// Leaves out a manager who is not this client's. Refuses a new name that is someone else's,
    /// where the reconciler would go on without it.
    fn check_patch(
        &self,
        db: &Db,
        old: Option<&Record>,
        patch: &mut Value,
    ) -> Result<(), ScimError> {
        if let Some(id) = patch.text("manager.id")
            && db.scim_count(&self.source, ResourceType::User, Lookup::Id(id))? == 0
        {
            patch["manager"] = Value::Null;
        }
        let Some(old) = old else { return Ok(()) };
        let before = mapping::fields(&old.document);
        for field in ["userName", "email"] {
            if let Some(name) = patch
                .text(field)
                .filter(|it| Some(*it) != before.text(field))
                && db.user_named(name)?.is_some_and(|it| it.id() != old.id)
            {
                return Err(ScimError::Uniqueness(format!(
                    "Another user signs in as {name}"
                )));
            }
        }
        let field = Key::EmployeeNumber.field();
        match patch
            .text(field)
            .filter(|it| Some(*it) != before.text(field))
        {
            Some(number) => self.check_number(db, number),
            None => Ok(()),
        }
    }

    /// Staff lists and providers find a user by employee number, and find nobody once two share it.
    fn check_number(&self, db: &Db, number: &str) -> Result<(), ScimError> {
        for holder in db.users_numbered(number)? {
            if db
                .membership_of(holder.id())?
                .is_none_or(|it| it.source != self.source)
            {
                return Err(ScimError::Uniqueness(format!(
                    "Another user has the employee number {number}"
                )));
            }
        }
        Ok(())
    }

    /// A plan with one step at most.
    fn plan(&self, old: Option<&Record>, user: Value) -> Result<Plan, ScimError> {
        let key = match old {
            Some(old) => {
                self.cx
                    .store
                    .read(|db| db.membership_of(&old.id))?
                    .ok_or(ScimError::NotFound)?
                    .key
            }
            None => random_id(),
        };
        let roster = Roster {
            source: self.source.clone(),
            origin: Origin::Directory {
                adopts: self.client.provisioning().adopts_users(),
            },
            extent: Extent::Named,
            people: vec![Person {
                line: 1,
                key: Some(key),
                user,
                roles: None,
                fault: None,
            }],
        };
        let plan = directory::plan(&Authorized::by_own_rules(self.cx), roster)?;
        if let Some(fault) = plan.bad_rows.first() {
            return Err(ScimError::InvalidValue(fault.message.clone()));
        }
        for conflict in &plan.conflicts {
            tracing::warn!(
                source = self.source,
                cause = conflict.message,
                "a SCIM request is not carried out in full"
            );
        }
        if old.is_none() && plan.steps.is_empty() {
            return Err(self.taken());
        }
        Ok(plan)
    }

    /// It does not say who the other user is, or what: the client may not manage them.
    fn taken(&self) -> ScimError {
        let rule = match self.client.provisioning().adopts_users() {
            true => {
                "takes over no administrator, nobody who is managed already, and nobody who differs in another of these"
            }
            false => "takes over nobody",
        };
        ScimError::Uniqueness(format!(
            "Another user has this user name, address or employee number, and this client {rule}. Wardkey's log names the user"
        ))
    }

    /// Stores the plan's step and what `finish` adds, unless the guard holds it. Returns the user's id.
    fn carry_out(
        &self,
        old: Option<&Record>,
        plan: &Plan,
        departure: Departure,
        guard: Guard,
        finish: impl FnOnce(&Tx, &str) -> Result<(), ScimError>,
    ) -> Result<String, ScimError> {
        let cx = &Authorized::by_own_rules(self.cx);
        let step = plan.steps.first();
        let ready = step.map(|it| apply::prepare(cx, it, true)).transpose()?;
        let stored = cx.store.write(|tx| {
            self.check_current(tx, old)?;
            let shuts_out = step.is_some_and(|it| it.writes.shuts_out);
            if let Some(old) = old
                && self.holds(tx, old, shuts_out.then_some(departure), guard)?
            {
                return Ok(None);
            }
            let id = match step.zip(ready) {
                Some((step, ready)) => apply::commit(tx, cx, plan, step, ready)?,
                None => old.ok_or(ScimError::NotFound)?.id.clone(),
            };
            finish(tx, &id)?;
            self.release(tx, &id)?;
            Ok::<_, ScimError>(Some(id))
        })?;
        stored.ok_or(ScimError::Held)
    }

    fn store_user(
        &self,
        tx: &Tx,
        old: Option<&Record>,
        record: Record,
        id: &str,
    ) -> Result<(), ScimError> {
        let record = Record {
            id: id.into(),
            ..record
        };
        self.check_name_is_free(tx, &record)?;
        if old.is_none_or(|it| it.document != record.document) {
            tx.put_scim_record(&self.source, &record)?;
        }
        Ok(roles::renew(tx, self.cx, &self.source, id)?)
    }

    /// Okta sends a random password with every new person, so one counts only if the client says so.
    fn hash(&self, person: &Record, password: Option<&str>) -> Result<Option<String>, ScimError> {
        let accepted = password.filter(|_| self.client.provisioning().accepts_passwords());
        let Some(password) = accepted.map(Secret::new) else {
            return Ok(None);
        };
        if let Some(fault) = resource::password_fault(self.cx, &password) {
            return Err(ScimError::InvalidValue(fault.to_string()));
        }
        Owner::of(&person.id, &mapping::fields(&person.document)).check(self.cx, &password)?;
        Ok(Some(resource::hash_password(self.cx, &password)?))
    }

    fn set_password(&self, tx: &Tx, id: &str, hash: String) -> Result<(), ScimError> {
        if administrators::guards_user(tx, self.cx, id)? {
            return Ok(audit::record(
                tx,
                self.cx,
                &Event::overstepped("scim", Some(Kind::User), Some(id)),
            )?);
        }
        let (cx, user) = (
            Authorized::by_own_rules(self.cx),
            resource::find(tx, Kind::User, id)?,
        );
        resource::amend(tx, &cx, &user, None, |body| {
            drop(body.insert("password".into(), hash.into()))
        })?;
        Ok(())
    }
}
