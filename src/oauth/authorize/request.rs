//! An authorization request, with every check that needs no user.

use super::callback::Callback;
use super::pending::Pending;
use crate::context::Context;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::{Client, Method, Session};
use crate::oauth::id_token::Hint;
use crate::oauth::launch::{self, Launch};
use crate::oauth::{OAuthError, is_enabled, pkce, refuse_repeats, request_terms, smart};

/// Seconds by which a provider's clock may be behind ours.
const CLOCK_SKEW: u64 = 60;

/// The values of `prompt`.
pub const PROMPTS: [&str; 4] = ["none", "login", "consent", "select_account"];

/// A value of `response_type`.
pub struct ResponseType {
    pub name: &'static str,
    pub flow: Flow,
    /// An ID token comes through the browser too.
    pub(super) has_id_token: bool,
}

impl ResponseType {
    pub const ALL: &[ResponseType] = &[
        ResponseType::new("code", Flow::AuthorizationCode, false),
        ResponseType::new("code id_token", Flow::AuthorizationCode, true),
        ResponseType::new("id_token", Flow::Implicit, true),
        ResponseType::new("token", Flow::Implicit, false),
        ResponseType::new("token id_token", Flow::Implicit, true),
    ];

    /// The gate's own, which discovery does not list.
    pub const GATE: &ResponseType = &ResponseType::new("gate", Flow::Gate, false);

    const fn new(name: &'static str, flow: Flow, has_id_token: bool) -> ResponseType {
        ResponseType {
            name,
            flow,
            has_id_token,
        }
    }

    pub(super) fn is_id_token_alone(&self) -> bool {
        self.name == "id_token"
    }

    /// RFC 6749 §3.1.1: the order of the words does not matter.
    pub(super) fn parse(text: &str) -> Option<&'static ResponseType> {
        let swapped = text
            .split_once(' ')
            .map(|(first, second)| format!("{second} {first}"));
        ResponseType::ALL
            .iter()
            .chain([ResponseType::GATE])
            .find(|it| it.name == text || Some(it.name) == swapped.as_deref())
    }
}

pub(super) struct Request<'a> {
    pub pending: &'a Pending,
    pub query: &'a Params,
    pub callback: &'a Callback,
    pub response_type: &'static ResponseType,
    pub scope: Vec<String>,
    pub audience: Option<String>,
    pub challenge: Option<&'a str>,
    pub max_age: Option<u64>,
    pub hint: Option<Hint>,
    pub launch: Option<Launch>,
}

