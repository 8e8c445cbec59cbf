//! The audit trail, with filters.

mod entry;
pub mod export;
mod parties;

use super::Console;
use super::listing::{Listing, literal};
use super::parts::{Cell, Excerpt, Field, Form, Table, Tone};
use super::rest::{self, RestRequest, with_query};
use crate::audit::{ACCESS_REVIEWED, RIGHTS};
use crate::model::search::{Page, Span};
use crate::model::{Kind, Resource};
use crate::web::problem::Problem;
use crate::web::route::Reply;
use entry::{Entry, Party};

const LATEST_FIRST: (&str, &str) = ("_sort", "-date");
/// Counting a long trail takes far longer than reading a page of it.
const UNCOUNTED: (&str, &str) = ("_total", "none");

/// Subtype codes, as a search takes them.
const EVENTS: &[(&str, &str)] = &[
    ("", "Anything"),
    ("110122", "Sign-ins"),
    ("110123", "Sign-outs"),
    ("110139", "Password changes"),
    ("create,update,delete", "Changes"),
    (RIGHTS, "Changes of rights"),
    ("read,search", "Reads"),
    ("access-denied", "Denied requests"),
    (
        "emergency-access,emergency-access-reviewed",
        "Emergency access",
    ),
    (ACCESS_REVIEWED, "Access reviews"),
    (
        "export,backup,restore,key-rotated,key-retired,key-file-rotated",
        "Exports, backups and keys",
    ),
];
/// What the trail calls callers who are no user and no client.
const NAMELESS: [&str; 2] = ["operator", "anonymous"];
const LONGEST_NOTE: usize = 1000;
const OUTCOMES: &[(&str, &str)] = &[("", "Any"), ("0", "Succeeded"), ("4,8,12", "Refused")];

pub fn list(console: &Console) -> Reply {
    let mut filters = filters(console);
    let criteria = criteria(console, &mut filters)?;
    let found = match filters.problem() {
        Some(_) => Page {
            items: Vec::new(),
            total: None,
            has_next: false,
        },
        None => console.search_page(
            Kind::AuditEvent,
            &query(&criteria, &[LATEST_FIRST, UNCOUNTED]),
        )?,
    };
    let export = with_query("/audit.csv", &filters.filled_in());
    let filters = filters.also_sent_to(console.link("Export as CSV", &export));
    let listing = Listing {
        kind: Kind::AuditEvent,
        lead: "Who did what, latest first. No request can change it.",
        buttons: Vec::new(),
        filters: &filters,
        columns: &["What", "About", "Who", "When"],
        empty: "Nothing has been recorded.",
    };
    listing.show(console, &found, |event| row(console, event, true))
}

/// The latest events, or the latest about one resource.
pub fn excerpt(console: &Console, about: Option<&Resource>) -> Result<Option<Excerpt>, Problem> {
    let address = about.map(Resource::address);
    let criteria = Vec::from_iter(address.as_deref().map(|it| ("entity", literal(it))));
    let filter = Vec::from_iter(address.as_deref().map(|it| ("about", it)));
    latest(console, "Latest activity", &criteria, &filter)
}

pub fn sign_offs(console: &Console) -> Result<Option<Excerpt>, Problem> {
    let criteria = [
        ("subtype", ACCESS_REVIEWED.to_owned()),
        ("_tag:not", "posted".to_owned()),
    ];
    latest(
        console,
        "Sign-offs",
        &criteria,
        &[("event", ACCESS_REVIEWED)],
    )
}

/// The request that stands for putting one's name to a review: it adds an event.
pub fn attestation() -> RestRequest {
    RestRequest::on_type("POST", Kind::AuditEvent, &[])
}

/// For what a reviewer wants the trail to say.
pub fn note_field() -> Field {
    let hint = "What you found, or what you had changed. It stays in the audit trail.";
    Field::text("note", "Note").lines().hint(hint)
}

/// What [`note_field`] holds. One that is too long is marked.
pub fn note(form: &mut Form) -> String {
    let note = form.get("note").unwrap_or_default().replace("\r\n", "\n");
    if note.chars().count() > LONGEST_NOTE {
        form.refuse("note", &format!("Write at most {LONGEST_NOTE} characters"));
    }
    note
}

