//! The clinic's name, logo, colour and stylesheet, which can be previewed before they are saved.
//!
//! The form carries a file, so the guard does not handle a second click on it or check its owner.

use askama::Template;
use data_encoding::BASE64;
use serde_json::{Value, json};

use super::preview::Preview;
use super::{Head, Stored};
use crate::model::look::mistakes::Mistake;
use crate::model::look::{self, logo};
use crate::model::{Fields, Kind, Object, fields};
use crate::resource::ResourceError;
use crate::web::console::Console;
use crate::web::console::edit::Changes;
use crate::web::console::multipart::Upload;
use crate::web::console::parts::{Field, Form};
use crate::web::page::notice::Notice;
use crate::web::page::stamp::Stamp;
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::submission::pages;

pub const ROUTE: &str = "/settings/look";
/// The hidden field that keeps a chosen logo from one showing of the form to the next.
const CHOSEN: &str = "chosen_logo";
const REMOVE: &str = "remove_logo";
/// The fields that hold text as it is typed, and their paths.
const TEXTS: [(&str, &str); 6] = [
    ("brand", look::BRAND),
    ("title", look::TITLE),
    ("color", look::COLOR),
    ("forgotPasswordUrl", look::FORGOT_PASSWORD_URL),
    ("css", look::CSS),
    ("styleUrl", look::STYLE_URL),
];

#[derive(Template)]
#[template(path = "console/settings/look.html")]
struct Page<'a> {
    frame: &'a Console<'a>,
    head: Head,
    form: &'a Form,
    version: Option<i64>,
    may_save: bool,
    is_draft: bool,
    chosen_logo: Option<&'a str>,
    warnings: Vec<String>,
    preview: &'a Preview,
}

/// What the form says, and what that would change.
struct Draft {
    form: Form,
    patch: Value,
    /// The version that the form was first filled from.
    version: Option<i64>,
}

pub fn open(console: &Console) -> Reply {
    let stored = Stored::read(console)?;
    let body = stored.body();
    let held = |name: &str| body.text(TEXTS.iter().find(|it| it.0 == name)?.1);
    let draft = Draft {
        form: form(body.text(look::LOGO).is_some()).filled(held),
        patch: json!({}),
        version: stored.version(),
    };
    show(console, &stored, &draft)
}

pub fn submit(console: &Console) -> Reply {
    let (call, sent) = (console.call, Upload::of(console.call)?);
    let owner = Stamp::of(&sent.fields).and_then(|stamp| stamp.owner);
    if owner.is_some_and(|id| Some(id.as_str()) != call.caller.user_id()) {
        return pages::someone_elses(call);
    }
    let mut stored = Stored::read(console)?;
    let mut draft = Draft::of(&sent, &stored.body());
    draft.check(call.cx.base.origin())?;
    if sent.fields.get("save").is_none() {
        call.repeat.allow();
    } else if stored.save(console, &sent.fields, &draft.patch, &mut draft.form)? {
        return Ok(console.done(ROUTE, Notice::Saved));
    } else if draft.form.problem().is_some_and(|it| it.status == 409) {
        draft.version = stored.version();
    }
    // The page holds no secret, and so the browser may keep it for its Back button.
    Ok(show(console, &stored, &draft)?.with_unique_header("Cache-Control", "private, no-cache"))
}

impl Draft {
    fn of(sent: &Upload, stored: &Object) -> Draft {
        let file = sent.file.as_ref().map(|(_, content)| content);
        let refusal = file.and_then(|content| logo::media_type(content).err());
        let logo = match (file.filter(|_| refusal.is_none()), sent.fields.get(REMOVE)) {
            (Some(content), _) => Some(BASE64.encode(content)),
            (None, Some(_)) => None,
            (None, None) => (sent.fields.get(CHOSEN).or(stored.text(look::LOGO))).map(Into::into),
        };
        // A file that has just been chosen outweighs the tick, now and when the form is sent again.
        let typed = |name: &str| {
            sent.fields
                .get(name)
                .filter(|_| name != REMOVE || logo.is_none())
        };
        let mut form = form(logo.is_some() || stored.text(look::LOGO).is_some()).filled(typed);
        if let Some(cause) = refusal {
            form.refuse(look::LOGO, &cause);
        }
        let mut changes = Changes::to(stored);
        changes.set(look::LOGO, json!(logo));
        for (name, path) in TEXTS {
            let tidy = |text: &str| match path {
                look::CSS => look::tidy_css(text),
                look::COLOR => look::color::tidy(text),
                _ => text.to_owned(),
            };
            changes.set(path, json!(form.get(name).map(tidy)));
        }
        Draft {
            form,
            patch: changes.patch(),
            version: sent.fields.get("version").and_then(|it| it.parse().ok()),
        }
    }

