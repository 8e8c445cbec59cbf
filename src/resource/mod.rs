//! Resources as callers see and change them.
//!
//! Every write takes one path. [`prepare`] does the slow work outside the writer: it validates and
//! hashes. [`commit`] then stores the version, its consequences and its AuditEvent in the caller's
//! transaction. [`save`] and [`patch`] are the usual combinations, and a
//! [`Transaction`] carries out the [`Interaction`]s that REST requests, bundles and files give.

mod allowance;
mod authority;
pub mod bundle;
mod commit;
mod consequences;
mod directory_rules;
mod dry_run;
mod emergency_rules;
mod error;
pub mod foresight;
mod gate_rules;
mod interaction;
pub mod load;
mod names;
mod notices;
mod passwords;
mod prepare;
pub mod profiles;
mod provider_roles;
mod public_clients;
mod read;
mod rights_of_deleted;
mod rules;
pub mod search;
mod session_rules;
mod step;
mod transaction;
mod verified_email;

use serde_json::Value;

pub use authority::check_may_change_credentials;
pub use commit::{Expect, INVITED, Written, amend, commit, remove};
pub use dry_run::DryRun;
pub use error::ResourceError;
pub use interaction::{Interaction, Request, version_in};
pub use notices::notify;
pub use passwords::Owner;
pub use prepare::{Prepared, hash_password, password_fault, prepare, validate};
pub use provider_roles::{take_leftover_roles, take_provider_roles};
pub use public_clients::was_public;
pub use read::{find, in_format, read, reveal};
pub use step::Done;
pub use transaction::{Failed, Requester, Transaction};
pub use verified_email::mark_email_verified;

use self::profiles::Conformance;
use crate::model::{Kind, Resource};
use crate::policy::Authorized;

/// How often a write that builds on the current version is redone because another came first.
const RETRIES: usize = 50;

/// Creates or replaces a resource. Without `id` it takes the one in `input`, else a new one.
pub fn save(
    cx: &Authorized,
    kind: Kind,
    id: Option<&str>,
    input: &Value,
    expect: Expect,
) -> Result<Written, ResourceError> {
    retry(|| {
        let prepared = prepare(cx, kind, id, input.clone())?;
        cx.store.write(|tx| commit(tx, cx, prepared, expect))
    })
}

/// Changes a resource by `edit`, which is given it as the caller would read it. What it lacked of a
/// profile before, it may lack afterwards: a new profile must not keep anyone from locking a user out.
pub fn patch(
    cx: &Authorized,
    kind: Kind,
    id: &str,
    expect: Expect,
    edit: impl Fn(&mut Value) -> Result<(), ResourceError>,
) -> Result<Written, ResourceError> {
    retry(|| {
        let current = cx.store.read(|db| find(db, kind, id))?;
        let prepared = prepare_patch(cx, &current, &edit)?;
        cx.store.write(|tx| commit(tx, cx, prepared, expect))
    })
}

/// The first half of [`patch`], for a caller with a transaction of its own.
pub fn prepare_patch(
    cx: &Authorized,
    current: &Resource,
    edit: impl Fn(&mut Value) -> Result<(), ResourceError>,
) -> Result<Prepared, ResourceError> {
    let mut edited = reveal(cx, current);
    edit(&mut edited)?;
    let mut prepared = prepare(cx, current.kind, Some(&current.id), edited)?.based_on(current);
    prepared.conformance = Conformance::NoWorse;
    prepared.reuses_secrets = true;
    Ok(prepared)
}

/// Runs a write again for as long as it fails with [`ResourceError::Overtaken`].
fn retry<T>(attempt: impl Fn() -> Result<T, ResourceError>) -> Result<T, ResourceError> {
    let mut outcomes = (0..RETRIES).map(|_| attempt());
    let settled = outcomes.find(|outcome| !matches!(outcome, Err(ResourceError::Overtaken)));
    settled.unwrap_or(Err(ResourceError::Overtaken))
}
