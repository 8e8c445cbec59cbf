//! The pages on which a second factor is set up, turned off, and given new recovery codes.

use askama::Template;

use super::code::{self, CodeForm};
use super::own;
use super::passkey_form::{self, PasskeyForm};
use super::password_form::field;
use crate::account::admission::{AdmissionError, needs_two_factors};
use crate::account::credentials::CredentialError;
use crate::account::machine::Step;
use crate::account::passkey::registration::{Duty, Holder};
use crate::account::second_factor::upkeep::{self, UpkeepError};
use crate::account::second_factor::{self, Answer, enrolment};
use crate::account::sign_in::{self, SignInError};
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::Method;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::page::{Frame, qr};
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

const HOME: &str = "/auth/two-factor";
const CONFIRM: &str = "/auth/two-factor/confirm";
const DONE: &str = "/auth/two-factor/done";
const DISABLE: &str = "/auth/two-factor/disable";
const REPLACE: &str = "/auth/two-factor/replace";
const RENEW: &str = "/auth/two-factor/recovery-codes";
const OPERATION: &str = "auth-two-factor";

pub const ROUTES: &[Route] = &[
    own("GET", HOME, OPERATION, |call| status_page(call, None)),
    own("POST", HOME, OPERATION, begin),
    // A user who must enrol has no Session yet; the form's ticket is the proof.
    Route::page("POST", CONFIRM, OPERATION, Access::Anyone, confirm),
    own("GET", DONE, OPERATION, super::sign_in::go_on),
    own("GET", DISABLE, OPERATION, turn_off),
    own("POST", DISABLE, OPERATION, turn_off),
    own("GET", REPLACE, OPERATION, replace),
    own("POST", REPLACE, OPERATION, replace),
    own("GET", RENEW, OPERATION, renew),
    own("POST", RENEW, OPERATION, renew),
];

#[derive(Template)]
#[template(path = "account/two_factor.html")]
struct StatusPage<'a> {
    frame: &'a Frame,
    account: &'a str,
    is_on: bool,
    has_app: bool,
    must_keep_app: bool,
    is_required: bool,
    codes_left: i64,
    has_password: bool,
    is_recent: bool,
    /// The login page that leads back here.
    login: String,
    notice: Option<Text>,
    error: Option<&'a Text>,
}

#[derive(Template)]
#[template(path = "account/enrol.html")]
struct EnrolPage<'a> {
    frame: &'a Frame,
    action: String,
    back: String,
    ticket: &'a Secret,
    is_forced: bool,
    is_replacement: bool,
    passkey: Option<PasskeyForm<'a>>,
    alert: Option<&'a Text>,
    /// An SVG image in base64.
    qr_code: String,
    /// The key, four characters at a time.
    key_groups: Vec<String>,
    uri: &'a Secret,
    error: Option<&'a Text>,
}

#[derive(Template)]
#[template(path = "account/recovery_codes.html")]
struct CodesPage<'a> {
    frame: &'a Frame,
    is_first: bool,
    account: &'a str,
    codes: &'a [Secret],
    next: String,
}

fn status_page(call: &Call, problem: Option<Problem>) -> Reply {
    let (cx, frame, user) = (&call.cx, &Frame::of(call), call.user()?);
    let (is_required, codes_left) = cx.store.read(|db| {
        let is_required = needs_two_factors(db, cx, user)?;
        Ok::<_, Failure>((is_required, db.recovery_codes_left(user.id())?))
    })?;
    let session = call.caller.session.as_ref();
    let step = session
        .map(|session| enrolment::first_step(cx, user, session))
        .transpose()?;
    let page = StatusPage {
        frame,
        account: user.account_name(),
        is_on: second_factor::is_on(cx, user)?,
        has_app: user.has_totp(),
        must_keep_app: cx.store.read(|db| upkeep::must_keep_codes(db, cx, user))?,
        is_required,
        codes_left,
        has_password: step
            .as_ref()
            .is_some_and(|it| it.asks_for(Method::Password)),
        is_recent: matches!(step, Some(Step::Enrol(_))),
        login: Destination::Route(HOME.into()).login_route(),
        notice: notice::told(call),
        error: problem.as_ref().map(Problem::text),
    };
    Ok(notice::dismiss(
        call,
        frame.show_with(&page, problem.as_ref())?,
    ))
}

fn begin(call: &Call) -> Reply {
    let (user, session) = (call.user()?, call.caller.session.as_ref());
    let is_on = second_factor::is_on(&call.cx, user)?;
    let Some(session) = session.filter(|_| !is_on) else {
        return Ok(call.redirect(HOME));
    };
    let problem = match enrolment::begin(&call.cx, user, session, &field(call, "password")?) {
        Ok(Some(ticket)) => {
            return enrol_page(call, &Destination::Route(HOME.into()), &ticket, None);
        }
        Ok(None) => AdmissionError::Void.into(),
        Err(CredentialError::WrongPassword) => Problem::keyed(400, "password-wrong"),
        Err(error) => error.into(),
    };
    status_page(call, Some(problem))
}

