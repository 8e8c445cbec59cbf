//! The authorization endpoint (RFC 6749 §3.1, OpenID Connect Core §3.1.2).
//!
//! A request travels in the address of the login and consent pages, so each tab has its own. It is
//! checked afresh at each step, so no step can be passed over.

mod callback;
mod pending;
mod picker;
mod refusal;
mod request;
mod response;

pub use callback::{Answer, MODES};
pub use pending::note_sign_in;
pub use picker::Picker;
pub use refusal::deny;
pub use request::{PROMPTS, ResponseType};

use super::consent::{self, Line};
use super::{OAuthError, smart};
use crate::account::admission::{self, AdmissionError, bounds};
use crate::account::identity::Identity;
use crate::account::machine::Step;
use crate::account::sign_in::{self, Progress};
use crate::audit;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::caller::Caller;
use crate::model::federation::provider;
use crate::model::params::Params;
use crate::model::{Client, Kind, Session, User};
use crate::settings::GRANT_PAGE;
use callback::Callback;
use pending::Pending;
use request::Request;
use response::Approval;

/// Where the browser goes next.
pub enum Next {
    /// To sign in, with this query, at this IdentityProvider or else on the login page.
    SignIn {
        query: String,
        provider_id: Option<String>,
    },
    /// To give the second factor that the app requires, and then back with this query.
    StepUp {
        progress: Progress,
        query: String,
    },
    /// To pick a patient, and then back with this query.
    PickPatient {
        query: String,
    },
    /// To a page which says that the app is not open to this user.
    Refused(Client),
    /// To the consent page. No line means that the client asks for the user's whole record.
    Consent {
        client: Client,
        lines: Vec<Line>,
        destination: String,
        /// The whole request, for an operator's own page to read.
        query: String,
    },
    App(Answer),
}

/// What the user pressed on the consent page.
pub enum Decision<'a> {
    /// With the scopes that were left ticked.
    Allow(Vec<&'a str>),
    Deny,
}

/// Takes a request one step on. An `Err` must be shown to the user: either the address that it could
/// be sent to is not to be trusted (RFC 6749 §4.1.2.1), or the fault is ours.
pub fn advance(
    cx: &Context,
    query: &Params,
    browser: &Caller,
    decision: Option<Decision>,
) -> Result<Next, OAuthError> {
    let pending = &Pending::of(cx, query)?;
    let callback = &Callback::verify(cx, &pending.query)?;
    let cx = &cx.through_client(callback.client().id());
    let outcome =
        Request::read(cx, callback, pending).and_then(|it| decide(cx, &it, browser, decision));
    match outcome {
        Err(OAuthError::Failure(failure)) => Err(failure.into()),
        Err(refusal) if callback.is_gate() => Err(refusal),
        Err(refusal) => Ok(Next::App(callback.refuse(cx, &refusal))),
        next => next,
    }
}

fn decide(
    cx: &Context,
    request: &Request,
    browser: &Caller,
    decision: Option<Decision>,
) -> Result<Next, OAuthError> {
    let Some((identity, sign_in)) = signed_in(cx, request, browser)? else {
        return ask_to_sign_in(cx, request);
    };
    let (user, client) = (identity.user(), request.client());
    if let Some(detour) = enter(cx, request, &identity, sign_in)? {
        return Ok(detour);
    }
    if picker::is_due(cx, request, user) {
        let query = request.pending.whole_query();
        return Ok(Next::PickPatient { query });
    }
    let offered = &offer(cx, request, user)?;
    let needs_consent = request.response_type.flow.delegates_to(Some(client));
    let is_answered = decision.is_some() && needs_consent;
    let chosen = match decision {
        _ if !needs_consent => offered.clone(),
        Some(decision) => choose(offered, &decision).or_else(|denial| {
            consent::withdraw(cx, user, client)?;
            Err(denial)
        })?,
        None if has_consent(cx, request, user, offered)? => offered.clone(),
        None => match answer_on_own_page(cx, request, user, offered)? {
            Some(given) => choose(offered, &Decision::Allow(given))?,
            None => return ask_for_consent(cx, request, user, offered),
        },
    };
    let approval = Approval {
        identity: &identity,
        sign_in,
        offered,
        chosen,
        is_answered,
    };
    response::issue(cx, request, approval).map(Next::App)
}

/// The browser's user and Session, if that sign-in will do for this request.
fn signed_in<'a>(
    cx: &Context,
    request: &Request,
    browser: &'a Caller,
) -> Result<Option<(Identity, &'a Session)>, OAuthError> {
    let Some((user, sign_in)) = browser.user.as_ref().zip(browser.session.as_ref()) else {
        return Ok(None);
    };
    let is_expected = request
        .hint
        .as_ref()
        .is_none_or(|it| it.user_id == user.id());
    match (request.pending.has_led_to(cx, sign_in), is_expected) {
        (true, true) if !request.was_ignored_by_provider(sign_in) => {}
        // OpenID Connect Core §3.1.2.1: asked once more, and still not the user of `id_token_hint`,
        // or not proved anew.
        (true, _) => return Err(OAuthError::LoginRequired),
        (false, true) if request.accepts(cx, sign_in) => {}
        (false, _) => return Ok(None),
    }
    if request
        .launch
        .as_ref()
        .is_some_and(|it| it.user_id != user.id())
    {
        return Err(OAuthError::AccessDenied(
            "The launch is for another user".into(),
        ));
    }
    let identity = Identity::of_session(user.clone(), sign_in);
    match cx
        .store
        .read(|db| admission::next_step(db, cx, &identity, None))
    {
        Ok(Step::Done) => Ok(Some((identity, sign_in))),
        // A second factor that has come to be owed since the sign-in.
        Ok(Step::Ask(_) | Step::Enrol(_)) | Err(AdmissionError::Void) => Ok(None),
        Err(refusal) => Err(response::denial(refusal)),
    }
}

