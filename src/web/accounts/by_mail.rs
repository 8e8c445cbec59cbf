//! The public pages that end in a mailed link: forgotten passwords and sign-up. Each gives the same
//! answer whether or not the address has an account.

use askama::Template;

use super::passkey_form;
use super::password_form::{self, Mistake, Occasion, PasswordForm};
use super::sign_in::welcome;
use crate::account::change_password::Choice;
use crate::account::letters::RequestError;
use crate::account::passkey::registration::Holder;
use crate::account::{forgot_password, sign_up};
use crate::crypto::Secret;
use crate::model::ldap::Directory;
use crate::model::params::Params;
use crate::text::{Language, Text};
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::page::language::Wishes;
use crate::web::page::notice::{self, Notice};
use crate::web::problem::Problem;
use crate::web::route::{Access, Handler, Reply, Route};

pub const FORGOT: &str = "/auth/forgot-password";
const SIGN_UP: &str = "/auth/signup";
const CONFIRM: &str = "/auth/signup/confirm/{token}";

pub const ROUTES: &[Route] = &[
    public("GET", FORGOT, "auth-forgot-password", forgot),
    public("POST", FORGOT, "auth-forgot-password", forgot),
    public("GET", SIGN_UP, "auth-signup", sign_up),
    public("POST", SIGN_UP, "auth-signup", sign_up),
    public("GET", CONFIRM, "auth-signup-confirm", |call| {
        password_page(call, None)
    }),
    public("POST", CONFIRM, "auth-signup-confirm", confirm),
];

const fn public(
    method: &'static str,
    path: &'static str,
    operation: &'static str,
    handler: Handler,
) -> Route {
    Route::page(method, path, operation, Access::Anyone, handler)
}

#[derive(Template)]
#[template(path = "account/ask_for_link.html")]
struct RequestPage<'a> {
    frame: &'a Frame,
    is_sign_up: bool,
    /// Carries the destination on.
    query: &'a str,
    name: &'a str,
    email: &'a str,
    name_error: Option<&'a Text>,
    email_error: Option<&'a Text>,
    /// Their people get no link.
    directories: Vec<Directory>,
}

#[derive(Template)]
#[template(path = "account/link_sent.html")]
struct SentPage<'a> {
    frame: &'a Frame,
    is_sign_up: bool,
    query: &'a str,
}

/// Whether our own page for forgotten passwords is in use.
pub fn offers_reset(call: &Call, frame: &Frame) -> bool {
    let is_ours =
        |url: &String| [call.cx.base.link(FORGOT), call.cx.base.url(FORGOT)].contains(url);
    call.cx.settings.mail.is_configured() && frame.forgot_password_url.as_ref().is_none_or(is_ours)
}

fn forgot(call: &Call) -> Reply {
    if !offers_reset(call, &Frame::of(call)) {
        return Err(Problem::keyed(404, "reset-off"));
    }
    ask(call, false, |_, email, destination, language| {
        // A reset leads only to a path, so the link names the login page that leads on.
        let login = Destination::Route(destination.login_route()).query();
        let login = Params::parse(login.trim_start_matches('?'));
        let is_default = matches!(destination, Destination::Default);
        forgot_password::request(
            &call.cx,
            email,
            login.get("redirect_to").filter(|_| !is_default),
            language,
        )
    })
}

fn sign_up(call: &Call) -> Reply {
    if !call.cx.settings.security.signup {
        return Err(Problem::keyed(404, "sign-up-off"));
    }
    ask(call, true, |name, email, destination, language| {
        sign_up::request(&call.cx, name, email, &destination.query(), language)
    })
}

/// Shows the form. When that is posted, gives `request` its name and address, and any language that
/// the person has asked for.
fn ask(
    call: &Call,
    is_sign_up: bool,
    request: impl FnOnce(&str, &str, &Destination, Option<&str>) -> Result<(), RequestError>,
) -> Reply {
    let form = call.form()?;
    let destination = Destination::of(call, call.query())?;
    let query = &destination.query();
    let [name, email] = ["name", "email"].map(|field| form.get(field).unwrap_or_default());
    let is_posted = call.target.route.method == "POST";
    let language = Wishes::of(call).met(&call.cx);
    let language = language.as_deref().map(Language::tag);
    let (is_about_name, problem) =
        match is_posted.then(|| request(name, email, &destination, language)) {
            None => (false, None),
            Some(Ok(())) => {
                let frame = &Frame::of(call);
                return frame.show(&SentPage {
                    frame,
                    is_sign_up,
                    query,
                });
            }
            Some(Err(RequestError::Failure(failure))) => return Err(failure.into()),
            Some(Err(RequestError::TooOften(limit))) => (false, Some(limit.into())),
            Some(Err(error)) => (
                matches!(error, RequestError::Name(_)),
                Some(Problem::told(400, error.text())),
            ),
        };
    let message = problem.as_ref().map(Problem::text);
    let frame = &Frame::of(call).with_switch(call, call.request.raw_url());
    let page = RequestPage {
        directories: call.cx.store.read(|db| db.active_directories())?,
        frame,
        is_sign_up,
        query,
        name,
        email,
        name_error: message.filter(|_| is_about_name),
        email_error: message.filter(|_| !is_about_name),
    };
    frame.show_with(&page, problem.as_ref())
}

fn password_page(call: &Call, mistake: Option<Mistake>) -> Reply {
    let token = token(call);
    let sign_up = match sign_up::inspect(&call.cx, &token) {
        Ok(sign_up) => sign_up,
        Err(error) => {
            let again = call.cx.settings.security.signup.then_some(SIGN_UP);
            let destination = &Destination::of(call, call.query())?;
            return password_form::dead_link(call, error, again, destination);
        }
    };
    call.reader.prefers(sign_up.language());
    // The sign-in that was under way comes before an address that a template has added to the link.
    let query = match sign_up.query() {
        "" => Destination::of(call, call.query())?.query(),
        begun => begun.to_owned(),
    };
    let form = PasswordForm {
        occasion: Occasion::SignUp,
        action: format!("{SIGN_UP}/confirm/{}{query}", token.reveal()),
        account: sign_up.email(),
        carried: Vec::new(),
        holder: Some(Holder::Newcomer(sign_up.email())),
    };
    form.show(call, mistake.as_ref())
}

fn confirm(call: &Call) -> Reply {
    let (cx, token) = (&call.cx, &token(call));
    let destination = &Destination::of(call, call.query())?;
    if let Some(new) = passkey_form::proposal(call) {
        return match password_form::judged(sign_up::finish_with_passkey(cx, token, &new))? {
            Ok((identity, codes)) => welcome(call, destination, &identity, &codes),
            Err(mistake) => password_page(call, Some(mistake)),
        };
    }
    let create = |it: &Choice| Ok((sign_up::finish(cx, token, it)?, it.is_weak()));
    let (identity, is_weak) = match password_form::submit(call, create)? {
        Ok(created) => created,
        Err(mistake) => return password_page(call, Some(mistake)),
    };
    let response = welcome(call, destination, &identity, &[])?;
    Ok(match is_weak {
        true => notice::leave(call, response, Notice::WeakPasswordSet),
        false => response,
    })
}

fn token(call: &Call) -> Secret {
    Secret::new(call.target.capture("token").unwrap_or_default())
}
