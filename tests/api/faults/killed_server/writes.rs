//! What the clients do, what they know afterwards, and how that is checked.

use rusqlite::Connection;
use serde_json::json;

use super::Scene;
use super::syncs::{self, Source};
use crate::faults::clinic::{AUTHORIZE, call, code_in};
use crate::support::{Browser, PASSWORD, claims};

/// Takes a name that no other write has. Gives `None` if the server died and nothing was learnt.
pub type Write = fn(&Scene, &str) -> Option<Fact>;

pub const MIXED: [Write; 8] = [
    transact,
    delete,
    change_password,
    revoke,
    spend,
    rotate,
    sign_out,
    syncs::provision,
];

/// A source sends one edition after the other, so these have a single writer.
pub const SYNCS: [Write; 3] = [
    syncs::upload_list,
    syncs::sync_directory,
    syncs::replace_group,
];

/// What a client knows, and a restart must not change.
#[derive(Debug)]
pub enum Fact {
    Stored(String),
    Deleted(String),
    Password {
        user: String,
        old: String,
    },
    Issued(String),
    Revoked(String),
    Spent(String),
    Rotated {
        old: String,
        new: String,
    },
    SignedOut {
        sid: String,
        token: String,
    },
    Read(String),
    Provisioned(String),
    Synced(Source, i64),
    /// A transaction that got no reply: it may be there or not, but not in part.
    Storing(String),
    /// A refresh that got no reply: the app must be able to repeat it.
    Rotating(String),
    /// A sign-out that got no reply: the app is told exactly if its Session has ended.
    SigningOut {
        sid: String,
        token: String,
    },
    /// A sync that got no reply. Every restart is checked for half-stored people.
    Syncing,
}

impl Fact {
    pub fn kind(&self) -> &'static str {
        match self {
            Fact::Stored(_) => "transactions",
            Fact::Deleted(_) => "deletions",
            Fact::Password { .. } => "new passwords",
            Fact::Issued(_) => "tokens",
            Fact::Revoked(_) => "revocations",
            Fact::Spent(_) => "spent codes",
            Fact::Rotated { .. } => "rotations",
            Fact::SignedOut { .. } => "sign-outs",
            Fact::Read(_) => "FHIR reads",
            Fact::Provisioned(_) => "SCIM users",
            Fact::Synced(Source::List, _) => "syncs of the staff list",
            Fact::Synced(Source::Directory, _) => "syncs of the directory",
            Fact::Synced(Source::Group, _) => "syncs of the SCIM group",
            Fact::Storing(_) => "cut off: transactions",
            Fact::Rotating(_) => "cut off: rotations",
            Fact::SigningOut { .. } => "cut off: sign-outs",
            Fact::Syncing => "cut off: syncs",
        }
    }

    pub fn is_cut_off(&self) -> bool {
        matches!(
            self,
            Fact::Storing(_) | Fact::Rotating(_) | Fact::SigningOut { .. } | Fact::Syncing
        )
    }

    /// The Session whose app must be told.
    pub fn signed_out(&self) -> Option<&str> {
        match self {
            Fact::SignedOut { sid, .. } => Some(sid),
            _ => None,
        }
    }

    pub fn check(&self, scene: &Scene, file: &Connection) {
        let clinic = &scene.clinic;
        let finds_one = |search: String| clinic.root().get(&search).is(200).json()["total"] == 1;
        let holds = match self {
            Fact::Stored(id) => clinic.has_pair(id),
            Fact::Deleted(path) => clinic.root().get(path).status == 410,
            Fact::Password { user, old } => {
                [user, old].map(|it| clinic.app().password_grant(user, it).status) == [200, 400]
            }
            Fact::Issued(token) => clinic.is_active(token),
            Fact::Revoked(token) => !clinic.is_active(token),
            Fact::Spent(code) => clinic.redeem(code).unwrap().json()["error"] == "invalid_grant",
            Fact::Rotated { old, new } => clinic.is_active(new) && !clinic.is_active(old),
            Fact::SignedOut { sid, token } => {
                !clinic.is_active(token) && scene.receiver.has_or_is_owed(sid, file)
            }
            Fact::Read(id) => finds_one(format!("/AuditEvent?patient=Patient/{id}&_count=0")),
            Fact::Provisioned(name) => finds_one(format!("/User?userName={name}&_count=0")),
            Fact::Synced(source, edition) => source.has_reached(*edition, file),
            Fact::Storing(id) => {
                clinic.has_pair(id);
                return;
            }
            Fact::Rotating(old) => scene.refresh(old).is_some(),
            Fact::SigningOut { sid, token } => {
                clinic.is_active(token) != scene.receiver.has_or_is_owed(sid, file)
            }
            Fact::Syncing => return,
        };
        assert!(holds, "{self:?} no longer holds");
    }
}

