//! The REST request that would do what the console is about to do.

use serde_json::Value;

use crate::account::help_desk;
use crate::failure::Failure;
use crate::model::{Kind, Resource, params};
use crate::policy::Authorized;
use crate::resource::check_may_change_credentials;
use crate::resource::foresight::{is_deletion_reserved, is_forbidden, is_patch_reserved};
use crate::web::call::Call;
use crate::web::guard;
use crate::web::problem::Problem;
use crate::web::router::segment;

pub struct RestRequest {
    method: &'static str,
    address: String,
    body: Option<Value>,
    /// Another request that would do as well.
    alternative: Option<Box<RestRequest>>,
}

impl RestRequest {
    pub fn new(method: &'static str, address: impl Into<String>) -> RestRequest {
        RestRequest {
            method,
            address: address.into(),
            body: None,
            alternative: None,
        }
    }

    /// A request to one resource.
    pub fn on(method: &'static str, kind: Kind, id: &str) -> RestRequest {
        RestRequest::new(method, address(kind, id))
    }

    /// A request to a type: a search, a create or a conditional write.
    pub fn on_type(method: &'static str, kind: Kind, query: &[(&str, &str)]) -> RestRequest {
        RestRequest::new(method, with_query(&format!("/{kind}"), query))
    }

    pub fn with(self, body: Value) -> RestRequest {
        RestRequest {
            body: Some(body),
            ..self
        }
    }

    pub fn or(self, other: RestRequest) -> RestRequest {
        RestRequest {
            alternative: Some(other.into()),
            ..self
        }
    }

    /// For what is about to be done. A refusal is audited.
    pub fn authorize<'a>(&self, call: &'a Call) -> Result<Authorized<'a>, Problem> {
        if let Some(other) = &self.alternative
            && other.is_permitted(call)?
        {
            return other.authorize(call);
        }
        guard::authorize(
            call,
            &call.router().find(self.method, &self.address)?,
            self.body.as_ref(),
        )
    }

    /// For what a page may show or offer.
    pub fn is_permitted(&self, call: &Call) -> Result<bool, Problem> {
        if let Some(other) = &self.alternative
            && other.is_permitted(call)?
        {
            return Ok(true);
        }
        guard::permits(
            call,
            &call.router().find(self.method, &self.address)?,
            self.body.as_ref(),
        )
    }

    /// For a form, whose body is not known yet. It errs towards yes.
    pub fn might_be_permitted(&self, call: &Call) -> Result<bool, Problem> {
        let target = call.router().find(self.method, &self.address)?;
        guard::might_permit(&call.routed_to(&target))
    }

    /// Whether this request about `resource` is for a full administrator alone, and the caller is none.
    fn is_reserved(&self, call: &Call, resource: &Resource) -> Result<bool, Failure> {
        let (cx, id) = (&call.cx, resource.id.as_str());
        let on_credentials = || (cx.store).read(|db| check_may_change_credentials(db, cx, id));
        let is_on_it = self.address == address(resource.kind, id);
        match (self.method, self.address.as_str(), &self.body) {
            ("PATCH", _, Some(patch)) if is_on_it => is_patch_reserved(cx, resource, patch),
            ("DELETE", ..) if is_on_it => is_deletion_reserved(cx, resource),
            ("POST", "/auth/mail-reset-link" | "/auth/lift-throttle", _) => {
                let helping = help_desk::check_may_help(cx, &call.app.policies, id);
                is_forbidden(helping.and_then(|()| on_credentials()))
            }
            ("POST", ..) if resource.kind == Kind::User => is_forbidden(on_credentials()),
            _ => Ok(false),
        }
    }

    /// Whether a page should offer this request about `resource`.
    pub fn is_possible(&self, call: &Call, resource: &Resource) -> Result<bool, Problem> {
        Ok(self.is_permitted(call)? && !self.is_reserved(call, resource)?)
    }
}

/// `/User/ada`: a resource's address in the API, and below `/admin`.
pub fn address(kind: Kind, id: &str) -> String {
    format!("/{kind}/{}", segment(id))
}

pub fn with_query(path: &str, query: &[(&str, &str)]) -> String {
    match query {
        [] => path.to_owned(),
        _ => format!("{path}?{}", params::encode(query.iter().copied())),
    }
}
