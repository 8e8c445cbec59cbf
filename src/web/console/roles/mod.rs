//! The pages about role names. Each Role gives one name to one user, so these gather Roles by name.

pub mod list;
pub mod members;
mod spelling;

use std::collections::BTreeSet;

use serde_json::json;

use super::action::{Action, Risk};
use super::listing::literal;
use super::parts::{Cell, Form, Tone};
use super::rest::{self, RestRequest, with_query};
use super::{Console, change, dates, resources};
use crate::model::search::Page;
use crate::model::{Fields, Kind, Resource, Role, reference};
use crate::resource::{self, Expect, search};
use crate::store::role_names::{NameQuery, RoleName};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
pub use spelling::Spelling;

/// How many names a form offers. Any other can be typed.
const OFFERED: u32 = 200;

/// Deleting a Role from the page of its name.
pub const REMOVE: Action = Action {
    name: "remove",
    label: "Remove from the role",
    purpose: "To take the role away.",
    consequence: "They lose the rights that this role gives now, and are signed out of the apps \
                  that only this role lets them enter.",
    risk: Risk::Grave,
    run: |console, cx, role| match change::delete(console, cx, role) {
        Ok(()) => Ok(console.done(&route(Role::from(role).name()), Notice::RoleTaken)),
        Err(halt) => halt.reply(console),
    },
    ..resources::DELETE
};

/// The page of a name. It is in the query, because a path cannot hold every name.
pub fn route(name: &str) -> String {
    with_query("/role", &[("name", name)])
}

/// Stores the Role with the form's dates, and says whether it did. If not, the form says why.
/// `asking` is the field that is at fault if the user has the role already.
pub fn give(
    console: &Console,
    form: &mut Form,
    asking: &str,
    (user_id, name): (&str, &str),
) -> Result<bool, Problem> {
    let same = [
        ("user", &*literal(user_id)),
        ("name:exact", &*literal(name)),
        ("_count", "1"),
    ];
    let held = console.search_if_permitted(Kind::Role, &same)?;
    if held.is_some_and(|found| !found.items.is_empty()) {
        form.refuse(
            asking,
            "The user has this role already. You can change its dates",
        );
        return Ok(false);
    }
    let mut role = json!({"name": name, "user": reference(Kind::User, user_id)});
    dates::add_to(&mut role, form);
    let cx = &RestRequest::on_type("POST", Kind::Role, &[])
        .with(role.clone())
        .authorize(console.call)?;
    match resource::save(cx, Kind::Role, None, &role, Expect::Absent) {
        Ok(_) => Ok(true),
        Err(error) => form.blame(error).map(|()| false),
    }
}

/// Whether a Role counts, with its dates.
pub fn state(console: &Console, role: &Resource) -> Cell {
    let badge = dates::hindrance(console, role).unwrap_or(Cell::badge("In force", Tone::Good));
    badge.detail(dates::words(console, role).as_deref())
}

/// The links to a Role's dates, its YAML and its removal. `from` is `user` or `role`: the page that
/// they lead back to.
pub fn buttons(console: &Console, role: &Resource, from: &str) -> Result<[Cell; 3], Problem> {
    let route = format!("{}/dates/{from}", rest::address(Kind::Role, &role.id));
    let may_date = dates::may_change(console, role)?;
    let may_read = RestRequest::on("GET", Kind::Role, &role.id).is_permitted(console.call)?;
    let removal = match from {
        "user" => resources::DELETE.offer(console, role)?,
        _ => REMOVE.offer(console, role)?,
    };
    Ok([
        may_date.then(|| console.link("Dates", &route).into()),
        may_read.then(|| Cell::text("YAML").linked(console.page_of(role).href)),
        removal.map(|link| Cell::text("Remove").linked(link.href)),
    ]
    .map(Option::unwrap_or_default))
}

/// The names in use, as far as the caller may know them, for a form to offer.
pub fn known_names(console: &Console) -> Result<BTreeSet<String>, Problem> {
    if console.may_list(Kind::Role)? {
        let found = names(console, None, (OFFERED, 1))?;
        return Ok(found.items.into_iter().map(|it| it.name).collect());
    }
    let count = OFFERED.to_string();
    let query = [(".roleName$isnull", "false"), ("_count", &count)];
    let policies = console.search_if_permitted(Kind::AccessPolicy, &query)?;
    let policies = policies.iter().flat_map(|found| &found.items);
    Ok(policies
        .filter_map(|it| it.text("roleName").map(str::to_owned))
        .collect())
}

/// It is judged and audited as the search for the Roles that it counts.
fn names(
    console: &Console,
    containing: Option<&str>,
    (count, page): (u32, u32),
) -> Result<Page<RoleName>, Problem> {
    let escaped = containing.map(literal);
    let criteria = Vec::from_iter(escaped.as_deref().map(|it| ("name:contains", it)));
    let cx = RestRequest::on_type("GET", Kind::Role, &criteria).authorize(console.call)?;
    let query = NameQuery {
        containing: containing.unwrap_or_default(),
        with_clients: console.may_list(Kind::Client)?,
        with_policies: console.may_list(Kind::AccessPolicy)?,
        count,
        page,
    };
    let found = cx.store.search(|db| db.role_names(&query))?;
    crate::audit::record_alone(&cx, &search::event(Kind::Role, None))?;
    Ok(found)
}
