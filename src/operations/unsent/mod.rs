//! Console forms that arrived after their Session had ended, until their author is back. They are kept
//! in memory only, without their secrets, and go to nobody but that user in that browser.

mod secrets;

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::crypto::Digest;
use crate::model::params::Params;
use crate::time::{HOUR, Timestamp};
pub use secrets::without_secrets;

const MOST: usize = 64;
/// Nobody is signed in when a form is kept, so one network address must not push out all others.
const MOST_PER_SENDER: usize = 8;
/// The bytes that one form may fill, and all of them together.
pub const LARGEST: usize = 256 << 10;
const ROOM: usize = 4 << 20;
const LIFE: i64 = HOUR;

#[derive(Default)]
pub struct UnsentForms(Mutex<VecDeque<Kept>>);

/// One page, as one user had it open in one browser.
#[derive(PartialEq, Eq)]
pub struct Place(Digest);

#[derive(Clone)]
pub struct Unsent {
    pub fields: Params,
    /// A secret had been typed, and is not among the fields.
    pub lacks_secret: bool,
}

struct Kept {
    place: Place,
    sender: String,
    form: Unsent,
    bytes: usize,
    expires: Timestamp,
}

impl Place {
    pub fn new(browser: Digest, user_id: &str, route: &str) -> Place {
        let parts = serde_json::json!([browser.base64url(), user_id, route]);
        Place(Digest::of(parts.to_string()))
    }
}

impl UnsentForms {
    /// The oldest gives way if there are too many, and one that is too large is not kept. `sender` is
    /// a network address.
    pub fn keep(&self, place: Place, sender: String, form: Unsent, now: Timestamp) {
        let mut kept = self.live(now);
        kept.retain(|it| it.place != place);
        let sizes = form.fields.iter();
        let sizes = sizes.map(|(name, value)| size_of::<[String; 2]>() + name.len() + value.len());
        let bytes = sizes.sum();
        if bytes > LARGEST {
            return;
        }
        let own = Vec::from_iter((0..kept.len()).filter(|at| kept[*at].sender == sender));
        if own.len() >= MOST_PER_SENDER {
            kept.remove(own[0]);
        }
        while kept.len() >= MOST || kept.iter().map(|it| it.bytes).sum::<usize>() + bytes > ROOM {
            kept.pop_front();
        }
        kept.push_back(Kept {
            place,
            sender,
            form,
            bytes,
            expires: now.plus_secs(LIFE),
        });
    }

    /// Gives a form back once.
    pub fn take(&self, place: &Place, now: Timestamp) -> Option<Unsent> {
        let mut kept = self.live(now);
        let at = kept.iter().position(|it| it.place == *place)?;
        kept.remove(at).map(|it| it.form)
    }

    pub fn forget_old(&self, now: Timestamp) {
        drop(self.live(now));
    }

    fn live(&self, now: Timestamp) -> MutexGuard<'_, VecDeque<Kept>> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.retain(|it| it.expires > now);
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_from_one_address_pushes_out_only_its_own_forms() {
        let (forms, now) = (UnsentForms::default(), Timestamp::from_secs(0));
        let place = |n: usize| Place::new(Digest::of("browser"), "ada", &n.to_string());
        let keep = |n, sender: &str| {
            let form = Unsent {
                fields: Params::parse("a=b"),
                lacks_secret: false,
            };
            forms.keep(place(n), sender.into(), form, now);
        };
        keep(0, "desk");
        (1..200).for_each(|n| keep(n, "stranger"));
        assert_eq!(forms.live(now).len(), 1 + MOST_PER_SENDER);
        assert!(forms.take(&place(0), now).is_some());
        (200..400).for_each(|n| keep(n, &n.to_string()));
        assert_eq!(forms.live(now).len(), MOST);
    }

    #[test]
    fn large_forms_from_many_addresses_fill_no_more_than_the_room() {
        let (forms, now) = (UnsentForms::default(), Timestamp::from_secs(0));
        for n in 0..MOST {
            let form = Unsent {
                fields: Params::parse(format!("a={}", "b".repeat(LARGEST - 100))),
                lacks_secret: false,
            };
            let place = Place::new(Digest::of("browser"), "ada", &n.to_string());
            forms.keep(place, n.to_string(), form, now);
        }
        assert_eq!(forms.live(now).len(), ROOM / LARGEST);
    }
}
