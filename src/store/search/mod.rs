//! Searching a type.
