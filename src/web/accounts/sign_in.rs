//! The login page and its second-factor step.

use askama::Template;
use rouille::Response;

use super::code::{self, CodeForm};
use super::passkey_form::{self, PasskeyForm};
use super::{by_mail, two_factor};
use crate::account::admission::AdmissionError;
use crate::account::credentials::CredentialError;
use crate::account::identity::Identity;
use crate::account::passkey::challenge;
use crate::account::sign_in::{self, Cookie, Progress, SignInError};
use crate::context::Context;
use crate::crypto::Secret;
use crate::model::federation::provider;
use crate::model::params::Params;
use crate::model::{Kind, Method};
use crate::oauth::authorize;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::destination::{Destination, ONWARD};
use crate::web::page::{Frame, notice};
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};
use crate::web::router::segment;
use crate::web::{credentials, shared_computer, submission};

const AS_SHARED: &str = "/auth/login/shared";

pub const ROUTES: &[Route] = &[
    Route::page("GET", ONWARD, "auth-continue", Access::SignedIn, go_on),
    Route::page("GET", "/auth/login", "auth-login", Access::Anyone, show),
    Route::page("POST", "/auth/login", "auth-login", Access::Anyone, submit),
    Route::page(
        "GET",
        AS_SHARED,
        "auth-login",
        Access::Anyone,
        go_on_as_shared,
    ),
];

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    frame: &'a Frame,
    /// Carries the destination on.
    query: String,
    passkey: Option<PasskeyForm<'a>>,
    providers: Vec<ProviderButton>,
    offers_reset: bool,
    offers_sign_up: bool,
    is_shared: bool,
    is_certainly_shared: bool,
    username: &'a str,
    notice: Option<Text>,
    alert: Option<&'a Text>,
    username_error: Option<&'a Text>,
    password_error: Option<&'a Text>,
}

impl LoginPage<'_> {
    /// A link sends no form, so one that leads to a sign-in has a twin, shown while the box is ticked.
    fn as_shared(&self, route: &str) -> String {
        let onward = Destination::Route(format!("{route}{}", self.query));
        format!("{AS_SHARED}{}", onward.query())
    }
}

struct ProviderButton {
    route: String,
    label: String,
}

pub(super) fn go_on(call: &Call) -> Reply {
    Ok(Destination::of(call, call.query())?.go(call, "/"))
}

fn show(call: &Call) -> Reply {
    let destination = Destination::of(call, call.query())?;
    let hint = call.query().get("login_hint").unwrap_or_default();
    Ok(notice::dismiss(
        call,
        login_page(call, &destination, hint, None)?,
    ))
}

fn go_on_as_shared(call: &Call) -> Reply {
    let response = Destination::of_path(call, call.query()).go(call, "/auth/login");
    Ok(shared_computer::remember(call, response, true))
}

fn submit(call: &Call) -> Reply {
    let (mut cx, is_shared) = (call.cx.clone(), shared_computer::is_chosen(call));
    cx.actor.is_at_shared_computer = is_shared;
    Ok(shared_computer::remember(
        call,
        take_step(call, &cx)?,
        is_shared,
    ))
}

fn take_step(call: &Call, cx: &Context) -> Reply {
    let (form, previous) = (call.form()?, call.caller.session.as_ref());
    let asked = if call.query().iter().next().is_some() {
        call.query()
    } else {
        form
    };
    let destination = &match asked.get("client_id") {
        // An authorization request is taken from the address alone: this form holds a password.
        Some(_) => Destination::of(call, call.query())?,
        None => Destination::of(call, asked)?,
    };
    let name = form.get("username").unwrap_or_default();
    let ticket = form.secret("token");
    let outcome = match (&ticket, form.secret("password")) {
        (Some(ticket), _) => match code::given(call)? {
            Some(answer) => sign_in::with_second_factor(cx, ticket, &answer, previous),
            None => return code_page(call, destination, ticket, None),
        },
        (None, _) if let Some(answer) = passkey_form::answer(call) => {
            sign_in::with_passkey(cx, &answer, previous)
        }
        (None, Some(password)) if !name.trim().is_empty() => {
            call.repeat.allow();
            sign_in::with_password(cx, name, &password, previous)
        }
        (None, _) => {
            return login_page(
                call,
                destination,
                name,
                Some(Problem::keyed(400, "login-no-password")),
            );
        }
    };
    match (outcome, ticket) {
        (Ok(step), _) => continue_with(call, destination, step),
        (
            Err(
                SignInError::Credential(CredentialError::Failure(failure))
                | SignInError::Refused(AdmissionError::Failure(failure)),
            ),
            _,
        ) => Err(failure.into()),
        (Err(SignInError::Credential(error)), Some(ticket)) => {
            code_page(call, destination, &ticket, Some(error.into()))
        }
        (Err(SignInError::Credential(error)), None) => {
            login_page(call, destination, name, Some(error.into()))
        }
        (Err(SignInError::Refused(refusal)), _) => {
            login_page(call, destination, name, Some(refusal.into()))
        }
    }
}

