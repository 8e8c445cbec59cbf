//! What a route declares about itself. The guard reads this, so a handler cannot forget a check.

use rouille::Response;

use super::call::Call;
use super::problem::Problem;
use crate::model::params::Params;

pub type Reply = Result<Response, Problem>;
pub type Handler = fn(&Call) -> Reply;

/// Who may call a route.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Anyone,
    /// Any caller with a valid credential.
    SignedIn,
    /// A caller whom an AccessPolicy admits. The console's tester runs the handler dry, so one that
    /// calls another server must be named in `policies::forecast::rehearsal`.
    Policy,
    /// A signed-in caller whom a policy would admit to another route, given by its method and
    /// address. That address may use this route's captures, such as `{id}`.
    SameAs(&'static str, &'static str),
}

/// Who talks to a route, which decides the credentials that count and the shape of its errors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Surface {
    /// Programs. Errors are OperationOutcomes.
    Api,
    /// OAuth clients. Errors are as in RFC 6749 §5.2.
    OAuth,
    /// Directories. A provisioning token counts here alone, and errors are as in RFC 7644 §3.12.
    Scim,
    /// People. Only the cookie counts, and errors are pages.
    Page,
    /// A page when a form is posted to it, else an API.
    PageOrApi,
}

#[derive(Clone, Copy)]
pub struct Route {
    pub method: &'static str,
    /// `{type}` captures a resource type, `{id}` a valid id, and any other name any segment.
    /// `{clinical}`, `{compartment}`, `{record}`, `{version}` and `{operation}` capture the FHIR
    /// upstream's types, ids and `$` names. `{token}` is kept out of the log.
    pub path: &'static str,
    /// The id by which policies name the route.
    pub operation: &'static str,
    /// Its id under `/fhir`, if it is served there too.
    pub fhir_operation: Option<&'static str>,
    pub access: Access,
    pub surface: Surface,
    /// One line for the API description.
    pub summary: &'static str,
    /// Tells apart routes that differ only in their query.
    pub when: fn(&Params) -> bool,
    /// An authenticated caller may send a large body.
    pub takes_bundles: bool,
    /// A posted form may hold the bearer token, as `access_token`.
    pub takes_token_in_form: bool,
    /// Other sites post here by design, so the handler must have a defence of its own.
    pub is_cross_site: bool,
    /// It exists only in front of a FHIR server.
    pub is_upstream: bool,
    pub handler: Handler,
}

impl Route {
    pub const fn new(
        method: &'static str,
        path: &'static str,
        operation: &'static str,
        access: Access,
        handler: Handler,
    ) -> Route {
        Route {
            method,
            path,
            operation,
            fhir_operation: None,
            access,
            surface: Surface::Api,
            summary: "",
            when: |_| true,
            takes_bundles: false,
            takes_token_in_form: false,
            is_cross_site: false,
            is_upstream: false,
            handler,
        }
    }

    pub const fn page(
        method: &'static str,
        path: &'static str,
        operation: &'static str,
        access: Access,
        handler: Handler,
    ) -> Route {
        Route::new(method, path, operation, access, handler).on(Surface::Page)
    }

    pub const fn on(mut self, surface: Surface) -> Route {
        self.surface = surface;
        self
    }

    pub const fn about(mut self, summary: &'static str) -> Route {
        self.summary = summary;
        self
    }

    pub const fn also_under_fhir(mut self, operation: &'static str) -> Route {
        self.fhir_operation = Some(operation);
        self
    }

    pub const fn when(mut self, condition: fn(&Params) -> bool) -> Route {
        self.when = condition;
        self
    }

    pub const fn taking_bundles(mut self) -> Route {
        self.takes_bundles = true;
        self
    }

    pub const fn taking_token_in_form(mut self) -> Route {
        self.takes_token_in_form = true;
        self
    }

    pub const fn for_upstream(mut self) -> Route {
        self.is_upstream = true;
        self
    }

    pub const fn cross_site(mut self) -> Route {
        self.is_cross_site = true;
        self
    }
}
