//! The page that tells a person what went wrong, and leads home or back to the login page.

use askama::Template;
use rouille::{Request, Response};

use super::Frame;
use super::destination::Destination;
use super::language::Wishes;
use crate::context::Context;
use crate::model::User;
use crate::model::params::Params;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::credentials;
use crate::web::problem::Problem;

#[derive(Template)]
#[template(path = "message.html")]
struct Message<'a> {
    frame: &'a Frame,
    heading: &'static str,
    text: &'a Text,
    /// Who is signed in.
    account: Option<String>,
}

/// Someone who must sign in first is sent to do that, and then back.
pub fn problem(call: &Call, problem: Problem) -> Response {
    if problem.status == 401 {
        return call.redirect(&Destination::back_to(call).login_route());
    }
    let frame = Frame::themed(&call.cx, Some(&Wishes::of(call)));
    show(&frame, call.caller.user.as_ref(), &problem)
}

/// For an address that no route has.
pub fn unrouted(cx: &Context, request: &Request, problem: Problem) -> Response {
    let query = Params::parse(request.raw_query_string());
    let user = credentials::of_page(cx, request, &query).ok();
    let user = user.and_then(|caller| caller.user);
    let frame = Frame::themed(
        cx,
        Some(&Wishes::of_request(request, &query, user.as_ref())),
    );
    let problem = match problem.status {
        404 | 405 => problem.shown_as(Text::new("problem-not-found")),
        _ => problem,
    };
    show(&frame, user.as_ref(), &problem)
}

fn show(frame: &Frame, user: Option<&User>, problem: &Problem) -> Response {
    let heading = match problem.status {
        403 => "problem-forbidden-title",
        404 | 405 | 410 => "problem-not-found-title",
        500.. => "problem-ours-title",
        _ => "problem-title",
    };
    let page = frame.show(&Message {
        frame,
        heading,
        text: problem.text(),
        account: user.map(User::known_as),
    });
    problem.mark(page.unwrap_or_else(|_| frame.in_plain(problem.text())))
}
