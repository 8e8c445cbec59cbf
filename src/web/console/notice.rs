//! The line that says what has just been done. A cookie names it, so no address can put words on a page.

use rouille::Response;

use crate::web::call::Call;
use crate::web::cookies;

const COOKIE: &str = "done";
const LIFE: i64 = 30;

macro_rules! notices {
    ($($name:ident => $text:literal,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Notice {
            $($name),*
        }

        fn text_of(name: &str) -> Option<&'static str> {
            match name {
                $(stringify!($name) => Some($text),)*
                _ => None,
            }
        }
    };
}

notices! {
    Saved => "Saved.",
    Deleted => "Deleted.",
    Restored => "The earlier version is restored.",
    UserAdded => "The user is added. Hand out a reset link, so that they can choose a password.",
    RoleGiven => "The role is given.",
    Promoted => "The user is a full administrator now.",
    SecondFactorCleared => "The second factor is cleared.",
    ThrottleLifted => "The user can try to sign in again at once.",
    SignedOut => "The user is signed out everywhere.",
    Deactivated => "The user is deactivated and signed out.",
    Activated => "The user can sign in again.",
    ClientAdded => "The client is added.",
    SwitchedOff => "The client is switched off.",
    SwitchedOn => "The client is switched on.",
    SessionEnded => "The session is ended.",
}

pub fn leave(call: &Call, response: Response, notice: Notice) -> Response {
    cookies::set(
        &call.cx.base,
        response,
        COOKIE,
        &format!("{notice:?}"),
        LIFE,
    )
}

pub fn pending(call: &Call) -> Option<&'static str> {
    let is_shown = call.target.route.method == "GET";
    cookies::values(call.request, COOKIE)
        .find_map(text_of)
        .filter(|_| is_shown)
}

pub fn dismiss(call: &Call, response: Response) -> Response {
    if pending(call).is_none() {
        return response;
    }
    cookies::clear(&call.cx.base, response, COOKIE)
}
