//! The pages and routes through which people sign in and look after their accounts.

mod by_mail;
mod code;
mod device;
mod emergency;
mod fresh_proof;
mod help_desk;
mod home;
mod invitation;
mod notifications;
mod optional_password;
mod overview;
mod passkey_form;
mod passkeys;
mod password_form;
pub mod passwords;
pub mod reset;
pub mod session;
pub mod sign_in;
pub mod sign_out;
mod two_factor;

use super::call::Call;
use super::page::language;
use super::problem::Problem;
use super::route::{Access, Handler, Route};
use crate::model::Session;

pub const TABLES: &[&[Route]] = &[
    home::ROUTES,
    sign_in::ROUTES,
    sign_out::ROUTES,
    session::ROUTES,
    passwords::ROUTES,
    reset::ROUTES,
    by_mail::ROUTES,
    invitation::ROUTES,
    help_desk::ROUTES,
    overview::ROUTES,
    optional_password::ROUTES,
    emergency::ROUTES,
    two_factor::ROUTES,
    passkeys::ROUTES,
    notifications::ROUTES,
    language::ROUTES,
];

/// A page about the signed-in user's own account. It needs no policy, and no app's token opens it.
const fn own(
    method: &'static str,
    path: &'static str,
    operation: &'static str,
    handler: Handler,
) -> Route {
    Route::page(method, path, operation, Access::SignedIn, handler)
}

/// The browser's Session, on one of those pages.
fn session_of<'a>(call: &'a Call) -> Result<&'a Session, Problem> {
    call.caller
        .session
        .as_ref()
        .ok_or_else(Problem::unauthorized)
}
