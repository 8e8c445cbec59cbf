//! Who may enter an app and how they are signed out of it: the fields, their form and their facts.

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::model::client::Flow;
use crate::model::{Client, Fields, Kind, Resource};
use crate::operations::new_client::Entry;
use crate::web::console::edit::{Changes, Edit};
use crate::web::console::parts::{Cell, Field, Form, Tone, duration, lists};
use crate::web::console::roles::Spelling;
use crate::web::console::subject::title_of;
use crate::web::console::{Console, rest, roles};
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::router::segment;

const EVERYONE: &str = "everyone";
const ROLES: &str = "allowedRoles";
const OTHER_ROLES: &str = "other_roles";
const SECOND_FACTOR: &str = "requireSecondFactor";
const MAX_AGE: &str = "default_max_age";
const HOME: &str = "client_uri";
const LOGOUT: &str = "backchannel_logout_uri";
const RETURNS: &str = "post_logout_redirect_uris";
pub const GATE: &str = "gate.url";
pub const PKCE: &str = "auth.authorization_code.pkce";
const PKCE_ADVICE: &str = "The app must send a code_challenge (S256), or its sign-in is refused";

/// The fields that the forms for adding and for editing share, filled from `stored`.
pub fn fields(console: &Console, stored: &impl Fields) -> Result<Vec<Field>, Problem> {
    let mut names = roles::known_names(console)?;
    names.extend(stored.texts(ROLES).map(str::to_owned));
    // Encoded, so that any name comes back from the browser exactly as it is stored.
    let value = |name: &str| segment(name).to_string();
    let boxes = names.into_iter().map(|name| (value(&name), name)).collect();
    let lines = |items: Vec<String>| items.join("\n");
    let ticked = |is_on: bool| if is_on { "on" } else { "" };
    let address = |path, label| {
        let field = Field::text(path, label).of_type("url");
        field.holding(stored.text(path).unwrap_or_default())
    };
    Ok(vec![
        Field::text(EVERYONE, "Everyone who can sign in may enter")
            .tick()
            .under("Who may enter")
            .holding(ticked(stored.at(ROLES).is_none())),
        Field::text(ROLES, "Or only people with one of these roles")
            .ticks(boxes)
            .holding(lines(stored.texts(ROLES).map(value).collect())),
        Field::text(OTHER_ROLES, "Roles that are not listed")
            .lines()
            .hint("Optional. One name to a line."),
        Field::text(SECOND_FACTOR, "They need a second factor")
            .tick()
            .holding(ticked(stored.flag(SECOND_FACTOR) == Some(true))),
        Field::text(MAX_AGE, "Ask them to sign in again after")
            .hint("Optional. The oldest sign-in that lets them enter, such as 15 minutes or 8 hours.")
            .holding(duration::written(stored.integer(MAX_AGE))),
        address(HOME, "Home address")
            .hint("Optional. The link to the app on the home page of those who may enter."),
        address(LOGOUT, "Back-channel logout address")
            .under("Signing out")
            .hint("Optional. Without it, the app cannot be told that someone is signed out."),
        Field::text(RETURNS, "Addresses after signing out")
            .lines()
            .hint("Optional. Where the app may have people sent once they are signed out, one to a line.")
            .holding(lines(stored.texts(RETURNS).map(str::to_owned).collect())),
    ])
}

/// The same for an app behind the gate, which needs no message to be signed out.
pub fn gate_fields(console: &Console, stored: &impl Fields) -> Result<Vec<Field>, Problem> {
    let address = Field::text(GATE, "Address")
        .of_type("url")
        .required()
        .hint("Where people open it, such as https://wiki.clinic.example. All pages below it are covered.")
        .holding(stored.text(GATE).unwrap_or_default());
    let mut all = vec![address];
    all.extend(fields(console, stored)?);
    if [LOGOUT, RETURNS, "grant_types"]
        .iter()
        .all(|it| stored.at(it).is_none())
    {
        all.retain(|field| ![LOGOUT, RETURNS].contains(&field.name));
    }
    Ok(all)
}

/// Reads [`fields`], and marks in the form what is wrong. An app is open to everyone only if that
/// box is ticked and no role is: a slip with either alone is refused.
pub fn read(form: &mut Form, spelling: &Spelling) -> Entry {
    spelling.check(form, OTHER_ROLES);
    let lines = |name| form.get(name).unwrap_or_default().lines().map(str::trim);
    let ticked = lines(ROLES).map(|it| percent_decode_str(it).decode_utf8_lossy().into_owned());
    let mut allowed_roles: Vec<String> = ticked
        .chain(lines(OTHER_ROLES).map(str::to_owned))
        .collect();
    allowed_roles.retain(|name| !name.is_empty());
    allowed_roles.sort_unstable();
    allowed_roles.dedup();
    match (form.get(EVERYONE).is_some(), allowed_roles.is_empty()) {
        (true, false) => form.refuse(
            EVERYONE,
            "Untick this to admit only the roles below, or else untick the roles",
        ),
        (false, true) => form.refuse(EVERYONE, "Tick this, or choose at least one role below"),
        _ => {}
    }
    Entry {
        allowed_roles,
        post_logout_redirect_uris: lists::addresses(form.get(RETURNS).unwrap_or_default()),
        requires_second_factor: form.get(SECOND_FACTOR).is_some(),
        client_uri: form.get(HOME).map(str::to_owned),
        backchannel_logout_uri: form.get(LOGOUT).map(str::to_owned),
        max_age: form.seconds(MAX_AGE),
    }
}

