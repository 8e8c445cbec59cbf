//! The audit trail. An event is written in the transaction of what it records, so the two are
//! stored together or not at all.

mod event;

pub use event::{Event, Interaction};

use crate::context::Context;
use crate::crypto::ordered_id;
use crate::failure::Failure;
use crate::model::{Kind, Object};
use crate::store::{Change, Tx};

/// Appends an event about what the context's actor did, unless the audit setting leaves it out.
pub fn record(tx: &Tx, cx: &Context, event: &Event) -> Result<(), Failure> {
    event.count(&cx.metrics);
    if !is_wanted(cx, event) {
        return Ok(());
    }
    tx.insert(Change {
        kind: Kind::AuditEvent,
        id: &ordered_id(),
        body: event.to_body(cx),
        secrets: Object::new(),
        author: None,
        now: cx.now,
    })?;
    Ok(())
}

/// Appends an event that goes with no change, such as a read.
pub fn record_alone(cx: &Context, event: &Event) -> Result<(), Failure> {
    if !is_wanted(cx, event) {
        event.count(&cx.metrics);
        return Ok(());
    }
    cx.store.write(|tx| record(tx, cx, event))
}

fn is_wanted(cx: &Context, event: &Event) -> bool {
    event.is_auditable()
        && cx
            .settings
            .security
            .audit
            .unwrap_or(event.is_recorded_by_default())
}
