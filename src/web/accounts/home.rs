//! The page that a signed-in user lands on, with the apps that they may enter.

use askama::Template;

use crate::account::overview;
use crate::model::Client;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::console;
use crate::web::page::{Frame, notice};
use crate::web::route::{Access, Reply, Route};

pub const ROUTES: &[Route] = &[Route::page("GET", "/", "home", Access::SignedIn, show)];

#[derive(Template)]
#[template(path = "home.html")]
struct HomePage<'a> {
    frame: &'a Frame,
    name: String,
    account: &'a str,
    apps: Vec<Client>,
    has_console: bool,
    notice: Option<Text>,
}

fn show(call: &Call) -> Reply {
    let (frame, user) = (&Frame::of(call), call.user()?);
    let response = frame.show(&HomePage {
        frame,
        name: user.display_name(),
        account: &user.known_as(),
        apps: overview::apps_of(&call.cx, user)?,
        has_console: console::is_open_to(call)?,
        notice: notice::told(call),
    })?;
    Ok(notice::dismiss(call, response))
}
