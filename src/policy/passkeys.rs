//! Which stored passkeys count. One that was made for an earlier host name opens nothing.

use crate::context::Context;
use crate::crypto::webauthn::{RelyingParty, Unfit};
use crate::failure::Failure;
use crate::model::passkey::Passkey;
use crate::store::Db;

/// This server as authenticators know it, or why its base URL cannot have passkeys.
pub fn relying_party(cx: &Context) -> Result<RelyingParty, Unfit> {
    RelyingParty::at(cx.base.origin())
}

/// Whether the passkey was made for the host of the present base URL.
pub fn works_here(cx: &Context, passkey: &Passkey) -> bool {
    relying_party(cx).is_ok_and(|it| it.id() == passkey.rp_id)
}

/// Whether the user has a passkey that works here and needs no password.
pub fn signs_in_alone(db: &Db, cx: &Context, user_id: &str) -> Result<bool, Failure> {
    let held = db.passkeys_of(user_id)?;
    Ok(held.iter().any(|it| it.stands_alone && works_here(cx, it)))
}
