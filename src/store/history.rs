//! Earlier versions.
