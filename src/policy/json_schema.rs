//! policy/json_schema
