//! What the fields of an IdentityProvider and a TokenIntrospector mean.

use super::fields::Fault;
use super::{Kind, Object};

pub fn check(_kind: Kind, _body: &Object) -> Vec<Fault> {
    Vec::new()
}
