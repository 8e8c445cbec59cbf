//! The public keys of other servers.

#[derive(Default)]
pub struct RemoteKeys {}
