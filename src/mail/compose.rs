//! Putting a mail together, from a Notification that a caller wrote or from a letter of our own.

use serde_json::Value;

use super::outbox::Undelivered;
use super::template::{self, Body};
use crate::context::Context;
use crate::model::{Fields, Kind, Resource, User};
use crate::outbound::mail::Mail;
use crate::store::Db;
use crate::text::{Text, ToText};

const LAYOUT: &str = include_str!("../../templates/mail/layout.html");

/// The built-in texts of a letter, and the id of the NotificationTemplate that overrides them.
pub struct Wording {
    pub template_id: &'static str,
    /// The key of its text.
    pub subject: &'static str,
    /// A placeholder that begins with `mail-` is a key too.
    pub html: &'static str,
}

/// A mail of our own, ready to go. It may hold a live link, so it is never stored.
pub struct Letter {
    pub wording: &'static Wording,
    pub to: String,
    /// What the recipient reads, the surest first.
    pub languages: Vec<String>,
    /// The variables of the built-in texts, besides `brand`. A template sees them too.
    pub texts: Vec<(&'static str, Text)>,
    /// An object: what the template sees, besides `brand` and `params.base-url`.
    pub values: Value,
}

impl Letter {
    /// The user's own language, and then that of the page on which the mail was asked for.
    pub fn languages(user: Option<&User>, of_page: Option<&str>) -> Vec<String> {
        let own = user.and_then(User::preferred_language);
        own.into_iter().chain(of_page).map(str::to_owned).collect()
    }
}

pub(super) fn of_letter(db: &Db, cx: &Context, letter: Letter) -> Result<Mail, Undelivered> {
    let (wording, mut values, config) = (letter.wording, letter.values, db.auth_config()?);
    let custom = db.get(Kind::NotificationTemplate, wording.template_id)?;
    let custom = |field| custom.as_ref().and_then(|it| it.text(field));
    // An operator's template is in the clinic's language, and what we put into it must fit.
    let wishes = (letter.languages.iter()).filter(|_| custom("template").is_none());
    let wishes = wishes.map(String::as_str).chain(config.default_language());
    let language = cx.languages.choose(wishes);

    let mut variables = letter.texts;
    variables.push(("brand", config.brand().to_text()));
    for (name, text) in &variables {
        values[name] = language.plain(text).into();
    }
    let say = |key| language.say(&Text::Message(key, variables.clone()));
    for key in template::placeholders(wording.html).filter(|it| it.starts_with("mail-")) {
        values[key] = say(key).into();
    }
    values[wording.subject] = say(wording.subject).into();
    values["language"] = language.tag().into();
    values["direction"] = language.direction().into();
    values["params"]["base-url"] = cx.base.to_string().into();

    let own_subject = ["{{", wording.subject, "}}"].concat();
    let built_in = LAYOUT.replace("{{content}}", wording.html);
    let subject = custom("subject").unwrap_or(&own_subject);
    let template = custom("template").unwrap_or(&built_in);
    Ok(filled(vec![letter.to], subject, template, &values))
}

/// It is made from what the Notification holds and nothing else, so it has no link of ours.
pub(super) fn of_notification(db: &Db, notification: &Resource) -> Result<Mail, Undelivered> {
    let data = notification.field("providerData").unwrap_or(&Value::Null);
    let to: Vec<String> = data.texts("to").map(str::to_owned).collect();
    if to.is_empty() || to.len() != data.items("to").len() {
        return Err(unfit(
            "providerData.to must be an address or a list of addresses",
        ));
    }
    if let Some(body) = data.text("body") {
        let html = Some(body).filter(|body| template::is_html(body));
        return Ok(Mail {
            to,
            subject: data.text("subject").unwrap_or_default().to_owned(),
            text: html.map_or_else(|| body.to_owned(), template::to_text),
            html: html.map(str::to_owned),
        });
    }
    let id = template_id(data).ok_or_else(|| unfit("providerData needs a body or a template"))?;
    let stored = db.get(Kind::NotificationTemplate, id)?;
    let stored =
        stored.ok_or_else(|| unfit(format!("NotificationTemplate/{id} does not exist")))?;
    let subject = data.text("subject").or(stored.text("subject"));
    Ok(filled(
        to,
        subject.unwrap_or_default(),
        stored.text("template").unwrap_or_default(),
        data.field("payload").unwrap_or(&Value::Null),
    ))
}

fn filled(to: Vec<String>, subject: &str, template: &str, values: &Value) -> Mail {
    let Body { html, text } = template::render(template, values);
    Mail {
        to,
        subject: template::fill(subject, values, str::to_owned),
        html: Some(html),
        text,
    }
}

/// `providerData` is free-form, so its reference stays in whichever form it was written.
fn template_id(data: &Value) -> Option<&str> {
    let written = ["template.id", "template.reference", "template"];
    let written = written.into_iter().find_map(|path| data.text(path))?;
    written.rsplit('/').next()
}

fn unfit(reason: impl Into<String>) -> Undelivered {
    Undelivered::Unfit(reason.into())
}
