//! Searching resources and their history.
