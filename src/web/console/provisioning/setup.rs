//! Making a provisioning client, changing its choices, and replacing its token.

use serde_json::{Value, json};

use crate::account::admission::AdmissionError;
use crate::account::provisioning_token::{self, ProvisioningTokenError};
use crate::crypto::Digest;
use crate::directory::scim::BASE;
use crate::model::fields::{ID_RULE, is_valid_id};
use crate::model::{Client, Kind, reference};
use crate::resource::{Expect, ResourceError};
use crate::web::console::Console;
use crate::web::console::change::{self, Halt, Write};
use crate::web::console::edit::Edit;
use crate::web::console::parts::{Field, Form, FormPage, Link, ShownOnce};
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::scim::OPERATION;

pub fn blank(console: &Console) -> Reply {
    super::check_is_offered(console)?;
    show_new(console, &form(true))
}

pub fn create(console: &Console) -> Reply {
    super::check_is_offered(console)?;
    let mut form = form(true).typed(console.call.form()?);
    let id = form.get("id").unwrap_or_default().to_owned();
    if form.is_complete() && !is_valid_id(&id) {
        form.refuse("id", ID_RULE);
    }
    if form.problem().is_some() {
        return show_new(console, &form);
    }
    let client = Write::authorize(
        console,
        (Kind::Client, id.clone(), settings(&form)),
        Expect::Absent,
    )?;
    let policy = Write::authorize(console, policy(&id), Expect::Anything)?;
    if let Err(halt) = change::save_all(console, vec![client, policy]) {
        let Halt::Refused(error) = halt else {
            return halt.reply(console);
        };
        form.blame(error)?;
        return show_new(console, &form);
    }
    let stored = console.call.cx.store.read(|db| db.find::<Client>(&id))?;
    show_token(
        console,
        &stored.ok_or(ResourceError::NotFound(Kind::Client, id))?,
    )
}

pub fn open(console: &Console) -> Reply {
    settings_page(&super::named_client(console)?).open(console)
}

pub fn save(console: &Console) -> Reply {
    settings_page(&super::named_client(console)?).save(console, |form| settings(form))
}

pub fn ask_for_token(console: &Console) -> Reply {
    let back = super::page_of(console, &super::named_client(console)?);
    let lead = "Any token that this client has stops working now, so provisioning fails until the directory \
                has the new one. Its people, groups and roles stay as they are.";
    show(
        console,
        back,
        ("Make a new token", lead, "Make a new token"),
        &Form::new([]),
    )
}

/// A client that was written through the API gets its policy here.
pub fn replace_token(console: &Console) -> Reply {
    let client = super::named_client(console)?;
    let policy = policy(client.id());
    if client.is_provisioner()
        && console.readable(Kind::AccessPolicy, &policy.1)?.is_none()
        && let Err(halt) = change::save_all(
            console,
            vec![Write::authorize(console, policy, Expect::Anything)?],
        )
    {
        return halt.reply(console);
    }
    show_token(console, &client)
}

fn settings(form: &Form) -> Value {
    let is_on = |name| form.get(name).is_some();
    json!({
        "name": form.get("name"),
        "scim": {"adoptUsers": is_on("adoptUsers"), "acceptPasswords": is_on("acceptPasswords")},
    })
}

fn policy(client_id: &str) -> (Kind, String, Value) {
    let mark = data_encoding::HEXLOWER.encode(&Digest::of(client_id).as_bytes()[..8]);
    let policy = json!({
        "description": format!("The client {client_id} can provision by SCIM"),
        "engine": "matcho",
        "link": [reference(Kind::Client, client_id)],
        "matcho": {"operation": {"id": OPERATION}},
        "hideSecrets": true,
    });
    (Kind::AccessPolicy, format!("provisioning-{mark}"), policy)
}

fn form(is_new: bool) -> Form {
    let name = Field::text("name", "Name")
        .required()
        .hint("Such as Entra ID.");
    let id = Field::text("id", "Client ID")
        .required()
        .hint("A short word without spaces, such as entra. It cannot be changed.");
    let choices = [
        Field::text("adoptUsers", "Take over stored users")
            .tick()
            .hint("A user with the same username, address or employee number is then managed by this directory. An administrator never is."),
        Field::text("acceptPasswords", "Accept passwords")
            .tick()
            .hint("Only if the directory sends people's real passwords, as Okta's Sync Password does."),
    ];
    Form::new(
        [name]
            .into_iter()
            .chain(is_new.then_some(id))
            .chain(choices),
    )
}

fn show_new(console: &Console, form: &Form) -> Reply {
    let lead = "It gets a token that can do nothing but add, change and deactivate its own people and groups.";
    let texts = ("Add a provisioning client", lead, "Add client");
    show(
        console,
        console.link("Provisioning", super::ROUTE),
        texts,
        form,
    )
}

fn settings_page(client: &Client) -> Edit<'_> {
    let choices = client.provisioning();
    Edit {
        resource: client.resource(),
        title: "Provisioning settings",
        lead: "They apply from the directory's next request.".into(),
        back: (client.display_name().into(), super::route(client, "")),
        form: form(false).filled(|name| match name {
            "name" => Some(client.display_name()),
            "adoptUsers" => choices.adopts_users().then_some("on"),
            _ => choices.accepts_passwords().then_some("on"),
        }),
    }
}

fn show(
    console: &Console,
    back: Link,
    (title, lead, submit): (&str, &str, &str),
    form: &Form,
) -> Reply {
    let page = FormPage {
        frame: console,
        back,
        title,
        lead,
        form,
        version: None,
        submit,
    };
    console.show_with(&page, form.problem())
}

fn show_token(console: &Console, client: &Client) -> Reply {
    let cx = &console.call.cx;
    let token = provisioning_token::replace(cx, client).map_err(|error| match error {
        ProvisioningTokenError::Refused(AdmissionError::Failure(failure)) => failure.into(),
        ProvisioningTokenError::Refused(_) => Problem::new(
            409,
            "Only a provisioning client that is switched on gets a token",
        ),
        forbidden => Problem::new(403, forbidden.to_string()),
    })?;
    console.show(&ShownOnce {
        frame: console,
        title: "Here is the provisioning token",
        advice: "Put both into the directory's provisioning settings now. If the token is lost, you can make a new one.",
        values: &[("SCIM address", &cx.base.url(BASE)), ("Token", token.reveal())],
        back: super::page_of(console, client),
        next: None,
    })
}
