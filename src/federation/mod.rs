//! Users and tokens that other servers vouch for.

#[derive(Default)]
pub struct Caches {}