/// `filter` is the form of `criteria` that the trail's page takes. With one, "About" says nothing new.
fn latest(
    console: &Console,
    title: &'static str,
    criteria: &[(&'static str, String)],
    filter: &[(&str, &str)],
) -> Result<Option<Excerpt>, Problem> {
    let query = query(criteria, &[LATEST_FIRST, UNCOUNTED, ("_count", "6")]);
    let Some(found) = console.search_if_permitted(Kind::AuditEvent, &query)? else {
        return Ok(None);
    };
    let has_about = filter.is_empty();
    let rows = found.items.iter().map(|it| row(console, it, has_about));
    let table = Table {
        columns: match has_about {
            true => &["What", "About", "Who", "When"],
            false => &["What", "Who", "When"],
        },
        rows: rows.collect::<Result<_, _>>()?,
        empty: "Nothing has been recorded.",
    };
    let all = console.link("Audit trail", &with_query("/AuditEvent", filter));
    let (table, all) = (console.unlink_closed(table)?, console.if_open(all)?);
    Ok(Some(Excerpt { title, table, all }))
}

fn filters(console: &Console) -> Form {
    let fields = [
        Field::text("event", "What").choice(EVENTS),
        Field::text("outcome", "Outcome").choice(OUTCOMES),
        Field::text("who", "Who"),
        Field::text("about", "About"),
        Field::text("patient", "Patient ID"),
        Field::text("from", "From (UTC)").of_type("date"),
        Field::text("to", "To (UTC)").of_type("date"),
    ];
    Form::new(fields).typed(console.call.query())
}

/// The search parameters that the filters stand for. What is wrong is marked in `filters`.
fn criteria(console: &Console, filters: &mut Form) -> Result<Vec<(&'static str, String)>, Problem> {
    let mut criteria = Vec::new();
    for (name, parameter) in [("event", "subtype"), ("outcome", "outcome")] {
        criteria.extend(filters.get(name).map(|codes| (parameter, codes.to_owned())));
    }
    for (name, parameter) in [("who", "agent"), ("about", "entity")] {
        let Some(typed) = filters.get(name) else {
            continue;
        };
        let nameless = NAMELESS
            .iter()
            .find(|it| name == "who" && it.eq_ignore_ascii_case(typed));
        match (parties::meant_by(console, typed)?, nameless) {
            (Some(ids), Some(caller))
                if ids.len() == 1 && console.readable(Kind::User, typed)?.is_none() =>
            {
                criteria.push(("agent-name:exact", caller.to_string()));
            }
            (Some(mut ids), _) => {
                if name == "about" {
                    ids.extend(parties::roles_with_old_events(console, &ids)?);
                }
                criteria.push((parameter, ids.join(",")));
            }
            (None, _) => filters.refuse(
                name,
                &format!("Over {} people fit; type more of the name", parties::MOST),
            ),
        }
    }
    if let Some(typed) = filters.get("patient") {
        // People paste the record's address too.
        let start = typed.to_ascii_lowercase().rfind("patient/");
        let rest = start.map_or(typed, |at| &typed[at + "patient/".len()..]);
        let id = rest.split(['/', '?']).next().unwrap_or(rest);
        criteria.push(("entity", literal(&format!("Patient/{id}"))));
    }
    for (name, prefix) in [("from", "ge"), ("to", "le")] {
        match filters.get(name) {
            Some(date) if Span::parse(date).is_some() => {
                criteria.push(("date", format!("{prefix}{date}")))
            }
            Some(_) => filters.refuse(name, "Write a date such as 2030-01-31"),
            None => {}
        }
    }
    Ok(criteria)
}

fn query<'a>(
    criteria: &'a [(&'static str, String)],
    more: &[(&'a str, &'a str)],
) -> Vec<(&'a str, &'a str)> {
    let criteria = criteria.iter().map(|(name, value)| (*name, value.as_str()));
    criteria.chain(more.iter().copied()).collect()
}

fn row(console: &Console, event: &Resource, has_about: bool) -> Result<Vec<Cell>, Problem> {
    let entry = Entry::of(event);
    let what = match entry.is_refused {
        true => Cell::badge(&entry.what, Tone::Bad),
        false => Cell::text(&entry.what),
    };
    let mut row = vec![what.detail(Some(&entry.remark))];
    if has_about {
        let kind = entry.about.kind.filter(|kind| *kind != Kind::User.name());
        let detail = Vec::from_iter(kind.map(str::to_owned).into_iter().chain(patients(&entry)));
        row.push(mention(console, &entry.about)?.detail(Some(&detail.join(" · "))));
    }
    let page = console.href(&rest::address(Kind::AuditEvent, &event.id));
    row.extend([
        mention(console, &entry.who)?.detail(entry.address),
        Cell::time(entry.when).linked(page),
    ]);
    Ok(row)
}

/// Whose records a request to the FHIR upstream reached.
fn patients(entry: &Entry) -> Option<String> {
    let all = entry.also_about.iter();
    let all = Vec::from_iter(all.filter(|it| it.kind == Some("Patient")));
    match all[..] {
        [] => None,
        [only] if only.address() == entry.about.address() => None,
        [only] => Some(format!("Patient {}", only.name)),
        _ => Some(format!("{} patients", all.len())),
    }
}

fn mention(console: &Console, party: &Party) -> Result<Cell, Problem> {
    match party.kind.and_then(Kind::parse) {
        Some(kind) => console.mention(kind, party.name),
        None => Ok(Cell::text(party.name)),
    }
}
