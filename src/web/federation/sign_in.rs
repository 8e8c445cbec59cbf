//! A browser's way to an identity provider, and back.

use askama::Template;
use rouille::Response;

use super::links;
use crate::account::admission::AdmissionError;
use crate::account::sign_in;
use crate::crypto::Secret;
use crate::directory;
use crate::federation::ProviderError;
use crate::federation::provider::{self, Errand, Found, Outcome, Pending};
use crate::model::Resource;
use crate::model::caller::Caller;
use crate::model::federation::provider::label;
use crate::model::params::{self, Params};
use crate::oauth::authorize::{self, Next};
use crate::text::Text;
use crate::web::accounts::sign_in::continue_with;
use crate::web::call::Call;
use crate::web::oauth::authorize::send;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};
use crate::web::{cookies, previous_user, reply};

const CALLBACK: &str = "/auth/callback/{id}";

pub const ROUTES: &[Route] = &[
    Route::page(
        "GET",
        "/auth/redirect/{id}",
        "auth-redirect",
        Access::Anyone,
        leave,
    ),
    Route::page("GET", CALLBACK, "auth-callback", Access::Anyone, come_back),
    Route::page("POST", CALLBACK, "auth-callback", Access::Anyone, relay).cross_site(),
];

/// The start of the name of each cookie that binds sign-ins to this browser.
const COOKIE: &str = "fed-";
const MAX_COOKIES: usize = 16;
/// What we read of a provider's answer.
const ANSWER: [&str; 6] = ["state", "code", "error", "error_description", "iss", "user"];

#[derive(Template)]
#[template(path = "federation/failed.html")]
struct FailedPage<'a> {
    frame: &'a Frame,
    provider: &'a str,
    text: &'a Text,
    /// The route that begins the same sign-in anew, where that can help.
    again: Option<String>,
    login: String,
    /// If the browser is signed in already: as whom, and the route that leads on.
    onward: Option<(String, String)>,
}

fn leave(call: &Call) -> Reply {
    let provider = &provider::active(&call.cx, call.id()?)?;
    let destination = &destination_of(call)?;
    let errand = Errand::SignIn {
        resume: &Params::parse(destination.query().trim_start_matches('?')),
        must_ask: previous_user::may_linger_at(call, &provider.id),
    };
    send_away(call, provider, errand).or_else(|error| failed(call, provider, destination, error))
}

pub(super) fn send_away(
    call: &Call,
    provider: &Resource,
    errand: Errand,
) -> Result<Response, ProviderError> {
    let (name, secret) = browser_cookies(call).next().unwrap_or_else(new_secret);
    let address = provider::begin(&call.cx, &call.app.federation, provider, &secret, errand)?;
    let (away, life) = (reply::redirect(call.request, address), provider::MEMORY);
    Ok(cookies::set(
        &call.cx.base,
        away,
        &name,
        secret.reveal(),
        life,
    ))
}

/// An app that sends its user straight here may ask for a fresh sign-in, and this one will be that.
fn destination_of(call: &Call) -> Result<Destination, Problem> {
    let (cx, query) = (&call.cx, call.query());
    let client = cx.active_client(query.get("client_id").unwrap_or_default())?;
    let has_default = client.is_some_and(|it| it.default_max_age().is_some());
    if (has_default || query.get("prompt").or(query.get("max_age")).is_some())
        && let Ok(Next::SignIn { query, .. }) =
            authorize::advance(cx, query, &Caller::default(), None)
    {
        return Ok(Destination::Authorize(query));
    }
    Ok(Destination::of(call, query)?)
}

/// A form that another site posts comes without our `SameSite=Lax` cookies. The GET that follows a
/// redirect has them, so this changes nothing and leaves every check to [`come_back`].
fn relay(call: &Call) -> Reply {
    let answer = call.form()?.iter();
    let query = params::encode(answer.filter(|(name, _)| ANSWER.contains(name)));
    Ok(call.redirect(&format!("/auth/callback/{}?{query}", call.id()?)))
}

