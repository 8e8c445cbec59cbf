//! PostgreSQL queries over the resource tables, for `POST /$sql` and `sql` policies.
//!
//! A [`Query`] gives PostgreSQL's answer or an error, never a different answer. [`syntax`] parses
//! it, [`translate`] checks its types and writes SQLite, and [`functions`] supplies the operators
//! that SQLite lacks or reads differently. The [`Sandbox`] does not trust that output: SQLite's
//! authorizer decides what a statement may touch.

mod budget;
mod cache;
mod catalog;
mod error;
mod functions;
mod query;
mod sandbox;
mod syntax;
mod template;
#[cfg(test)]
mod tests;
mod translate;
mod value;

pub use error::SqlError;
pub use query::Query;
pub use sandbox::Sandbox;
pub use template::{Bound, Template};
