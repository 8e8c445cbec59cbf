//! The console's writes. One that would leave nobody to administer the server is rolled back until
//! the operator has been warned. The check looks at the outcome, so it covers every way to get there,
//! dates that end later included.

use askama::Template;
use serde_json::{Value, json};

use super::Console;
use super::rest::RestRequest;
use crate::failure::Failure;
use crate::model::{Kind, Resource};
use crate::operations::administer::cover;
use crate::policy::Authorized;
use crate::resource::{self, Expect, ResourceError};
use crate::store::Tx;
use crate::web::page::stamp::Stamp;
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// The box that the warning page asks to tick.
const ACCEPTED: &str = "lockout";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Keep,
    /// Everything is checked, and nothing stored.
    Rehearse,
}

/// Why nothing was stored.
pub enum Halt {
    Refused(ResourceError),
    LocksOut,
    Rehearsed,
}

#[derive(Template)]
#[template(path = "console/lockout.html")]
struct Warning<'a> {
    frame: &'a Console<'a>,
    /// The form that was sent, to be sent again.
    fields: Vec<(&'a str, &'a str)>,
}

pub fn save(
    console: &Console,
    cx: &Authorized,
    (kind, id): (Kind, Option<&str>),
    body: &Value,
    expect: Expect,
    mode: Mode,
) -> Result<Resource, Halt> {
    let prepared = resource::prepare(cx, kind, id, body.clone())?;
    write(console, mode, |tx| {
        Ok(resource::commit(tx, cx, prepared, expect)?.resource)
    })
}

/// One of several resources that are stored together, with the policies' leave for it.
pub struct Write<'a> {
    cx: Authorized<'a>,
    kind: Kind,
    id: String,
    body: Value,
    expect: Expect,
}

impl<'a> Write<'a> {
    /// Asks the policies about it as a `PUT`.
    pub fn authorize(
        console: &'a Console,
        (kind, id, body): (Kind, String, Value),
        expect: Expect,
    ) -> Result<Write<'a>, Problem> {
        let request = RestRequest::on("PUT", kind, &id).with(body.clone());
        let cx = request.authorize(console.call)?;
        Ok(Write {
            cx,
            kind,
            id,
            body,
            expect,
        })
    }
}

/// Stores all of them in this order, or none.
pub fn save_all(console: &Console, writes: Vec<Write>) -> Result<(), Halt> {
    let mut prepared = Vec::new();
    for it in writes {
        let next = resource::prepare(&it.cx, it.kind, Some(&it.id), it.body)?;
        prepared.push((it.cx, next, it.expect));
    }
    write(console, Mode::Keep, |tx| {
        let mut all = prepared.into_iter();
        all.try_for_each(|(cx, next, expect)| resource::commit(tx, &cx, next, expect).map(drop))
    })
}

pub fn delete(console: &Console, cx: &Authorized, doomed: &Resource) -> Result<(), Halt> {
    write(console, Mode::Keep, |tx| {
        resource::remove(tx, cx, doomed.kind, &doomed.id, Expect::Present).map(drop)
    })
}

/// Applies a JSON merge patch to this version of a resource.
pub fn amend(
    console: &Console,
    cx: &Authorized,
    current: &Resource,
    patch: &Value,
) -> Result<(), Halt> {
    let prepared = resource::prepare_patch(cx, current, |body| {
        json_patch::merge(body, patch);
        Ok(())
    })?;
    write(console, Mode::Keep, |tx| {
        resource::commit(tx, cx, prepared, Expect::Version(current.version)).map(drop)
    })
}

/// Applies a JSON merge patch that cannot cost anyone their access.
pub fn merge(
    cx: &Authorized,
    current: &Resource,
    expect: Expect,
    patch: &Value,
) -> Result<(), ResourceError> {
    let edit = |body: &mut Value| {
        json_patch::merge(body, patch);
        Ok(())
    };
    resource::patch(cx, current.kind, &current.id, expect, edit).map(drop)
}

/// The merge patch that sets a dotted path, or with `null` removes it.
pub fn setting(path: &str, value: Value) -> Value {
    path.rsplit('.')
        .fold(value, |inner, key| json!({key: inner}))
}

/// The version that a form was filled from. A form that names none is about no stored resource.
pub fn expected(console: &Console) -> Result<Expect, Problem> {
    match console.call.form()?.get("version").map(str::parse) {
        Some(Ok(version)) => Ok(Expect::Version(version)),
        Some(Err(_)) => Err(Problem::new(400, "The form's version is not a number")),
        None => Ok(Expect::Absent),
    }
}

pub fn is_lockout_accepted(console: &Console) -> bool {
    console
        .call
        .form()
        .is_ok_and(|form| form.get(ACCEPTED).is_some())
}

/// Asks whether to go ahead all the same.
pub fn warn(console: &Console) -> Reply {
    let sent = console.call.form()?.iter();
    let fields = sent
        .filter(|(name, _)| !matches!(*name, "csrf" | ACCEPTED) && !Stamp::is_field(name))
        .collect();
    let warning = console.show(&Warning {
        frame: console,
        fields,
    })?;
    Ok(warning.with_status_code(409))
}

fn write<T>(
    console: &Console,
    mode: Mode,
    work: impl FnOnce(&Tx) -> Result<T, ResourceError>,
) -> Result<T, Halt> {
    let is_guarded = !is_lockout_accepted(console);
    let cx = &console.call.cx;
    cx.store.write(|tx| {
        let before = is_guarded.then(|| cover(tx, cx)).transpose()?;
        let written = work(tx)?;
        if before.is_some() && Some(cover(tx, cx)?) < before {
            return Err(Halt::LocksOut);
        }
        match mode {
            Mode::Keep => Ok(written),
            Mode::Rehearse => Err(Halt::Rehearsed),
        }
    })
}

impl Halt {
    /// The reply of a page that has no form to show the refusal in.
    pub fn reply(self, console: &Console) -> Reply {
        match self {
            Halt::Refused(error) => Err(error.into()),
            Halt::LocksOut => warn(console),
            Halt::Rehearsed => Err(Failure::internal("a rehearsal has no reply of its own").into()),
        }
    }
}

impl From<ResourceError> for Halt {
    fn from(error: ResourceError) -> Halt {
        Halt::Refused(error)
    }
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Halt {
        Halt::Refused(failure.into())
    }
}
