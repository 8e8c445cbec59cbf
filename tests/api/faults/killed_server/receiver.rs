//! An app's logout address. It is slow enough for a kill to fall in the middle of a delivery.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use rusqlite::Connection;

use super::count;
use crate::faults::wait_until;
use crate::fhir::upstream::Upstream;
use crate::support::claims;

pub struct Receiver {
    server: Upstream,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    /// The `sid` of each message that it has taken.
    told: HashSet<String>,
    kills: u32,
}

impl Receiver {
    pub fn start() -> Receiver {
        let (server, state) = (Upstream::start(), Arc::<Mutex<State>>::default());
        let shared = state.clone();
        server.script(move |asked| {
            let kills = shared.lock().unwrap().kills;
            thread::sleep(Duration::from_millis(10));
            let mut state = shared.lock().unwrap();
            if state.kills != kills {
                return Some((503, String::new()));
            }
            let token = asked.body.strip_prefix("logout_token=")?;
            state.told.insert(claims(token)["sid"].as_str()?.into());
            Some((200, String::new()))
        });
        Receiver { server, state }
    }

    pub fn url(&self) -> &str {
        &self.server.url
    }

    /// Loses the messages that are arriving just now, so that they must come again.
    pub fn drop_calls(&self) {
        self.state.lock().unwrap().kills += 1;
    }

    /// Whether the message about a Session has arrived, or the server still means to send it.
    pub fn has_or_is_owed(&self, sid: &str, file: &Connection) -> bool {
        let sql = format!("SELECT count(due) FROM logout_message WHERE session_id = '{sid}'");
        // In this order, since a message leaves the file only after it has arrived.
        count(file, &sql) > 0 || self.has(sid)
    }

    /// Waits until the messages about these Sessions have arrived.
    pub fn wait_for<'a>(&self, sids: impl Iterator<Item = &'a str>, file: &Connection) {
        // An attempt that a kill cut off is repeated after half a minute, which this skips.
        let hurry = "UPDATE logout_message SET due = 0 WHERE due IS NOT NULL";
        file.execute_batch(hurry).unwrap();
        for sid in sids {
            wait_until(|| self.has(sid));
        }
    }

    fn has(&self, sid: &str) -> bool {
        self.state.lock().unwrap().told.contains(sid)
    }
}
