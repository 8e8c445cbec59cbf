//! policy/gate/mod
