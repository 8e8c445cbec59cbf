//! Remembers the introspection replies that admitted a token, within a fixed amount of memory.
//! Refusals are not kept, so strangers cannot crowd anything out.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use serde_json::Value;

use crate::crypto::{Digest, Secret};
use crate::model::Resource;
use crate::time::Timestamp;

const MAX_BYTES: usize = 8 << 20;
/// What an entry costs beside its text.
const OVERHEAD: usize = 128;

#[derive(Default)]
pub struct Replies(Mutex<Entries>);

#[derive(Default)]
struct Entries {
    by_key: HashMap<Digest, (String, Timestamp)>,
    /// At least what the entries take.
    bytes: usize,
}

impl Replies {
    pub fn recall(&self, introspector: &Resource, token: &Secret, now: Timestamp) -> Option<Value> {
        let key = key(introspector, token);
        let entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (text, until) = entries.by_key.get(&key).cloned()?;
        drop(entries);
        serde_json::from_str(&text).ok().filter(|_| now < until)
    }

    pub fn remember(
        &self,
        introspector: &Resource,
        token: &Secret,
        reply: &Value,
        until: Timestamp,
        now: Timestamp,
    ) {
        let (key, text) = (key(introspector, token), reply.to_string());
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        entries.insert(key, text, until, now);
    }
}

impl Entries {
    /// When full, it drops what has expired, and then any entries until half is free.
    fn insert(&mut self, key: Digest, text: String, until: Timestamp, now: Timestamp) {
        self.bytes += text.len() + OVERHEAD;
        self.by_key.insert(key, (text, until));
        if self.bytes > MAX_BYTES {
            self.bytes = 0;
            self.by_key.retain(|_, (text, until)| {
                let with_it = self.bytes + text.len() + OVERHEAD;
                let stays = now < *until && with_it <= MAX_BYTES / 2;
                if stays {
                    self.bytes = with_it;
                }
                stays
            });
        }
    }
}

/// No two resources share a version, so any change to an introspector voids its replies.
fn key(introspector: &Resource, token: &Secret) -> Digest {
    Digest::of(format!("{} {}", introspector.version, token.reveal()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_entries_never_outgrow_their_memory_and_expired_ones_go_first() {
        let mut entries = Entries::default();
        let [early, now, late] = [1, 2, 3].map(Timestamp::from_secs);
        entries.insert(Digest::of("live"), "{}".into(), late, now);
        for until in [early, late] {
            for n in 0..300 {
                entries.insert(Digest::of(n.to_string()), "x".repeat(100_000), until, now);
                let held = entries.by_key.values().map(|(text, _)| text.len());
                assert!(held.sum::<usize>() <= MAX_BYTES);
                assert!(until == late || entries.by_key.contains_key(&Digest::of("live")));
            }
        }
    }
}
