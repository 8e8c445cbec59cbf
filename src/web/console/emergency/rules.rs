//! The rules of emergency access, which are a field of the AuthConfig in force.

use serde_json::json;

use super::{ROUTE, TITLE};
use crate::model::Kind;
use crate::model::emergency::{RULES, Rule};
use crate::resource::{self, Expect, ResourceError};
use crate::web::console::parts::{Field, Form, FormPage, duration, lists};
use crate::web::console::rest::RestRequest;
use crate::web::console::{Console, change, roles, settings};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

const LEAD: &str = "Whoever may give the first role thereby gives the second. \
    If the second has full access, the holders of the first are guarded like administrators: \
    no help desk resets them, and no staff list changes them.";

/// The rules, as the page lists them.
pub struct Rules {
    /// Each with its duration in words.
    pub all: Vec<(Rule, String)>,
    pub may_change: bool,
    pub lacks_mail: bool,
}

impl Rules {
    /// `None` for a caller who may not see the settings.
    pub fn of(console: &Console) -> Result<Option<Rules>, Problem> {
        if !console.may_list(Kind::AuthConfig)? {
            return Ok(None);
        }
        let cx = &console.call.cx;
        let rules = cx.store.read(|db| db.auth_config())?.emergency_rules();
        let with_length = |rule: &Rule| (rule.clone(), duration::written(Some(rule.duration)));
        Ok(Some(Rules {
            all: rules.iter().map(with_length).collect(),
            may_change: console.is_full_administrator()?,
            lacks_mail: !cx.settings.mail.is_configured(),
        }))
    }
}

pub fn blank(console: &Console) -> Reply {
    show(console, &form(console)?)
}

/// A rule between the same two Roles is replaced.
pub fn add(console: &Console) -> Reply {
    let mut form = form(console)?.typed(console.call.form()?);
    let spelling = roles::Spelling::of(console)?;
    for field in ["holder", "role"] {
        spelling.check(&mut form, field);
    }
    let duration = form.seconds("duration").unwrap_or_default();
    let text = |name| form.get(name).unwrap_or_default().to_owned();
    let rule = Rule {
        holder: text("holder"),
        role: text("role"),
        duration,
        notify: lists::words(&text("notify")),
    };
    if form.is_complete() {
        match replace(console, (&rule.holder, &rule.role), Some(&rule))? {
            Ok(()) => return Ok(console.done(ROUTE, Notice::Saved)),
            Err(ResourceError::Invalid(faults)) => {
                for fault in faults {
                    form.refuse(
                        fault.path.rsplit('.').next().unwrap_or_default(),
                        &fault.message,
                    );
                }
            }
            Err(error) => return Err(error.into()),
        }
    }
    show(console, &form)
}

pub fn remove(console: &Console) -> Reply {
    let sent = console.call.form()?;
    let [holder, role] = ["holder", "role"].map(|name| sent.get(name).unwrap_or_default());
    replace(console, (holder, role), None)??;
    Ok(console.done(ROUTE, Notice::Deleted))
}

/// The inner error is the write path's refusal.
fn replace(
    console: &Console,
    (holder, role): (&str, &str),
    rule: Option<&Rule>,
) -> Result<Result<(), ResourceError>, Problem> {
    let config = settings::in_force(console)?;
    let mut rules = config.as_ref().map(Rule::all_in).unwrap_or_default();
    rules.retain(|it| !it.is_between(holder, role));
    rules.extend(rule.cloned());
    let body = json!({RULES: Some(rules).filter(|it| !it.is_empty())});
    let request = match &config {
        Some(config) => RestRequest::on("PATCH", Kind::AuthConfig, &config.id),
        None => RestRequest::on_type("POST", Kind::AuthConfig, &[]),
    };
    let cx = &request.with(body.clone()).authorize(console.call)?;
    Ok(match &config {
        Some(config) => change::merge(cx, config, Expect::Version(config.version), &body),
        None if rule.is_none() => Ok(()),
        None => {
            let id = Some(settings::FIRST_ID);
            resource::save(cx, Kind::AuthConfig, id, &body, Expect::Absent).map(drop)
        }
    })
}

fn form(console: &Console) -> Result<Form, Problem> {
    let names = Vec::from_iter(roles::known_names(console)?);
    let fields = [
        Field::text("holder", "Whoever has the role").suggesting(names.clone()),
        Field::text("role", "May take the role").suggesting(names),
        Field::text("duration", "For").hint("Such as 30 minutes or 4 hours, and at most 7 days."),
        Field::text("notify", "And these people are mailed")
            .lines()
            .hint("E-mail addresses, one on each line."),
    ];
    Ok(Form::new(fields.map(Field::required)))
}

fn show(console: &Console, form: &Form) -> Reply {
    let page = FormPage {
        frame: console,
        back: console.link(TITLE, ROUTE),
        title: "Add a rule",
        lead: LEAD,
        form,
        version: None,
        submit: "Save",
    };
    console.show_with(&page, form.problem())
}
