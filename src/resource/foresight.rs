//! Whether a write would be refused whatever the policies say, for a page that wants to know what to offer.

use serde_json::Value;

use super::consequences::CredentialChange;
use super::{ResourceError, authority, validate};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::Resource;

/// Call it outside any read or write. The merge patch need not be valid.
pub fn is_patch_reserved(cx: &Context, current: &Resource, patch: &Value) -> Result<bool, Failure> {
    let stored = current.body_with_secrets().into();
    let mut next = match validate(cx, current.kind, Some(&current.id), stored, None) {
        Ok(next) => next,
        Err(error) => return is_forbidden(Err(error)),
    };
    let mut body = Value::from(std::mem::take(&mut next.body));
    json_patch::merge(&mut body, patch);
    next.body = body.as_object().cloned().unwrap_or_default();
    let credentials = CredentialChange::between(Some(current), &next);
    let store = &cx.store;
    is_forbidden(
        store.read(|db| authority::check_write(db, cx, Some(current), &next, &credentials)),
    )
}

pub fn is_deletion_reserved(cx: &Context, current: &Resource) -> Result<bool, Failure> {
    is_forbidden((cx.store).read(|db| authority::check_deletion(db, cx, current)))
}

/// Whether a check has refused the caller, rather than the content.
pub fn is_forbidden(outcome: Result<(), ResourceError>) -> Result<bool, Failure> {
    match outcome {
        Err(ResourceError::Failure(failure)) => Err(failure),
        outcome => Ok(matches!(outcome, Err(ResourceError::Forbidden(_)))),
    }
}
