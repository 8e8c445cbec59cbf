//! A reviewer's word that they have been through a review. It holds only for the access that they
//! were shown.

use askama::Template;

use super::{TITLE, filter, form};
use crate::operations::review::{self, Filter, Review, Tally};
use crate::web::console::parts::{Cell, Form, Link, grouped};
use crate::web::console::rest::with_query;
use crate::web::console::{Console, audit};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub const ROUTE: &str = "/review/sign-off";
/// The parameter that carries [`seen`] from page to page, and on to the form.
pub const SEEN: &str = "seen";
const CHANGED: &str =
    "Someone's access has changed since you opened the review. Look at it again before you sign";

#[derive(Template)]
#[template(path = "console/sign_off.html")]
struct SignOffPage<'a> {
    frame: &'a Console<'a>,
    back: Link,
    action: String,
    facts: Vec<(&'static str, Cell)>,
    digest_seen: String,
    form: &'a Form,
}

/// The digest of the review as it stood when the reviewer began to read it.
pub fn seen(console: &Console, filter: &Filter) -> Result<Option<String>, Problem> {
    if let Some(digest) = console.call.query().get(SEEN) {
        return Ok(Some(digest.to_owned()));
    }
    let cx = &console.call.cx;
    let tally = Review::of_everyone(cx, filter.clone())?.quick_tally(cx)?;
    Ok(tally.map(|it| it.digest()))
}

pub fn open(console: &Console) -> Reply {
    let (filter, tally) = reviewed(console)?;
    let mut form = Form::new([audit::note_field()]);
    let seen = console.call.query().get(SEEN);
    if seen.is_some_and(|it| it != tally.digest()) {
        form.alert(Problem::new(409, CHANGED));
    }
    show(console, &filter, &tally, &form)
}

pub fn save(console: &Console) -> Reply {
    let ((filter, tally), sent) = (reviewed(console)?, console.call.form()?);
    let mut form = Form::new([audit::note_field()]).typed(sent);
    let note = audit::note(&mut form);
    if sent.get("digest") != Some(&tally.digest()) {
        form.alert(Problem::new(409, CHANGED));
    }
    if !form.is_complete() {
        return show(console, &filter, &tally, &form);
    }
    review::sign_off(&console.call.cx, &filter, &tally, &note)?;
    Ok(console.done(&with_filter(console, super::ROUTE)?, Notice::SignedOff))
}

fn reviewed(console: &Console) -> Result<(Filter, Tally), Problem> {
    let (cx, filter) = (&console.call.cx, filter(console)?);
    audit::attestation().authorize(console.call)?;
    if cx.settings.security.audit == Some(false) {
        let message = "A sign-off is an audit event, and BOX_SECURITY_AUDIT_LOG_ENABLED is false";
        return Err(Problem::new(409, message));
    }
    let tally = Review::of_everyone(cx, filter.clone())?.tally(cx)?;
    Ok((filter, tally))
}

fn show(console: &Console, filter: &Filter, tally: &Tally, form: &Form) -> Reply {
    let page = SignOffPage {
        frame: console,
        back: console.link(TITLE, &with_filter(console, super::ROUTE)?),
        action: console.href(&with_filter(console, ROUTE)?),
        facts: vec![
            ("Reviewed", Cell::text(filter.in_words(&console.call.cx))),
            ("People", Cell::text(grouped(tally.count))),
            ("Digest", Cell::text(tally.digest())),
        ],
        digest_seen: (console.resumed_value("digest", Some(tally.digest()))).unwrap_or_default(),
        form,
    };
    console.show_with(&page, form.problem())
}

fn with_filter(console: &Console, route: &str) -> Result<String, Problem> {
    Ok(with_query(route, &form(console)?.filled_in()))
}
