//! outbound/mod
