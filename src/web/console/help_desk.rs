//! Setting up a help desk: the two policies of its role, and its first member.

use serde_json::{Value, json};

use super::change::{self, Halt, Write};
use super::parts::{Field, Form, FormPage};
use super::{Console, roles};
use crate::crypto::{Digest, random_id};
use crate::model::{Kind, reference};
use crate::resource::Expect;
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub const ROUTE: &str = "/help-desk";

pub fn blank(console: &Console) -> Reply {
    show(console, &form(console)?)
}

pub fn create(console: &Console) -> Reply {
    let mut form = form(console)?.typed(console.call.form()?);
    form.is_complete();
    roles::Spelling::of(console)?.check(&mut form, "name");
    let name = form.get("name").unwrap_or_default().to_owned();
    let served = form.get("served").unwrap_or_default().to_owned();
    let served: Vec<&str> = served.lines().collect();
    // In a policy's query, braces would begin a placeholder.
    if served.iter().any(|it| it.contains(['{', '}'])) {
        form.refuse("served", "A role whose name has braces cannot be chosen");
    }
    let mut resources = Vec::from(policies(&name, &served));
    if let Some(typed) = form.get("user") {
        let id = console.user_id(typed)?;
        let held = console.call.cx.store.read(|db| db.roles_of(&id))?;
        if console.readable(Kind::User, &id)?.is_none() {
            form.refuse("user", "No user that you can see has this name");
        } else if held.iter().all(|role| role.name() != name) {
            let role = json!({"name": name, "user": reference(Kind::User, &id)});
            resources.push((Kind::Role, random_id(), role));
        }
    }
    if form.problem().is_some() {
        return show(console, &form);
    }
    let mut writes = Vec::new();
    for resource in resources {
        writes.push(Write::authorize(console, resource, Expect::Anything)?);
    }
    match change::save_all(console, writes) {
        Ok(()) => Ok(console.done(&roles::route(&name), Notice::HelpDeskReady)),
        Err(Halt::Refused(error)) => {
            form.blame(error)?;
            show(console, &form)
        }
        Err(halt) => halt.reply(console),
    }
}

/// Their ids follow from the role's name, so setting it up again changes whom it serves.
fn policies(role: &str, served: &[&str]) -> [(Kind, String, Value); 2] {
    let mark = data_encoding::HEXLOWER.encode(&Digest::of(role).as_bytes()[..4]);
    let finds = json!({
        "description": "The help desk can find people",
        "engine": "matcho",
        "matcho": {
            "operation": {"id": {"$enum": ["Search", "Read"]}},
            "params": {"resource/type": "User"},
        },
    });
    let operations = ["auth-mail-reset-link", "auth-lift-throttle"];
    let mut rules =
        vec![json!({"engine": "matcho", "matcho": {"operation": {"id": {"$enum": operations}}}})];
    let mut description = "The help desk can mail reset links and lift throttles".to_owned();
    if !served.is_empty() {
        let quoted = Vec::from_iter(
            served
                .iter()
                .map(|it| format!("'{}'", it.replace('\'', "''"))),
        );
        let query = format!(
            "SELECT count(*) > 0 FROM role WHERE resource #>> '{{user,id}}' = {{{{body.userId}}}} \
             AND resource ->> 'name' IN ({})",
            quoted.join(", ")
        );
        rules.push(json!({"engine": "sql", "sql": {"query": query}}));
        description += &format!(" for: {}", served.join(", "));
    }
    let helps = json!({"description": description, "engine": "complex", "and": rules});
    [("finds", finds), ("helps", helps)].map(|(part, mut policy)| {
        policy["roleName"] = role.into();
        policy["hideSecrets"] = true.into();
        (
            Kind::AccessPolicy,
            format!("help-desk-{mark}-{part}"),
            policy,
        )
    })
}

fn form(console: &Console) -> Result<Form, Problem> {
    let names = roles::known_names(console)?.into_iter();
    Ok(Form::new([
        Field::text("name", "Role name")
            .required()
            .holding("help-desk"),
        Field::text("user", "First member")
            .hint("A username or e-mail address. You can add members later."),
        Field::text(
            "served",
            "Only for people with one of these roles (tick none for everyone)",
        )
        .ticks(names.map(|it| (it.clone(), it)).collect()),
    ]))
}

fn show(console: &Console, form: &Form) -> Reply {
    let page = FormPage {
        frame: console,
        back: console.section(Kind::Role),
        title: "Set up a help desk",
        lead: "Its members can find people, mail them a reset link and let them try again after wrong passwords. \
               They see no link and no secret, and cannot act on anyone who has rights over this server.",
        form,
        version: None,
        submit: "Set up the help desk",
    };
    console.show_with(&page, form.problem())
}
