//! A short form for each usual kind of client.

use askama::Template;
use serde_json::Value;

use super::{entry, smart_policy};
use crate::crypto::Secret;
use crate::model::Kind;
use crate::operations::new_client::{self, ClientKind, Entry, NewClient};
use crate::web::console::Console;
use crate::web::console::parts::{Field, Form, FormPage, lists};
use crate::web::console::rest::{self, RestRequest};
use crate::web::console::roles::Spelling;
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

struct Sort {
    kind: ClientKind,
    /// The end of its form's address.
    name: &'static str,
    title: &'static str,
    about: &'static str,
}

const SORTS: &[Sort] = &[
    Sort {
        kind: ClientKind::Web,
        name: "web",
        title: "Web app",
        about: "People sign in to it, and it has a server that can keep a secret.",
    },
    Sort {
        kind: ClientKind::Spa,
        name: "spa",
        title: "Single-page app",
        about: "People sign in to it, and it runs in their browser or on their phone.",
    },
    Sort {
        kind: ClientKind::Service,
        name: "service",
        title: "Backend service",
        about: "A program that works on its own, with nobody signed in.",
    },
    Sort {
        kind: ClientKind::Smart,
        name: "smart",
        title: "SMART app",
        about: "A SMART on FHIR app, started on its own or from a patient's record.",
    },
    Sort {
        kind: ClientKind::Gate,
        name: "gate",
        title: "App behind the gate",
        about: "It has no sign-in of its own. Its reverse proxy asks this server about each request.",
    },
];

#[derive(Template)]
#[template(path = "console/client_sorts.html")]
struct Choice<'a> {
    frame: &'a Console<'a>,
    sorts: &'static [Sort],
}

pub fn choose(console: &Console) -> Reply {
    console.check_may_add(Kind::Client)?;
    console.show(&Choice {
        frame: console,
        sorts: SORTS,
    })
}

pub fn blank(console: &Console) -> Reply {
    let sort = chosen(console)?;
    console.check_may_add(Kind::Client)?;
    show(console, sort, &form(console, sort.kind)?)
}

pub fn create(console: &Console) -> Reply {
    let sort = chosen(console)?;
    let mut form = form(console, sort.kind)?.typed(console.call.form()?);
    let new = read(sort.kind, &mut form, &Spelling::of(console)?);
    if !form.is_complete() {
        return show(console, sort, &form);
    }
    let mut body = new.to_resource();
    if new.has_secret() {
        // The real one is as random, and is made only once the write is allowed.
        body["secret"] = Secret::random().reveal().into();
    }
    let cx = &RestRequest::on_type("POST", Kind::Client, &[])
        .with(body)
        .authorize(console.call)?;
    let has_policy = form.get("policy").is_some();
    let made = match has_policy {
        true => smart_policy::create_with_client(console, cx, &new)?,
        false => new_client::create(cx, &new),
    };
    match made {
        Ok(made) => match &made.secret {
            Some(secret) => super::show_secret(console, &made.client, secret),
            None => Ok(console.done(
                &rest::address(Kind::Client, &made.client.id),
                Notice::ClientAdded,
            )),
        },
        Err(error) => {
            form.blame(error)?;
            show(console, sort, &form)
        }
    }
}

fn chosen(console: &Console) -> Result<&'static Sort, Problem> {
    let name = console.call.target.capture("sort");
    let sort = SORTS.iter().find(|sort| Some(sort.name) == name);
    sort.ok_or_else(|| Problem::new(404, "There is no such kind of client"))
}

fn form(console: &Console, kind: ClientKind) -> Result<Form, Problem> {
    let redirects = Field::text("redirects", "Redirect addresses")
        .lines()
        .required()
        .fills("auth.authorization_code.redirect_uri")
        .hint(
            "Where people return to after signing in, one to a line. The app's maker can tell you.",
        );
    let scopes = Field::text("scope", "Scopes")
        .hint("Optional. The most that it may ask for, with spaces or commas between.");
    let own = match kind {
        ClientKind::Web | ClientKind::Spa => vec![
            redirects,
            Field::text("first_party", "This is our own app")
                .tick()
                .hint("People are not asked for consent, and the app acts with their rights here."),
        ],
        ClientKind::Gate => entry::gate_fields(console, &Value::Null)?,
        ClientKind::Service => vec![
            scopes,
            Field::text("jwks_uri", "Address of its public keys")
                .of_type("url")
                .hint(
                    "Optional. With a JWKS address it signs in with its keys, and gets no secret.",
                ),
        ],
        ClientKind::Smart => vec![
            redirects,
            Field::text("launch", "Launch address")
                .of_type("url")
                .fills("smart.launch_uri")
                .hint("Optional. Where the patient record system starts it."),
            scopes,
            Field::text("confidential", "It has a server that can keep a secret").tick(),
        ],
    };
    let common = [
        Field::text("name", "Name").required(),
        Field::text("id", "Client ID").hint("Optional. Without one, it gets a random ID."),
    ];
    let mut fields: Vec<Field> = common.into_iter().chain(own).collect();
    if kind == ClientKind::Smart {
        fields.extend(smart_policy::field(console)?);
    }
    if !matches!(kind, ClientKind::Service | ClientKind::Gate) {
        fields.extend(entry::fields(console, &Value::Null)?);
    }
    if matches!(kind, ClientKind::Web | ClientKind::Smart) {
        fields.push(
            Field::text("no_pkce", "It cannot send PKCE")
                .tick()
                .under("Older apps")
                .fills(entry::PKCE)
                .hint("Only for an app with a secret. Leave this unticked unless its sign-in fails for want of PKCE."),
        );
    }
    Ok(Form::new(fields))
}

fn read(kind: ClientKind, form: &mut Form, spelling: &Spelling) -> NewClient {
    let entry = match kind {
        ClientKind::Service => Entry::default(),
        _ => entry::read(form, spelling),
    };
    let text = |name| form.get(name).map(str::to_owned);
    NewClient {
        kind,
        id: text("id"),
        name: text("name"),
        redirect_uris: lists::addresses(form.get("redirects").unwrap_or_default()),
        scopes: lists::scopes(form.get("scope").unwrap_or_default()),
        is_first_party: form.get("first_party").is_some(),
        launch_uri: text("launch"),
        is_confidential: form.get("confidential").is_some(),
        jwks_uri: text("jwks_uri"),
        gate_url: text(entry::GATE),
        lacks_pkce: form.get("no_pkce").is_some(),
        entry,
    }
}

fn show(console: &Console, sort: &Sort, form: &Form) -> Reply {
    let page = FormPage {
        frame: console,
        back: console.link("Add a client", "/add/Client"),
        title: sort.title,
        lead: sort.about,
        form,
        version: None,
        submit: "Add client",
    };
    console.show_with(&page, form.problem())
}
