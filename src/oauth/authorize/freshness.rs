//! Whether a sign-in is recent enough for `prompt=login` and `max_age`.
//!
//! A request that may need a new sign-in goes to the login page with a signed note of the time. Only
//! a Session that began after that note satisfies it. So coming back without signing in gains nothing,
//! and after signing in the user is not asked again, however small `max_age` is.

use serde_json::{Value, json};

use super::request::Request;
use crate::context::Context;
use crate::crypto::Digest;
use crate::failure::Failure;
use crate::model::{Fields, Resource, params};
use crate::time::MINUTE;

const PARAMETER: &str = "login_asked";
/// How long after the new sign-in the user may take over the consent page.
const PATIENCE: i64 = 10 * MINUTE;

/// Whether the request takes this sign-in as it is.
pub(super) fn is_recent_enough(cx: &Context, request: &Request, sign_in: &Resource) -> bool {
    let age = cx
        .now
        .secs()
        .abs_diff(sign_in.integer("ctx.auth_time").unwrap_or(0));
    !insists(request) && request.max_age.is_none_or(|max_age| age < max_age)
}

/// Whether the user has just signed in because this request asked for it.
pub(super) fn was_renewed(
    cx: &Context,
    request: &Request,
    sign_in: &Resource,
) -> Result<bool, Failure> {
    let Some(note) = request.query.get(PARAMETER) else {
        return Ok(false);
    };
    let is_its_own = |note: &Value| note["request"] == fingerprint(request);
    let note = cx.keyring.recognise(&cx.store, note)?.filter(is_its_own);
    let asked_at = note.and_then(|note| note.integer("at"));
    let began = sign_in.created;
    Ok(asked_at.is_some_and(|at| at <= began.micros()) && cx.now < began.plus_secs(PATIENCE))
}

/// The request as the login page should carry it, with a new note if it needs one.
pub(super) fn query_for_login(cx: &Context, request: &Request) -> Result<String, Failure> {
    let is_needed = insists(request) || request.max_age.is_some() || request.hint.is_some();
    let claims =
        || json!({"typ": PARAMETER, "at": cx.now.micros(), "request": fingerprint(request)});
    let note = is_needed
        .then(|| cx.keyring.sign(&cx.store, &claims()))
        .transpose()?;
    let note = note.as_ref().map(|note| (PARAMETER, note.reveal()));
    let kept = request.query.iter().filter(|(name, _)| *name != PARAMETER);
    Ok(params::encode(kept.chain(note)))
}

/// The login page is also where a user chooses another account.
fn insists(request: &Request) -> bool {
    request.prompts("login") || request.prompts("select_account")
}

/// What tells this request from the client's others.
fn fingerprint(request: &Request) -> String {
    let values = ["client_id", "state", "nonce", "code_challenge"].map(|it| request.query.get(it));
    Digest::of(json!(values).to_string()).base64url()
}
