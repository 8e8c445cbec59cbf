//! Users and tokens that other servers vouch for.
//!
//! Another server is trusted for who someone is, and for their groups if a full administrator has
//! mapped those to Roles. Rights still come from policies alone. It is never called inside a read
//! or a write, and never shown one of our own tokens.

mod error;
pub mod exchange;
pub mod link;
mod profile;
pub mod provider;
pub mod token;
mod users;

pub use error::{ForeignTokenError, ProviderError};

use crate::model::{Kind, Resource};
use crate::outbound::http;
use crate::store::Cached;

/// How far another server's clock may be from ours, in seconds.
const LEEWAY: i64 = 60;

pub struct Caches {
    introspectors: Cached<Vec<Resource>>,
    replies: token::Replies,
    discovered: http::Cache<provider::Metadata>,
}

impl Default for Caches {
    fn default() -> Caches {
        Caches {
            introspectors: Cached::of(Kind::TokenIntrospector.table()),
            replies: token::Replies::default(),
            discovered: http::Cache::default(),
        }
    }
}
