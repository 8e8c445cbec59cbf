//! Backups and checks.
