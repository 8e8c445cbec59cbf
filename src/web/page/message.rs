//! The page that tells a person what went wrong, and leads back to the login page.

use askama::Template;
use rouille::Response;

use super::Frame;
use super::destination::Destination;
use crate::context::Context;
use crate::web::call::Call;
use crate::web::problem::Problem;

#[derive(Template)]
#[template(path = "message.html")]
struct Message<'a> {
    frame: &'a Frame,
    heading: &'a str,
    text: &'a str,
}

/// Someone who must sign in first is sent to do that, and then back.
pub fn problem(call: &Call, problem: Problem) -> Response {
    if problem.status == 401 {
        return call.redirect(&Destination::back_to(call).login_route());
    }
    unrouted(&call.cx, problem)
}

pub fn unrouted(cx: &Context, problem: Problem) -> Response {
    let heading = match problem.status {
        403 => "You cannot do this",
        404 | 405 | 410 => "Page not found",
        500.. => "Something went wrong on our side",
        _ => "That did not work",
    };
    show(&Frame::themed(cx), heading, &problem)
}

/// A page with a heading and the problem's message.
pub fn show(frame: &Frame, heading: &str, problem: &Problem) -> Response {
    let text = match problem.message.as_str() {
        "Forbidden" => "Your account does not have the right to do this. Ask an administrator",
        message => message,
    };
    let page = frame.show(&Message {
        frame,
        heading,
        text,
    });
    problem.mark(page.unwrap_or_else(|_| Response::text(text)))
}
