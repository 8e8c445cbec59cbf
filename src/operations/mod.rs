//! What an operator does to a data file: moving in and out, backups and checks.
