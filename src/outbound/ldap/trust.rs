//! Whose certificates a directory's servers may present.

use std::path::Path;
use std::sync::Arc;

use rustls::{ClientConfig, RootCertStore};

use crate::model::ldap::Directory;
use crate::outbound::roots::{self, Roots};

/// A directory that has a CA of its own trusts no other. Its file is read at each use, so a renewed
/// one needs no restart.
pub(super) fn of(directory: &Directory, usual: &Roots) -> Result<Arc<ClientConfig>, String> {
    let mut store = RootCertStore::empty();
    if let Some(text) = directory.ca_certificate() {
        store.add_parsable_certificates(roots::parse(text.as_bytes())?);
    }
    if let Some(path) = directory.ca_file() {
        // Opening a pipe could wait for ever.
        if !Path::new(path).is_file() {
            return Err(format!("there is no file {path}"));
        }
        store.add_parsable_certificates(roots::read(Path::new(path))?);
    }
    if store.is_empty() {
        store = usual.store().map_err(|error| error.to_string())?;
    }
    roots::client_config(store).map_err(|error| error.to_string())
}
