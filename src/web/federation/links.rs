//! The pages on which people link a provider to their account, and unlink it.

use askama::Template;

use super::sign_in::{browser_secrets, logged, send_away};
use crate::account::sign_in;
use crate::directory;
use crate::federation::ProviderError;
use crate::federation::link::{self, Status, Waiting, proof};
use crate::federation::provider::{self, Errand};
use crate::model::federation::groups::Claimed;
use crate::model::federation::provider::label;
use crate::model::{Method, Resource, Session, User, params};
use crate::text::Text;
use crate::web::accounts::sign_in::continue_with;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::problem::Problem;
use crate::web::route::{Access, Handler, Reply, Route};
use crate::web::router::segment;

pub(super) const ACCOUNT: &str = "/auth/account";
const WAITING: &str = "/auth/link/{id}";

pub const ROUTES: &[Route] = &[
    own("GET", "/auth/account/providers/{id}", ask),
    own("POST", "/auth/account/providers/{id}/link", add),
    own("POST", "/auth/account/providers/{id}/unlink", remove),
    Route::page("GET", WAITING, "auth-link", Access::Anyone, show_waiting),
    Route::page(
        "POST",
        WAITING,
        "auth-link",
        Access::SignedIn,
        finish_waiting,
    ),
];

const fn own(method: &'static str, path: &'static str, handler: Handler) -> Route {
    Route::page(method, path, "auth-account", Access::SignedIn, handler)
}

/// The account page's rows about providers.
#[derive(Template)]
#[template(path = "federation/providers.html")]
pub struct Section<'a> {
    frame: &'a Frame,
    /// A provider's name, where the user stands with it, and the page that changes that.
    rows: Vec<(String, Status, String)>,
}

impl askama::filters::HtmlSafe for Section<'_> {}

impl<'a> Section<'a> {
    pub fn of(call: &Call, frame: &'a Frame, user: &User) -> Result<Section<'a>, Problem> {
        let choices = call.cx.store.read(|db| link::choices(db, &call.cx, user))?;
        let row = |(provider, status): &(Resource, Status)| {
            let href = call.cx.base.link(&own_route(provider));
            (label(provider).to_owned(), *status, href)
        };
        Ok(Section {
            frame,
            rows: choices.iter().map(row).collect(),
        })
    }
}

#[derive(Template)]
#[template(path = "federation/link.html")]
struct LinkPage<'a> {
    frame: &'a Frame,
    title: Text,
    text: Text,
    next: Next,
    /// The route of the way out.
    back: String,
}

