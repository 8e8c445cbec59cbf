//! The pages about users.

pub mod actions;
pub mod deleted;
pub mod details;
pub mod list;
pub mod passkeys;
pub mod profile;
pub mod roles;

use super::parts::{Cell, Tone};
use super::{Console, dates};
use crate::account::second_factor;
use crate::failure::Failure;
use crate::model::{Fields, Resource, User};
use crate::time::{DAY, Timestamp};

pub const NEEDS_NAME: &str = "Give an e-mail address or a username to sign in with";

/// The id would do too, but people do not know theirs.
pub fn has_sign_in_name(user: &impl Fields) -> bool {
    let is_given = |path| user.text(path).is_some_and(|it| !it.trim().is_empty());
    is_given("userName") || is_given("email")
}

pub fn state(console: &Console, user: &Resource) -> Cell {
    hindrance(console, user).unwrap_or(Cell::badge("Active", Tone::Good))
}

/// Why the user cannot sign in, if they cannot.
pub fn hindrance(console: &Console, user: &Resource) -> Option<Cell> {
    match is_inactive(user) {
        true => Some(Cell::badge("Deactivated", Tone::Plain)),
        false => dates::hindrance(console, user),
    }
}

fn second_factor(console: &Console, user: &Resource) -> Result<Cell, Failure> {
    let is_on = has_second_factor(console, user)?;
    Ok(Cell::text(if is_on { "On" } else { "Off" }))
}

/// An app may keep someone signed in for months, so a later use is shown too.
pub fn last_sign_in(signed_in: Option<Timestamp>, used: Option<Timestamp>) -> Cell {
    let later = used.filter(|used| signed_in.is_none_or(|it| it.plus_secs(DAY) < *used));
    let later = later.map(|it| format!("Last used {}", it.to_utc().format("%-d %b %Y")));
    let cell = signed_in.map_or_else(|| Cell::text("Never"), Cell::time);
    cell.detail(later.as_deref())
}

fn last_sign_in_of(console: &Console, user: &Resource) -> Result<Cell, Failure> {
    let cx = &console.call.cx;
    let activity = cx.store.read(|db| cx.recent_users.of(db, &user.id))?;
    Ok(activity.map_or_else(Cell::default, |it| last_sign_in(it.signed_in, it.used)))
}

fn is_inactive(user: &Resource) -> bool {
    User::from(user).is_inactive()
}

fn has_second_factor(console: &Console, user: &Resource) -> Result<bool, Failure> {
    second_factor::is_on(&console.call.cx, &user.into())
}
