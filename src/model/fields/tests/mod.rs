mod formats;
mod properties;
mod rows;
mod rules;
mod secrets;

use serde_json::Value;

use super::normalize;
use crate::model::Kind;

/// The stored form of a resource that must be valid.
#[track_caller]
fn stored(kind: Kind, input: Value) -> Value {
    match normalize(kind, input.clone()) {
        Ok(normalized) => normalized.body.into(),
        Err(faults) => panic!("{input} has faults: {faults:?}"),
    }
}

/// Each fault as `path: message`.
fn faults(kind: Kind, input: Value) -> Vec<String> {
    let faults = normalize(kind, input).err().unwrap_or_default();
    faults.iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_one_fault(kind: Kind, input: Value, start: &str) {
    let faults = faults(kind, input.clone());
    let is_expected = matches!(&faults[..], [fault] if fault.starts_with(start));
    assert!(is_expected, "{input}: wanted {start:?}, got {faults:?}");
}
