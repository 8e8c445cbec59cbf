//! store/sql/mod
