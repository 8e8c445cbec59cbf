//! An authorization request that waits for its user to sign in.
//!
//! The server keeps it under a random handle, and notes there who signs in through it. Only that
//! sign-in satisfies `prompt=login` and `max_age`, and only until the app has its answer. So coming
//! back without signing in gains nothing, and after signing in the user is not asked again.
//!
//! The address carries the request's parameters beside the handle, as apps and operators' own pages
//! expect. A request therefore outlives its handle, and then loses only the credit for a new sign-in.

use serde::{Deserialize, Serialize};

use super::picker::ANSWERS;
use crate::account::throttle;
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::Session;
use crate::model::params::{self, Params};
use crate::model::ticket::{Ticket, TicketKind, TicketTerms};
use crate::oauth::OAuthError;
use crate::store::Tx;
use crate::time::{HOUR, MINUTE, Timestamp};

const HANDLE: &str = "pending";
const LIFE: i64 = HOUR;
/// How long after the new sign-in the user may take over the consent page.
const PATIENCE: i64 = 10 * MINUTE;
// Anyone can make a request, so these bound what is stored.
const MAX_PER_ADDRESS: i64 = 500;
const MAX_IN_ALL: i64 = 5_000;
/// A longer request stays on the server, since proxies and providers refuse long addresses.
const LONGEST_CARRIED: usize = 4096;
/// What the login page and a provider need to see of it all the same.
const ALWAYS_CARRIED: [&str; 5] = ["client_id", "prompt", "max_age", "login_hint", "ui_locales"];

#[derive(Serialize, Deserialize)]
struct Stored {
    /// The network that it came from.
    address: String,
    query: String,
    led_to: Option<SignIn>,
}

#[derive(Serialize, Deserialize)]
struct SignIn {
    user_id: String,
    /// In microseconds.
    at: i64,
}

impl TicketTerms for Stored {
    const KIND: TicketKind = TicketKind::Authorization;
}

/// Notes that this user has just given a first factor on the way to the request in `query`.
pub fn note_sign_in(cx: &Context, query: &Params, user_id: &str) -> Result<(), Failure> {
    let Some(handle) = query.secret(HANDLE) else {
        return Ok(());
    };
    cx.store.write(|tx| {
        let Some(mut ticket) = tx.ticket::<Stored>(handle.digest(), cx.now)? else {
            return Ok(());
        };
        let (user_id, at) = (user_id.to_owned(), cx.now.micros());
        ticket.terms.led_to = Some(SignIn { user_id, at });
        tx.put_ticket(&ticket)
    })
}

/// A request's parameters, and what the server remembers of it.
pub(super) struct Pending {
    pub query: Params,
    kept: Option<(Secret, Ticket<Stored>)>,
}

impl Pending {
    /// A handle stands for its request only while the address contradicts nothing in that.
    pub(super) fn of(cx: &Context, address: &Params) -> Result<Pending, OAuthError> {
        let given = || address.iter().filter(|(name, _)| *name != HANDLE);
        let handle = address.secret(HANDLE);
        let find = |it: &Secret| cx.store.read(|db| db.ticket::<Stored>(it.digest(), cx.now));
        if let Some(ticket) = handle.as_ref().map(find).transpose()?.flatten() {
            let stored = Params::parse(&ticket.terms.query);
            // The patient picker's answer is added to the request, and contradicts nothing in it.
            let is_answer =
                |(name, _): &(&str, &str)| ANSWERS.contains(name) && stored.get(name).is_none();
            let answers = params::encode(given().filter(is_answer));
            let query = Params::parse(format!("{}&{answers}", ticket.terms.query));
            let is_kept = |(name, value)| query.get(name).unwrap_or_default() == value;
            if address.repeated().is_none() && given().all(is_kept) {
                let kept = handle.zip(Some(ticket));
                return Ok(Pending { query, kept });
            }
        }
        if handle.is_some() && address.get("response_type").is_none() {
            return Err(OAuthError::Expired);
        }
        Ok(Pending {
            query: Params::parse(params::encode(given())),
            kept: None,
        })
    }

    /// Whether the user has just signed in because this request asked for it.
    pub(super) fn has_led_to(&self, cx: &Context, sign_in: &Session) -> bool {
        let noted = self
            .kept
            .as_ref()
            .and_then(|(_, it)| it.terms.led_to.as_ref());
        // A later sign-in of the same user, as from a second tab, is as good.
        noted.is_some_and(|SignIn { user_id, at }| {
            let at = Timestamp::from_micros(*at);
            sign_in.user_id() == Some(user_id)
                && at <= sign_in.signed_in_at()
                && cx.now < at.plus_secs(PATIENCE)
        })
    }

    /// When the user was sent to sign in.
    pub(super) fn since(&self) -> Option<Timestamp> {
        (self.kept.as_ref()).map(|(_, it)| it.expires.plus_secs(-LIFE))
    }

    /// The app has its answer, so the address in the browser's history must not get another.
    pub(super) fn finish(&self, tx: &Tx) -> Result<(), Failure> {
        match &self.kept {
            Some((_, ticket)) => tx.take_ticket(ticket).map(drop),
            None => Ok(()),
        }
    }

    /// All the parameters, with any handle.
    pub(super) fn whole_query(&self) -> String {
        let handle = self.kept.as_ref().map(|(it, _)| (HANDLE, it.reveal()));
        params::encode(self.query.iter().chain(handle))
    }

    /// Stores the request, and returns the query with which the login page carries it on.
    /// `max_age` may be the client's default, which an identity provider must be told too.
    pub(super) fn set_aside(&self, cx: &Context, max_age: Option<u64>) -> Result<String, Failure> {
        let max_age = max_age.map(|it| it.to_string());
        let others = self.query.iter().filter(|(name, _)| *name != "max_age");
        let whole = others.chain(max_age.as_deref().map(|it| ("max_age", it)));
        let whole: Vec<(&str, &str)> = whole.collect();
        let (handle, query) = (Secret::random(), params::encode(whole.iter().copied()));
        let is_short = query.len() <= LONGEST_CARRIED;
        let ticket = Ticket {
            digest: handle.digest(),
            user_id: None,
            expires: cx.now.plus_secs(LIFE),
            terms: Stored {
                address: throttle::caller(cx),
                query,
                led_to: None,
            },
        };
        cx.store.write(|tx| {
            let address = &ticket.terms.address;
            tx.trim_tickets(Stored::KIND, address, MAX_PER_ADDRESS - 1, MAX_IN_ALL - 1)?;
            tx.put_ticket(&ticket)
        })?;
        let is_carried = |(name, _): &(&str, &str)| is_short || ALWAYS_CARRIED.contains(name);
        let carried = whole.into_iter().filter(is_carried);
        Ok(params::encode(carried.chain([(HANDLE, handle.reveal())])))
    }
}
