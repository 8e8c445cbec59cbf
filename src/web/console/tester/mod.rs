//! Says in plain words what would come of a request. The request is never carried out.
//!
//! The form is posted, and its answer is at an address of its own, so that Back and Reload work.

mod verdict;

use askama::Template;
use serde_json::{Value, json};

use super::Console;
use super::listing::literal;
use super::parts::{Field, Form};
use super::rest::{RestRequest, with_query};
use crate::model::client::Flow;
use crate::model::document::{self, Format};
use crate::model::{Client, Kind, User};
use crate::oauth::supposed::Party;
use crate::web::policies::forecast::{self, Question};
use crate::web::problem::Problem;
use crate::web::route::Reply;
use verdict::Verdict;

const METHODS: &[(&str, &str)] = &[
    ("GET", "Read (GET)"),
    ("POST", "Create (POST)"),
    ("PUT", "Replace (PUT)"),
    ("PATCH", "Change (PATCH)"),
    ("DELETE", "Delete (DELETE)"),
];
/// The parameter that carries the body and the address, which may hold secrets, encrypted.
const SEALED: &str = "request";
/// Proxies limit an address to 8 KiB.
const LONGEST_ADDRESS: usize = 7000;

#[derive(Template)]
#[template(path = "console/tester.html")]
struct Tester<'a> {
    frame: &'a Console<'a>,
    form: &'a Form,
    verdict: Option<Verdict>,
}

/// Shows the form, and the answer if the address holds a question.
pub fn blank(console: &Console) -> Reply {
    let query = console.call.query();
    let mut form = form().typed(query);
    let Some(sealed) = query.get(SEALED) else {
        return show(console, &form, None);
    };
    let opened = console.call.cx.challenges.open(sealed, &binding(console));
    match opened.and_then(|it| serde_json::from_str::<Value>(&it).ok()) {
        Some(private) => {
            let form = form.filled(|name| private[name].as_str().or(query.get(name)));
            answer(console, form)
        }
        None => {
            let lost = "This test is someone else's, or is from before a restart. Type it again";
            form.refuse("address", lost);
            show(console, &form, None)
        }
    }
}

pub fn explain(console: &Console) -> Reply {
    console.call.repeat.allow();
    let form = form().typed(console.call.form()?);
    let is_private = |(name, _): &(&str, &str)| matches!(*name, "address" | "body");
    let (private, mut query): (Vec<_>, Vec<_>) = form.filled_in().into_iter().partition(is_private);
    let private = Value::from_iter(private).to_string();
    let sealed = console.call.cx.challenges.seal(&private, &binding(console));
    query.extend(sealed.as_deref().map(|it| (SEALED, it)));
    let route = with_query("/admin/tester", &query);
    match sealed.is_some() && route.len() <= LONGEST_ADDRESS {
        true => Ok(console.call.redirect(&route)),
        false => answer(console, form),
    }
}

fn binding(console: &Console) -> String {
    let user_id = console.call.caller.user_id().unwrap_or_default();
    format!("tester {user_id}")
}

fn form() -> Form {
    let grants = Flow::ALL.into_iter().map(|it| (it.grant_type(), it.key()));
    Form::new([
        Field::text("user", "User").hint("A username or e-mail. Leave it empty for no user."),
        Field::text("client", "Client ID").hint("Optional. The app that makes the request."),
        Field::text("method", "Wants to").choice(METHODS),
        Field::text("address", "Address")
            .required()
            .hint("Such as /User, or the full address of a server behind the gate."),
        Field::text("body", "Body")
            .lines()
            .hint("Optional. YAML or JSON."),
        Field::text("grant", "Grant")
            .under("The client's token")
            .choice_of([("", "The first that it has")].into_iter().chain(grants)),
        Field::text("scope", "Scopes").hint("Optional. Such as patient/Observation.rs."),
        Field::text("patient", "Patient ID").hint("Optional. For whom an EHR launched the app."),
    ])
}