    /// Marks the new values that are invalid, or that would have no effect.
    fn check(&mut self, origin: &str) -> Result<(), Problem> {
        for (path, mistake) in Mistake::all_in(&self.patch, origin) {
            if mistake.is_fatal() {
                let message = format!("This {}", mistake.explanation());
                self.form.refuse(path, &message);
            }
        }
        let mut new_values = json!({});
        json_patch::merge(&mut new_values, &self.patch);
        match fields::normalize(Kind::AuthConfig, new_values) {
            Ok(_) => Ok(()),
            Err(faults) => self.form.blame(ResourceError::Invalid(faults)),
        }
    }
}

fn form(has_logo: bool) -> Form {
    let [brand, title, color, forgot, css, style_url] = TEXTS;
    let text =
        |(name, path): (&'static str, &'static str), label| Field::text(name, label).fills(path);
    let mut fields = vec![
        text(brand, "Name")
            .hint("The clinic's name, on pages and in mails. If it is blank, they say Wardkey."),
        text(title, "Title")
            .hint("A line on the login page and in the browser's tab, such as Staff portal."),
        text(
            ("logo", look::LOGO),
            if has_logo { "Replace the logo" } else { "Logo" },
        )
        .of_type("file")
        .hint("A PNG, JPEG, GIF, WebP or SVG image of up to 256 KiB. It is also the tab's icon."),
    ];
    fields.extend(has_logo.then(|| Field::text(REMOVE, "Remove the logo").tick()));
    fields.extend([
        text(color, "Colour").hint(
            "For buttons and links, such as #1a237e. Where it could not be read, a darker or lighter shade is used.",
        ),
        text(forgot, "Address for a forgotten password")
            .hint("Your own help page. If it is blank, Wardkey mails a reset link, once mail is set up."),
        text(css, "Your own stylesheet")
            .lines()
            .under("Stylesheets")
            .hint("CSS for every page but the console's. Wardkey serves it. Only a full administrator can write it."),
        text(style_url, "Address of a stylesheet")
            .hint("One that another server holds, such as https://intra.example/theme.css. Neither the console nor the preview loads it."),
    ]);
    Form::new(fields)
}

fn show(console: &Console, stored: &Stored, draft: &Draft) -> Reply {
    let config = stored.after(&draft.patch);
    let preview = Preview::of(console, &config)?;
    let mut mistakes = Mistake::all_in(&config, console.call.cx.base.origin());
    // Those are shown beside their fields.
    mistakes.retain(|(path, it)| !(it.is_fatal() && draft.patch.at(path).is_some()));
    let warning = |(path, mistake): (&str, Mistake)| {
        let subject = match path {
            look::CSS => "Your own stylesheet",
            look::STYLE_URL => "The address of a stylesheet",
            _ => "The address for a forgotten password",
        };
        format!("{subject} {}", mistake.explanation())
    };
    let page = Page {
        frame: console,
        head: Head::of(console)?,
        form: &draft.form,
        version: draft.version,
        may_save: stored.may_be_changed(console)?,
        is_draft: draft.patch != json!({}),
        chosen_logo: draft.patch.text(look::LOGO),
        warnings: mistakes.into_iter().map(warning).collect(),
        preview: &preview,
    };
    let response = console.show_with(&page, draft.form.problem())?;
    Ok(response.with_unique_header("Content-Security-Policy", preview.policy))
}
