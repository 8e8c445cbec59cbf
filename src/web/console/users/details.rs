//! Adding a user and editing their details. The form has no password: users choose their own.

use serde_json::{Value, json};
use unic_langid::LanguageIdentifier;

use crate::model::{Fields, Kind, Resource};
use crate::resource::{self, Expect};
use crate::web::console::edit::{Changes, Edit};
use crate::web::console::parts::{Field, Form, FormPage};
use crate::web::console::rest::{self, RestRequest};
use crate::web::console::subject::title_of;
use crate::web::console::{Console, dates};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

const VERIFIED: &str = "emailVerified";
pub const LANGUAGE: &str = "preferredLanguage";

pub fn blank(console: &Console) -> Reply {
    console.check_may_add(Kind::User)?;
    show_new(console, &form(console, None)?)
}

pub fn create(console: &Console) -> Reply {
    let mut form = form(console, None)?.typed(console.call.form()?);
    check_has_name(&mut form);
    let body = changes(&mut form, &Value::Null);
    if !form.is_complete() {
        return show_new(console, &form);
    }
    let cx = &RestRequest::on_type("POST", Kind::User, &[])
        .with(body.clone())
        .authorize(console.call)?;
    match resource::save(cx, Kind::User, None, &body, Expect::Absent) {
        Ok(new) => {
            return Ok(console.done(
                &rest::address(Kind::User, &new.resource.id),
                Notice::UserAdded,
            ));
        }
        Err(error) => form.blame(error)?,
    }
    show_new(console, &form)
}

pub fn open(console: &Console) -> Reply {
    let user = console.read(Kind::User)?;
    page(console, &user)?.open(console)
}

pub fn save(console: &Console) -> Reply {
    let user = console.read(Kind::User)?;
    page(console, &user)?.save(console, |form| {
        if super::has_sign_in_name(&user) {
            check_has_name(form);
        }
        changes(form, &user)
    })
}

pub fn may_change(console: &Console, user: &Resource) -> Result<bool, Problem> {
    console.may_save(user, &form(console, Some(user))?)
}

fn check_has_name(form: &mut Form) {
    if form.get("userName").or(form.get("email")).is_none() {
        form.refuse("email", super::NEEDS_NAME);
    }
}

/// RFC 5646 §2.2.1: a longer first part is no language's, so `Spanish` is a slip.
fn is_language_tag(text: &str) -> bool {
    let tag = text.parse::<LanguageIdentifier>();
    tag.is_ok_and(|it| it.language.as_str().len() <= 3)
}

/// Each field is named after its path in a User.
fn form(console: &Console, user: Option<&Resource>) -> Result<Form, Problem> {
    // Either of these hides the given and family names, so whoever edits those must see it.
    let overriding = [
        ("displayName", "Display name"),
        ("name.formatted", "Full name"),
    ]
    .into_iter()
    .filter(|(path, _)| user.is_some_and(|user| user.text(path).is_some()));
    let names = [
        ("name.givenName", "Given name"),
        ("name.familyName", "Family name"),
    ];
    let names = names
        .into_iter()
        .chain(overriding)
        .map(|(path, label)| Field::text(path, label));
    let mut fields: Vec<Field> = names.collect();
    fields.push(Field::text("email", "E-mail").of_type("email"));
    if console.is_full_administrator()? {
        fields.push(Field::text(VERIFIED, "This address is known to be theirs").tick().hint(
            "Apps are told that it is verified, and some link accounts by it. If you change a verified address, tick this again afterwards.",
        ));
    }
    fields.extend([
        Field::text("userName", "Username")
            .hint("They can sign in with this or with their e-mail."),
        Field::text("title", "Job title"),
        Field::text("department", "Department"),
        Field::text("phoneNumber", "Phone").of_type("tel"),
        Field::text(LANGUAGE, "Language")
            .hint("Optional. The code of the language for their pages and mails, such as en, es, fr or de."),
    ]);
    if user.is_none() {
        let [start, end] = dates::fields();
        fields.extend([
            start.hint("Optional. They cannot sign in before this day."),
            end.hint("Optional. They cannot sign in after this day."),
        ]);
    }
    Ok(Form::new(fields))
}

fn page<'a>(console: &Console, user: &'a Resource) -> Result<Edit<'a>, Problem> {
    let stored = |path: &str| match path {
        VERIFIED => (user.flag(path) == Some(true)).then_some("on"),
        _ => user.text(path),
    };
    Ok(Edit {
        resource: user,
        title: "Edit details",
        lead: "Every other field is under YAML.".into(),
        back: (title_of(user), rest::address(Kind::User, &user.id)),
        form: form(console, Some(user))?.filled(stored),
    })
}

/// A merge patch of the fields in which the form differs from `stored`.
fn changes(form: &mut Form, stored: &impl Fields) -> Value {
    let email = form.get("email").map(str::to_lowercase);
    // A tick that was there already spoke for the old address.
    let is_stale = stored.flag(VERIFIED) == Some(true) && email.as_deref() != stored.text("email");
    let is_vouched_for = form.get(VERIFIED).is_some() && !is_stale;
    if is_vouched_for && email.is_none() {
        form.refuse(VERIFIED, "Give an e-mail address, or untick this");
    }
    let language = form.get(LANGUAGE);
    if language != stored.text(LANGUAGE) && language.is_some_and(|it| !is_language_tag(it)) {
        form.refuse(LANGUAGE, "Give a language's code, such as es or pt-BR");
    }
    let mut changes = Changes::to(stored);
    for path in form.fields.iter().map(|field| field.name) {
        match path {
            VERIFIED => changes.set_flag(path, is_vouched_for),
            _ => changes.set(path, json!(form.get(path))),
        }
    }
    changes.patch()
}

fn show_new(console: &Console, form: &Form) -> Reply {
    let page = FormPage {
        frame: console,
        back: console.section(Kind::User),
        title: "Add a user",
        lead: "They choose their own password, with a link that you hand out next.",
        form,
        version: None,
        submit: "Add user",
    };
    console.show_with(&page, form.problem())
}
