//! Bounds what a transaction may cost beyond its own size: the time for which it keeps
//! other writes waiting, and the memory that its reads fill. The operator has no bounds.

use std::time::{Duration, Instant};

use super::interaction::Action;
use super::{Done, Interaction, ResourceError};
use crate::context::Context;
use crate::memory;
use crate::model::search::SearchError;

const SEARCH_TIME: Duration = Duration::from_secs(5);
const WHOLE_TIME: Duration = Duration::from_secs(20);

pub(super) struct Allowance {
    /// `None` for the operator.
    max_bytes: Option<usize>,
    bytes: usize,
    deleted_bytes: usize,
    searching: Duration,
    began: Instant,
}

impl Allowance {
    pub(super) fn of(cx: &Context) -> Allowance {
        Allowance {
            max_bytes: (!cx.actor.is_operator).then_some(cx.settings.limits.max_bundle_body),
            bytes: 0,
            deleted_bytes: 0,
            searching: Duration::ZERO,
            began: Instant::now(),
        }
    }

    pub(super) fn charge(
        &mut self,
        interaction: &Interaction,
        done: &Done,
        searching: Duration,
    ) -> Result<(), ResourceError> {
        let Some(max_bytes) = self.max_bytes else {
            return Ok(());
        };
        self.searching += searching;
        self.bytes += match (done, &interaction.action) {
            (Done::Answered(body), _) => body.to_string().len(),
            (Done::Read(resource) | Done::Found(resource), _)
            | (
                Done::Written {
                    after: resource, ..
                },
                Action::Patch(_),
            ) => resource.to_json().to_string().len(),
            _ => 0,
        };
        if let Done::Deleted(all) = done
            && all.len() == 1
        {
            self.deleted_bytes += all[0].to_json().to_string().len();
        }
        if let Some(limit) = memory::limit_passed(self.deleted_bytes, max_bytes) {
            return Err(ResourceError::ReadsTooMuch(limit));
        }
        if self.searching > SEARCH_TIME {
            return Err(SearchError::TooSlow(SEARCH_TIME.as_secs()).into());
        }
        if self.began.elapsed() > WHOLE_TIME {
            let message = format!(
                "took over {} s; send fewer entries at once",
                WHOLE_TIME.as_secs()
            );
            return Err(ResourceError::invalid("Bundle", message));
        }
        if self.bytes > max_bytes {
            return Err(ResourceError::ReadsTooMuch(max_bytes));
        }
        Ok(())
    }
}
