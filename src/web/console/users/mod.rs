//! The pages about users.

pub mod actions;
pub mod details;
pub mod list;
pub mod profile;
pub mod roles;

use super::parts::{Cell, Tone};
use crate::model::{Resource, user};

pub fn state(user: &Resource) -> Cell {
    match user::is_inactive(user) {
        true => Cell::badge("Deactivated", Tone::Plain),
        false => Cell::badge("Active", Tone::Good),
    }
}

fn second_factor(user: &Resource) -> Cell {
    Cell::text(if user::has_second_factor(user) {
        "On"
    } else {
        "Off"
    })
}
