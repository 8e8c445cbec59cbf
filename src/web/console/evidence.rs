//! Whether the audit trail is whole and has left the machine, and how secrets and backups are kept.

use std::sync::{PoisonError, TryLockError};

use askama::Template;

use super::Console;
use super::parts::{Cell, Field, Form, Tone, grouped};
use crate::app::App;
use crate::audit::shipping::{self, Lag};
use crate::audit::{self, Checkpoints, Report, checkpoint};
use crate::context::Context;
use crate::failure::Failure;
use crate::operations::{backup, sealing};
use crate::store::Db;
use crate::time::Timestamp;
use crate::web::problem::Problem;
use crate::web::route::Reply;

type Facts = Vec<(&'static str, Cell)>;

#[derive(Template)]
#[template(path = "console/evidence.html")]
struct EvidencePage<'a> {
    frame: &'a Console<'a>,
    chain: Facts,
    shipping: Facts,
    secrets: Facts,
    form: Form,
    report: Option<Report>,
    /// The checkpoint that was asked for.
    checkpoint: Option<String>,
}

pub fn show(console: &Console) -> Reply {
    console.show(&page(console, form())?)
}

pub fn verify(console: &Console) -> Reply {
    let mut form = form().typed(console.call.form()?);
    let mut checkpoints = Checkpoints::default();
    let pasted = form.get("checkpoints").filter(|it| !it.trim().is_empty());
    let found = pasted.map(|text| checkpoints.read(text.as_bytes()));
    if found.transpose().map_err(Failure::internal)? == Some(0) {
        let cause = "No whole checkpoint is in this text. Each must stand on one line";
        form.alert(Problem::new(422, cause));
        let page = page(console, form)?;
        return console.show_with(&page, page.form.problem());
    }
    let report = Some(alone(console.call.app, || {
        audit::verify(&console.call.cx, &checkpoints)
    })?);
    console.show(&EvidencePage {
        report,
        ..page(console, form)?
    })
}

pub fn give_checkpoint(console: &Console) -> Reply {
    let forged =
        "An end of the trail has been tampered with, so no checkpoint is given. Verify the trail";
    let issued = checkpoint::issue(&console.call.cx)?.ok_or_else(|| Problem::new(409, forged))?;
    console.show(&EvidencePage {
        checkpoint: Some(issued.token),
        ..page(console, form())?
    })
}

/// A check reads the whole trail, and several at once would leave no connection for searches. One
/// may wait, because a browser shows only the answer to the second click of two.
fn alone(app: &App, check: impl FnOnce() -> Result<Report, Failure>) -> Result<Report, Problem> {
    let waiting = app.next_to_verify.try_lock();
    if matches!(waiting, Err(TryLockError::WouldBlock)) {
        let cause = "The trail is being verified already. Try again shortly";
        return Err(Problem::new(503, cause).with_header("Retry-After", "2"));
    }
    let _turn = app.verifying.lock().unwrap_or_else(PoisonError::into_inner);
    drop(waiting);
    Ok(check()?)
}

fn form() -> Form {
    let field = Field::text("checkpoints", "Checkpoints that you have kept").lines();
    Form::new([field.hint("Paste any number, or the lines of a log that hold them.")])
}

fn page<'a>(console: &'a Console<'a>, form: Form) -> Result<EvidencePage<'a>, Problem> {
    let cx = &console.call.cx;
    let (chain, lag) = cx
        .store
        .read(|db| Ok::<_, Failure>((chain(db, cx)?, shipping::lag(db, cx)?)))?;
    Ok(EvidencePage {
        frame: console,
        chain,
        shipping: shipping(cx, lag),
        secrets: secrets(cx)?,
        form,
        report: None,
        checkpoint: None,
    })
}

fn chain(db: &Db, cx: &Context) -> Result<Facts, Failure> {
    let count = |number: i64| Cell::text(grouped(number.unsigned_abs()));
    let mut facts = match db.chain_base()?.zip(db.chain_head()?) {
        None => vec![("Events", Cell::badge("Tampered with", Tone::Bad))],
        Some((base, head)) => vec![
            ("Events written", count(head.number)),
            ("Removed by retention", count(base.number)),
            (
                "Newest",
                Timestamp::parse(&head.stored)
                    .map(Cell::time)
                    .unwrap_or_default(),
            ),
        ],
    };
    let days = cx.settings.security.audit_retention_days;
    let kept = days.map_or("Every event is kept".into(), |it| format!("{it} days"));
    facts.push(("Retention", Cell::text(kept)));
    match db.sealing() {
        None => facts.push(("Chain", off("Not keyed", "WARDKEY_KEY_FILE"))),
        Some(it) => {
            let from = format!("From event {}", it.first_keyed_event);
            facts.push((
                "Chain",
                Cell::badge("Keyed", Tone::Good).detail(Some(&from)),
            ));
            facts.push(("Keyed since", Cell::time(it.since)));
        }
    }
    Ok(facts)
}

fn shipping(cx: &Context, lag: Option<Lag>) -> Facts {
    let Some((address, lag)) = cx.settings.evidence.audit_syslog.as_ref().zip(lag) else {
        return vec![("Log server", off("None", "WARDKEY_AUDIT_SYSLOG"))];
    };
    let state = match (&lag.error, lag.events) {
        (Some(error), _) => Cell::badge("Failing", Tone::Bad).detail(Some(error)),
        (None, 0) => Cell::badge("Up to date", Tone::Good),
        (None, _) => Cell::badge("Sending", Tone::Plain),
    };
    vec![
        ("Log server", Cell::text(address.to_string())),
        ("State", state),
        (
            "Events waiting",
            Cell::text(grouped(lag.events.unsigned_abs())),
        ),
        (
            "Oldest of them",
            lag.since.map(Cell::time).unwrap_or_default(),
        ),
    ]
}

fn secrets(cx: &Context) -> Result<Facts, Failure> {
    let (sealed, last) = cx
        .store
        .read(|db| Ok::<_, Failure>((db.sealing(), backup::last_made(db)?)))?;
    let copies = sealed
        .as_ref()
        .map(|_| sealing::clear_copies(cx))
        .transpose()?;
    let copies = Vec::from_iter(copies.iter().flatten().map(|it| it.to_string_lossy()));
    Ok(vec![
        (
            "Secrets",
            match &sealed {
                Some(it) => Cell::badge("Sealed", Tone::Good)
                    .detail(Some(&format!("With the key {}", it.key_id))),
                None => off("In clear", "WARDKEY_KEY_FILE"),
            },
        ),
        ("Still in clear", Cell::list(copies.iter().map(|it| &**it))),
        (
            "New backups",
            match cx.backup_recipients {
                Some(_) => Cell::badge("Encrypted", Tone::Good),
                None => off("Not encrypted", "WARDKEY_BACKUP_RECIPIENT"),
            },
        ),
        (
            "Last backup",
            last.map_or_else(|| Cell::text("Never"), Cell::time),
        ),
    ])
}

fn off(state: &str, setting: &str) -> Cell {
    Cell::badge(state, Tone::Warning).detail(Some(&format!("Set {setting}")))
}
