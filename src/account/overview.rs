//! What users see of their own account, and the Sessions and consent that they can end there.

use super::sign_in;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource, session};
use crate::resource::{self, Expect, ResourceError};
use crate::store::Db;

const SESSIONS_SHOWN: usize = 100;
const SIGN_INS_SHOWN: i64 = 10;

pub struct Overview {
    /// The newest first.
    pub sessions: Vec<WithApp>,
    pub has_more_sessions: bool,
    pub grants: Vec<WithApp>,
    /// AuditEvents, the newest first.
    pub sign_ins: Vec<WithApp>,
    pub roles: Vec<Resource>,
    pub recovery_codes_left: i64,
}

/// A resource, and the name of the Client that it is about.
pub struct WithApp {
    pub resource: Resource,
    pub app: Option<String>,
}

pub fn of(cx: &Context, user: &Resource) -> Result<Overview, Failure> {
    cx.store.read(|db| {
        let mut sessions = db.unexpired_sessions(&user.id, cx.now, SESSIONS_SHOWN as i64 + 1)?;
        let has_more_sessions = sessions.len() > SESSIONS_SHOWN;
        sessions.truncate(SESSIONS_SHOWN);
        sessions.retain(|it| !session::has_ended(it, cx.now));
        let sign_ins = db.sign_ins_of(&user.id, SIGN_INS_SHOWN)?;
        Ok(Overview {
            sessions: with_apps(db, sessions, |it| it.text("client.id"))?,
            has_more_sessions,
            grants: with_apps(db, db.grants_of(user)?, |it| it.text("client.id"))?,
            sign_ins: with_apps(db, sign_ins, |it| source_of(it, "who.id"))?,
            roles: db.roles_of(&user.id)?,
            recovery_codes_left: db.recovery_codes_left(&user.id)?,
        })
    })
}

/// A fact about the client and the network address that an audited request came through.
pub fn source_of<'a>(event: &'a Resource, path: &str) -> Option<&'a str> {
    event.items("agent").get(1)?.text(path)
}

/// Ends one of the user's Sessions. Another's is left alone, as if there were none.
pub fn end_session(cx: &Context, user: &Resource, id: &str) -> Result<(), Failure> {
    match cx.store.read(|db| owned(db, user, Kind::Session, id))? {
        Some(session) => sign_in::sign_out(cx, &session),
        None => Ok(()),
    }
}

pub fn end_all_sessions(cx: &Context, user: &Resource) -> Result<(), Failure> {
    cx.store.write(|tx| {
        resource::sign_out_everywhere(tx, user)?;
        audit::record(tx, cx, &Event::sign_out(Some(&user.id)))
    })
}

/// Takes back all that the user has granted to the app of this Grant, which ends its tokens.
pub fn revoke(cx: &Context, user: &Resource, grant_id: &str) -> Result<(), ResourceError> {
    cx.store.write(|tx| {
        let Some(chosen) = owned(tx, user, Kind::Grant, grant_id)? else {
            return Ok(());
        };
        for grant in tx.grants_between(&user.id, chosen.text("client.id").unwrap_or_default())? {
            resource::remove(tx, cx, Kind::Grant, &grant.id, Expect::Anything)?;
        }
        Ok(())
    })
}

fn owned(db: &Db, user: &Resource, kind: Kind, id: &str) -> Result<Option<Resource>, Failure> {
    let found = db.get(kind, id)?;
    Ok(found.filter(|it| it.text("user.id") == Some(&user.id)))
}

fn with_apps(
    db: &Db,
    resources: Vec<Resource>,
    client_id: fn(&Resource) -> Option<&str>,
) -> Result<Vec<WithApp>, Failure> {
    let name = |id: &str| {
        let client = db.get(Kind::Client, id)?;
        let name = client.as_ref().and_then(|client| client.text("name"));
        Ok::<_, Failure>(name.unwrap_or(id).to_owned())
    };
    let with_app = |resource: Resource| {
        let app = client_id(&resource).map(name).transpose()?;
        Ok(WithApp { resource, app })
    };
    resources.into_iter().map(with_app).collect()
}
