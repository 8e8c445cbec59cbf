//! model/pattern
