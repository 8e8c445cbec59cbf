//! policy/matcho/mod
