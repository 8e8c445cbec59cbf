//! A user's Roles, and giving another.

use serde_json::json;

use super::profile;
use crate::model::{Fields, Kind, Resource, Role, reference};
use crate::web::console::listing::literal;
use crate::web::console::parts::{Cell, Field, Form, Table};
use crate::web::console::rest::RestRequest;
use crate::web::console::roles::Spelling;
use crate::web::console::{Console, dates, rest, roles};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub fn give(console: &Console) -> Reply {
    let user = console.read(Kind::User)?;
    let mut form = form(console)?.typed(console.call.form()?);
    let name = form.get("name").unwrap_or_default().to_owned();
    Spelling::of(console)?.check(&mut form, "name");
    if form.is_complete() && roles::give(console, &mut form, "name", (&user.id, &name))? {
        return Ok(console.done(&rest::address(Kind::User, &user.id), Notice::RoleGiven));
    }
    profile::render(console, &user, form)
}

/// A policy may admit only some names, so those in use are tried.
pub fn may_give(console: &Console, user: &Resource) -> Result<bool, Problem> {
    let request = || RestRequest::on_type("POST", Kind::Role, &[]);
    if !request().might_be_permitted(console.call)? {
        return Ok(false);
    }
    for name in ["new".into()]
        .into_iter()
        .chain(roles::known_names(console)?)
    {
        let role = json!({"name": name, "user": reference(Kind::User, &user.id)});
        if request().with(role).is_permitted(console.call)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// It suggests the names in use, since a role that nothing asks for changes nothing.
pub fn form(console: &Console) -> Result<Form, Problem> {
    let names = roles::known_names(console)?.into_iter().collect();
    let name = Field::text("name", "Role name")
        .required()
        .suggesting(names);
    Ok(Form::new([name].into_iter().chain(dates::fields())))
}

pub fn table(console: &Console, user: &Resource) -> Result<Option<Table>, Problem> {
    let query = [("user", &*literal(&user.id)), ("_count", "1000")];
    let Some(held) = console.search_if_permitted(Kind::Role, &query)? else {
        return Ok(None);
    };
    let row = |role: &Resource| {
        let typed = Role::from(role);
        let name = Cell::from(console.link(typed.name(), &roles::route(typed.name())));
        let mut row = vec![
            name.detail(role.text("description")),
            roles::state(console, role),
        ];
        row.extend(roles::buttons(console, role, "user")?);
        Ok(row)
    };
    let table = Table {
        columns: &["Role", "Status", "", "", ""],
        rows: held.items.iter().map(row).collect::<Result<_, Problem>>()?,
        empty: "No roles yet. Apps and policies go by role.",
    };
    console.unlink_closed(table).map(Some)
}