fn come_back(call: &Call) -> Reply {
    let (cx, caches, answer) = (&call.cx, &call.app.federation, call.query());
    let provider = &provider::active(cx, call.id()?)?;
    let pending = match Pending::take(cx, provider, &browser_secrets(call), answer.secret("state"))?
    {
        Found::Open(pending) => pending,
        Found::StaleLink => return Ok(call.redirect(links::ACCOUNT)),
        Found::Stale(resume) => {
            call.reader.is_sent_by(&resume);
            let destination = &Destination::of(call, &resume)?;
            return failed(call, provider, destination, ProviderError::Stale);
        }
    };
    call.reader.is_sent_by(pending.resume());
    let destination = &Destination::of(call, pending.resume())?;
    let session = call.caller.session.as_ref();
    let identity = match provider::finish(cx, caches, provider, &pending, answer, session) {
        Ok(Outcome::Vouched(identity, roles)) => {
            directory::follow_provider(cx, provider, identity.user().id(), roles)?;
            identity
        }
        Ok(Outcome::MustProve) => {
            return Ok(call.redirect(&links::waiting_route(provider, destination)));
        }
        Ok(Outcome::Linked(user, roles)) => return links::linked(call, provider, &user, roles),
        Err(error) if pending.is_link() => return links::failed(call, provider, error),
        Err(error @ (ProviderError::Denied | ProviderError::Refused(_)))
            if answer.get("error").is_some() =>
        {
            return refused(call, provider, destination, error);
        }
        Err(error) => return failed(call, provider, destination, error),
    };
    match sign_in::proceed(cx, &identity, session) {
        Ok(step) => continue_with(call, destination, step)
            .map(|it| previous_user::forget_at(call, it, &provider.id)),
        Err(AdmissionError::Failure(failure)) => Err(failure.into()),
        Err(refusal) => failed_page(call, provider, destination, &refusal.into()),
    }
}

pub(super) fn browser_secrets(call: &Call) -> Vec<Secret> {
    browser_cookies(call).map(|(_, secret)| secret).collect()
}

/// Tabs share one cookie. Two that start at once each make their own, under different names.
fn browser_cookies<'a>(call: &'a Call) -> impl Iterator<Item = (String, Secret)> + 'a {
    let cookies = rouille::input::cookies(call.request);
    let cookies = cookies.filter(|(name, _)| name.starts_with(COOKIE));
    let cookies = cookies.map(|(name, value)| (name.to_owned(), Secret::new(value)));
    let is_ours = |(name, secret): &(String, Secret)| *name == cookie_name(secret);
    cookies.take(MAX_COOKIES).filter(is_ours)
}

fn new_secret() -> (String, Secret) {
    let secret = Secret::random();
    (cookie_name(&secret), secret)
}

fn cookie_name(secret: &Secret) -> String {
    let mark: String = secret.digest().base64url().chars().take(8).collect();
    format!("{COOKIE}{mark}")
}

/// An app that waits for this sign-in is told that it will not come (RFC 6749 §4.1.2.1).
fn refused(call: &Call, provider: &Resource, back: &Destination, error: ProviderError) -> Reply {
    let cause = error.to_string();
    if let Destination::Authorize(query) = back
        && let Some(answer) = authorize::deny(&call.cx, &Params::parse(query), cause.clone())?
    {
        tracing::warn!(provider = provider.id, cause, "sign-in failed");
        return send(call, &answer);
    }
    failed(call, provider, back, error)
}

pub(super) fn failed(
    call: &Call,
    provider: &Resource,
    back: &Destination,
    error: ProviderError,
) -> Reply {
    failed_page(call, provider, back, &logged(provider, error)?)
}

/// What to tell the person. A failure of ours is passed on instead.
pub(super) fn logged(provider: &Resource, error: ProviderError) -> Result<Problem, Problem> {
    let cause = match &error {
        ProviderError::Failure(_) => return Err(error.into()),
        ProviderError::Call(cause) => cause.to_string(),
        other => other.to_string(),
    };
    tracing::warn!(provider = provider.id, cause, "sign-in failed");
    Ok(error.into())
}

fn failed_page(call: &Call, provider: &Resource, back: &Destination, problem: &Problem) -> Reply {
    let frame = &Frame::of(call);
    let again = format!("/auth/redirect/{}{}", provider.id, back.query());
    let page = FailedPage {
        frame,
        provider: label(provider),
        text: problem.text(),
        again: matches!(problem.status, 400 | 502).then_some(again),
        login: back.login_route(),
        onward: (call.caller.user.as_ref())
            .filter(|_| problem.status == 400)
            .map(|user| (user.display_name(), back.onward_route())),
    };
    frame.show_with(&page, Some(problem))
}

impl From<ProviderError> for Problem {
    fn from(error: ProviderError) -> Problem {
        let status = match &error {
            ProviderError::Failure(failure) => return failure.clone().into(),
            ProviderError::Stale => 400,
            ProviderError::Denied
            | ProviderError::NotMember
            | ProviderError::Unlinkable(_)
            | ProviderError::Unproved => 403,
            ProviderError::Unknown => 404,
            ProviderError::EmailTaken
            | ProviderError::Ambiguous
            | ProviderError::SeveralMatch
            | ProviderError::LinkedElsewhere
            | ProviderError::LastWayIn
            | ProviderError::Overtaken => 409,
            ProviderError::TooLong => 414,
            ProviderError::Misconfigured(_) => 422,
            ProviderError::Refused(_) | ProviderError::Call(_) | ProviderError::Untrusted(_) => 502,
        };
        Problem::told(status, error.text())
    }
}
