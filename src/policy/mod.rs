//! Access policies.

pub mod gate;
pub mod json_schema;
pub mod matcho;
