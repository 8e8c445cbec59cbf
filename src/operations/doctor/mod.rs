//! What is risky about a server, and how to mend it.

mod clinical;
mod directories;
pub mod evidence;
mod passkeys;
mod policy;
mod providers;
pub mod settings;

use std::net::IpAddr;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde::Serialize;
use url::Url;

use super::{administer, backup};
use crate::account::machine::Enrolled;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::client::{Flow, FlowOptions};
use crate::model::provisioning::client_of;
use crate::model::{Client, Kind, Phase, Resource};
use crate::policy::administrators;
use crate::settings::Security;
use crate::store::Db;
use crate::store::maintenance;
use crate::time::{DAY, Timestamp};

/// A backup older than this is not recent.
const RECENT_DAYS: i64 = 7;
/// A finding names this many resources at most.
const NAMED: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Data or access is exposed or lost now.
    Danger,
    /// A defence is missing.
    Warning,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub severity: Severity,
    /// Names the check for scripts, such as `open-policy`.
    pub check: &'static str,
    pub what: String,
    pub mend: &'static str,
}

/// Everything but the file's integrity, dangers first. It reads only the configuration, the
/// administrators and the Roles.
pub fn findings(cx: &Context) -> Result<Vec<Finding>, Failure> {
    let mut found = vec![plain_http(cx), readable_file(cx)];
    found.extend(risky_switches(&cx.settings.security));
    found.extend(evidence::findings(cx)?);
    cx.store.read(|db| {
        let policies = db.every(Kind::AccessPolicy)?;
        found.extend(policy::findings(&policies));
        found.push(policy::shown_secrets(&policies).filter(|_| !cx.is_strict()));
        found.push(rights_without_user(db)?);
        if cx.settings.fhir.fhir_upstream.is_some() {
            found.push(clinical::finding(&policies));
        }
        found.extend(endless_tokens(&db.every_as()?, cx.is_strict()));
        found.extend(administrators(db, cx)?);
        found.extend(providers::overages(db)?);
        found.extend(passkeys::findings(db, cx)?);
        found.extend(directories::findings(db, cx)?);
        found.extend(settings::findings(db, cx)?);
        found.push(unreadable_periods(db, cx)?);
        found.push(held_leavers(db)?);
        found.push(unreviewed_emergencies(db)?);
        found.push(old_backup(backup::last_made(db)?, cx.now));
        Ok::<_, Failure>(())
    })?;
    let mut found: Vec<Finding> = found.into_iter().flatten().collect();
    found.sort_by_key(|finding| finding.severity);
    Ok(found)
}

/// Reads the whole data file, which takes a while.
pub fn integrity(file: &Path) -> Option<Finding> {
    let error = maintenance::verify(file).err()?;
    Some(Finding {
        severity: Severity::Danger,
        check: "integrity",
        what: format!("The data file fails its check: {error}."),
        mend: "If it is damaged, stop the server and run `wardkey restore` with the newest backup.",
    })
}

fn held_leavers(db: &Db) -> Result<Option<Finding>, Failure> {
    let sources = db.sources_with_held_leavers()?;
    let clients = listed(sources.iter().map(|it| format!("Client/{}", client_of(it))));
    Ok(clients.map(|clients| Finding {
        severity: Severity::Danger,
        check: "held-leavers",
        what: format!(
            "People whom a directory has asked to shut out can still sign in: {clients}."
        ),
        mend: "Confirm or keep them in the console, under Provisioning.",
    }))
}

fn endless_tokens(clients: &[Client], is_strict: bool) -> [Option<Finding>; 2] {
    let with_flow = |is_endless: &dyn Fn(FlowOptions) -> bool| {
        let active = clients.iter().filter(|it| it.is_active());
        named(
            active
                .filter(|client| {
                    let mut flows = Flow::ALL.into_iter().filter(|it| client.allows(*it));
                    flows.any(|flow| is_endless(client.options(flow)))
                })
                .map(Client::resource),
        )
    };
    let access = with_flow(&|flow| !is_strict && flow.access_token_life().is_none());
    let refresh =
        with_flow(&|flow| flow.gives_refresh_tokens() && flow.refresh_token_life().is_none());
    [
        access.map(|clients| Finding {
            severity: Severity::Warning,
            check: "endless-access-tokens",
            what: format!("Access tokens never expire for {clients}."),
            mend: "Set `access_token_expiration` for each grant under `auth`, or start with --strict. Then end the Sessions that exist.",
        }),
        refresh.map(|clients| Finding {
            severity: Severity::Warning,
            check: "endless-refresh-tokens",
            what: format!("Refresh tokens never expire for {clients}."),
            mend: "Set `refresh_token_expiration` beside `refresh_token`.",
        }),
    ]
}

fn unreviewed_emergencies(db: &Db) -> Result<Option<Finding>, Failure> {
    let count = db.unreviewed_emergency_uses()?;
    Ok((count > 0).then(|| Finding {
        severity: Severity::Warning,
        check: "unreviewed-emergency-access",
        what: format!("Uses of emergency access that nobody has reviewed: {count}."),
        mend: "Review each one in the console, under Emergency access.",
    }))
}

