//! The `period` of a User or a Role: how pages show it, and the form that changes it.

use serde_json::{Value, json};

use super::edit::{Changes, Edit};
use super::parts::{Cell, Field, Form, Tone};
use super::rest;
use super::subject::title_of;
use super::{Console, roles};
use crate::model::{Fields, Kind, Phase, Resource, Role, User};
use crate::web::problem::Problem;
use crate::web::route::Reply;

const START: &str = "period.start";
const END: &str = "period.end";
/// The box that drops a period which cannot be read.
const DROPPED: &str = "no_dates";
/// How much of an unreadable period a page quotes.
const QUOTED: usize = 200;

pub fn phase(console: &Console, resource: &Resource) -> Phase {
    let now = console.call.cx.local_now();
    match resource.kind {
        Kind::User => User::from(resource).period().phase(now),
        _ => Role::from(resource).period().phase(now),
    }
}

/// Why its dates keep a User or a Role from counting, if they do.
pub fn hindrance(console: &Console, resource: &Resource) -> Option<Cell> {
    match phase(console, resource) {
        Phase::Current => None,
        Phase::Ahead => Some(Cell::badge("Not started yet", Tone::Warning)),
        Phase::Over => Some(Cell::badge("Ended", Tone::Plain)),
        Phase::Unreadable => Some(Cell::badge("Unreadable dates", Tone::Bad)),
    }
}

/// The dates as they are stored, such as `From 2030-01-01 until 2030-03-31`.
pub fn words(console: &Console, resource: &Resource) -> Option<String> {
    if matches!(phase(console, resource), Phase::Unreadable) {
        let stored = resource.at("period")?.to_string();
        return Some(stored.chars().take(QUOTED).collect());
    }
    match (resource.text(START), resource.text(END)) {
        (Some(start), Some(end)) => Some(format!("From {start} until {end}")),
        (Some(start), None) => Some(format!("From {start}")),
        (None, Some(end)) => Some(format!("Until {end}")),
        (None, None) => None,
    }
}

pub fn fields() -> [Field; 2] {
    [
        Field::text(START, "First day").day(),
        Field::text(END, "Last day").day(),
    ]
}

/// Gives a new resource the dates that were typed into [`fields`].
pub fn add_to(body: &mut Value, form: &Form) {
    for (key, name) in [("start", START), ("end", END)] {
        if let Some(day) = form.get(name) {
            body["period"][key] = day.into();
        }
    }
}

pub fn may_change(console: &Console, resource: &Resource) -> Result<bool, Problem> {
    console.may_edit(resource, &[START, END])
}

pub fn open(console: &Console) -> Reply {
    let resource = console.read(kind(console))?;
    page(console, &resource)?.open(console)
}

pub fn save(console: &Console) -> Reply {
    let resource = console.read(kind(console))?;
    page(console, &resource)?.save(console, |form| match phase(console, &resource) {
        Phase::Unreadable => replacement(form, &resource),
        _ => changes(form, &resource),
    })
}

fn kind(console: &Console) -> Kind {
    match console.call.target.path.starts_with("/admin/User/") {
        true => Kind::User,
        false => Kind::Role,
    }
}

fn page<'a>(console: &Console, resource: &'a Resource) -> Result<Edit<'a>, Problem> {
    let name = title_of(resource);
    let (mut lead, back) = match resource.kind {
        Kind::User => (
            format!("When {name} can sign in."),
            (name, rest::address(Kind::User, &resource.id)),
        ),
        _ => {
            let role = Role::from(resource);
            let holder = console.mention(Kind::User, role.user_id())?.text;
            let lead = format!("When {holder} has the role {name}.");
            match console.call.target.capture("from") {
                Some("user") => (lead, (holder, rest::address(Kind::User, role.user_id()))),
                _ => (lead, (name, roles::route(role.name()))),
            }
        }
    };
    let zone = match console.call.cx.settings.server.timezone.name() {
        "local" => "the server's time zone",
        name => name,
    };
    lead.push_str(&format!(
        " Both days count, as they fall in {zone}. A blank field sets no limit."
    ));
    let mut fields = Vec::from(fields());
    if matches!(phase(console, resource), Phase::Unreadable) {
        let stored = words(console, resource).unwrap_or_default();
        lead.push_str(&format!(
            " The stored dates cannot be read, so this is not in force. What you save replaces them: {stored}"
        ));
        fields.push(Field::text(DROPPED, "It has no dates, and is in force from now on").tick());
    }
    Ok(Edit {
        resource,
        title: "Change dates",
        lead,
        back,
        form: Form::new(fields).filled(|path| resource.text(path)),
    })
}

fn changes(form: &Form, stored: &Resource) -> Value {
    let mut changes = Changes::to(stored);
    if form.get(START).or(form.get(END)).is_none() {
        changes.set("period", Value::Null);
    } else {
        for path in [START, END] {
            changes.set(path, json!(form.get(path)));
        }
    }
    changes.patch()
}

/// Nothing of an unreadable period is kept. Dropping it gives rights, so blank fields are not enough.
fn replacement(form: &mut Form, stored: &Resource) -> Value {
    let has_dates = form.get(START).or(form.get(END)).is_some();
    if has_dates == form.get(DROPPED).is_some() {
        form.refuse(DROPPED, "Either give a date or tick this");
    }
    if !has_dates {
        return json!({"period": null});
    }
    let old = stored.at("period").and_then(Value::as_object);
    let keys = old.into_iter().flat_map(|it| it.keys());
    let mut patch =
        json!({"period": Value::Object(keys.map(|key| (key.clone(), Value::Null)).collect())});
    add_to(&mut patch, form);
    patch
}