pub(super) fn enrol_page(
    call: &Call,
    destination: &Destination,
    ticket: &Secret,
    problem: Option<Problem>,
) -> Reply {
    call.repeat.forbid();
    let setup = enrolment::setup(&call.cx, ticket)?;
    call.reader.is(&setup.user);
    let frame = &Frame::of(call);
    let symbols: Vec<char> = setup.key.reveal().chars().collect();
    let action = format!("{CONFIRM}{}", destination.query());
    let prompt = match setup.is_forced {
        true => passkey_form::prompt_for_new(call, Holder::User(&setup.user), Duty::SecondStep)?,
        false => None,
    };
    let (alert, error) = passkey_form::place(call, problem.as_ref());
    let page = EnrolPage {
        frame,
        passkey: prompt.map(|prompt| PasskeyForm {
            carried: vec![("token", ticket)],
            ..PasskeyForm::new(frame, prompt, "passkey-instead", &action)
        }),
        alert,
        action: action.clone(),
        is_replacement: setup.is_replacement,
        back: if setup.is_forced {
            destination.login_route()
        } else {
            HOME.into()
        },
        ticket,
        is_forced: setup.is_forced,
        qr_code: qr::for_screen(&setup.uri)?,
        key_groups: symbols.chunks(4).map(String::from_iter).collect(),
        uri: &setup.uri,
        error,
    };
    frame.show_with(&page, problem.as_ref())
}

fn confirm(call: &Call) -> Reply {
    let (cx, destination) = (&call.cx, &destination(call)?);
    let (ticket, code) = (field(call, "token")?, field(call, "totp")?);
    let previous = call.caller.session.as_ref();
    let outcome = match passkey_form::proposal(call) {
        Some(new) => sign_in::with_first_passkey(cx, &ticket, &new, previous),
        None => sign_in::with_first_code(cx, &ticket, &code, previous),
    };
    match outcome {
        Ok((cookie, codes)) => super::sign_in::finish_enrolment(call, destination, &cookie, &codes),
        Err(SignInError::Refused(refusal)) => {
            super::sign_in::login_page(call, destination, "", Some(refusal.into()))
        }
        Err(SignInError::Credential(error)) => {
            enrol_page(call, destination, &ticket, Some(error.into()))
        }
    }
}

/// Also how a user who has only passkeys adds an authenticator app.
fn replace(call: &Call) -> Reply {
    let (user, session) = (call.user()?, super::session_of(call)?);
    let heading = match user.has_totp() {
        true => "factor-move",
        false => "factor-add-app",
    };
    with_code(call, heading, "continue", |answer| {
        let ticket = enrolment::begin_change(&call.cx, user, session, answer)?;
        Ok(enrol_page(
            call,
            &Destination::Route(HOME.into()),
            &ticket,
            None,
        ))
    })
}

fn turn_off(call: &Call) -> Reply {
    let (cx, user) = (&call.cx, call.user()?);
    if cx.store.read(|db| upkeep::must_keep_codes(db, cx, user))? {
        return Err(UpkeepError::Required.into());
    }
    if !user.has_totp() {
        return Ok(call.redirect(HOME));
    }
    let heading = match cx.store.read(|db| db.passkey_count(user.id()))? {
        0 => "factor-turn-off-title",
        _ => "factor-turn-off-app",
    };
    with_code(call, heading, "factor-turn-off", |answer| {
        Ok(match upkeep::turn_off(cx, user, answer)?.as_slice() {
            [] => Ok(notice::leave(
                call,
                call.redirect(HOME),
                Notice::SecondFactorOff,
            )),
            codes => codes_page(call, user.account_name(), false, codes, HOME.into()),
        })
    })
}

fn renew(call: &Call) -> Reply {
    let user = call.user()?;
    with_code(call, "factor-renew", "factor-show-codes", |code| {
        let codes = upkeep::renew_recovery_codes(&call.cx, user, code)?;
        Ok(codes_page(
            call,
            user.account_name(),
            false,
            &codes,
            HOME.into(),
        ))
    })
}

/// Asks for the second factor, and when one is posted gives it to `act`.
fn with_code(
    call: &Call,
    heading: &'static str,
    button: &'static str,
    act: impl FnOnce(&Answer) -> Result<Reply, UpkeepError>,
) -> Reply {
    let (user, route) = (call.user()?, call.target.route);
    let step = upkeep::first_step(&call.cx, user)?;
    if !matches!(step, Step::Ask(_)) {
        return Ok(call.redirect(HOME));
    }
    let form = CodeForm {
        heading,
        button,
        action: route.path.into(),
        back: HOME.into(),
        token: None,
        is_for_passkey: step.asks_for(Method::Passkey),
        user,
    };
    let code = code::given(call)?.filter(|_| route.method == "POST");
    match code.as_ref().map(act) {
        None => form.show(call, None),
        Some(Ok(reply)) => reply,
        Some(Err(UpkeepError::Credential(error))) => form.show(call, Some(&error.into())),
        Some(Err(error)) => Err(error.into()),
    }
}

pub(super) fn first_codes_page(
    call: &Call,
    destination: &Destination,
    account: &str,
    codes: &[Secret],
) -> Reply {
    if let Some(user) = call.cx.store.read(|db| db.user_named(account))? {
        call.reader.is(&user);
    }
    codes_page(
        call,
        account,
        true,
        codes,
        format!("{DONE}{}", destination.query()),
    )
}

fn codes_page(call: &Call, account: &str, is_first: bool, codes: &[Secret], next: String) -> Reply {
    let frame = &Frame::of(call);
    frame.show(&CodesPage {
        frame,
        account,
        is_first,
        codes,
        next,
    })
}

fn destination(call: &Call) -> Result<Destination, Failure> {
    Destination::of(call, call.query())
}

impl From<UpkeepError> for Problem {
    fn from(error: UpkeepError) -> Problem {
        match error {
            UpkeepError::Required | UpkeepError::NotFresh => Problem::told(403, error.text()),
            UpkeepError::NoSuchPasskey => Problem::told(404, error.text()),
            UpkeepError::Refused(error) => error.into(),
            UpkeepError::Credential(error) => error.into(),
            UpkeepError::Resource(error) => error.into(),
        }
    }
}
