//! The audit trail. An event is written in the transaction of what it records, so the two are
//! stored together or not at all.

mod change;
mod chart;
pub mod checkpoint;
mod event;
mod repeats;
pub mod shipping;
mod sign_in;
mod upkeep;
mod verify;

use serde_json::{Value, json};

pub use chart::Chart;
pub use checkpoint::Checkpoints;
pub use event::{ACCESS_REVIEWED, Event, Interaction, RIGHTS};
pub use sign_in::SignInRecord;
pub use upkeep::{Upkeep, record_deeds};
pub use verify::{Report, verify};

use crate::context::Context;
use crate::crypto::ordered_id;
use crate::failure::Failure;
use crate::model::{Fields, Kind, Object};
use crate::store::{Tx, dry_run, to_text};
use crate::time::DAY;

/// The system of the tag that says who posted an event.
const POSTED_BY: &str = "urn:wardkey:audit:posted-by";
/// How many events one step of the background job adds or removes.
const BATCH: i64 = 200;

/// Appends an event about what the context's actor did, unless the audit setting leaves it out.
pub fn record(tx: &Tx, cx: &Context, event: &Event) -> Result<(), Failure> {
    event.count(&cx.metrics);
    if is_wanted(cx, event) && !repeats::absorb(tx, cx, event)? {
        append(tx, cx, event.to_body(cx))?;
    }
    Ok(())
}

/// Appends an event that goes with no change, such as a read.
pub fn record_alone(cx: &Context, event: &Event) -> Result<(), Failure> {
    record_all(cx, std::slice::from_ref(event))
}

/// Appends such events in one write. They are put into words before the writer is taken.
pub fn record_all(cx: &Context, events: &[Event]) -> Result<(), Failure> {
    if dry_run::is_on() {
        return Ok(());
    }
    let mut wanted = Vec::new();
    for event in events {
        event.count(&cx.metrics);
        if is_wanted(cx, event) {
            let refusal = event.refusal().map(|_| event.clone());
            wanted.push((ordered_id(), to_text(&event.to_body(cx))?, refusal));
        }
    }
    if wanted.is_empty() {
        return Ok(());
    }
    cx.write_in_batch(move |tx, cx| {
        for (id, text, refusal) in &wanted {
            let absorbed = refusal.as_ref().map(|it| repeats::absorb(tx, cx, it));
            if absorbed.transpose()? != Some(true) {
                tx.append_event(id, cx.now, text, None)?;
            }
        }
        Ok(())
    })
}

/// Tags an event that a caller wrote, so that it cannot pass for one of ours or another caller's.
pub fn mark_as_posted(cx: &Context, body: &mut Object) {
    let nobody = if cx.actor.is_operator {
        "operator"
    } else {
        "anonymous"
    };
    let client = cx
        .actor
        .client_id
        .iter()
        .map(|id| format!("{}/{id}", Kind::Client));
    let user = cx
        .actor
        .user_id
        .iter()
        .map(|id| format!("{}/{id}", Kind::User));
    let mut posters: Vec<String> = client.chain(user).collect();
    if posters.is_empty() {
        posters.push(nobody.into());
    }
    let is_ours = |tag: &&Value| matches!(tag.text("system"), Some(event::OWN | POSTED_BY));
    let given = body.items("meta.tag").iter().filter(|tag| !is_ours(tag));
    let mut tags: Vec<Value> = given.cloned().collect();
    tags.push(event::coding(event::OWN, "posted", "Posted by a caller"));
    tags.extend(
        posters
            .iter()
            .map(|code| json!({"system": POSTED_BY, "code": code})),
    );
    body.entry("meta").or_insert(json!({}))["tag"] = tags.into();
}

/// A step of the background job: sums up floods that are over, and removes events past their
/// retention. Returns whether more is waiting.
pub fn tidy(cx: &Context) -> Result<bool, Failure> {
    cx.store.write(|tx| {
        let mut more = repeats::sum_up(tx, cx)?;
        if let Some(days) = cx.settings.security.audit_retention_days {
            let oldest = cx.now.plus_secs(-i64::from(days) * DAY);
            more |= tx.remove_events_before(oldest, cx.now, shipping::removable(tx, cx)?, BATCH)?;
        }
        Ok(more)
    })
}

fn append(tx: &Tx, cx: &Context, body: Object) -> Result<(), Failure> {
    tx.append_event(&ordered_id(), cx.now, &to_text(&body)?, None)
        .map(drop)
}

fn is_wanted(cx: &Context, event: &Event) -> bool {
    event.is_auditable()
        && cx
            .settings
            .security
            .audit
            .unwrap_or(event.is_recorded_by_default())
}
