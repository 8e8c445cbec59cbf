//! Slows down guessing. It delays and never locks, so nobody can shut another user out for long.

use std::net::IpAddr;

use ipnet::Ipv6Net;

use crate::context::Context;
use crate::crypto::Digest;
use crate::failure::Failure;
use crate::model::user::fold_name;
use crate::store::{Db, Tally, Tx, password_subject};
use crate::text::{Text, dates};
use crate::time::{DAY, MINUTE, Timestamp};

/// Failures that cost no delay: for one account from one address, and of one account's codes.
const FREE: i64 = 5;
/// Looser ceilings against guesses spread over many addresses, or over many accounts.
const FREE_PER_ACCOUNT: i64 = 50;
const FREE_PER_ADDRESS: i64 = 100;
const LONGEST_DELAY: i64 = 15 * MINUTE;
/// Failures are forgotten this long after the first of them.
const WINDOW: i64 = DAY;
/// An address that has given a user's password stays exempt from the ceilings for this long.
const EXEMPTION: i64 = 90 * DAY;
const ANY: &str = "*";

/// One try at a password or a code, and the counts that it falls under.
pub(super) struct Attempt {
    /// The first is the one that a right answer clears.
    counters: Vec<Counter>,
    /// The user whose password is tried, and from where.
    origin: Option<(String, String)>,
}

struct Counter {
    subject: String,
    address: String,
    free: i64,
}

impl Attempt {
    /// A try at the password of the account called `name`; `user_id` is `None` if there is none.
    pub(super) fn at_password(
        db: &Db,
        cx: &Context,
        user_id: Option<&str>,
        name: &str,
    ) -> Result<Attempt, Failure> {
        let address = caller(cx);
        let subject = user_id.map_or_else(|| unknown_name(name), password_subject);
        let mut counters = vec![counter(&subject, &address, FREE)];
        let is_known = user_id.map(|id| db.is_known_address(id, &address, cx.now));
        if is_known.transpose()? != Some(true) {
            counters.push(counter(&subject, ANY, FREE_PER_ACCOUNT));
            counters.push(counter(ANY, &address, FREE_PER_ADDRESS));
        }
        let origin = user_id.map(|id| (id.to_owned(), address));
        Ok(Attempt { counters, origin })
    }

    /// A try at a code. These count per account, since whoever guesses codes has the password.
    pub(super) fn at_code(user_id: &str) -> Attempt {
        Attempt {
            counters: vec![counter(&code_subject(user_id), ANY, FREE)],
            origin: None,
        }
    }

    /// A try with a passkey; `user_id` is `None` if it is nobody's. A signature cannot be guessed, so
    /// there is no ceiling over all addresses, by which a stranger could delay its owner.
    pub(super) fn at_passkey(cx: &Context, user_id: Option<&str>) -> Attempt {
        let subject = passkey_subject(user_id.unwrap_or(ANY));
        Attempt {
            counters: vec![counter(&subject, &caller(cx), FREE)],
            origin: None,
        }
    }

    /// The seconds to wait before this attempt may be judged, if any.
    pub(super) fn delay(&self, db: &Db, now: Timestamp) -> Result<Option<i64>, Failure> {
        let mut longest = None;
        for counter in &self.counters {
            let tally = db.tally(&counter.subject, &counter.address, now)?;
            longest = longest.max(tally.and_then(|tally| wait(&tally, counter.free, now)));
        }
        Ok(longest)
    }

    pub(super) fn failed(&self, tx: &Tx, now: Timestamp) -> Result<(), Failure> {
        let mut counters = self.counters.iter();
        counters.try_for_each(|it| tx.add_to_tally(&it.subject, &it.address, now, WINDOW))
    }

    pub(super) fn succeeded(&self, tx: &Tx, now: Timestamp) -> Result<(), Failure> {
        if let Some(own) = self.counters.first() {
            tx.clear_tally(&own.subject, Some(&own.address))?;
        }
        if let Some((user_id, address)) = &self.origin {
            tx.remember_address(user_id, address, now.plus_secs(EXEMPTION))?;
        }
        Ok(())
    }
}

/// How often something may be done that costs others a message, right or wrong.
pub(super) struct Quota {
    pub most: i64,
    pub window: i64,
}

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub struct TooOften {
    pub seconds: i64,
}

impl TooOften {
    pub fn text(&self) -> Text {
        Text::new("too-often").with("wait", dates::wait(self.seconds))
    }
}

impl Quota {
    /// Counts one use by `subject`, unless it has had all of them.
    pub(super) fn take(
        &self,
        tx: &Tx,
        subject: &str,
        now: Timestamp,
    ) -> Result<Result<(), TooOften>, Failure> {
        match tx.tally(subject, ANY, now)? {
            Some(tally) if tally.count >= self.most => Ok(Err(TooOften {
                seconds: tally.expires.secs() - now.secs(),
            })),
            _ => tx.add_to_tally(subject, ANY, now, self.window).map(Ok),
        }
    }
}

/// The network address under which the caller is counted.
pub fn caller(cx: &Context) -> String {
    cx.actor.address.map(network_of).unwrap_or_default()
}

/// Lets a user try passwords and codes again at once.
pub fn lift(tx: &Tx, user_id: &str) -> Result<(), Failure> {
    tx.forget_wrong_passwords(user_id)?;
    tx.clear_tally(&passkey_subject(user_id), None)?;
    tx.clear_tally(&code_subject(user_id), None)
}

/// The seconds until a user may try every password, code and passkey again, from wherever they are.
pub fn longest_wait(db: &Db, user_id: &str, now: Timestamp) -> Result<Option<i64>, Failure> {
    let since = now.plus_secs(-LONGEST_DELAY);
    let mut longest = None;
    for (subject, free_overall) in [
        (password_subject(user_id), FREE_PER_ACCOUNT),
        (passkey_subject(user_id), FREE),
        (code_subject(user_id), FREE),
    ] {
        for (address, tally) in db.tallies_since(&subject, since, now)? {
            let free = if address == ANY { free_overall } else { FREE };
            longest = longest.max(wait(&tally, free, now));
        }
    }
    Ok(longest)
}

/// One second after the last free failure, doubling with each further one.
fn wait(tally: &Tally, free: i64, now: Timestamp) -> Option<i64> {
    let doublings = u32::try_from(tally.count - free).ok()?;
    let delay = 2_i64.saturating_pow(doublings).min(LONGEST_DELAY);
    let micros = tally.latest.plus_secs(delay).micros() - now.micros();
    let seconds = (micros + 999_999) / 1_000_000;
    // A wait far beyond the longest delay means that the clock was set back.
    (micros > 0 && seconds <= 2 * LONGEST_DELAY).then_some(seconds.min(LONGEST_DELAY))
}

fn counter(subject: &str, address: &str, free: i64) -> Counter {
    Counter {
        subject: subject.to_owned(),
        address: address.to_owned(),
        free,
    }
}

fn code_subject(user_id: &str) -> String {
    format!("code {user_id}")
}

fn passkey_subject(user_id: &str) -> String {
    format!("passkey {user_id}")
}

/// An unknown name may be a password typed into the wrong field, so only 30 bits of its hash are kept.
fn unknown_name(name: &str) -> String {
    let hash = Digest::of(fold_name(name)).base64url();
    format!("unknown {}", hash.chars().take(5).collect::<String>())
}

/// One IPv6 subscriber has a whole /64 to choose addresses from.
fn network_of(address: IpAddr) -> String {
    match address.to_canonical() {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => Ipv6Net::new_assert(address, 64).trunc().to_string(),
    }
}
