//! model/fields/mod
