//! Any resource as YAML. Secrets show as masks, which keep the stored values when they are written
//! back. A save never replaces a version that its author has not seen.

use askama::Template;
use serde_json::Value;

use super::{masked, yaml};
use crate::context::Context;
use crate::model::document::{self, Format};
use crate::model::{Fields, Kind, Resource, fields};
use crate::resource::{Expect, ResourceError, validate};
use crate::web::console::action::Offers;
use crate::web::console::change::{self, Halt, Mode};
use crate::web::console::parts::{Diff, Link};
use crate::web::console::rest::{self, RestRequest};
use crate::web::console::subject::Subject;
use crate::web::console::{Console, users};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::reply;
use crate::web::route::Reply;

const POLICY_DRAFT: &str = "\
resourceType: AccessPolicy
id: reception-reads-users
description: Reception can look users up
# It applies to the users who have this role.
roleName: reception
# They see no password hashes and no TOTP keys.
hideSecrets: true
# It admits the requests that fit the pattern.
engine: matcho
matcho:
  request-method: get
  params:
    resource/type: User
";
const OVERTAKEN: &str = "Someone saved another version while you were editing. \
                         Below is what your text would change in theirs; save again to go ahead";
const LOCKS_OUT: &str = "This is valid, but it would lock the last administrator out";

#[derive(Template)]
#[template(path = "console/editor.html")]
struct Editor<'a> {
    frame: &'a Console<'a>,
    kind: Kind,
    section: Link,
    /// Absent for a new resource.
    stored: Option<(Subject, Offers)>,
    action: String,
    is_writable: bool,
    /// The draft's, or what the operator had typed when their last Session ended.
    text: String,
    draft: &'a Draft,
}

/// The text in the editor, and what is known about it.
#[derive(Default)]
struct Draft {
    text: String,
    version: Option<i64>,
    faults: Vec<String>,
    is_valid: bool,
    /// What saving would change.
    diff: Option<Diff>,
}

pub fn blank(console: &Console) -> Reply {
    let kind = writable_kind(console)?;
    console.check_may_add(kind)?;
    let text = match kind {
        Kind::AccessPolicy => POLICY_DRAFT.to_owned(),
        kind => format!("resourceType: {kind}\n"),
    };
    show(
        console,
        None,
        &Draft {
            text,
            ..Draft::default()
        },
    )
}

pub fn open(console: &Console) -> Reply {
    let stored = match console.read(console.call.kind()?) {
        Err(gone) if gone.status == 410 => {
            let history = console.history_of(console.call.kind()?, console.call.id()?, "")?;
            return Ok(reply::redirect(
                console.call.request,
                history.ok_or(gone)?.href,
            ));
        }
        outcome => outcome?,
    };
    let draft = Draft {
        text: yaml(&masked(&stored)),
        version: Some(stored.version),
        ..Draft::default()
    };
    show(console, Some(&stored), &draft)
}

pub fn create(console: &Console) -> Reply {
    submit(console, writable_kind(console)?, None)
}

pub fn save(console: &Console) -> Reply {
    let stored = console.read(console.call.kind()?)?;
    submit(console, stored.kind, Some(&stored))
}

