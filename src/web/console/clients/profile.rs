//! One client at a glance, with what its maker needs to connect it.

use askama::Template;

use crate::model::client::Flow;
use crate::model::{Client, Fields, Kind};
use crate::web::console::action::Offers;
use crate::web::console::parts::{Cell, Excerpt, Link};
use crate::web::console::subject::Subject;
use crate::web::console::{Console, audit, provisioning, rest, review, sessions};
use crate::web::problem::Problem;
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/client.html")]
struct Profile<'a> {
    frame: &'a Console<'a>,
    subject: Subject,
    facts: Vec<(&'static str, Cell)>,
    entry: Vec<(&'static str, Cell)>,
    href: String,
    may_edit: bool,
    entrants: Option<Link>,
    excerpts: Vec<Excerpt>,
    offers: Offers,
}

pub fn show(console: &Console) -> Reply {
    let client = console.read(Kind::Client)?;
    let excerpts = [
        sessions::excerpt(console, &client)?,
        audit::excerpt(console, Some(&client))?,
    ];
    console.show(&Profile {
        frame: console,
        subject: Subject::of(console, &client, "")?,
        facts: facts(console, &Client::from(&client))?,
        entry: super::entry::facts(&Client::from(&client)),
        href: console.href(&rest::address(Kind::Client, &client.id)),
        may_edit: super::entry::may_change(console, &client)?,
        entrants: review::of_app(console, &Client::from(&client))?,
        excerpts: excerpts.into_iter().flatten().collect(),
        offers: Offers::of(console, &client)?,
    })
}

fn facts(console: &Console, client: &Client) -> Result<Vec<(&'static str, Cell)>, Problem> {
    let proof = match (client.has_secret(), client.takes_assertions()) {
        (true, true) => "A secret, or its keys",
        (true, false) => "A secret",
        (false, true) => "Its keys",
        (false, false) => "Nothing: it is a public client",
    };
    let redirects =
        [Flow::AuthorizationCode, Flow::Implicit].map(|flow| client.redirect_uris(flow));
    let own = client
        .is_first_party()
        .then_some("Our own app: it acts with its users' rights");
    let base = &console.call.cx.base;
    let gate = client.gate_url();
    // Nothing but the gate speaks for such an app, and a directory has its token.
    let speaks_oauth =
        gate.is_none() && !client.is_provisioner() || client.resource().at("grant_types").is_some();
    let for_oauth = |cell| if speaks_oauth { cell } else { Cell::default() };
    let is_deaf = console.call.cx.settings.server.trusted_proxies.is_empty();
    let advice = is_deaf.then_some("It is refused until WARDKEY_TRUSTED_PROXIES names it");
    let check = |_| Cell::text(base.url("/auth/check")).detail(advice);
    let provisioning = (client.is_provisioner() && console.is_full_administrator()?)
        .then(|| provisioning::page_of(console, client));
    Ok(vec![
        ("Kind", Cell::text(super::sort_of(client)).detail(own)),
        (
            "People and groups",
            provisioning.map(Cell::from).unwrap_or_default(),
        ),
        ("Description", client.description().into()),
        ("Client ID", Cell::text(client.id())),
        (
            "Address",
            gate.as_ref().map(|it| it.home()).as_deref().into(),
        ),
        ("Its proxy asks", gate.map(check).unwrap_or_default()),
        (
            "Proves itself by",
            for_oauth(Cell::text(proof).detail(client.jwks_uri())),
        ),
        ("Grants", Cell::list(client.resource().texts("grant_types"))),
        ("Redirects to", Cell::list(redirects.into_iter().flatten())),
        ("Launched at", client.launch_uri().into()),
        ("Scopes", Cell::list(client.resource().texts("scope"))),
        (
            "Discovery",
            for_oauth(Cell::text(base.url("/.well-known/openid-configuration"))),
        ),
        ("Added", Cell::time(client.resource().created)),
    ])
}