fn administrators(db: &Db, cx: &Context) -> Result<[Option<Finding>; 2], Failure> {
    let unguarded = administrators::list(db, cx, NAMED + 1, |user| {
        let has_password = user.has_password() || db.directory_of(user.id())?.is_some();
        Ok(has_password && !Enrolled::of(db, user)?.has_second_factor())
    })?;
    let unguarded = listed(unguarded.iter().map(|id| format!("User/{id}")));
    Ok([
        (!administer::has_administrator(db, cx)?).then(|| Finding {
            severity: Severity::Warning,
            check: "no-administrator",
            what: "No user with full access can sign in.".into(),
            mend: "Run `wardkey user reset NAME --admin`, or `wardkey user add NAME --admin`.",
        }),
        unguarded.map(|users| Finding {
            severity: Severity::Warning,
            check: "no-second-factor",
            what: format!("A password alone gives full access as {users}."),
            mend: "Have each of them set up a second factor at /auth/account.",
        }),
    ])
}

fn rights_without_user(db: &Db) -> Result<Option<Finding>, Failure> {
    let found = db.rights_without_user(NAMED as i64 + 1)?;
    Ok(listed(found.into_iter()).map(|rights| Finding {
        severity: Severity::Warning,
        check: "rights-without-user",
        what: format!("A user who does not exist is named by {rights}."),
        mend: "Delete each Role, and take the link out of each policy, or delete the policy if that is its last. A new user with the same id would inherit them.",
    }))
}

fn unreadable_periods(db: &Db, cx: &Context) -> Result<Option<Finding>, Failure> {
    let mut found = Vec::new();
    db.each_dated_role(|role| {
        if found.len() <= NAMED && role.period().phase(cx.local_now()) == Phase::Unreadable {
            found.push(role.resource().address());
        }
    })?;
    Ok(listed(found.into_iter()).map(|roles| Finding {
        severity: Severity::Warning,
        check: "unreadable-period",
        what: format!("A period that cannot be read keeps {roles} from being in force."),
        mend: "Give `period` a `start` and an `end` such as 2030-01-31, or remove it.",
    }))
}

fn plain_http(cx: &Context) -> Option<Finding> {
    let (server, origin) = (&cx.settings.server, cx.base.origin());
    let address = match Url::parse(origin).ok()?.host_str() {
        // Behind a proxy, the port that the server listens on is the network's business.
        _ if cx.base.is_https() => return None,
        Some(host) if !is_loopback(host) => origin,
        _ if !is_loopback(&server.host) => &server.host,
        _ => return None,
    };
    Some(Finding {
        severity: Severity::Danger,
        check: "plain-http",
        what: format!("Passwords and tokens cross the network unencrypted, at {address}."),
        mend: "Give --tls-cert and --tls-key, or put a proxy with https in front. Then set --base-url to the https address.",
    })
}

fn is_loopback(host: &str) -> bool {
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback(),
        Err(_) => host == "localhost" || host.ends_with(".localhost"),
    }
}

fn risky_switches(security: &Security) -> [Option<Finding>; 2] {
    [
        security.dev_mode.then(|| Finding {
            severity: Severity::Danger,
            check: "dev-mode",
            what: "Development mode shows callers how the policies judge them.".into(),
            mend: "Unset BOX_SECURITY_DEV_MODE.",
        }),
        (security.audit == Some(false)).then(|| Finding {
            severity: Severity::Warning,
            check: "no-audit",
            what: "Sign-ins and changes are not audited.".into(),
            mend: "Unset BOX_SECURITY_AUDIT_LOG_ENABLED.",
        }),
    ]
}

fn readable_file(cx: &Context) -> Option<Finding> {
    let mode = cx.settings.server.db.metadata().ok()?.permissions().mode();
    (mode & 0o077 != 0).then(|| Finding {
        severity: Severity::Danger,
        check: "file-mode",
        what: "The data file holds signing keys, and its mode lets other accounts open it.".into(),
        mend: "Run `chmod 600` on it and on its -wal and -shm files.",
    })
}

fn old_backup(last: Option<Timestamp>, now: Timestamp) -> Option<Finding> {
    let what = match last.map(|made| (now.secs() - made.secs()) / DAY) {
        None => "No backup has been made.".into(),
        Some(days @ RECENT_DAYS..) => format!("The last backup is {days} days old."),
        Some(_) => return None,
    };
    Some(Finding {
        severity: Severity::Warning,
        check: "no-recent-backup",
        what,
        mend: "Set WARDKEY_BACKUP_DIR for daily backups, or run `wardkey backup FILE`.",
    })
}

fn named<'a>(resources: impl Iterator<Item = &'a Resource>) -> Option<String> {
    listed(resources.map(Resource::address))
}

/// `None` if there are no names.
fn listed(mut names: impl Iterator<Item = String>) -> Option<String> {
    let first: Vec<String> = names.by_ref().take(NAMED).collect();
    let rest = names.next().map_or("", |_| " and others");
    (!first.is_empty()).then(|| first.join(", ") + rest)
}
