//! One role name: who has it and when, and the apps and policies that ask for it.

use askama::Template;

use crate::model::{Kind, Resource, Role, User};
use crate::resource::foresight;
use crate::web::console::listing::{NEWEST_FIRST, Pager, literal, words};
use crate::web::console::parts::{Cell, Field, Form, FormPage, Link, Table, grouped};
use crate::web::console::rest::RestRequest;
use crate::web::console::{Console, dates, users};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// How many apps, and how many policies, the page names.
const NAMED: u32 = 50;
/// How many users a search for members may stand for.
const MOST_MEANT: &str = "500";

#[derive(Template)]
#[template(path = "console/role.html")]
struct RolePage<'a> {
    frame: &'a Console<'a>,
    name: &'a str,
    section: Link,
    href: String,
    filters: &'a Form,
    members: Table,
    pager: Pager,
    /// Absent for a caller who could add nobody.
    form: Option<&'a Form>,
    uses: Vec<Uses>,
}

/// The resources of one type that ask for the name.
struct Uses {
    title: &'static str,
    named: Vec<Cell>,
    note: Option<String>,
}

pub fn show(console: &Console) -> Reply {
    render(console, name(console)?, &member_form([]))
}

pub fn add(console: &Console) -> Reply {
    let name = name(console)?;
    let mut form = member_form([]).typed(console.call.form()?);
    match give(console, &mut form, name)? {
        true => Ok(console.done(&super::route(name), Notice::RoleGiven)),
        false => render(console, name, &form),
    }
}

pub fn blank(console: &Console) -> Reply {
    console.check_may_add(Kind::Role)?;
    show_first(console, &first_form())
}

/// A name comes to be with its first member.
pub fn create(console: &Console) -> Reply {
    let mut form = first_form().typed(console.call.form()?);
    let name = form.get("name").unwrap_or_default().to_owned();
    super::Spelling::of(console)?.check(&mut form, "name");
    match give(console, &mut form, &name)? {
        true => Ok(console.done(&super::route(&name), Notice::RoleGiven)),
        false => show_first(console, &form),
    }
}

fn name<'a>(console: &'a Console) -> Result<&'a str, Problem> {
    let name = console.call.query().get("name");
    name.ok_or_else(|| Problem::new(404, "The address names no role"))
}

fn member_form(before: impl IntoIterator<Item = Field>) -> Form {
    let user = Field::text("user", "Username or e-mail").required();
    Form::new(before.into_iter().chain([user]).chain(dates::fields()))
}

fn first_form() -> Form {
    member_form([Field::text("name", "Role name").required()])
}

fn give(console: &Console, form: &mut Form, name: &str) -> Result<bool, Problem> {
    if !form.is_complete() {
        return Ok(false);
    }
    let id = console.user_id(form.get("user").unwrap_or_default())?;
    // One answer for a user who is missing and one who is hidden, so that the form reveals nobody.
    if console.readable(Kind::User, &id)?.is_none() {
        form.refuse("user", "No user that you can see has this name");
        return Ok(false);
    }
    super::give(console, form, "user", (&id, name))
}

fn show_first(console: &Console, form: &Form) -> Reply {
    let page = FormPage {
        frame: console,
        back: console.section(Kind::Role),
        title: "Add a role",
        lead: "Name the role and its first member. The dates are optional, and apply to that member alone.",
        form,
        version: None,
        submit: "Add role",
    };
    console.show_with(&page, form.problem())
}

fn render(console: &Console, name: &str, form: &Form) -> Reply {
    let filter = Field::text("member", "Find a member").of_type("search");
    let mut filters = Form::new([filter]).typed(console.call.query());
    let (exact, member) = (literal(name), people_meant(console, &mut filters)?);
    let mut query = vec![("name:exact", exact.as_str()), NEWEST_FIRST];
    query.extend(member.as_deref().map(|id| ("user", id)));
    let found = console.search_page(Kind::Role, &query)?;
    let rows = found.items.iter().map(|role| row(console, role));
    let may_add = RestRequest::on_type("POST", Kind::Role, &[])
        .with(serde_json::json!({"name": name}))
        .is_permitted(console.call)?;
    // Whoever may not take a role away may not give it.
    let is_reserved = |it| foresight::is_deletion_reserved(&console.call.cx, it);
    let may_add = may_add && found.items.first().map(is_reserved).transpose()? != Some(true);
    let page = RolePage {
        frame: console,
        name,
        section: console.section(Kind::Role),
        href: console.href(&super::route(name)),
        filters: &filters,
        members: Table {
            columns: &["Member", "Status", "", "", ""],
            rows: rows.collect::<Result<_, _>>()?,
            empty: match member.is_some() || found.total != Some(0) {
                true => "Nothing matches.",
                false => "Nobody has this role.",
            },
        },
        pager: Pager::of(console, &found),
        form: (may_add || form.problem().is_some()).then_some(form),
        uses: uses(console, name)?,
    };
    console.show_with(&page, form.problem())
}

/// The users whom the search box finds, as a search value. What was typed may be an id too.
fn people_meant(console: &Console, filters: &mut Form) -> Result<Option<String>, Problem> {
    let Some(typed) = filters.get("member") else {
        return Ok(None);
    };
    let (mut ids, words) = (vec![literal(&console.user_id(typed)?)], words(typed));
    let query = [
        ("_text", &*words),
        ("_count", MOST_MEANT),
        ("_total", "none"),
    ];
    if let Some(found) = console.search_if_permitted(Kind::User, &query)? {
        ids.extend(found.items.iter().map(|it| literal(&it.id)));
        if found.has_next {
            filters.refuse(
                "member",
                "This fits too many people to list them all. Type more",
            );
        }
    }
    Ok(Some(ids.join(",")))
}

fn row(console: &Console, role: &Resource) -> Result<Vec<Cell>, Problem> {
    let typed = Role::from(role);
    let member = match console.readable(Kind::User, typed.user_id())? {
        Some(user) => {
            let hindrance = users::hindrance(console, &user);
            let note = hindrance.map(|it| format!("Account: {}", it.text.to_lowercase()));
            let account = User::from(&user).account_name().to_owned();
            Cell::from(console.page_of(&user)).detail(Some(&note.unwrap_or(account)))
        }
        None => Cell::text(typed.user_id()),
    };
    let mut row = vec![member, super::state(console, role)];
    row.extend(super::buttons(console, role, "role")?);
    Ok(row)
}

fn uses(console: &Console, name: &str) -> Result<Vec<Uses>, Problem> {
    let mut all = Vec::new();
    for (kind, title, none) in [
        (Kind::Client, "Apps", "No app asks for this role."),
        (
            Kind::AccessPolicy,
            "Policies",
            "No policy has this roleName.",
        ),
    ] {
        if !console.may_list(kind)? {
            continue;
        }
        let store = &console.call.cx.store;
        let found = store.search(|db| db.asking_for_role(kind, name, NAMED))?;
        let named = found.items.iter().map(|id| console.mention(kind, id));
        all.push(Uses {
            title,
            named: named.collect::<Result<_, _>>()?,
            note: match found.total {
                None => Some(none.to_owned()),
                Some(total) => found
                    .has_next
                    .then(|| format!("The first {NAMED} of {}.", grouped(total))),
            },
        });
    }
    Ok(all)
}