fn submit(console: &Console, kind: Kind, stored: Option<&Resource>) -> Reply {
    let (form, id) = (console.call.form()?, stored.map(|it| it.id.as_str()));
    let expect = change::expected(console)?;
    let mut draft = Draft {
        text: form.get("yaml").unwrap_or_default().to_owned(),
        ..Draft::default()
    };
    if let Expect::Version(version) = expect {
        draft.version = Some(version);
    }
    let body = match parse(&draft.text, id) {
        Ok(body) => body,
        Err(fault) => return refuse(console, stored, draft, 422, vec![fault]),
    };
    let request = id.map_or_else(
        || RestRequest::on_type("POST", kind, &[]),
        |id| RestRequest::on("PUT", kind, id),
    );
    let cx = &match request.with(body.clone()).authorize(console.call) {
        Err(denial) if denial.status == 403 => {
            let faults = vec!["No policy lets you save this".into()];
            return refuse(console, stored, draft, 403, faults);
        }
        verdict => verdict?,
    };

    if stored.is_some_and(|it| takes_last_name(cx, it, &body)) {
        return refuse(console, stored, draft, 422, vec![users::NEEDS_NAME.into()]);
    }
    let mode = if form.get("check").is_some() {
        console.call.repeat.allow();
        Mode::Rehearse
    } else {
        Mode::Keep
    };
    let diff = || stored.map(|stored| changes(stored, body.clone()));
    let (status, faults) = match change::save(console, cx, (kind, id), &body, expect, mode) {
        Ok(saved) => {
            return Ok(console.done(
                &format!("{}/yaml", rest::address(kind, &saved.id)),
                Notice::Saved,
            ));
        }
        Err(Halt::Rehearsed) => {
            return show(
                console,
                stored,
                &Draft {
                    is_valid: true,
                    diff: diff(),
                    ..draft
                },
            );
        }
        Err(Halt::LocksOut) if mode == Mode::Keep => return change::warn(console),
        Err(Halt::LocksOut) => (409, vec![LOCKS_OUT.into()]),
        Err(Halt::Refused(ResourceError::VersionMismatch | ResourceError::Overtaken)) => {
            (draft.version, draft.diff) = (stored.map(|it| it.version), diff());
            (409, vec![OVERTAKEN.into()])
        }
        Err(Halt::Refused(ResourceError::Invalid(faults))) => {
            (422, faults.iter().map(ToString::to_string).collect())
        }
        Err(Halt::Refused(other)) => {
            let problem = Problem::from(other);
            (problem.status, vec![problem.message])
        }
    };
    refuse(console, stored, draft, status, faults)
}

/// Any other fault is named first, since it may be a misspelt `email`.
fn takes_last_name(cx: &Context, stored: &Resource, next: &Value) -> bool {
    stored.kind == Kind::User
        && users::has_sign_in_name(stored)
        && !users::has_sign_in_name(next)
        && validate(
            cx,
            stored.kind,
            Some(&stored.id),
            next.clone(),
            Some(stored),
        )
        .is_ok()
}

fn parse(text: &str, id: Option<&str>) -> Result<Value, String> {
    let body = document::parse(text.as_bytes(), Format::Yaml);
    let body = body.map_err(|error| format!("This cannot be read: {error}"))?;
    match (body.text("id"), id) {
        (Some(given), Some(id)) if given != id => {
            Err(format!("The id cannot be changed; it is {id}"))
        }
        _ => Ok(body),
    }
}

/// A secret that was typed shows as new, and not as what it is.
fn changes(stored: &Resource, mut next: Value) -> Diff {
    if let Some(mut body) = next.as_object().cloned() {
        for (pointer, value) in fields::split_secrets(stored.kind, &mut body) {
            if let Some(slot) = next.pointer_mut(&pointer).filter(|_| value != fields::MASK) {
                *slot = "(a new value)".into();
            }
        }
    }
    Diff::between(&yaml(&masked(stored)), &yaml(&next))
}

/// Sessions and AuditEvents are the server's own records.
fn writable_kind(console: &Console) -> Result<Kind, Problem> {
    let kind = Some(console.call.kind()?).filter(|kind| kind.keeps_history());
    kind.ok_or_else(|| Problem::new(404, "Only the server adds these"))
}

fn refuse(
    console: &Console,
    stored: Option<&Resource>,
    draft: Draft,
    status: u16,
    faults: Vec<String>,
) -> Reply {
    Ok(show(console, stored, &Draft { faults, ..draft })?.with_status_code(status))
}

fn show(console: &Console, stored: Option<&Resource>, draft: &Draft) -> Reply {
    let kind = console.call.kind()?;
    let head =
        |it| Ok::<_, Problem>((Subject::of(console, it, "/yaml")?, Offers::of(console, it)?));
    let route = stored.map_or_else(
        || format!("/new/{kind}"),
        |it| format!("{}/yaml", rest::address(kind, &it.id)),
    );
    let is_writable = match stored.filter(|_| console.call.target.route.method == "GET") {
        Some(stored) => kind.keeps_history() && console.may_replace(stored)?,
        None => kind.keeps_history(),
    };
    console.show(&Editor {
        is_writable,
        text: (console.resumed_value("yaml", Some(draft.text.clone()))).unwrap_or_default(),
        frame: console,
        kind,
        section: console.section(kind),
        stored: stored.map(head).transpose()?,
        action: console.href(&route),
        draft,
    })
}
