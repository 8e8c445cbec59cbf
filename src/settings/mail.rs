//! The settings for sending mail.

use clap::Args;

#[derive(Args, Clone, Debug)]
pub struct Mail {}
