//! Access policies. A request is denied unless a policy admits it.

pub mod gate;
pub mod json_schema;
pub mod matcho;
mod request;

use serde_json::Value;

pub use request::Request;

use crate::context::Context;
use crate::failure::Failure;
use crate::model::fields::Fault;
use crate::model::{Fields, Kind, Object, Resource};
use crate::store::Cached;

/// The stored policies, kept in memory until one changes.
pub struct Policies {
    stored: Cached<Vec<Resource>>,
}

impl Default for Policies {
    fn default() -> Policies {
        Policies {
            stored: Cached::of(Kind::AccessPolicy.table()),
        }
    }
}

impl Policies {
    /// Whether a policy admits this request to one of our own routes.
    pub fn admit(&self, cx: &Context, request: &Request) -> Result<bool, Failure> {
        let policies = cx
            .store
            .read(|db| self.stored.get(db, || db.every(Kind::AccessPolicy)))?;
        Ok(policies
            .iter()
            .any(|policy| allows_all(policy) && applies(policy, request)))
    }
}

/// The faults for which an AccessPolicy is refused when it is saved.
pub fn check(policy: &Object) -> Vec<Fault> {
    let has_both = policy.contains_key("and") && policy.contains_key("or");
    let fault = || Fault::new("AccessPolicy", "`and` and `or` cannot stand on one level");
    has_both.then(fault).into_iter().collect()
}

fn allows_all(policy: &Resource) -> bool {
    policy.text("engine") == Some("allow")
        && matches!(policy.text("type"), None | Some("rest"))
        && policy.at("hosts").or(policy.at("roleName")).is_none()
}

fn applies(policy: &Resource, request: &Request) -> bool {
    let caller = request.caller;
    let is_linked = |link: &Value| {
        let own = match link.text("resourceType") {
            Some("Client") => caller.client_id(),
            _ if caller.is_delegated() => None,
            Some("User") => caller.user_id(),
            Some("Operation") => Some(request.operation),
            _ => None,
        };
        own.is_some() && own == link.text("id")
    };
    match policy.items("link") {
        [] => !caller.is_delegated(),
        links => links.iter().any(is_linked),
    }
}
