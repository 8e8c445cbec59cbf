//! model/scope/mod
