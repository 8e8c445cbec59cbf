//! A few remembered results. Requests choose the keys, so the oldest entry gives way.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::error::Result;

const CAPACITY: usize = 16;

pub struct Cache<K, V>(Mutex<VecDeque<(K, Arc<V>)>>);

impl<K: PartialEq, V> Cache<K, V> {
    pub fn new() -> Self {
        Cache(Mutex::default())
    }

    pub fn get_or_make(&self, key: K, make: impl FnOnce(&K) -> Result<V>) -> Result<Arc<V>> {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = entries.iter().find(|(known, _)| *known == key) {
            return Ok(Arc::clone(value));
        }
        let value = Arc::new(make(&key)?);
        entries.truncate(CAPACITY - 1);
        entries.push_front((key, Arc::clone(&value)));
        Ok(value)
    }
}
