//! What the guard does for every form of our pages, so that a double click, a reload or a second tab
//! does no harm:
//!
//! - Identical submissions from one browser take turns, and for a moment all get the first one's answer.
//! - A form that has worked is remembered in the data file, and does not run again.
//! - A form that was shown to one user does nothing as another.
//!
//! All of it rests on the form's [`Stamp`]. A request without one goes straight to its handler.

mod answer;
mod memory;
pub mod pages;

use std::time::Duration;

use rouille::Response;

use super::call::{Call, FORM};
use super::page::stamp::Stamp;
use super::problem::Problem;
use super::route::{Reply, Surface};
use super::{cookies, credentials};
use crate::crypto::{Digest, Secret};
use crate::time::DAY;
use answer::Answer;
pub use memory::Memory;
use memory::{Key, Turn};

/// Tells browsers apart before they have a Session, and while that changes. It admits to nothing.
const BROWSER_COOKIE: &str = "wardkey-browser";
/// Longer than the first submission may wait for a webhook and for the data file.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// For this long we know that a form has been sent. A user's form that is older is refused.
const FORM_LIFE: i64 = 30 * DAY;

/// A posted form that has a stamp.
pub struct Submission<'a> {
    stamp: Stamp,
    /// Of its address and all its fields. The stamp's random part keeps a password from being guessed.
    digest: Digest,
    /// Only a browser that has our cookie can be given a kept answer.
    turn: Option<Turn<'a>>,
}

impl<'a> Submission<'a> {
    /// The call's form, once no identical one from this browser is running.
    pub fn receive(call: &mut Call, memory: &'a Memory) -> Result<Option<Self>, Problem> {
        let route = call.target.route;
        let is_our_form = route.method == "POST"
            && !route.is_cross_site
            && call.surface() == Surface::Page
            && call.media_type() == FORM;
        let form = is_our_form.then(|| call.form().ok()).flatten();
        let Some((form, stamp)) = form.and_then(|form| Some((form, Stamp::of(form)?))) else {
            return Ok(None);
        };
        let address = call.request.raw_url();
        let digest = Digest::of(format!("form {address} {}", form.encode()));
        let wait = |browser| {
            let turn = memory.wait_for_turn(Key { browser, digest }, LONGEST_WAIT);
            turn.ok_or_else(|| {
                Problem::keyed(503, "repeat-running").with_header("Retry-After", "5")
            })
        };
        let turn = browser_of(call).map(wait).transpose()?;
        if turn.as_ref().is_some_and(Turn::has_waited) {
            call.cx = call.app.context(call.cx.actor.clone());
        }
        Ok(Some(Submission {
            stamp,
            digest,
            turn,
        }))
    }

    /// Answers the form of an identified caller, by `run` only if that may and must be.
    pub fn answer(self, call: &Call, run: impl FnOnce() -> Reply) -> Reply {
        if let Some(kept) = self.turn.as_ref().and_then(|it| it.kept(call.cx.now))
            && kept.holds_for(call)?
        {
            return Ok(kept.response());
        }
        if let Some(refusal) = self.refusal(call)? {
            return Ok(refusal);
        }
        let response = run()?;
        if response.status_code < 400 && !call.repeat.is_allowed() {
            self.remember(call);
        }
        forget_if_sign_in_changes(call, self.turn.as_ref().map(Turn::memory), &response);
        // These ask to be tried again.
        let is_passing = response.status_code == 429 || response.status_code >= 500;
        let Some(turn) = self.turn.filter(|_| !is_passing) else {
            return Ok(response);
        };
        let answer = Answer::of(call, response)?;
        let response = answer.response();
        turn.keep(answer, call.app.context(call.cx.actor.clone()).now);
        Ok(response)
    }

    fn refusal(&self, call: &Call) -> Result<Option<Response>, Problem> {
        let (cx, stamp) = (&call.cx, &self.stamp);
        let users = stamp.owner.as_deref().zip(call.caller.user_id());
        if users.is_some_and(|(owner, caller)| owner != caller) {
            return pages::someone_elses(call).map(Some);
        }
        if cx.store.read(|db| db.is_spent(self.digest))? {
            return pages::done_already(call, stamp).map(Some);
        }
        if users.is_some() && stamp.age(cx.now).is_none_or(|age| age >= FORM_LIFE) {
            return pages::too_old(call).map(Some);
        }
        Ok(None)
    }

    /// This comes before the reply, so every answer that a browser can reload is on record. If it
    /// fails, the answer is given all the same: it may hold a secret that exists nowhere else.
    fn remember(&self, call: &Call) {
        let until = call.cx.now.plus_secs(FORM_LIFE);
        if let Err(failure) = call.cx.store.write(|tx| tx.spend(self.digest, until)) {
            tracing::error!(%failure, "a form could not be recorded as sent");
        }
    }
}

/// Sees to the response of a call that is no [`Submission`]: a provider's callback signs in too.
pub fn observe(call: &Call, memory: &Memory, response: &Response) {
    if call.surface() == Surface::Page {
        memory.forget_old(call.cx.now);
    }
    forget_if_sign_in_changes(call, Some(memory), response);
}

/// Gives our cookie to a browser that is shown a page, and so may send a form next.
pub fn mark_browser(call: &Call, response: Response) -> Response {
    let is_page = call.surface() == Surface::Page && response.status_code == 200;
    if !is_page && call.new_browser.get().is_none() || browser_of(call).is_some() {
        return response;
    }
    let value = call.new_browser.get_or_init(Secret::random);
    cookies::set_until_closed(&call.cx.base, response, BROWSER_COOKIE, value.reveal())
}

/// Tells this browser from others. One that has no cookie yet gets it with the response.
pub fn browser(call: &Call) -> Digest {
    browser_of(call).unwrap_or_else(|| call.new_browser.get_or_init(Secret::random).digest())
}

/// Whoever uses the browser after a sign-in or a sign-out must not be given an earlier answer.
fn forget_if_sign_in_changes(call: &Call, memory: Option<&Memory>, response: &Response) {
    if cookies::set_by(response, credentials::COOKIE).is_some()
        && let Some((memory, browser)) = memory.zip(browser_of(call))
    {
        memory.forget(browser);
    }
}

fn browser_of(call: &Call) -> Option<Digest> {
    let values = cookies::values(call.request, BROWSER_COOKIE);
    let value = values.map(Secret::new).find(Secret::looks_like_ours)?;
    Some(value.digest())
}
