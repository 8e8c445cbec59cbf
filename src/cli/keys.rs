//! `wardkey keys`: the keys that sign our JWTs. A running server follows at its next request.

use clap::Subcommand;
use serde_json::json;

use super::outcome::{Error, Outcome, table, warn};
use crate::context::Context;
use crate::keyring::{KeyInfo, KeyringError};
use crate::operations::serving;

#[derive(Subcommand)]
pub(super) enum Action {
    /// Sign with a new key from now on; the others stay published
    Rotate,
    /// List the published keys
    List,
    /// Delete a key that no longer signs; other servers then refuse the JWTs that it signed
    Retire {
        /// The key's id, as `keys list` shows it
        #[arg(allow_hyphen_values = true)]
        kid: String,
    },
}

pub(super) fn run(cx: &Context, action: Action) -> Result<Outcome, Error> {
    // The server's own key is a secret of its environment, so this process may not have it.
    let is_overruled = serving::recall(&cx.store)?.is_some_and(|it| it.has_own_key);
    match action {
        Action::Rotate if is_overruled => Err(KeyringError::Configured.into()),
        Action::Rotate => {
            let kid = cx.keyring.rotate(&cx.store, cx.now)?;
            let line = format!(
                "The key {kid} signs from now on. Retire the old one when its tokens have expired."
            );
            Ok(Outcome::new(line, json!({"kid": kid})))
        }
        Action::List => {
            if is_overruled {
                warn("the server signs with the key in BOX_SECURITY_AUTH_KEYS_PRIVATE");
            }
            Ok(list(&cx.keyring.list(&cx.store)?))
        }
        Action::Retire { kid } => {
            cx.keyring.retire(&cx.store, &kid)?;
            Ok(Outcome::new(
                format!("The key {kid} is retired."),
                json!({"kid": kid}),
            ))
        }
    }
}

fn list(keys: &[KeyInfo]) -> Outcome {
    let created = |key: &KeyInfo| key.created.map(|it| it.to_string());
    let row = |key: &KeyInfo| {
        let usage = if key.signs { "signs" } else { "published" };
        [
            key.kid.clone(),
            usage.into(),
            created(key).unwrap_or_default(),
        ]
    };
    let json = |key: &KeyInfo| json!({"kid": key.kid, "signs": key.signs, "created": created(key)});
    let lines = table(["KID", "USE", "CREATED"], keys.iter().map(row).collect());
    Outcome::of_lines(lines, keys.iter().map(json).collect())
}

impl From<KeyringError> for Error {
    fn from(error: KeyringError) -> Error {
        match error {
            KeyringError::Failure(failure) => failure.into(),
            refusal => Error::refused(refusal),
        }
    }
}
