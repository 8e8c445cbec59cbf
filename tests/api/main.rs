//! Tests that use Wardkey as its clients do.