pub fn open(console: &Console) -> Reply {
    let client = console.read(Kind::Client)?;
    page(console, &client)?.open(console)
}

pub fn save(console: &Console) -> Reply {
    let client = console.read(Kind::Client)?;
    let spelling = &Spelling::of(console)?;
    page(console, &client)?.save(console, |form| changes(form, &client, spelling))
}

pub fn may_change(console: &Console, client: &Resource) -> Result<bool, Problem> {
    console.may_edit(
        client,
        &[ROLES, SECOND_FACTOR, MAX_AGE, HOME, RETURNS, PKCE],
    )
}

fn page<'a>(console: &Console, client: &'a Resource) -> Result<Edit<'a>, Problem> {
    let mut fields = match Client::from(client).allows(Flow::Gate) {
        true => gate_fields(console, client)?,
        false => fields(console, client)?,
    };
    if may_waive_pkce(&client.into()) {
        const CHOICES: &[(&str, &str)] = &[
            ("true", "Required"),
            ("", "Required in strict mode"),
            ("false", "Not required, even in strict mode"),
        ];
        let stored = client.flag(PKCE).map(|it| it.to_string());
        fields.push(
            Field::text(PKCE, "PKCE")
                .under("Older apps")
                .hint("Keep it required unless the app cannot send it.")
                .choice(CHOICES)
                .holding(stored.unwrap_or_default()),
        );
    }
    Ok(Edit {
        resource: client,
        title: "Access and sign-out",
        lead: "Every other field is under YAML.".into(),
        back: (title_of(client), rest::address(Kind::Client, &client.id)),
        form: Form::new(fields),
    })
}

fn may_waive_pkce(client: &Client) -> bool {
    client.has_secret() && client.allows(Flow::AuthorizationCode)
}

fn changes(form: &mut Form, stored: &Resource, spelling: &Spelling) -> Value {
    let entry = read(form, spelling);
    let list = |items: &[String]| json!((!items.is_empty()).then_some(items));
    let mut changes = Changes::to(stored);
    let mut held: Vec<&str> = stored.texts(ROLES).collect();
    held.sort_unstable();
    if held != entry.allowed_roles || held.is_empty() {
        changes.set(ROLES, list(&entry.allowed_roles));
    }
    changes.set_flag(SECOND_FACTOR, entry.requires_second_factor);
    changes.set(MAX_AGE, json!(entry.max_age));
    changes.set(HOME, json!(entry.client_uri));
    changes.set(LOGOUT, json!(entry.backchannel_logout_uri));
    // A stored address stays whole, however much it looks like two.
    let typed = form.get(RETURNS).unwrap_or_default().split_whitespace();
    if !typed.eq(stored.texts(RETURNS)) {
        changes.set(RETURNS, list(&entry.post_logout_redirect_uris));
    }
    if may_waive_pkce(&stored.into()) {
        changes.set(PKCE, json!(form.get(PKCE).map(|it| it != "false")));
    }
    if let Some(address) = form.get(GATE) {
        changes.set(GATE, json!(address));
    }
    changes.patch()
}

/// Who may enter, in a few words. Blank for a client that acts for no user.
pub fn audience(client: &Client) -> Cell {
    let stored = client.resource();
    let names: Vec<String> = stored.texts(ROLES).map(|it| format!("“{it}”")).collect();
    let second_factor = client
        .requires_second_factor()
        .then_some("With a second factor");
    let who = match (client.allowed_roles(), names.as_slice()) {
        (None, _) if !has_users(client) => return Cell::default(),
        (None, _) => Cell::text("Everyone"),
        (Some(_), []) => Cell::badge("Nobody", Tone::Bad),
        (Some(_), names) => Cell::text(format!("Only {}", names.join(" or "))),
    };
    who.detail(second_factor)
}

/// None for a client that acts for no user.
pub fn facts(client: &Client) -> Vec<(&'static str, Cell)> {
    let audience = audience(client);
    if audience.is_empty() {
        return Vec::new();
    }
    let stored = client.resource();
    let told = match stored.text(LOGOUT) {
        Some(address) => Cell::text("The app is told").detail(Some(address)),
        None if client.allows(Flow::Gate) && stored.at("grant_types").is_none() => {
            Cell::text("The gate closes at once")
        }
        None => Cell::badge("The app cannot be told", Tone::Warning),
    };
    let needed = |when| Cell::text(when).detail(Some(PKCE_ADVICE));
    let pkce = match client.options(Flow::AuthorizationCode).pkce() {
        _ if !client.allows(Flow::AuthorizationCode) => Cell::default(),
        Some(true) => needed("Required"),
        Some(false) if may_waive_pkce(client) => Cell::text("Not required"),
        _ => needed("Required in strict mode"),
    };
    vec![
        ("Who may enter", audience),
        (
            "Oldest sign-in",
            Cell::text(duration::written(stored.integer(MAX_AGE))),
        ),
        ("Home address", stored.text(HOME).into()),
        ("At sign-out", told),
        (
            "After sign-out",
            Cell::list(client.post_logout_redirect_uris()),
        ),
        ("PKCE", pkce),
    ]
}

fn has_users(client: &Client) -> bool {
    let mut flows = Flow::ALL.into_iter().chain([Flow::Gate]);
    flows.any(|flow| flow != Flow::ClientCredentials && client.allows(flow))
}
