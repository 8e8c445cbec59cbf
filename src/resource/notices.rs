//! Noting, in the transaction of a change to someone's account, that they are to be told. The write
//! path does so for all that a User holds, so no way of writing one can forget it.

use crate::context::Context;
use crate::crypto::{Digest, Secret};
use crate::failure::Failure;
use crate::model::User;
use crate::model::notice::{Change, Notice};
use crate::model::user::fold_name;
use crate::outbound::mail::is_address;
use crate::policy::administrators;
use crate::store::Tx;
use crate::store::notices::WaitingNotice;
use crate::time::HOUR;

/// One request or command of a full administrator that changes more accounts than this is a
/// migration, and tells nobody. Anyone else could hide a takeover among such changes.
const MOST_AT_ONCE: i64 = 50;
/// Anyone who can set their own address could otherwise fill a stranger's mailbox.
const MOST_PER_HOUR: i64 = 10;
const COUNTED_UNDER: &str = "notices";

/// Queues the mail that tells `user`, as they were before it, of a change. Several changes that one
/// request makes share a mail. Without an address or a mail server it does nothing.
///
/// A flow calls it only for what is kept outside the User, such as recovery codes and passkeys.
pub fn notify(tx: &Tx, cx: &Context, user: &User, change: Change) -> Result<(), Failure> {
    // A command seldom has the server's mail settings, so the server decides when it finds the notice.
    let is_wanted = cx.actor.is_operator || cx.settings.mail.sends_notices();
    let Some(to) = user.email().filter(|it| is_wanted && is_address(it)) else {
        return Ok(());
    };
    let mut waiting = match tx.notice_of(user.id(), cx.now)? {
        Some(waiting) => waiting,
        None if is_flood(tx, cx, to)? => return Ok(()),
        None => WaitingNotice {
            user_id: user.id().to_owned(),
            changed: cx.now,
            attempts: 0,
            notice: Notice {
                to: to.to_owned(),
                account_name: user.account_name().to_owned(),
                display_name: user.display_name(),
                language: user.preferred_language().map(str::to_owned),
                changes: Vec::new(),
            },
        },
    };
    if !waiting.notice.changes.contains(&change) {
        waiting.notice.changes.push(change);
    }
    tx.schedule_notice(&waiting, cx.now)
}

/// `repeated_hash` is an earlier hash of the password that `after` has, if one is known.
pub(super) fn of_write(
    tx: &Tx,
    cx: &Context,
    before: &User,
    after: &User,
    repeated_hash: Option<Secret>,
) -> Result<(), Failure> {
    let hashes = before.password_hash().zip(repeated_hash);
    let is_repeated = hashes.is_some_and(|(old, repeated)| old.same_as(&repeated));
    let password = password(before, after).filter(|_| !is_repeated);
    let changes = [password, address(before, after), codes(before, after)];
    (changes.into_iter().flatten()).try_for_each(|change| notify(tx, cx, before, change))
}

fn password(before: &User, after: &User) -> Option<Change> {
    match (before.password_hash(), after.password_hash()) {
        (None, None) => None,
        (Some(old), Some(new)) if old.same_as(&new) => None,
        (_, Some(_)) => Some(Change::PasswordSet),
        (Some(_), None) => Some(Change::PasswordRemoved),
    }
}

fn address(before: &User, after: &User) -> Option<Change> {
    (before.email().map(fold_name) != after.email().map(fold_name)).then_some(Change::Address)
}

fn codes(before: &User, after: &User) -> Option<Change> {
    match (before.totp_key(), after.totp_key()) {
        (None, None) => None,
        (None, Some(_)) => Some(Change::AuthenticatorAdded),
        (Some(_), None) => Some(Change::AuthenticatorRemoved),
        (Some(old), Some(new)) if !old.same_as(&new) => Some(Change::AuthenticatorReplaced),
        _ => (before.code_transport() != after.code_transport()).then_some(Change::CodeDelivery),
    }
}

/// Counts one more notice, for this request or command and for this address.
fn is_flood(tx: &Tx, cx: &Context, to: &str) -> Result<bool, Failure> {
    let count = |what: String| {
        tx.add_to_tally(COUNTED_UNDER, &what, cx.now, HOUR)?;
        let tally = tx.tally(COUNTED_UNDER, &what, cx.now)?;
        Ok::<_, Failure>(tally.map_or(0, |it| it.count))
    };
    let at_once = match administrators::includes_actor(tx, cx)? {
        true => count(format!("at {}", cx.now.micros()))?,
        false => 0,
    };
    if at_once == MOST_AT_ONCE + 1 {
        tx.drop_notices_of(cx.now)?;
    }
    let recipient = Digest::of(fold_name(to)).base64url();
    Ok(at_once > MOST_AT_ONCE || count(format!("to {recipient}"))? > MOST_PER_HOUR)
}
