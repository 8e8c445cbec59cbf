//! How long a sign-in lasts, and the language that people are met in.

use askama::Template;
use serde_json::json;

use super::{Head, Stored};
use crate::model::{Fields, Object};
use crate::web::console::Console;
use crate::web::console::edit::Changes;
use crate::web::console::parts::{Field, Form, duration};
use crate::web::page::notice::Notice;
use crate::web::route::Reply;

pub const ROUTE: &str = "/settings";
const DURATIONS: [&str; 2] = ["idleTimeout", "asidCookieMaxAge"];
const LANGUAGE: &str = "defaultLanguage";

#[derive(Template)]
#[template(path = "console/settings/sign_in.html")]
struct Page<'a> {
    frame: &'a Console<'a>,
    head: Head,
    form: &'a Form,
    version: Option<i64>,
    may_save: bool,
}

pub fn open(console: &Console) -> Reply {
    let stored = Stored::read(console)?;
    show(console, &stored, &form(console, &stored.body()))
}

pub fn save(console: &Console) -> Reply {
    let (mut stored, sent) = (Stored::read(console)?, console.call.form()?);
    let body = stored.body();
    let (mut form, mut changes) = (form(console, &body).typed(sent), Changes::to(&body));
    for path in DURATIONS {
        changes.set(path, json!(form.seconds(path)));
    }
    changes.set(LANGUAGE, json!(form.get(LANGUAGE)));
    match stored.save(console, sent, &changes.patch(), &mut form)? {
        true => Ok(console.done(ROUTE, Notice::Saved)),
        false => show(console, &stored, &form),
    }
}

fn form(console: &Console, stored: &Object) -> Form {
    let [idle, life] = DURATIONS;
    let held = |path| duration::written(stored.integer(path));
    Form::new([
        Field::text(idle, "Sign out after no use for")
            .under("How long people stay signed in")
            .hint("Such as 30 minutes or 2 hours. If it is blank, only shared computers have an idle limit.")
            .holding(held(idle)),
        Field::text(life, "Sign out in any case after")
            .hint("Such as 12 hours. If it is blank, a sign-in lasts 5 days.")
            .holding(held(life)),
        language(console, stored.text(LANGUAGE).unwrap_or_default()),
    ])
}

/// A stored tag that is not on offer stays a choice, or saving another setting would replace it.
fn language(console: &Console, held: &str) -> Field {
    let offered = console.call.cx.languages.all();
    let mut options = vec![("", "Not set (English)")];
    options.extend(offered.map(|it| (it.tag(), it.name())));
    if options.iter().all(|(tag, _)| *tag != held) {
        options.push((held, held));
    }
    Field::text(LANGUAGE, "Default language")
        .under("Language")
        .hint("For pages and mails, when a person's own language is unknown or not on offer.")
        .choice(&options)
        .holding(held)
}

fn show(console: &Console, stored: &Stored, form: &Form) -> Reply {
    let page = Page {
        frame: console,
        head: Head::of(console)?,
        form,
        version: stored.version(),
        may_save: stored.may_be_changed(console)?,
    };
    console.show_with(&page, form.problem())
}
