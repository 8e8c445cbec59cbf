//! A line for the page after a redirect that says what has just been done. A short-lived cookie
//! names it, so no address can make a page say something.

use rouille::Response;

use crate::web::call::Call;
use crate::web::cookies;

const COOKIE: &str = "notice";
const LIFE: i64 = 30;

#[derive(Clone, Copy)]
pub enum Notice {
    PasswordSet,
    SignedOut,
    SessionEnded,
    Revoked,
    SecondFactorOff,
}

impl Notice {
    const ALL: [Notice; 5] = [
        Notice::PasswordSet,
        Notice::SignedOut,
        Notice::SessionEnded,
        Notice::Revoked,
        Notice::SecondFactorOff,
    ];

    fn name_and_text(self) -> (&'static str, &'static str) {
        match self {
            Notice::PasswordSet => ("password-set", "Your password is set. Sign in with it now"),
            Notice::SignedOut => ("signed-out", "You are signed out"),
            Notice::SessionEnded => ("session-ended", "That session has ended"),
            Notice::Revoked => ("revoked", "The app no longer has access"),
            Notice::SecondFactorOff => ("second-factor-off", "Your second factor is off"),
        }
    }
}

pub fn leave(call: &Call, response: Response, notice: Notice) -> Response {
    cookies::set(
        &call.cx.base,
        response,
        COOKIE,
        notice.name_and_text().0,
        LIFE,
    )
}

/// The text of the notice that waits for this browser.
pub fn pending(call: &Call) -> Option<&'static str> {
    let left = cookies::values(call.request, COOKIE).next()?;
    let mut known = Notice::ALL.into_iter().map(Notice::name_and_text);
    known.find_map(|(name, text)| (name == left).then_some(text))
}

/// For the response that shows the notice, so that it is shown once.
pub fn dismiss(call: &Call, response: Response) -> Response {
    match pending(call) {
        Some(_) => cookies::clear(&call.cx.base, response, COOKIE),
        None => response,
    }
}
