//! Builds a value from either format, refusing deep nesting and repeated keys.
//!
//! Readers disagree on which of two equal keys wins, so a policy and a handler could too.

use std::fmt;

use serde::de::{Deserialize, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

pub const MAX_DEPTH: usize = 64;
pub const TOO_DEEP: &str = "nesting is deeper than 64 levels";
pub const DUPLICATE_KEY: &str = "duplicate key";

/// A whole document.
pub struct Strict(Value);

impl Strict {
    pub fn into_value(self) -> Value {
        self.0
    }
}

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Strict, D::Error> {
        let root = Node {
            levels_left: MAX_DEPTH,
        };
        root.deserialize(deserializer).map(Strict)
    }
}

#[derive(Clone, Copy)]
struct Node {
    levels_left: usize,
}

impl Node {
    fn child<E: Error>(self) -> Result<Node, E> {
        match self.levels_left.checked_sub(1) {
            Some(levels_left) => Ok(Node { levels_left }),
            None => Err(E::custom(TOO_DEEP)),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Node {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Node {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let child = self.child()?;
        let mut list = Vec::new();
        while let Some(item) = items.next_element_seed(child)? {
            list.push(item);
        }
        list.shrink_to_fit();
        Ok(Value::Array(list))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let child = self.child()?;
        let mut object = Map::new();
        while let Some(key) = entries.next_key_seed(NewKey(&object))? {
            object.insert(key, entries.next_value_seed(child)?);
        }
        // A map that has grown has room for up to three times its entries, of a hundred bytes each.
        Ok(object.into_iter().collect())
    }
}

/// A key that the object lacks. Refusing it while it is read gives the error its position.
struct NewKey<'a>(&'a Map<String, Value>);

impl<'de> DeserializeSeed<'de> for NewKey<'_> {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        let key = String::deserialize(deserializer)?;
        if self.0.contains_key(&key) {
            return Err(D::Error::custom(DUPLICATE_KEY));
        }
        Ok(key)
    }
}
