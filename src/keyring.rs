//! The keys that sign our JWTs: the one given in the settings, else the data file's newest.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::crypto::Secret;
use crate::crypto::signing::SigningKey;
use crate::failure::Failure;
use crate::settings::Security;
use crate::store::{Cached, SIGNING_KEYS, Store, StoredKey};
use crate::time::Timestamp;

pub struct Keyring {
    configured: Option<Arc<SigningKey>>,
    /// The signing key first, then the others that are still published.
    keys: Cached<Vec<Arc<SigningKey>>>,
}

impl Keyring {
    /// Checks the configured key pair, if there is one. The error says what to do.
    pub fn new(security: &Security) -> Result<Keyring, String> {
        let pair = security.auth_keys_private.as_ref();
        let pair = pair.zip(security.auth_keys_public.as_deref());
        Ok(Keyring {
            configured: pair.map(configured_key).transpose()?.map(Arc::new),
            keys: Cached::of(SIGNING_KEYS),
        })
    }

    /// Makes the first key, unless there is one.
    pub fn ensure_key(&self, store: &Store, now: Timestamp) -> Result<(), Failure> {
        if !self.published(store)?.is_empty() {
            return Ok(());
        }
        let key = SigningKey::generate()?;
        let stored = StoredKey {
            kid: key.kid().to_owned(),
            private_pem: key.to_pem()?,
            created: now,
        };
        store.write(|tx| tx.add_signing_key(&stored))
    }

    /// Signs claims as an RS256 JWT. It reads the store, so call it outside any read or write.
    pub fn sign(&self, store: &Store, claims: &Value) -> Result<Secret, Failure> {
        let keys = self.published(store)?;
        let missing = || Failure::internal("the data file has no signing key");
        Ok(keys.first().ok_or_else(missing)?.sign(claims)?)
    }

    /// The public keys, as a JWK Set (RFC 7517 §5).
    pub fn jwks(&self, store: &Store) -> Result<Value, Failure> {
        let keys = self.published(store)?;
        let keys: Vec<Value> = keys.iter().map(|key| key.public_jwk()).collect();
        Ok(json!({"keys": keys}))
    }

    fn published(&self, store: &Store) -> Result<Arc<Vec<Arc<SigningKey>>>, Failure> {
        store.read(|db| {
            self.keys.get(db, || {
                let mut keys: Vec<_> = self.configured.iter().cloned().collect();
                for stored in db.signing_keys()? {
                    keys.push(Arc::new(SigningKey::from_pem(&stored.private_pem)?));
                }
                Ok(keys)
            })
        })
    }
}

fn configured_key((private, public): (&Secret, &str)) -> Result<SigningKey, String> {
    let key = SigningKey::from_pem(private).map_err(|error| {
        format!("BOX_SECURITY_AUTH_KEYS_PRIVATE must be an RSA key in PEM: {error}")
    })?;
    match key.matches_public_pem(public) {
        Ok(true) => Ok(key),
        Ok(false) => Err("BOX_SECURITY_AUTH_KEYS_PUBLIC belongs to another private key; give both halves of one pair".into()),
        Err(error) => Err(format!("BOX_SECURITY_AUTH_KEYS_PUBLIC must be an RSA key in PEM: {error}")),
    }
}