/// What stands between a signed-in user and this app, if anything.
fn enter(
    cx: &Context,
    request: &Request,
    identity: &Identity,
    browser: &Session,
) -> Result<Option<Next>, OAuthError> {
    let (user, client) = (identity.user(), request.client());
    let step = (cx.store).read(|db| admission::next_step(db, cx, identity, Some(client)));
    if let Some(event) = step.as_ref().err().and_then(|it| it.event(user.id())) {
        audit::record_alone(cx, &event)?;
    }
    Ok(Some(match step {
        Ok(Step::Done) => return Ok(None),
        Err(AdmissionError::NoAllowedRole) if !request.prompts("none") => {
            Next::Refused(client.clone())
        }
        Err(refusal) => return Err(response::denial(refusal)),
        Ok(_) if request.prompts("none") => return Err(OAuthError::LoginRequired),
        // A cookie alone must not add a second factor.
        Ok(Step::Enrol(_)) if !request.pending.has_led_to(cx, browser) => {
            ask_to_sign_in(cx, request)?
        }
        Ok(Step::Ask(_) | Step::Enrol(_)) => Next::StepUp {
            progress: sign_in::step_up(cx, user, browser, client).map_err(response::denial)?,
            query: request.pending.whole_query(),
        },
    }))
}

fn ask_to_sign_in(cx: &Context, request: &Request) -> Result<Next, OAuthError> {
    if request.prompts("none") {
        return Err(OAuthError::LoginRequired);
    }
    let options = request.client().options(request.response_type.flow);
    let id = options.default_provider_id().unwrap_or_default();
    let provider = cx.store.read(|db| db.get(Kind::IdentityProvider, id))?;
    let provider = provider.filter(provider::is_active);
    Ok(Next::SignIn {
        query: request.pending.set_aside(cx, request.max_age)?,
        provider_id: provider.map(|it| it.id),
    })
}

/// The scopes that this user could give. It is empty only if none was asked for.
fn offer(cx: &Context, request: &Request, user: &User) -> Result<Vec<String>, OAuthError> {
    let mut offered =
        (cx.store).read(|db| bounds::allowed_part(db, request.client(), &request.scope))?;
    // SMART App Launch 2: these are for a client that acts for itself, so no user can give them.
    offered.retain(|scope| !scope.starts_with("system/"));
    let mut cause = "The client may have none of these scopes";
    // What `smart::check_patient` would refuse is left out, so that the rest can be given.
    let has_patient = request.launch.is_some() || user.patient_id().is_some();
    if request.client().is_smart_app() && !has_patient && !offered.is_empty() {
        offered.retain(|scope| !smart::needs_patient(scope));
        cause = smart::NO_PATIENT;
    }
    if offered.is_empty() && !request.scope.is_empty() {
        return Err(OAuthError::InvalidScope(cause.into()));
    }
    Ok(offered)
}

fn has_consent(
    cx: &Context,
    request: &Request,
    user: &User,
    offered: &[String],
) -> Result<bool, Failure> {
    let is_given = cx
        .store
        .read(|db| bounds::has_consent(db, user, request.client(), offered))?;
    Ok(is_given && !request.prompts("consent"))
}

/// What the user has just ticked on the operator's own consent page, which answers with a Grant.
fn answer_on_own_page<'a>(
    cx: &Context,
    request: &Request,
    user: &User,
    offered: &'a [String],
) -> Result<Option<Vec<&'a str>>, Failure> {
    if cx.settings.security.grant_page_url == GRANT_PAGE {
        return Ok(None);
    }
    cx.store
        .read(|db| consent::just_answered(db, user, request.client(), offered, cx.now))
}

fn ask_for_consent(
    cx: &Context,
    request: &Request,
    user: &User,
    offered: &[String],
) -> Result<Next, OAuthError> {
    if request.prompts("none") {
        return Err(OAuthError::ConsentRequired);
    }
    Ok(Next::Consent {
        client: request.client().clone(),
        lines: consent::question(cx, user, request.client(), offered)?,
        destination: request.callback.site(),
        query: request.pending.whole_query(),
    })
}

/// Withholding every scope is a denial. A token without scopes would get the user's whole record.
fn choose(offered: &[String], decision: &Decision) -> Result<Vec<String>, OAuthError> {
    if let Decision::Allow(ticked) = decision {
        let chosen = consent::chosen(offered, ticked);
        if !chosen.is_empty() || offered.is_empty() {
            return Ok(chosen);
        }
    }
    Err(OAuthError::AccessDenied(
        "The user did not allow access".into(),
    ))
}
