//! An LDAP directory as a source of people: all of them at a sync, and one at each sign-in.
//!
//! A sync plans only once the directory has been read to its end, so a read that fails part-way
//! changes nothing.

mod groups;
mod paging;
mod preview;
mod report;
mod roster;
pub mod trial;

use super::apply::apply_only;
use super::{Applied, Extent};
use crate::account::directory::{connect, people, unavailable};
use crate::context::{Actor, Context};
use crate::failure::Failure;
use crate::model::RoleMap;
use crate::model::ldap::{Directory, Entry};
use crate::outbound::ldap::{LdapError, Purpose, Session};
use crate::policy::{Authorized, administrators};
use crate::resource::ResourceError;
use groups::Groups;
pub use preview::Preview;
pub use report::{Outcome, Report};

/// One directory, and someone who may sync it.
pub struct Syncer<'a> {
    cx: Authorized<'a>,
    pub directory: &'a Directory,
}

#[derive(Debug, thiserror::Error)]
pub enum SyncError {
    #[error(transparent)]
    Unread(#[from] LdapError),
    #[error(transparent)]
    Failure(#[from] Failure),
}

/// A directory sees passwords, and its sync changes anyone's address and Roles.
pub fn check_may_manage(cx: &Context) -> Result<(), ResourceError> {
    match cx.store.read(|db| administrators::includes_actor(db, cx))? {
        true => Ok(()),
        false => Err(ResourceError::Forbidden(
            "Only a full administrator can manage a directory",
        )),
    }
}

impl<'a> Syncer<'a> {
    pub fn open(cx: &'a Context, directory: &'a Directory) -> Result<Syncer<'a>, ResourceError> {
        check_may_manage(cx)?;
        let cx = Authorized::by_own_rules(cx);
        Ok(Syncer { cx, directory })
    }

    /// Reads the whole directory. It writes nothing.
    pub fn preview(&self) -> Result<Preview, SyncError> {
        let (cx, directory) = (&self.cx, self.directory);
        let mut session = connect(cx, directory, &directory.servers(), Purpose::Sync)?;
        let mut entries = people(&mut session, directory, "")?;
        paging::mend(cx, directory, &mut session, &mut entries)?;
        // A preview must give the same plan when it is confirmed, whichever server answers.
        entries.sort_by(|one, other| one.dn.cmp(&other.dn));
        let groups = Groups::read(&mut session, directory)?;
        drop(session);
        let listed = Vec::from_iter(entries.iter().map(|it| (it, groups.roles_of(it))));
        let mut vacant_roles = RoleMap::of(directory.role_map()).roles(directory.mapped_groups());
        vacant_roles.retain(|role| !listed.iter().any(|(_, roles)| roles.contains(role)));
        let (plan, of_people) = roster::plan(cx, directory, Extent::Everyone, listed)?;
        let of_rights = trial::unreadable(directory, &entries);
        let notes = [Vec::from_iter(of_rights), groups.notes, of_people].concat();
        Ok(Preview {
            plan,
            notes,
            vacant_roles,
        })
    }

    /// Whether the preview [needs confirming](Preview::needs_confirming) is the caller's to ask.
    pub fn apply(&self, preview: &Preview) -> Result<Applied, Failure> {
        let (cx, Preview { plan, notes, .. }) = (&self.cx, preview);
        self.check_is_current()?;
        let applied = super::apply(cx, plan, &|_| {})?;
        let remarks = [&plan.conflicts, &plan.bad_rows, &applied.failures].map(Vec::len);
        let outcome = Outcome::Done {
            summary: plan.summary(),
            remarks: remarks.iter().sum::<usize>() + notes.len(),
        };
        Report::save(cx, self.directory, outcome)?;
        Ok(applied)
    }

    /// A whole sync, whose outcome is kept. If it needs confirming and is not confirmed, only its
    /// [certain leavers](Preview::certain_leavers) are stored.
    pub fn run(&self, is_confirmed: bool) -> Result<(Preview, Option<Applied>), SyncError> {
        let keep = |outcome| Report::save(&self.cx, self.directory, outcome);
        let preview = self.preview().or_else(|error| {
            let cause = error.to_string();
            keep(Outcome::Failed { cause })?;
            Err(error)
        })?;
        if let Some(warning) = preview.warning().filter(|_| !is_confirmed) {
            self.check_is_current()?;
            let certain = preview.certain_leavers();
            for failure in apply_only(&self.cx, &preview.plan, &certain, &|_| {})?.failures {
                tracing::warn!(cause = failure.message, "a leaver could not be stored");
            }
            keep(Outcome::Held { warning })?;
            return Ok((preview, None));
        }
        let applied = self.apply(&preview)?;
        Ok((preview, Some(applied)))
    }

    fn check_is_current(&self) -> Result<(), Failure> {
        let current = self.cx.store.read(|db| db.directory(self.directory.id()))?;
        match current.map(|it| it.resource().version) == Some(self.directory.resource().version) {
            true => Ok(()),
            false => Err(Failure::Unavailable("unavailable-directory-changed")),
        }
    }
}

/// Syncs each directory whose time has come. Nobody is there to confirm, so a sync that needs it is
/// held, and tried again at its next turn.
pub fn sync_due(cx: &Context) -> Result<bool, Failure> {
    for directory in &cx.store.read(|db| db.active_directories())? {
        let Some(interval) = directory.sync_interval() else {
            continue;
        };
        let last = cx.store.read(|db| Report::of(db, directory))?;
        // A last sync that lies far ahead means that the clock was set back.
        if last.is_some_and(|it| (cx.now.secs() - it.at().secs()).abs() < interval) {
            continue;
        }
        let (id, cx) = (directory.id(), Authorized::by_own_rules(cx));
        match (Syncer { cx, directory }).run(false) {
            Ok((preview, None)) => {
                tracing::warn!(
                    directory = id,
                    reason = preview.warning(),
                    "a sync is held until it is confirmed"
                )
            }
            Ok((Preview { plan, .. }, _)) if plan.steps.is_empty() => {}
            Ok((Preview { plan, .. }, _)) => {
                tracing::info!(directory = id, changes = plan.summary(), "synced")
            }
            Err(error) => tracing::warn!(directory = id, %error, "a sync failed"),
        }
    }
    Ok(false)
}

/// Brings the User and Roles of someone who is signing in up to date, and says
/// whether that worked.
pub fn reconcile_person(
    cx: &Context,
    directory: &Directory,
    session: &mut Session,
    person: &Entry,
) -> Result<bool, Failure> {
    let roles = groups::roles_of(session, directory, person).map_err(unavailable)?;
    // This is the directory's doing, and not that of whoever the browser was signed in as.
    let actor = Actor {
        address: cx.actor.address,
        ..Actor::operator()
    };
    let cx = &Context {
        actor,
        ..cx.clone()
    };
    let cx = &Authorized::by_own_rules(cx);
    let mut obstacle = None;
    // A sync may be storing the same person just now.
    for _ in 0..2 {
        let (plan, _) = roster::plan(cx, directory, Extent::Named, vec![(person, roles.clone())])?;
        let failures = super::apply(cx, &plan, &|_| {})?.failures;
        let is_barred = plan.steps.is_empty() && plan.unchanged == 0;
        let conflicts = plan.conflicts.into_iter().filter(|_| is_barred);
        obstacle = (plan.bad_rows.into_iter().chain(failures).chain(conflicts)).next();
        if obstacle.is_none() {
            return Ok(true);
        }
    }
    let cause = obstacle.map(|it| it.message);
    tracing::warn!(
        directory = directory.id(),
        cause,
        "a directory's person cannot sign in"
    );
    Ok(false)
}
