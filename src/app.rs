//! The wiring: settings, store, keys and clock, put together once.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::context::{Actor, Context, Services};
use crate::crypto::age_file::Recipients;
use crate::crypto::key_file::SymmetricKey;
use crate::crypto::password::Hasher;
use crate::crypto::seal::Sealer;
use crate::directory;
use crate::federation;
use crate::fhir::Upstream;
use crate::keyring::Keyring;
use crate::metrics::Metrics;
use crate::model::Kind;
use crate::operations::import::uploads::Uploads;
use crate::operations::unsent::UnsentForms;
use crate::outbound::jwks::RemoteKeys;
use crate::outbound::roots::Roots;
use crate::outbound::{http, ldap, mail};
use crate::policy::Policies;
use crate::settings::{BaseUrl, Settings, locales};
use crate::store::{Cached, Clients, RecentUse, RecentUsers, Store};
use crate::time::Clock;
use crate::vault::Vault;

pub struct App {
    /// Before the store, so that its SQL connections close first and the last one to close can checkpoint.
    pub policies: Policies,
    pub services: Arc<Services>,
    pub federation: federation::Caches,
    pub uploads: Uploads,
    pub unsent: UnsentForms,
    /// The FHIR server that we stand in front of.
    pub upstream: Option<Upstream>,
    /// Held while the console verifies the audit trail.
    pub verifying: Mutex<()>,
    /// Held by the one request that may wait for that.
    pub next_to_verify: Mutex<()>,
    pub started: Instant,
    clock: Clock,
}

impl App {
    /// Opens the data file. `port` is the one in use, for the default base URL. The error is one
    /// line that says what to do.
    pub fn open(
        settings: Settings,
        key: Option<&SymmetricKey>,
        port: u16,
        clock: Clock,
    ) -> Result<App, String> {
        let (server, limits) = (&settings.server, &settings.limits);
        let localhost = || BaseUrl::localhost(server.tls_cert.is_some(), port);
        let vault = settings.resources.vault_config.as_deref().map(Vault::load);
        let vault = vault.transpose()?.unwrap_or_default();
        let roots = server.extra_ca.as_deref().map(Roots::with_file).transpose();
        let roots = roots.map_err(|error| format!("{error}; check WARDKEY_EXTRA_CA"))?;
        let roots = roots.unwrap_or_default();
        let http = http::Client::new(limits.outbound_timeout, limits.outbound_max_body);
        let http = http.trusting(&roots);
        let languages = locales::languages(server.locales_dir.as_deref())?;
        let keyring = Keyring::new(&settings.security)?;
        let backup_recipients = Recipients::parse(&settings.backup.backup_recipient)
            .map_err(|cause| format!("WARDKEY_BACKUP_RECIPIENT cannot be used: {cause}"))?;
        let store = Store::open_with(&server.db, key).map_err(|error| error.to_string())?;
        let token_mark = store.read(|db| db.memo("token-mark"));
        let token_mark =
            token_mark.map_err(|error| format!("cannot read the data file: {error}"))?;
        let services = Services {
            token_mark: token_mark.unwrap_or_default(),
            clients: Clients::default(),
            administrators: Cached::of(Kind::AccessPolicy.table()),
            base: server.base_url.clone().unwrap_or_else(localhost),
            keyring,
            languages,
            vault,
            backup_recipients,
            shipping: Default::default(),
            logged_checkpoint: Default::default(),
            challenges: Sealer::generate().ok_or("cannot make a key for passkey challenges")?,
            hasher: Hasher::new(settings.security.scrypt_cost),
            mailer: mail::Client::new(&http, &roots, limits.outbound_timeout),
            http,
            ldap: ldap::Client::new(limits.outbound_timeout, roots.clone()),
            reconcile_person: directory::ldap::reconcile_person,
            roots,
            store,
            remote_keys: RemoteKeys::default(),
            recent_use: RecentUse::default(),
            recent_users: RecentUsers::default(),
            logout_calls: Mutex::default(),
            metrics: Metrics::default(),
            profiles: Cached::of(Kind::StructureDefinition.table()),
            settings,
        };
        Ok(App {
            upstream: Upstream::configured(&services)?,
            services: Arc::new(services),
            policies: Policies::default(),
            federation: federation::Caches::default(),
            uploads: Uploads::default(),
            unsent: UnsentForms::default(),
            verifying: Mutex::default(),
            next_to_verify: Mutex::default(),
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
