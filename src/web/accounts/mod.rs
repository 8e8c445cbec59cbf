//! The pages and routes through which people sign in and look after their accounts.

pub mod passwords;
pub mod reset;
pub mod session;
pub mod sign_in;
pub mod sign_out;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[
    sign_in::ROUTES,
    sign_out::ROUTES,
    session::ROUTES,
    passwords::ROUTES,
    reset::ROUTES,
];
