//! The policy that makes a full administrator.

use serde_json::{Value, json};

use super::{Kind, reference};

/// The id and the body of the AccessPolicy that gives a User or a Client full access.
pub fn full_access(kind: Kind, id: &str) -> (String, Value) {
    let policy = json!({"engine": "allow", "link": [reference(kind, id)]});
    (format!("{}-{id}-full-access", kind.table()), policy)
}
