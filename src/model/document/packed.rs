//! Values in less memory.

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

/// A value that is put aside as text, in about a twentieth of the memory.
pub struct Packed(Box<str>);

impl Packed {
    /// `value` is a `Value`, or an object or a list of them.
    pub fn of(value: &impl Serialize) -> Packed {
        let text = serde_json::to_string(value).expect("a JSON value can be written");
        Packed(text.into())
    }

    pub fn unpack<T: DeserializeOwned>(&self) -> T {
        serde_json::from_str(&self.0).expect("what was written can be read")
    }
}

/// A list of these is written with one of them unpacked at a time.
impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.unpack::<Value>().serialize(serializer)
    }
}

/// A copy of an object without the room that its maps and lists had for more.
pub fn shrunk(object: &Map<String, Value>) -> Map<String, Value> {
    fn copy(value: &Value) -> Value {
        match value {
            Value::Object(object) => shrunk(object).into(),
            Value::Array(items) => items.iter().map(copy).collect(),
            scalar => scalar.clone(),
        }
    }
    let members = object.iter().map(|(key, it)| (key.clone(), copy(it)));
    members.collect()
}
