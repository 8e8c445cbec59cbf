//! Queries as tables and as seeded noise.