impl Scene<'_> {
    /// Gives the refresh token's successor.
    fn refresh(&self, token: &str) -> Option<String> {
        let grant = json!({"grant_type": "refresh_token", "refresh_token": token});
        let reply = call(&self.clinic.app(), "POST", "/auth/token", grant)?;
        Some(reply.is(200).text_at("/refresh_token"))
    }
}

fn transact(scene: &Scene, id: &str) -> Option<Fact> {
    Some(
        match scene.clinic.store_pair(id).map(|reply| reply.is(200)) {
            Some(_) => Fact::Stored(id.into()),
            None => Fact::Storing(id.into()),
        },
    )
}

fn delete(scene: &Scene, id: &str) -> Option<Fact> {
    let (root, path) = (scene.clinic.root(), format!("/Client/{id}"));
    call(&root, "PUT", &path, json!({"name": id}))?.is(201);
    root.try_send("DELETE", &path, None).ok()?.is(200);
    Some(Fact::Deleted(path))
}

/// The new password is the user's id.
fn change_password(scene: &Scene, id: &str) -> Option<Fact> {
    let (root, path, old) = (
        scene.clinic.root(),
        format!("/User/{id}"),
        format!("old-{id}"),
    );
    call(&root, "PUT", &path, json!({"password": old}))?.is(201);
    call(&root, "PUT", &path, json!({"password": id}))?.is(200);
    let user = id.into();
    Some(Fact::Password { user, old })
}

pub fn issue(scene: &Scene, _: &str) -> Option<Fact> {
    scene.clinic.client_token().map(Fact::Issued)
}

fn revoke(scene: &Scene, _: &str) -> Option<Fact> {
    let token = scene.clinic.client_token()?;
    scene.clinic.revoke(&token)?.is(200);
    Some(Fact::Revoked(token))
}

fn spend(scene: &Scene, _: &str) -> Option<Fact> {
    let code = scene.clinic.code()?;
    scene.clinic.redeem(&code)?.is(200);
    Some(Fact::Spent(code))
}

fn rotate(scene: &Scene, _: &str) -> Option<Fact> {
    let old = scene.clinic.tokens()?.text_at("/refresh_token");
    Some(match scene.refresh(&old) {
        Some(new) => Fact::Rotated { old, new },
        None => Fact::Rotating(old),
    })
}

fn sign_out(scene: &Scene, _: &str) -> Option<Fact> {
    let browser = Browser::new(scene.clinic.anonymous.clone());
    let fields = [("username", "ada"), ("password", PASSWORD)];
    let login = browser.try_open(AUTHORIZE).ok()?;
    let code = code_in(&browser.try_submit(&login, &fields).ok()?);
    let tokens = scene.clinic.redeem(&code)?.is(200);
    let sid = claims(&tokens.text_at("/id_token"))["sid"]
        .as_str()
        .unwrap()
        .into();
    let token = tokens.text_at("/access_token");
    let agent = browser
        .agent()
        .header("Origin", &scene.clinic.anonymous.origin);
    let reply = agent.try_send("POST", "/auth/logout", None);
    Some(match reply.map(|it| it.is(303)) {
        Ok(_) => Fact::SignedOut { sid, token },
        Err(_) => Fact::SigningOut { sid, token },
    })
}

/// It writes nothing but its event.
pub fn read_chart(scene: &Scene, id: &str) -> Option<Fact> {
    let reply = (scene.clinic.root()).try_send("GET", &format!("/fhir/Patient/{id}"), None);
    reply.ok()?.is(200);
    Some(Fact::Read(id.into()))
}