impl<'a> Request<'a> {
    pub(super) fn read(
        cx: &Context,
        callback: &'a Callback,
        pending: &'a Pending,
    ) -> Result<Request<'a>, OAuthError> {
        let (client, query) = (callback.client(), &pending.query);
        check_form(query)?;
        let response_type = response_type(cx, client, query)?;
        callback.check_mode()?;
        let flow = response_type.flow;
        let needs_pkce = pkce::is_required(cx, client, flow);
        let (hint, launch) = (query.get("id_token_hint"), query.secret("launch"));
        let request = Request {
            pending,
            query,
            callback,
            response_type,
            scope: request_terms::parse_scope(query.get("scope"))?,
            audience: audience(cx, client, flow, query)?,
            challenge: pkce::challenge(query, needs_pkce)?,
            max_age: max_age(client, flow, query)?,
            hint: hint.map(|jwt| Hint::read(cx, jwt)).transpose()?,
            launch: launch.map(|it| launch::find(cx, &it, client)).transpose()?,
        };
        request.check_openid()?;
        request.check_smart()?;
        Ok(request)
    }

    pub(super) fn client(&self) -> &'a Client {
        self.callback.client()
    }

    pub(super) fn prompts(&self, value: &str) -> bool {
        let prompt = self.query.get("prompt").unwrap_or_default();
        prompt.split(' ').any(|word| word == value)
    }

    pub(super) fn asks_for(&self, name: &str) -> bool {
        self.scope.iter().any(|scope| scope == name)
    }

    /// Whether `prompt` and `max_age` take this sign-in as it is. The login page is also where a
    /// user chooses another account.
    pub(super) fn accepts(&self, cx: &Context, sign_in: &Session) -> bool {
        let insists = self.prompts("login") || self.prompts("select_account");
        !insists
            && self
                .max_age
                .is_none_or(|it| sign_in.meets_max_age(it, cx.now))
    }

    /// Whether an identity provider, asked for a newer sign-in, has answered with an old or
    /// an undated one.
    pub(super) fn was_ignored_by_provider(&self, sign_in: &Session) -> bool {
        let max_age = self.prompts("login").then_some(0).or(self.max_age);
        let Some((max_age, since)) = max_age.zip(self.pending.since()) else {
            return false;
        };
        let age = since.secs().saturating_sub(sign_in.proved_at().secs());
        let is_old = u64::try_from(age).is_ok_and(|age| age > max_age.saturating_add(CLOCK_SKEW));
        sign_in.methods().contains(&Method::Provider) && (is_old || sign_in.is_undated())
    }

    fn check_openid(&self) -> Result<(), OAuthError> {
        if self.prompts("none") && self.query.get("prompt").map(str::trim) != Some("none") {
            return Err(OAuthError::invalid(
                "prompt=none cannot be combined with another value",
            ));
        }
        if !self.response_type.has_id_token {
            return Ok(());
        }
        if !self.asks_for("openid") {
            return Err(OAuthError::invalid("An ID token needs the scope openid"));
        }
        // OpenID Connect Core §3.2.2.1: nothing else ties such an ID token to this request.
        self.require("nonce")
    }

    fn check_smart(&self) -> Result<(), OAuthError> {
        if !self.client().is_smart_app() {
            return Ok(());
        }
        if self.scope.is_empty() {
            return Err(OAuthError::missing("scope"));
        }
        ["redirect_uri", "state", "aud"]
            .into_iter()
            .try_for_each(|name| self.require(name))
    }

    fn require(&self, name: &str) -> Result<(), OAuthError> {
        self.query
            .get(name)
            .map(drop)
            .ok_or_else(|| OAuthError::missing(name))
    }
}

fn check_form(query: &Params) -> Result<(), OAuthError> {
    refuse_repeats(query)?;
    // OpenID Connect Core §6: a request object would override parameters, so it cannot be ignored.
    if query.get("request").is_some() {
        return Err(OAuthError::RequestNotSupported);
    }
    if query.get("request_uri").is_some() {
        return Err(OAuthError::RequestUriNotSupported);
    }
    Ok(())
}

fn response_type(
    cx: &Context,
    client: &Client,
    query: &Params,
) -> Result<&'static ResponseType, OAuthError> {
    let name = query
        .get("response_type")
        .ok_or_else(|| OAuthError::missing("response_type"))?;
    match ResponseType::parse(name).filter(|it| is_enabled(cx, it.flow)) {
        Some(known) if client.allows(known.flow) => Ok(known),
        Some(_) => Err(OAuthError::UnauthorizedClient),
        None => Err(OAuthError::UnsupportedResponseType),
    }
}

/// SMART's `aud`, else `audience` as at the token endpoint.
fn audience(
    cx: &Context,
    client: &Client,
    flow: Flow,
    query: &Params,
) -> Result<Option<String>, OAuthError> {
    match query.get("aud") {
        Some(aud) => smart::audience(cx, client, flow, aud).map(Some),
        // Else any site could have a signed-in browser fetch a JWT that is addressed to any service.
        None if query.get("audience").is_some()
            && client.audiences(flow).is_empty()
            && !client.is_first_party() =>
        {
            Err(OAuthError::InvalidTarget)
        }
        None => request_terms::audience(client, flow, query.get("audience")),
    }
}

fn max_age(client: &Client, flow: Flow, query: &Params) -> Result<Option<u64>, OAuthError> {
    let seconds = query.get("max_age").map(str::parse).transpose();
    let asked: Option<u64> =
        seconds.map_err(|_| OAuthError::invalid("max_age must be a whole number of seconds"))?;
    Ok(match flow {
        // Anyone at the browser can edit the address, and no app reads `auth_time` afterwards.
        Flow::Gate => asked.into_iter().chain(client.default_max_age()).min(),
        // OpenID Connect Registration §2: the parameter overrides the client's default.
        _ => asked.or(client.default_max_age()),
    })
}
