//! Who is signed in, and ending a Session.

use super::Console;
use super::action::{Action, Risk};
use super::listing::{Listing, NEWEST_FIRST, literal};
use super::parts::{Cell, Excerpt, Field, Form, Table, Tone};
use super::rest::{self, RestRequest, with_query};
use crate::audit::{self, Event};
use crate::model::client::Flow;
use crate::model::{Kind, Resource, Session};
use crate::policy::Authorized;
use crate::resource::{self, Expect, ResourceError};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub const END: Action = Action {
    name: "end",
    label: "End session",
    purpose: "Its tokens stop working at once.",
    consequence: "Its tokens stop working now. If it is a browser's sign-in, so do those of the apps that end with it.",
    risk: Risk::Mild,
    applies: |_| true,
    request: |session| RestRequest::on("DELETE", Kind::Session, &session.id),
    run: end,
};

pub fn list(console: &Console) -> Reply {
    let fields = [
        Field::text("user", "User"),
        Field::text("client", "Client ID"),
    ];
    let filters = Form::new(fields).typed(console.call.query());
    let user = filters
        .get("user")
        .map(|typed| console.user_id(typed))
        .transpose()?;
    let (user, client) = (
        user.as_deref().map(literal),
        filters.get("client").map(literal),
    );
    let mut query = vec![NEWEST_FIRST];
    query.extend(user.as_deref().map(|id| ("user", id)));
    query.extend(client.as_deref().map(|id| ("client", id)));
    let listing = Listing {
        kind: Kind::Session,
        lead: "Each sign-in to a browser or an app, newest first.",
        buttons: Vec::new(),
        filters: &filters,
        columns: &["User", "Where", "Started", "Ends", ""],
        empty: "Nobody is signed in.",
    };
    listing.show(
        console,
        &console.search_page(Kind::Session, &query)?,
        |session| {
            Ok([
                vec![holder(console, session)?, place(console, session)?],
                times(console, session)?,
            ]
            .concat())
        },
    )
}

/// The newest Sessions of a User or a Client.
pub fn excerpt(console: &Console, party: &Resource) -> Result<Option<Excerpt>, Problem> {
    let (name, is_user) = (party.kind.table(), party.kind == Kind::User);
    let query = [
        (name, &*literal(&party.id)),
        NEWEST_FIRST,
        ("_count", "5"),
        ("_total", "none"),
    ];
    let Some(found) = console.search_if_permitted(Kind::Session, &query)? else {
        return Ok(None);
    };
    let other = if is_user { place } else { holder };
    let row = |session| Ok([vec![other(console, session)?], times(console, session)?].concat());
    let table = Table {
        columns: if is_user {
            &["Where", "Started", "Ends", ""]
        } else {
            &["User", "Started", "Ends", ""]
        },
        rows: found
            .items
            .iter()
            .map(row)
            .collect::<Result<_, Problem>>()?,
        empty: "No sessions.",
    };
    let all = console.link(
        "All sessions",
        &with_query("/Session", &[(name, &party.id)]),
    );
    Ok(Some(Excerpt {
        title: "Sessions",
        table: console.unlink_closed(table)?,
        all: console.if_open(all)?,
    }))
}

fn holder(console: &Console, session: &Resource) -> Result<Cell, Problem> {
    match Session::from(session).user_id() {
        Some(id) => console.mention(Kind::User, id),
        None => Ok(Cell::text("No user")),
    }
}

fn place(console: &Console, session: &Resource) -> Result<Cell, Problem> {
    let is_own = console
        .call
        .caller
        .session
        .as_ref()
        .is_some_and(|own| own.id() == session.id);
    let how = match Session::from(session).flow() {
        Some(Flow::AuthorizationCode | Flow::Implicit) => Some("Signed in through the browser"),
        Some(Flow::Gate) => Some("Signed in at the gate"),
        Some(Flow::Provisioning) => Some("Provisioning by SCIM"),
        Some(Flow::Password) => Some("Signed in with a password"),
        Some(Flow::ClientCredentials) => Some("Acting for itself"),
        Some(Flow::TokenExchange) => Some("With another server's token"),
        None => is_own.then_some("This one"),
    };
    let place = match Session::from(session).client_id() {
        Some(id) => console.mention(Kind::Client, id)?,
        None => Cell::text("Browser"),
    };
    Ok(place.detail(how))
}

/// When it started and ends, and the button that ends it now.
fn times(console: &Console, session: &Resource) -> Result<Vec<Cell>, Problem> {
    let typed = Session::from(session);
    let ends = match typed.last_moment() {
        _ if typed.has_ended(console.call.cx.now) => Cell::badge("Ended", Tone::Plain),
        Some(end) if end <= console.call.cx.now => Cell::badge("Expired", Tone::Plain),
        Some(end) => Cell::time(end),
        None => Cell::badge("Never", Tone::Warning),
    };
    let page = console.href(&rest::address(Kind::Session, &session.id));
    let button = END
        .offer(console, session)?
        .map(|link| Cell::text("End").linked(link.href));
    Ok(vec![
        Cell::time(session.created).linked(page),
        ends,
        button.unwrap_or_default(),
    ])
}

/// A write to a Session is not audited by default, so this one is recorded as the sign-out it is.
fn end(console: &Console, cx: &Authorized, session: &Resource) -> Reply {
    cx.store.write(|tx| {
        resource::remove(tx, cx, Kind::Session, &session.id, Expect::Anything)?;
        Ok::<_, ResourceError>(audit::record(
            tx,
            cx,
            &Event::sign_out(Session::from(session).user_id()),
        )?)
    })?;
    Ok(console.done("/Session", Notice::ListedSessionEnded))
}
