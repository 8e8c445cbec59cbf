//! Signing a browser out. Only a POST does it, so a link or a prefetch cannot.

use askama::Template;

use crate::account::sign_in;
use crate::model::user;
use crate::web::call::Call;
use crate::web::credentials;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::route::{Access, Reply, Route};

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
];

#[derive(Template)]
#[template(path = "logout.html")]
struct LogoutPage<'a> {
    frame: &'a Frame,
    name: String,
    query: String,
}

fn confirm(call: &Call) -> Reply {
    let destination = Destination::of(&call.cx, call.query())?;
    let Some(user) = &call.caller.user else {
        return Ok(destination.go(call, "/auth/login"));
    };
    let frame = &Frame::of(call);
    let (name, query) = (user::display_name(user), destination.query());
    frame.show(&LogoutPage { frame, name, query })
}

fn sign_out(call: &Call) -> Reply {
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
    let response = Destination::of(&call.cx, call.query())?.go(call, "/auth/login");
    let response = credentials::clear_cookie(&call.cx.base, response);
    Ok(notice::leave(call, response, Notice::SignedOut))
}