fn show(console: &Console, form: &Form, verdict: Option<Verdict>) -> Reply {
    let page = Tester {
        frame: console,
        form,
        verdict,
    };
    console.show_with(&page, form.problem())
}

fn answer(console: &Console, mut form: Form) -> Reply {
    let (user, client) = (user(console, &mut form)?, client(console, &mut form)?);
    let parse = |text: &str| document::parse(text.as_bytes(), Format::Yaml);
    let body = form.get("body").map(parse).transpose();
    let body = body.unwrap_or_else(|error| {
        form.refuse("body", &error.to_string());
        None
    });
    for name in ["grant", "scope", "patient"] {
        if form.get(name).is_some() && form.get("client").is_none() {
            form.refuse(name, "Only a client has a token. Name one, or clear this");
        }
    }
    if !form.is_complete() {
        return show(console, &form, None);
    }
    let (origin, address) = locate(console, form.get("address").unwrap_or_default());
    let question = Question {
        party: Party {
            user: user.as_ref(),
            client: client.as_ref(),
            flow: form.get("grant").and_then(Flow::from_grant_type),
            scope: form.get("scope"),
            patient: form.get("patient"),
        },
        method: &form.get("method").unwrap_or("GET").to_ascii_uppercase(),
        origin,
        address: &address,
        body: body.as_ref(),
    };
    RestRequest::new("POST", "/auth/test-policy")
        .with(json!({"request": described(&question)}))
        .authorize(console.call)?;
    let forecast = forecast::of(console.call, &question)?;
    show(console, &form, Some(Verdict::of(console, forecast)))
}

/// The answer shows the user and their Roles, so the operator must be allowed to read both.
fn user(console: &Console, form: &mut Form) -> Result<Option<User>, Problem> {
    let Some(typed) = form.get("user") else {
        return Ok(None);
    };
    let Some(user) = console.readable(Kind::User, &console.user_id(typed)?)? else {
        form.refuse("user", "There is no User of this name that you may read");
        return Ok(None);
    };
    let roles = RestRequest::on_type("GET", Kind::Role, &[("user", &literal(&user.id))]);
    if !roles.is_permitted(console.call)? {
        let refusal = "The answer depends on this user's Roles, which you may not read";
        form.refuse("user", refusal);
    }
    Ok(Some(user.into()))
}

fn client(console: &Console, form: &mut Form) -> Result<Option<Client>, Problem> {
    let Some(id) = form.get("client") else {
        return Ok(None);
    };
    let client = console.readable(Kind::Client, id)?;
    if client.is_none() {
        form.refuse(
            "client",
            "There is no Client with this ID that you may read",
        );
    }
    Ok(client.map(Client::from))
}

/// The scheme and host of a server behind the gate, and the path with its query. A full address is
/// one of our own if it starts with the base URL.
fn locate<'a>(console: &Console, typed: &'a str) -> (Option<(&'a str, &'a str)>, String) {
    let base = &console.call.cx.base;
    let typed = typed.split('#').next().unwrap_or_default();
    let own = typed.strip_prefix(base.to_string().trim_end_matches('/'));
    let own = own.filter(|rest| rest.is_empty() || rest.starts_with(['/', '?']));
    let (origin, path) = match (own, typed.split_once("://")) {
        (Some(path), _) => (None, path),
        (None, Some((scheme @ ("http" | "https"), rest))) => {
            let (host, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
            (Some((scheme, host)), path)
        }
        _ => (None, base.route_of(typed).unwrap_or(typed)),
    };
    (
        origin,
        format!("/{}", path.strip_prefix('/').unwrap_or(path)),
    )
}

/// The question as `/auth/test-policy` takes it, since a policy may limit what can be tested.
fn described(question: &Question) -> Value {
    let (scheme, host) = question.origin.unzip();
    json!({
        "request-method": question.method.to_ascii_lowercase(),
        "scheme": scheme,
        "host": host,
        "uri": question.address,
        "body": question.body,
        "user-id": question.party.user.map(User::id),
        "client-id": question.party.client.map(Client::id),
    })
}
