//! Whether a deleted Client was public. History holds no secrets, so it cannot tell by itself.
//!
//! There is one memo for each id that has ever been deleted, so they grow more slowly than the history.

use crate::failure::Failure;
use crate::model::Client;
use crate::model::client::Flow;
use crate::store::{Db, Tx};

const CONFIDENTIAL: &str = "confidential";

pub(super) fn note_deletion(tx: &Tx, client: &Client) -> Result<(), Failure> {
    let value = match client.has_secret() {
        true => CONFIDENTIAL.to_owned(),
        false => client.resource().version.to_string(),
    };
    tx.set_memo(&memo(client), &value)
}

/// Whether this version of a deleted Client may come back without a secret. Only of the last one is
/// that known; any other must show by its content that it never asked for one.
pub fn was_public(db: &Db, version: &Client) -> Result<bool, Failure> {
    let last = version.resource().version.to_string();
    Ok(match db.memo(&memo(version))? {
        Some(noted) if noted == CONFIDENTIAL => false,
        Some(noted) if noted == last => true,
        _ => waives_secret(version),
    })
}

fn waives_secret(client: &Client) -> bool {
    let flows = Vec::from_iter(Flow::ALL.into_iter().filter(|it| client.allows(*it)));
    let is_waived = |flow: &Flow| client.options(*flow).secret_required() == Some(false);
    let has_use = !flows.is_empty() || client.allows(Flow::Gate);
    has_use && !client.allows_basic() && flows.iter().all(is_waived)
}

fn memo(client: &Client) -> String {
    format!("deleted client {}", client.id())
}
