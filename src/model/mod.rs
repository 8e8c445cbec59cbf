//! Types and pure functions.

pub mod document;
pub mod fields;
mod kind;
pub mod pattern;
pub mod scope;

pub use kind::Kind;
