//! Signing a browser out. Only a POST does it, so a link or a prefetch cannot. An app that
//! sends its user here (OpenID Connect RP-Initiated Logout) gets the user back afterwards. If the
//! browser is not signed in, there is nobody to ask, and the app's ID token ends its own Session.

use askama::Template;

use crate::account::sign_in;
use crate::oauth::logout::{END_SESSION, Logout};
use crate::text::Text;
use crate::web::call::Call;
use crate::web::oauth::misconfigured;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::page::{Frame, language};
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};
use crate::web::{credentials, previous_user, reply, shared_computer};

pub const ROUTES: &[Route] = &[
    Route::page(
        "GET",
        "/auth/logout",
        "auth-logout",
        Access::Anyone,
        confirm,
    ),
    Route::page(
        "POST",
        "/auth/logout",
        "auth-logout",
        Access::Anyone,
        sign_out,
    ),
    Route::page(
        "GET",
        END_SESSION,
        "auth-end-session",
        Access::Anyone,
        confirm,
    ),
    Route::page(
        "POST",
        END_SESSION,
        "auth-end-session",
        Access::Anyone,
        relay,
    )
    .cross_site(),
];

#[derive(Template)]
#[template(path = "logout.html")]
struct LogoutPage<'a> {
    frame: &'a Frame,
    name: Option<String>,
    /// What is wrong with the app's request.
    flaw: Option<&'a Text>,
    /// The app that asks, if one does.
    app: Option<&'a str>,
    query: String,
}

fn confirm(call: &Call) -> Reply {
    let logout = Logout::asked_by(&call.cx, call.query())?;
    let (logout, user) = (logout.as_ref(), call.caller.user.as_ref());
    let problem = logout.and_then(Logout::flaw).map(misconfigured);
    if user.is_none() && problem.is_none() {
        let Some(logout) = logout else {
            return go_on(call, None);
        };
        logout.end_app_session(&call.cx, None)?;
        return Ok(previous_user::note(
            &call.cx.base,
            go_on(call, Some(logout))?,
        ));
    }
    let frame = &Frame::of(call);
    let page = LogoutPage {
        frame,
        name: user.map(|it| it.display_name()),
        flaw: problem.as_ref().map(Problem::text),
        app: logout.and_then(Logout::app_name),
        query: call.query().encode(),
    };
    frame.show_with(&page, problem.as_ref())
}

/// A form that another site posts comes without the cookie, and is no proof of the user's wish.
fn relay(call: &Call) -> Reply {
    Ok(call.redirect(&format!("/auth/logout?{}", call.form()?.encode())))
}

fn sign_out(call: &Call) -> Reply {
    call.repeat.allow();
    let logout = Logout::asked_by(&call.cx, call.query())?;
    if let Some(logout) = &logout {
        logout.end_app_session(&call.cx, call.caller.user_id())?;
    }
    // Apps also call this with their token instead of the cookie.
    let by_token = credentials::of_header(call.app, &call.cx, call.request)
        .ok()
        .flatten();
    for caller in by_token.iter().chain([&call.caller]) {
        if let Some(session) = &caller.session {
            let mut cx = call.cx.clone();
            cx.actor.identify(caller);
            sign_in::sign_out(&cx, session)?;
        }
    }
    let mut response = credentials::clear_cookie(&call.cx.base, go_on(call, logout.as_ref())?);
    if shared_computer::is_certain(call) {
        response = language::forget(call, response);
    }
    Ok(notice::leave(call, response, Notice::SignedOut))
}

fn go_on(call: &Call, logout: Option<&Logout>) -> Reply {
    let login = &format!("/auth/login{}", language::carried(call));
    Ok(match logout.map(Logout::return_address) {
        Some(Some(address)) => reply::redirect(call.request, address),
        Some(None) => call.redirect(login),
        None => Destination::of(call, call.query())?.go(call, login),
    })
}