/// Shows a sign-in's next step, or ends it by setting the cookie and going on.
pub fn continue_with(call: &Call, destination: &Destination, progress: Progress) -> Reply {
    match progress {
        Progress::SignedIn(cookie) => finish(call, destination, &cookie, destination.go(call, "/")),
        Progress::Ask { ticket, choices } => match choices.first() {
            Some(Method::Code | Method::Key) => code_page(call, destination, &ticket, None),
            Some(Method::Password | Method::Provider | Method::ResetLink | Method::Passkey)
            | None => login_page(call, destination, "", None),
        },
        Progress::Enrol { ticket } => two_factor::enrol_page(call, destination, &ticket, None),
    }
}

/// Signs in someone who has just set up their way in behind a link, and shows any recovery codes.
pub(super) fn welcome(
    call: &Call,
    destination: &Destination,
    identity: &Identity,
    codes: &[Secret],
) -> Reply {
    call.reader.is(identity.user());
    match sign_in::proceed(&call.cx, identity, call.caller.session.as_ref())? {
        Progress::SignedIn(cookie) => finish_enrolment(call, destination, &cookie, codes),
        step => continue_with(call, destination, step),
    }
}

/// Ends a sign-in in which a factor was added, by way of its recovery codes if there are new ones.
pub(super) fn finish_enrolment(
    call: &Call,
    destination: &Destination,
    cookie: &Cookie,
    codes: &[Secret],
) -> Reply {
    let last = match codes {
        [] => destination.go(call, "/"),
        _ => two_factor::first_codes_page(call, destination, &cookie.account_name, codes)?,
    };
    finish(call, destination, cookie, last)
}

/// Puts the cookie on the last response of a sign-in that leads to `destination`.
fn finish(call: &Call, destination: &Destination, cookie: &Cookie, last: Response) -> Reply {
    if let (Destination::Authorize(query), Some(user_id)) = (destination, &cookie.fresh_user_id) {
        authorize::note_sign_in(&call.cx, &Params::parse(query), user_id)?;
    }
    Ok(credentials::set_cookie(&call.cx.base, last, cookie))
}

pub(super) fn login_page(
    call: &Call,
    destination: &Destination,
    username: &str,
    problem: Option<Problem>,
) -> Reply {
    let frame = &Frame::of(call).with_switch(call, &switched(call, destination));
    let no_name = &Text::new("login-no-name");
    let message = problem.as_ref().map(Problem::text);
    let is_about_fields = problem
        .as_ref()
        .is_some_and(|problem| matches!(problem.status, 400 | 429))
        && passkey_form::answer(call).is_none();
    let action = format!("/auth/login{}", destination.query());
    let prompt = challenge::for_anyone(&call.cx, submission::browser(call))?;
    let lacks_name = is_about_fields && username.trim().is_empty();
    let page = LoginPage {
        frame,
        query: destination.query(),
        passkey: prompt.map(|it| PasskeyForm::new(frame, it, "login-with-passkey", &action)),
        providers: provider_buttons(call)?,
        offers_reset: by_mail::offers_reset(call, frame),
        offers_sign_up: call.cx.settings.security.signup,
        is_shared: shared_computer::is_chosen(call),
        is_certainly_shared: shared_computer::is_certain(call),
        username,
        notice: notice::told(call).filter(|_| problem.is_none()),
        alert: message.filter(|_| !is_about_fields),
        username_error: lacks_name.then_some(no_name),
        password_error: message.filter(|_| is_about_fields && !lacks_name),
    };
    frame.show_with(&page, problem.as_ref())
}

/// The login page as the switch of languages leads back to it.
fn switched(call: &Call, destination: &Destination) -> String {
    match call.target.route.method {
        "GET" => call.request.raw_url().to_owned(),
        _ => destination.login_route(),
    }
}

fn provider_buttons(call: &Call) -> Result<Vec<ProviderButton>, Problem> {
    let providers = call.cx.store.read(|db| db.every(Kind::IdentityProvider))?;
    let active = providers.iter().filter(|it| provider::is_active(it));
    let buttons = active.map(|it| ProviderButton {
        route: format!("/auth/redirect/{}", segment(&it.id)),
        label: provider::label(it).to_owned(),
    });
    Ok(buttons.collect())
}

fn code_page(
    call: &Call,
    destination: &Destination,
    ticket: &Secret,
    problem: Option<Problem>,
) -> Reply {
    let user = match sign_in::awaited_user(&call.cx, ticket) {
        Ok(user) => user,
        Err(refusal) => return login_page(call, destination, "", Some(refusal.into())),
    };
    let login = destination.login_route();
    CodeForm::step(&user, ticket, login.clone(), login).show(call, problem.as_ref())
}

impl From<AdmissionError> for Problem {
    fn from(refusal: AdmissionError) -> Problem {
        match refusal {
            AdmissionError::InactiveUser => Problem::keyed(403, "login-inactive"),
            AdmissionError::NotStarted => Problem::keyed(403, "login-not-started"),
            AdmissionError::Ended => Problem::keyed(403, "login-ended"),
            AdmissionError::OnlyPasskey => Problem::keyed(403, "login-only-passkey"),
            AdmissionError::Void => Problem::keyed(403, "login-expired"),
            AdmissionError::Failure(failure) => failure.into(),
            other => Problem::new(403, other.to_string()),
        }
    }
}
