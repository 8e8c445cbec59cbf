//! The store's part in looking after a server: backups, restoring, imports and check-ups.

mod administrators;
mod backup;

pub use administrators::Administrators;
pub use backup::{FileError, back_up, restore, verify};

pub use super::file::Existing;
