//! All SQL.

pub mod sql;
