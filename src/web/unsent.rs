//! What was typed into a console form outlives the Session. Its author signs in, is led back to the
//! page, and finds the form filled in again. Nothing is ever carried out for them.

use rouille::Response;

use super::call::{Call, FORM};
use super::page::destination::Destination;
use super::page::stamp::Stamp;
use super::submission;
use crate::account::throttle;
use crate::operations::unsent::{self, LARGEST, Place, Unsent};

/// For a call that was refused with 401. If it is a console form, gives the way to sign in and back.
pub fn keep(call: &Call) -> Option<Response> {
    let (cx, target, route) = (&call.cx, call.target, route_of(call));
    if target.route.operation != "console" || target.route.method != "POST" {
        return None;
    }
    // Any other body would be parsed as a document, for a caller whom nobody knows.
    if call.media_type() != FORM {
        return None;
    }
    call.router().find("GET", &route).ok()?;
    let form = call.form().ok()?;
    let owner = Stamp::of(form)?.owner?;
    let typed = form.iter();
    let typed = Vec::from_iter(typed.filter(|(name, _)| *name != "csrf" && !Stamp::is_field(name)));
    if !typed.is_empty() && call.body().len() <= LARGEST {
        let form = unsent::without_secrets(&typed, target.kind());
        let place = Place::new(submission::browser(call), &owner, &route);
        (call.app.unsent).keep(place, throttle::caller(cx), form, cx.now);
    }
    Some(call.redirect(&Destination::Route(route).login_route()))
}

/// What the caller had typed into the page that they are opening now.
pub fn take(call: &Call) -> Option<Unsent> {
    let user_id = call.caller.user_id();
    let user_id = user_id.filter(|_| call.request.method() == "GET")?;
    let place = Place::new(submission::browser(call), user_id, &route_of(call));
    call.app.unsent.take(&place, call.cx.now)
}

fn route_of(call: &Call) -> String {
    let segments = call.target.path.split('/');
    let path = Vec::from_iter(segments.map(|it| super::router::segment(it).to_string())).join("/");
    match call.query().encode() {
        query if query.is_empty() => path,
        query => format!("{path}?{query}"),
    }
}
