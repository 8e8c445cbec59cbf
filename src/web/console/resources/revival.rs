//! What restoring a version gives back: said in words, and for a deleted user offered item by item.

use serde_json::Value;

use super::masked;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::access::{Administrators, links_user};
use crate::model::{Client, Fields, Kind, Phase, Resource, Role, User, reference};
use crate::policy::administrators;
use crate::store::Db;
use crate::web::console::users::has_sign_in_name;

/// A Role or a policy link that went with a user's deletion.
pub struct Right {
    pub label: String,
    /// As it would be stored.
    pub resource: Resource,
    /// The version of the policy that the link would be added to.
    pub replaces: Option<i64>,
}

impl Right {
    pub fn body(&self) -> Value {
        masked(&self.resource)
    }
}

pub fn rights_of(db: &Db, cx: &Context, user_id: &str) -> Result<Vec<Right>, Failure> {
    let full = |is_full| {
        if is_full {
            ", which gives full access"
        } else {
            ""
        }
    };
    let (known, mut rights) = (administrators::current(db, cx)?, Vec::new());
    for resource in db.roles_deleted_with(user_id)? {
        let role = Role::from(&resource);
        rights.push(Right {
            label: format!("The role {}{}", role.name(), full(known.guards_role(&role))),
            resource,
            replaces: None,
        });
    }
    for earlier in db.policies_unlinked_with(user_id)? {
        let current = db.get(Kind::AccessPolicy, &earlier.id)?;
        let mut links = current
            .as_ref()
            .map_or_else(Vec::new, |it| it.items("link").to_vec());
        // A link would take a policy that has none away from everyone else.
        let is_covered = links.is_empty() || links.iter().any(|it| links_user(it, user_id));
        if current.is_some() && is_covered {
            continue;
        }
        links.push(reference(Kind::User, user_id));
        let replaces = current.as_ref().map(|it| it.version);
        let mut resource = current.unwrap_or(earlier);
        let mut body = resource.copy_of_body();
        body.insert("link".into(), links.into());
        resource.body = body.into();
        let is_full = Administrators::of([&resource]).guards_user(user_id, &[]);
        rights.push(Right {
            label: format!("The policy {}{}", resource.id, full(is_full)),
            resource,
            replaces,
        });
    }
    Ok(rights)
}

/// A sentence for each thing that the differences alone would not make plain.
pub fn warnings(
    db: &Db,
    cx: &Context,
    earlier: &Resource,
    current: Option<&Resource>,
) -> Result<Vec<String>, Failure> {
    let (mut said, mut promoted) = (Vec::new(), Vec::new());
    let name_of = |id: &str| -> Result<String, Failure> {
        Ok(db
            .find::<User>(id)?
            .map_or_else(|| id.to_owned(), |it| it.account_name().to_owned()))
    };
    let known = administrators::current(db, cx)?;
    match earlier.kind {
        Kind::User => {
            let (then, now) = (User::from(earlier), current.map(User::from));
            let is_out =
                |it: &User| it.is_inactive() || it.period().phase(cx.local_now()) == Phase::Over;
            let name = then.display_name();
            if current.is_some_and(has_sign_in_name) && !has_sign_in_name(earlier) {
                said.push("This version has no username or e-mail address to sign in with.".into());
            }
            if !is_out(&then) && now.as_ref().is_none_or(is_out) {
                said.push(format!(
                    "This reactivates {name}, who can then sign in again."
                ));
                if known.guards_user(then.id(), &db.roles_of(then.id())?) {
                    promoted.push(name);
                }
            } else if then.is_inactive() && now.is_some_and(|it| !it.is_inactive()) {
                said.push(format!(
                    "This deactivates {name}, and signs them out everywhere."
                ));
            }
        }
        Kind::Role => {
            let role = Role::from(earlier);
            if known.guards_role(&role)
                && role.period().phase(cx.local_now()) != Phase::Over
                && !administrators::includes_user(db, cx, role.user_id())?
            {
                promoted.push(name_of(role.user_id())?);
            }
        }
        Kind::Client => {
            let is_active = |it: &Resource| Client::from(it).is_active();
            if is_active(earlier)
                && !current.is_some_and(is_active)
                && known.guards_client(&earlier.into())
            {
                promoted.push(format!("the client {}", earlier.id));
            }
        }
        Kind::AccessPolicy => {
            let limits = ["link", "roleName", "hosts"];
            let lost = limits.into_iter().filter(|field| {
                earlier.at(field).is_none() && current.is_some_and(|it| it.at(field).is_some())
            });
            said.extend(lost.map(|field| {
                let wider = if field == "hosts" {
                    "requests"
                } else {
                    "people"
                };
                format!("This takes away the policy's {field}, so it applies to more {wider}.")
            }));
            let hides = |it: &Resource| it.flag("hideSecrets") == Some(true);
            if current.is_some_and(hides) && !hides(earlier) {
                said.push("This lets the policy show password hashes and other secrets.".into());
            }
            let is_open = |it: &Resource| {
                it.text("engine") == Some("allow")
                    && it.text("type").is_none_or(|it| it == "rest")
                    && limits.iter().all(|field| it.at(field).is_none())
            };
            if is_open(earlier) && !current.is_some_and(is_open) {
                promoted.push("everyone, signed in or not".to_owned());
            }
            let (then, now) = (Administrators::of([earlier]), Administrators::of(current));
            for id in then.linked_user_ids() {
                let roles = db.roles_of(id)?;
                if then.has_user(id, &roles) && !now.has_user(id, &roles) {
                    promoted.push(name_of(id)?);
                }
            }
            let roles = then
                .role_names()
                .filter(|name| now.role_names().all(|it| it != *name));
            promoted.extend(roles.map(|name| format!("everyone with the role {name}")));
            let ids = earlier.items("link").iter().filter_map(|it| it.text("id"));
            let clients = ids.filter(|id| then.has_client(id) && !now.has_client(id));
            promoted.extend(clients.map(|id| format!("the client {id}")));
        }
        _ => {}
    }
    if !promoted.is_empty() {
        promoted.sort();
        said.push(format!(
            "This gives full access back to {}.",
            promoted.join(", ")
        ));
    }
    Ok(said)
}
