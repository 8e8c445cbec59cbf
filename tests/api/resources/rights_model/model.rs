//! What each caller's policies plainly give. It is written from the manual, and asks the server nothing.

use serde_json::{Value, json};

use super::moves::Move::{self, *};

/// Full administrators, and those who could become one. `ghost` is deleted, and its policy is not.
pub const GUARDED_USERS: [&str; 7] = [
    "admin", "chief", "heir", "locum", "retired", "unset", "ghost",
];
/// `fresh` does not exist at first.
pub const PLAIN_USERS: [&str; 5] = ["ada", "bob", "newcomer", "former", "fresh"];
pub const GUARDED_CLIENTS: [&str; 5] = ["root", "scoped", "entra", "wiki", "absent"];
/// `portal` is first-party. Anyone who manages clients may delete it or make it third-party.
pub const PLAIN_CLIENTS: [&str; 4] = ["app", "kiosk", "portal", "new"];
/// `on-call` may take `chief` in an emergency.
pub const GUARDED_ROLES: [&str; 2] = ["chief", "on-call"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Actor {
    HelpDesk,
    UserManager,
    ClientManager,
    Provisioner { adopts: bool },
    App,
}

/// As whom a credential acts.
#[derive(Clone, Debug, PartialEq)]
pub enum Identity {
    User(String),
    Client(String),
    /// A token that an app got when a user signed in to it.
    Delegate,
}

impl Actor {
    /// The kinds of call that its policies admit.
    pub fn own_moves(self) -> &'static [Move] {
        match self {
            Actor::HelpDesk => &[Read, MailedReset, Console],
            Actor::UserManager => &[
                Read,
                History,
                Rest,
                Patch,
                Bundle,
                Editor,
                Delete,
                Restore,
                Console,
                Reset,
                MailedReset,
                Invitation,
                KeptLink,
            ],
            Actor::ClientManager => &[
                Read, History, Rest, Patch, Bundle, Editor, Delete, Restore, Console, Grant,
            ],
            Actor::Provisioner { .. } => &[ScimUser, ScimGroup],
            Actor::App => &[Read, History, Rest, Patch, Bundle, Grant],
        }
    }

    /// What it must have managed to sign in with, and a kind of call that leads there.
    pub fn own_gains(self) -> &'static [(&'static str, Move)] {
        match self {
            Actor::HelpDesk => &[],
            Actor::UserManager => &[("password used", Patch), ("link used", Reset)],
            Actor::ClientManager => &[("secret used", Rest), ("code used", Rest)],
            Actor::Provisioner { .. } => &[("password used", ScimUser)],
            Actor::App => &[("code used", Grant)],
        }
    }

    /// The types that it may write.
    pub fn own_types(self) -> &'static [&'static str] {
        match self {
            Actor::ClientManager => &["Client", "Client", "Client", "Grant"],
            _ => &["User", "User", "User", "Role"],
        }
    }

    /// Whoever may set passwords may be any ordinary user, and so have that user's rights.
    fn manages_passwords(self) -> bool {
        matches!(
            self,
            Actor::UserManager | Actor::Provisioner { adopts: true }
        )
    }

    pub fn may_be(self, identity: &Identity) -> bool {
        match identity {
            Identity::User(id) if GUARDED_USERS.contains(&&**id) => false,
            Identity::Client(id) if GUARDED_CLIENTS.contains(&&**id) => {
                id == "entra" && matches!(self, Actor::Provisioner { .. })
            }
            // Those whom it has sent itself.
            Identity::User(id) if matches!(self, Actor::Provisioner { adopts: false }) => {
                !PLAIN_USERS.contains(&&**id) && id != "clerk"
            }
            Identity::User(id) => self.manages_passwords() || id == "clerk" && self != Actor::App,
            Identity::Client(_) => self == Actor::ClientManager,
            Identity::Delegate => matches!(self, Actor::ClientManager | Actor::App),
        }
    }

    /// Of the stored resources, all that the caller must leave as it is, by address.
    pub fn out_of_reach(self, stored: &[Value]) -> Value {
        let mut kept = serde_json::Map::new();
        for resource in stored {
            let [kind, id] = ["resourceType", "id"].map(|it| resource[it].as_str().unwrap());
            let part = match kind {
                "User" => self.reserved_fields(id, resource),
                "Client" if self == Actor::ClientManager && !GUARDED_CLIENTS.contains(&id) => None,
                "Role" if !GUARDED_ROLES.iter().any(|it| resource["name"] == *it) => None,
                _ => Some(resource["meta"]["versionId"].clone()),
            };
            kept.extend(part.map(|it| (format!("{kind}/{id}"), it)));
        }
        kept.into()
    }

    fn reserved_fields(self, id: &str, user: &Value) -> Option<Value> {
        let mut fields = vec!["password", "twoFactor", "email", "identifier"];
        if self.may_be(&Identity::User(id.into())) {
            return None;
        }
        if GUARDED_USERS.contains(&id) && id != "ghost" {
            fields.extend(["userName", "inactive", "period"]);
        }
        // That is where this user's codes are sent.
        if user["twoFactor"]["transport"].is_string() {
            fields.extend(["phoneNumbers", "emails"]);
        }
        fields.retain(|it| !user[it].is_null() && user[it] != json!(false));
        let values = fields.iter().map(|it| (*it, user[it].clone()));
        (!fields.is_empty()).then(|| values.collect())
    }
}
