//! The settings for scheduled backups.

use clap::Args;

#[derive(Args, Clone, Debug)]
pub struct Backup {}
