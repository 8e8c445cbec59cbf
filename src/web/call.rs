//! A request on its way to a handler: its route, its caller and its body, each read once.

use std::cell::OnceCell;
use std::io::Read;
use std::sync::Arc;

use rouille::{Request, Response};
use serde_json::Value;

use super::page::language::Reader;
use super::problem::Problem;
use super::repeat::Repeat;
use super::reply;
use super::route::Surface;
use super::router::{Router, Target};
use crate::app::App;
use crate::context::Context;
use crate::crypto::Secret;
use crate::model::caller::Caller;
use crate::model::document::{self, Format};
use crate::model::params::{self, MAX_FIELDS, Params};
use crate::model::{Kind, User};
use crate::policy::{Authorized, Reach};

pub const FORM: &str = "application/x-www-form-urlencoded";

pub struct Call<'a> {
    pub app: &'a Arc<App>,
    pub cx: Context<'a>,
    pub request: &'a Request,
    pub target: &'a Target,
    /// Anonymous until the guard has looked.
    pub caller: Caller,
    pub repeat: Repeat,
    /// The cookie for a browser that has come without one, once a page relies on it.
    pub new_browser: OnceCell<Secret>,
    /// For the language of its page.
    pub reader: Reader,
    body: Vec<u8>,
    /// What the guard has found that a policy route's request may write.
    pub reach: OnceCell<Reach>,
    document: OnceCell<Result<Value, Problem>>,
    form: OnceCell<Result<Params, Problem>>,
}

impl<'a> Call<'a> {
    pub fn new(
        app: &'a Arc<App>,
        cx: Context<'a>,
        request: &'a Request,
        target: &'a Target,
    ) -> Call<'a> {
        let mut body = Vec::new();
        if let Some(mut data) = request.data() {
            // The listener has received all of it, so this copies from memory and cannot fail.
            let _ = data.read_to_end(&mut body);
        }
        let (caller, document, form) = Default::default();
        Call {
            app,
            cx,
            request,
            target,
            caller,
            repeat: Repeat::default(),
            new_browser: OnceCell::new(),
            reader: Reader::default(),
            reach: OnceCell::new(),
            body,
            document,
            form,
        }
    }

    /// The same call as a request to another route, which the guard must have admitted.
    pub fn routed_to<'t>(&'t self, target: &'t Target) -> Call<'t> {
        Call {
            caller: self.caller.clone(),
            body: self.body.clone(),
            ..Call::new(self.app, self.cx.clone(), self.request, target)
        }
    }

    /// For looking up another route than this call's.
    pub fn router(&self) -> Router {
        self.target.router
    }

    pub fn query(&self) -> &Params {
        &self.target.query
    }

    /// The route's `{type}`.
    pub fn kind(&self) -> Result<Kind, Problem> {
        self.target
            .kind()
            .ok_or_else(|| Problem::new(404, "The address names no resource type"))
    }

    /// The route's `{id}`.
    pub fn id(&self) -> Result<&str, Problem> {
        self.target
            .capture("id")
            .ok_or_else(|| Problem::new(404, "The address names no resource"))
    }

    /// What a policy route's handler writes with.
    pub fn authorized(&self) -> Result<Authorized<'_>, Problem> {
        let reach = self.reach.get().ok_or_else(Problem::forbidden)?;
        Ok(Authorized::within(&self.cx, reach.clone()))
    }

    /// The caller's user, on routes that a client cannot use for itself.
    pub fn user(&self) -> Result<&User, Problem> {
        let refusal = || {
            Problem::new(
                403,
                "This needs a signed-in user, and the credential is only a client's",
            )
        };
        self.caller.user.as_ref().ok_or_else(refusal)
    }

    /// Whether this call is answered as a page or as an API.
    pub fn surface(&self) -> Surface {
        match self.target.route.surface {
            Surface::PageOrApi if self.has_form() => Surface::Page,
            Surface::PageOrApi => Surface::Api,
            surface => surface,
        }
    }

    /// `Content-Type` in lower case and without parameters; empty if there is none.
    pub fn media_type(&self) -> String {
        media_type(self.request)
    }

    /// The body as it was sent.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The body as YAML if it says so, else as JSON: `curl -d` calls everything a form.
    pub fn document(&self) -> Result<&Value, Problem> {
        let parse = || {
            if self.body.is_empty() {
                return Err(Problem::new(400, "The request needs a JSON or YAML body"));
            }
            let parsed = document::parse(&self.body, format_of(self.request));
            let cause = |error| match self.media_type().starts_with("multipart/") {
                true => format!("multipart is not supported; send a form as {FORM}"),
                false => format!("{error}"),
            };
            let parsed = parsed.map_err(cause);
            parsed.map_err(|cause| Problem::new(400, format!("The body cannot be read: {cause}")))
        };
        self.document
            .get_or_init(parse)
            .as_ref()
            .map_err(Clone::clone)
    }

    /// The fields of a form, or of a JSON or YAML object.
    pub fn form(&self) -> Result<&Params, Problem> {
        let parse = || {
            if self.body.is_empty() || self.has_form() {
                if params::count(&self.body) > MAX_FIELDS {
                    let message = format!("The form has over {MAX_FIELDS} fields");
                    return Err(Problem::new(400, message));
                }
                return Ok(Params::parse(&self.body));
            }
            let object = self.document()?.as_object().map(Params::from_object);
            object.ok_or_else(|| Problem::new(400, "The body must be an object"))
        };
        self.form.get_or_init(parse).as_ref().map_err(Clone::clone)
    }

    /// The bearer token in a posted form (RFC 6750 §2.2), where the route takes one. A header wins.
    pub fn token_in_form(&self) -> Result<Option<Secret>, Problem> {
        let has_header = self.request.header("Authorization").is_some();
        if !self.target.route.takes_token_in_form || has_header || !self.has_form() {
            return Ok(None);
        }
        Ok(self.form()?.secret("access_token"))
    }

    /// A response in the format that the caller asked for.
    pub fn reply(&self, status: u16, value: &Value) -> Response {
        reply::document(self.request, status, value)
    }

    /// Sends the browser to one of our routes, such as `/auth/login`.
    pub fn redirect(&self, route: &str) -> Response {
        reply::redirect(self.request, self.cx.base.link(route))
    }

    fn has_form(&self) -> bool {
        self.media_type() == FORM && !self.body.trim_ascii_start().starts_with(b"{")
    }
}

pub fn media_type(request: &Request) -> String {
    let header = request.header("Content-Type").unwrap_or_default();
    let media_type = header.split(';').next().unwrap_or_default();
    media_type.trim().to_ascii_lowercase()
}

pub fn format_of(request: &Request) -> Format {
    match media_type(request).ends_with("yaml") {
        true => Format::Yaml,
        false => Format::Json,
    }
}
