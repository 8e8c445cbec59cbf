//! One provider at a glance: what to register there, what it gives, and whose groups it left out.

use askama::Template;
use serde_json::{Value, json};

use super::KIND;
use super::sorts::Sort;
use crate::federation::link;
use crate::model::federation::{groups, linking, provider};
use crate::model::{Fields, Kind, Resource, ldap};
use crate::web::console::action::Offers;
use crate::web::console::parts::{Cell, Field, Form, FormPage, Table};
use crate::web::console::rest::{self, RestRequest};
use crate::web::console::subject::Subject;
use crate::web::console::{Console, directories, resources, roles};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

const OVERAGES_SHOWN: usize = 25;

#[derive(Template)]
#[template(path = "console/providers/profile.html")]
struct Profile<'a> {
    frame: &'a Console<'a>,
    subject: Subject,
    sort: &'a Sort,
    redirect: String,
    href: String,
    facts: Vec<(&'static str, Cell)>,
    claim: &'a str,
    map: Table,
    overages: Vec<Cell>,
    linking: Vec<(&'static str, Cell)>,
    may_edit: bool,
    may_unlink: bool,
    offers: Offers,
}

pub fn show(console: &Console) -> Reply {
    let (cx, provider) = (&console.call.cx, &console.read(KIND)?);
    // Only a full administrator has a directory's own page.
    if ldap::is_directory(provider) && console.is_full_administrator()? {
        let route = directories::route(&provider.id);
        return Ok(console.call.redirect(&format!("/admin{route}")));
    }
    let Some(sort) = Sort::of(provider) else {
        return resources::editor::open(console);
    };
    let overages = (cx.store).read(|db| db.users_with_overage(&provider.id, OVERAGES_SHOWN))?;
    let overages = overages.iter().map(|id| console.mention(Kind::User, id));
    let own = provider.text("client.redirect_uri").map(str::to_owned);
    console.show(&Profile {
        frame: console,
        subject: Subject::of(console, provider, "")?,
        sort,
        redirect: own.unwrap_or_else(|| cx.base.url(&provider::callback_route(&provider.id))),
        href: console.href(&rest::address(KIND, &provider.id)),
        facts: facts(sort, provider),
        claim: groups::claim_name(provider),
        map: console.unlink_closed(map(console, provider))?,
        may_edit: console.may_save(provider, &super::fields::form(sort, provider, false))?,
        may_unlink: unlinking("anyone").is_permitted(console.call)?,
        overages: overages.collect::<Result<_, _>>()?,
        linking: rules(provider),
        offers: Offers::of(console, provider)?,
    })
}

pub fn ask_whom_to_unlink(console: &Console) -> Reply {
    unlink_page(console, &console.read(KIND)?, &unlink_form())
}

/// Policies judge it as the change of the user's identifiers, which is what links a user over REST.
pub fn unlink(console: &Console) -> Reply {
    let provider = &console.read(KIND)?;
    let mut form = unlink_form().typed(console.call.form()?);
    let id = form
        .get("user")
        .map(|typed| console.user_id(typed))
        .transpose()?;
    let user = console.readable(Kind::User, &id.unwrap_or_default())?;
    let remove = |user: Resource| {
        Ok::<_, Problem>(link::remove(
            &unlinking(&user.id).authorize(console.call)?,
            provider,
            &user.id,
        )?)
    };
    match user.map(remove).transpose()? {
        Some(true) => {
            return Ok(console.done(&rest::address(KIND, &provider.id), Notice::UserUnlinked));
        }
        Some(false) => form.refuse("user", "This user is not linked to this provider"),
        None => form.refuse("user", "There is no such user"),
    }
    unlink_page(console, provider, &form)
}

fn unlinking(user_id: &str) -> RestRequest {
    RestRequest::on("PATCH", Kind::User, user_id).with(json!({"identifier": null}))
}

fn unlink_form() -> Form {
    Form::new([Field::text("user", "Username, e-mail or ID").required()])
}

fn unlink_page(console: &Console, provider: &Resource, form: &Form) -> Reply {
    let page = FormPage {
        frame: console,
        back: console.page_of(provider),
        title: "Unlink a user",
        lead: "Their account at the provider no longer opens this one, and they lose the roles that it gave. A linking rule can link them again.",
        form,
        version: None,
        submit: "Unlink",
    };
    console.show_with(&page, form.problem())
}

fn facts(sort: &Sort, provider: &Resource) -> Vec<(&'static str, Cell)> {
    vec![
        ("Kind", Cell::text(sort.title)),
        ("Issuer", provider.text("base_url").into()),
        ("Signs in at", provider.text("authorize_endpoint").into()),
        ("Client ID", provider.text("client.id").into()),
        ("Scopes", Cell::text(provider::scope(provider))),
        ("Tenants", Cell::list(provider.texts("tenants"))),
        ("Organizations", Cell::list(provider.texts("organizations"))),
        ("Added", Cell::time(provider.created)),
    ]
}

fn map(console: &Console, provider: &Resource) -> Table {
    let entries = provider.at("roles.map").and_then(Value::as_object);
    let row = |(group, role): (&String, &Value)| {
        let role = role.as_str().unwrap_or_default();
        vec![
            Cell::text(group),
            console.link(role, &roles::route(role)).into(),
        ]
    };
    Table {
        columns: &["Group", "Role"],
        rows: entries.into_iter().flatten().map(row).collect(),
        empty: "Its groups give no roles.",
    }
}

fn rules(provider: &Resource) -> Vec<(&'static str, Cell)> {
    let claim = |rule| provider.text(rule).map(|name| format!("The claim {name}"));
    let source = Cell::from(provider.text(linking::SOURCE));
    let own = match linking::is_open_to_users(provider) {
        true => "People may link and unlink it",
        false => "Not offered",
    };
    let none = (!linking::has_rules(provider)).then_some("None: a first sign-in makes a new user");
    vec![
        ("Rules", none.into()),
        (
            "By directory",
            source.detail(claim(linking::ID_CLAIM).as_deref()),
        ),
        (
            "By employee number",
            claim(linking::NUMBER_CLAIM).as_deref().into(),
        ),
        (
            "By verified address",
            Cell::list(provider.texts(linking::DOMAINS)),
        ),
        ("On the account page", Cell::text(own)),
    ]
}
