//! The wiring: settings, store, keys and clock, put together once.

use std::time::Instant;

use crate::context::{Actor, Context, Services};
use crate::crypto::password::Hasher;
use crate::federation;
use crate::keyring::Keyring;
use crate::metrics::Metrics;
use crate::model::Kind;
use crate::outbound::http;
use crate::outbound::jwks::RemoteKeys;
use crate::policy::Policies;
use crate::settings::{BaseUrl, Settings};
use crate::store::{Cached, Store};
use crate::time::Clock;
use crate::vault::Vault;

pub struct App {
    /// Before the store, so that its SQL connections close first and the last one to close can checkpoint.
    pub policies: Policies,
    pub services: Services,
    pub federation: federation::Caches,
    pub started: Instant,
    clock: Clock,
}

impl App {
    /// Opens the data file. `port` is the one in use, for the default base URL. The error is one
    /// line that says what to do.
    pub fn open(settings: Settings, port: u16, clock: Clock) -> Result<App, String> {
        let (server, limits) = (&settings.server, &settings.limits);
        let localhost = || BaseUrl::localhost(server.tls_cert.is_some(), port);
        let vault = settings.resources.vault_config.as_deref().map(Vault::load);
        let services = Services {
            base: server.base_url.clone().unwrap_or_else(localhost),
            keyring: Keyring::new(&settings.security)?,
            vault: vault.transpose()?.unwrap_or_default(),
            hasher: Hasher::new(settings.security.scrypt_cost),
            http: http::Client::new(limits.outbound_timeout, limits.outbound_max_body),
            store: Store::open(&server.db).map_err(|error| error.to_string())?,
            remote_keys: RemoteKeys::default(),
            metrics: Metrics::default(),
            profiles: Cached::of(Kind::StructureDefinition.table()),
            settings,
        };
        Ok(App {
            services,
            policies: Policies::default(),
            federation: federation::Caches::default(),
            started: Instant::now(),
            clock,
        })
    }

    /// The context of something that `actor` does now.
    pub fn context(&self, actor: Actor) -> Context<'_> {
        Context {
            services: &self.services,
            now: self.clock.now(),
            actor,
        }
    }
}
