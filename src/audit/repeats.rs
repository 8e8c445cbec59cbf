//! Keeps a flood of refusals from filling the disk. The first few each get an event; the rest are
//! counted, and one event gives their number when the period is over.

use serde_json::json;

use super::event::{OWN, coding};
use super::{BATCH, Event, append};
use crate::context::{Actor, Context};
use crate::failure::Failure;
use crate::model::Fields;
use crate::store::Tx;
use crate::time::MINUTE;

const PERIOD: i64 = 15 * MINUTE;
/// How many refusals for one reason get an event in a period: of one caller at one address, and in all.
const SHOWN_EACH: i64 = 10;
const SHOWN_IN_ALL: i64 = 200;

/// Counts a refusal. Returns whether the count is all that is to be kept of it.
pub(super) fn absorb(tx: &Tx, cx: &Context, event: &Event) -> Result<bool, Failure> {
    let Some(reason) = event.refusal() else {
        return Ok(false);
    };
    let (actor, due) = (&cx.actor, cx.now.plus_secs(PERIOD));
    let own = json!([reason, actor.user_id, actor.client_id, actor.address]).to_string();
    let count = |name: &str, shown: i64, cx: &Context| {
        tx.count_repeat(name, shown, due, &event.in_general().to_body(cx))
    };
    // One caller's flood must not use up what is shown of everybody else.
    if tx.repeats_left(&own)? == Some(0) {
        return count(&own, SHOWN_EACH, cx);
    }
    // A flood from ever new addresses gets no rows of its own either.
    let anyone = Context {
        actor: Actor::default(),
        ..cx.clone()
    };
    Ok(count(reason, SHOWN_IN_ALL, &anyone)? || count(&own, SHOWN_EACH, cx)?)
}

/// Ends periods that are over. Returns whether there may be more of them.
pub(super) fn sum_up(tx: &Tx, cx: &Context) -> Result<bool, Failure> {
    let ended = tx.take_due_repeats(cx.now, BATCH)?;
    let more = !ended.is_empty();
    for (count, mut body) in ended.into_iter().filter(|(count, _)| *count > 0) {
        let reason = body.text("outcomeDesc").unwrap_or_default();
        let summary = json!({
            "outcomeDesc": format!("{reason}; {count} more than are shown one by one"),
            "subtype": ([body.items("subtype"), &[coding(OWN, "repeated", "Repeated")]].concat()),
            "period": {"start": body.get("recorded"), "end": cx.now.to_string()},
            "recorded": cx.now.to_string(),
            "extension": [{"url": format!("{OWN}:count"), "value": {"integer": count}}],
        });
        body.extend(summary.as_object().cloned().unwrap_or_default());
        append(tx, cx, body)?;
    }
    Ok(more)
}