enum Next {
    /// The key of a button's label, and the route that it posts to.
    Confirm(&'static str, String),
    /// The login page's route, and the key of the text that says what to sign in with.
    Prove(String, &'static str),
    Nothing,
}

pub(super) fn waiting_route(provider: &Resource, destination: &Destination) -> String {
    format!(
        "/auth/link/{}{}",
        segment(&provider.id),
        destination.query()
    )
}

fn own_route(provider: &Resource) -> String {
    format!("{ACCOUNT}/providers/{}", segment(&provider.id))
}

fn ask(call: &Call) -> Reply {
    let (user, provider) = (call.user()?, &provider::active(&call.cx, call.id()?)?);
    let (name, here) = (label(provider), own_route(provider));
    let (action, label, title, text) = match call
        .cx
        .store
        .read(|db| link::status(db, &call.cx, provider, user))?
    {
        Some(Status::Unlinked) => (
            "link",
            "provider-link",
            "provider-link-title",
            "provider-link-lead",
        ),
        Some(Status::Linked) => (
            "unlink",
            "provider-unlink",
            "provider-unlink-title",
            "provider-unlink-lead",
        ),
        _ => return Ok(call.redirect(ACCOUNT)),
    };
    let confirm = Next::Confirm(label, format!("{here}/{action}"));
    let page = LinkPage {
        frame: &Frame::of(call),
        title: Text::new(title).with("provider", name),
        text: Text::new(text).with("provider", name),
        next: confirm,
        back: ACCOUNT.into(),
    };
    show_once_proved(call, user, here, page)
}

fn add(call: &Call) -> Reply {
    let (user, provider) = (call.user()?, &provider::active(&call.cx, call.id()?)?);
    if call
        .cx
        .store
        .read(|db| link::status(db, &call.cx, provider, user))?
        != Some(Status::Unlinked)
    {
        return Ok(call.redirect(ACCOUNT));
    }
    send_away(call, provider, Errand::Link(session(call)?))
        .or_else(|error| failed(call, provider, error))
}

/// The end of [`add`], once the provider has answered.
pub(super) fn linked(call: &Call, provider: &Resource, user: &User, roles: Claimed) -> Reply {
    directory::follow_provider(&call.cx, provider, user.id(), roles)?;
    Ok(notice::leave(
        call,
        call.redirect(ACCOUNT),
        Notice::ProviderLinked,
    ))
}

fn remove(call: &Call) -> Reply {
    let provider = &provider::active(&call.cx, call.id()?)?;
    match link::remove_own(&call.cx, provider, session(call)?) {
        Ok(()) => Ok(notice::leave(
            call,
            call.redirect(ACCOUNT),
            Notice::ProviderUnlinked,
        )),
        Err(error) => failed(call, provider, error),
    }
}

fn show_waiting(call: &Call) -> Reply {
    let provider = &provider::active(&call.cx, call.id()?)?;
    let destination = &Destination::of(call, call.query())?;
    let Some(waiting) = Waiting::find(&call.cx, provider, &browser_secrets(call))? else {
        return no_longer_waiting(call, provider, destination);
    };
    let (name, here) = (label(provider), waiting_route(provider, destination));
    let (there, own) = (waiting.login(), waiting.user.known_as());
    let page = LinkPage {
        frame: &Frame::of(call),
        title: Text::new("provider-match-title"),
        text: Text::new("provider-match-lead")
            .with("login", there)
            .with("provider", name)
            .with("account", own),
        next: Next::Confirm("provider-match-confirm", here.clone()),
        back: destination.login_route(),
    };
    show_once_proved(call, &waiting.user, here, page)
}

fn finish_waiting(call: &Call) -> Reply {
    let (cx, provider) = (&call.cx, &provider::active(&call.cx, call.id()?)?);
    let destination = &Destination::of(call, call.query())?;
    let Some(waiting) = Waiting::find(cx, provider, &browser_secrets(call))? else {
        return no_longer_waiting(call, provider, destination);
    };
    match waiting.finish(cx, provider, session(call)?) {
        Ok(roles) => directory::follow_provider(cx, provider, call.user()?.id(), roles)?,
        Err(ProviderError::Unproved) => {
            return Ok(call.redirect(&waiting_route(provider, destination)));
        }
        Err(error) => return failed(call, provider, error),
    }
    Ok(destination.go(call, "/"))
}

/// Going back to a link that has been made leads on. One that has expired can be begun again.
fn no_longer_waiting(call: &Call, provider: &Resource, destination: &Destination) -> Reply {
    let status = |user| {
        call.cx
            .store
            .read(|db| link::status(db, &call.cx, provider, user))
    };
    match call.caller.user.as_ref().map(status).transpose()?.flatten() {
        None | Some(Status::Unlinked) => {
            super::sign_in::failed(call, provider, destination, ProviderError::Stale)
        }
        Some(_) => Ok(destination.go(call, "/")),
    }
}

/// Unless this browser has just proved to be `user`, the page's button leads to that proof and back `here`.
fn show_once_proved(call: &Call, user: &User, here: String, mut page: LinkPage) -> Reply {
    let (cx, here) = (&call.cx, Destination::Route(here));
    let login = || {
        let hint = params::encode([("login_hint", user.account_name())]);
        format!("{}&{hint}", here.login_route())
    };
    match (call.caller.session.as_ref()).filter(|it| it.user_id() == Some(user.id())) {
        None => page.next = Next::Prove(login(), "provider-prove"),
        Some(own) => match cx.store.read(|db| proof::missing(db, cx, user, own))? {
            none if none.is_empty() => {}
            first if first.contains(&Method::Password) => {
                let means = match first.contains(&Method::Passkey) {
                    true => "provider-prove-either",
                    false => "provider-prove-password",
                };
                page.next = Next::Prove(login(), means);
            }
            first if first.contains(&Method::Provider) => {
                page.next = Next::Prove(login(), "provider-prove")
            }
            second => return continue_with(call, &here, sign_in::ask_for(cx, user, own, second)?),
        },
    }
    page.frame.show(&page)
}

pub(super) fn failed(call: &Call, provider: &Resource, error: ProviderError) -> Reply {
    if let ProviderError::Unproved = error {
        return Ok(call.redirect(&own_route(provider)));
    }
    let (frame, problem) = (&Frame::of(call), logged(provider, error)?);
    let page = LinkPage {
        frame,
        title: Text::new("provider-unchanged"),
        text: problem.text().clone(),
        next: Next::Nothing,
        back: ACCOUNT.into(),
    };
    frame.show_with(&page, Some(&problem))
}

fn session<'a>(call: &'a Call) -> Result<&'a Session, Problem> {
    call.caller.session.as_ref().ok_or_else(Problem::forbidden)
}
