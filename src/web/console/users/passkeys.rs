//! A user's passkeys, and removing one whose device is lost.

use askama::Template;
use serde_json::json;

use crate::account::passkey::{upkeep, works_here};
use crate::account::second_factor::upkeep::UpkeepError;
use crate::model::passkey::Passkey;
use crate::model::{Kind, Resource};
use crate::web::console::Console;
use crate::web::console::parts::{Cell, Link, Table};
use crate::web::console::rest::{self, RestRequest};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/remove_passkey.html")]
struct Question<'a> {
    frame: &'a Console<'a>,
    name: &'a str,
    user: Link,
}

/// `None` if the user has none, or the caller may not see them.
pub fn table(console: &Console, user: &Resource) -> Result<Option<Table>, Problem> {
    let held = upkeep::list(&console.call.cx, &user.id)?;
    if held.is_empty() || !listing(user).is_permitted(console.call)? {
        return Ok(None);
    }
    let rows = held.iter().map(|it| row(console, user, it));
    Ok(Some(Table {
        columns: &["Name", "Added", "Last used", ""],
        rows: rows.collect::<Result<_, _>>()?,
        empty: "",
    }))
}

pub fn ask(console: &Console) -> Reply {
    let (user, id) = (console.read(Kind::User)?, chosen(console));
    removal(&user, id).authorize(console.call)?;
    let held = upkeep::list(&console.call.cx, &user.id)?;
    let passkey = held.iter().find(|it| it.id() == id);
    console.show(&Question {
        frame: console,
        name: &passkey.ok_or(UpkeepError::NoSuchPasskey)?.name,
        user: console.page_of(&user),
    })
}

pub fn remove(console: &Console) -> Reply {
    let (user, id) = (console.read(Kind::User)?, chosen(console));
    upkeep::revoke(&removal(&user, id).authorize(console.call)?, &user.id, id)?;
    Ok(console.done(&rest::address(Kind::User, &user.id), Notice::PasskeyRevoked))
}

fn row(console: &Console, user: &Resource, passkey: &Passkey) -> Result<Vec<Cell>, Problem> {
    let limit = match works_here(&console.call.cx, passkey) {
        true => (!passkey.stands_alone).then(|| "Second step only".to_owned()),
        false => Some(format!("Works only at {}", passkey.rp_id)),
    };
    let (page, id) = (rest::address(Kind::User, &user.id), passkey.id());
    let may_remove = removal(user, &id).is_possible(console.call, user)?;
    let link = may_remove.then(|| console.link("Remove", &format!("{page}/passkeys/{id}")));
    Ok(vec![
        Cell::text(&passkey.name).detail(limit.as_deref()),
        Cell::time(passkey.added_at()),
        passkey
            .used_at()
            .map_or_else(|| Cell::text("Never"), Cell::time),
        link.map(Cell::from).unwrap_or_default(),
    ])
}

fn chosen<'a>(console: &'a Console) -> &'a str {
    console.call.target.capture("passkey").unwrap_or_default()
}

fn listing(user: &Resource) -> RestRequest {
    RestRequest::new("POST", "/auth/list-passkeys").with(json!({"userId": user.id}))
}

fn removal(user: &Resource, id: &str) -> RestRequest {
    let body = json!({"userId": user.id, "passkeyId": id});
    RestRequest::new("POST", "/auth/remove-passkey").with(body)
}
