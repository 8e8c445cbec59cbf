//! The rouille application. Every request is routed by the one table, passes the one guard, and
//! only then meets its handler, which parses, calls a flow and renders.

mod accounts;
mod call;
mod console;
mod cookies;
mod cors;
mod credentials;
mod csrf;
mod federation;
mod fhir;
mod guard;
mod headers;
mod intake;
mod oauth;
mod openapi;
mod operations;
mod page;
mod peer;
mod policies;
mod previous_user;
mod problem;
mod repeat;
mod reply;
mod resources;
mod route;
mod router;
mod routes;
mod scim;
mod search;
mod shared_computer;
mod submission;
#[cfg(test)]
mod tests;
mod unsent;

use std::sync::Arc;
use std::time::{Duration, Instant};

use rouille::{Request, Response};

use crate::app::App;
use crate::context::{Actor, Context};
use crate::listener::{ErrorStatus, Service};
use call::Call;
use problem::Problem;
use route::Surface;
use router::Target;

pub struct Web {
    app: Arc<App>,
    origins: cors::Origins,
    forms: submission::Memory,
}

impl Web {
    pub fn new(app: Arc<App>) -> Web {
        let (origins, forms) = Default::default();
        Web {
            app,
            origins,
            forms,
        }
    }

    /// Answers a request, and leaves in `cx` who its caller turned out to be.
    fn answer<'a>(
        &'a self,
        cx: &mut Context<'a>,
        request: &'a Request,
        target: &'a Target,
    ) -> Response {
        let mut call = Call::new(&self.app, cx.clone(), request, target);
        let mut outcome = guard::pass(&mut call, &self.origins, &self.forms);
        if outcome.as_ref().is_err_and(|it| it.status == 401) {
            fhir::audit_stranger(&call);
            outcome = unsent::keep(&call).map_or(outcome, Ok);
        }
        let response = outcome.unwrap_or_else(|problem| match call.surface() {
            Surface::Page => page::problem(&call, problem),
            Surface::Scim => scim::reply::problem(&problem, None),
            surface => problem.into_response(request, surface),
        });
        *cx = call.cx;
        response
    }
}

impl Service for Web {
    fn body_limit(&self, head: &Request, declared: Option<u64>) -> Result<usize, ErrorStatus> {
        intake::body_limit(&self.app, routes::of(&self.app), head, declared)
            .map_err(|problem| ErrorStatus::new(problem.status, problem.message))
    }

    fn weigh(&self, head: &Request, body: &[u8]) -> usize {
        intake::weigh(head, body)
    }

    fn is_relayed(&self, head: &Request) -> bool {
        let target = || routes::of(&self.app).find_request(&self.app.services.base, head);
        self.app.upstream.is_some() && target().is_ok_and(|it| it.route.is_upstream)
    }

    fn handle(&self, request: &Request) -> Response {
        let began = Instant::now();
        let mut cx = self
            .app
            .context(peer::actor(request, &self.app.services.settings));
        let target = routes::of(&self.app).find_request(&cx.base, request);
        let path = logged_path(request, target.as_ref().ok());
        let is_preflight = cors::is_preflight(request, target.as_ref().ok());
        let response = match &target {
            _ if is_preflight => cors::preflight(request),
            Ok(target) => self.answer(&mut cx, request, target),
            Err(problem) if scim::reply::is_expected(&cx.base, request) => {
                scim::reply::problem(problem, None)
            }
            Err(problem) if reply::wants_page(request) => {
                page::unrouted(&cx, request, problem.clone())
            }
            Err(problem) => problem.clone().into_response(request, Surface::Api),
        };
        let is_page = target
            .as_ref()
            .is_ok_and(|it| it.route.surface == Surface::Page);
        let response = self
            .origins
            .decorate(&cx, request.header("Origin"), is_page, response);
        let operation = match &target {
            _ if is_preflight => "preflight",
            Ok(target) => target.operation(),
            Err(_) => "unrouted",
        };
        let took = began.elapsed();
        cx.metrics
            .count_request(operation, response.status_code, took);
        tracing::info!(
            method = request.method(),
            path,
            status = response.status_code,
            micros = u64::try_from(took.as_micros()).unwrap_or(u64::MAX),
            address = cx.actor.address.map(tracing::field::display),
            user = cx.actor.user_id,
            client = cx.actor.client_id,
            "request"
        );
        headers::protect(&cx.base, response)
    }

    fn refuse(&self, status: u16, reason: &str, origin: Option<&str>) -> Response {
        tracing::info!(status, reason, "request refused");
        let cx = self.app.context(Actor::default());
        cx.metrics.count_request("refused", status, Duration::ZERO);
        let outcome = Problem::new(status, reason).to_outcome();
        let mut response = Response::json(&outcome).with_status_code(status);
        if status == 503 {
            response = response.with_additional_header("Retry-After", "2");
        }
        headers::protect(
            &cx.base,
            self.origins.decorate(&cx, origin, false, response),
        )
    }
}

/// The path without anything that could be a secret: no query, no token, and of a path that
/// matches no route, which may be a mangled link, only the start.
fn logged_path<'a>(request: &'a Request, target: Option<&'a Target>) -> &'a str {
    match target {
        Some(target) if target.capture("token").is_some() => target.route.path,
        Some(target) => &target.path,
        None => {
            let url = request.raw_url();
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "/-._$".contains(c);
            let end = url.find(|c| !is_plain(c)).unwrap_or(url.len()).min(32);
            url.get(..end).unwrap_or_default()
        }
    }
}
