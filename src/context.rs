//! What a flow is given: the server's parts, the time, and who is acting.

use std::net::IpAddr;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};

use crate::crypto::age_file::Recipients;
use crate::crypto::password::Hasher;
use crate::crypto::seal::Sealer;
use crate::failure::Failure;
use crate::keyring::Keyring;
use crate::metrics::Metrics;
use crate::model::access::Administrators;
use crate::model::caller::Caller;
use crate::model::fields::Profile;
use crate::model::ldap::{Directory, Entry};
use crate::model::{Client, Kind, Phase, Role};
use crate::outbound::jwks::RemoteKeys;
use crate::outbound::roots::Roots;
use crate::outbound::syslog::Shipping;
use crate::outbound::{http, ldap, mail};
use crate::settings::{BaseUrl, Settings};
use crate::store::{Cached, Clients, Db, LogoutMessage, RecentUse, RecentUsers, Store, Tx};
use crate::text::Languages;
use crate::time::{LocalTime, Timestamp};
use crate::vault::Vault;

/// The parts that live as long as the server.
pub struct Services {
    pub settings: Settings,
    pub base: BaseUrl,
    pub store: Store,
    pub hasher: Hasher,
    pub keyring: Keyring,
    pub languages: Languages,
    pub vault: Vault,
    pub backup_recipients: Option<Recipients>,
    pub shipping: Shipping,
    /// The number of the newest event that a checkpoint in the log covers.
    pub logged_checkpoint: AtomicI64,
    /// For what pages carry and must not show or change: passkey challenges, and the tester's questions.
    pub challenges: Sealer,
    pub profiles: Cached<Vec<Profile>>,
    pub clients: Clients,
    pub administrators: Cached<Administrators>,
    /// What this data file's opaque access tokens start with.
    pub token_mark: String,
    pub metrics: Metrics,
    pub roots: Roots,
    pub http: http::Client,
    pub mailer: mail::Client,
    pub ldap: ldap::Client,
    /// Stores a directory's person at their sign-in. The reconciler lies above the credential check.
    pub reconcile_person: ReconcilePerson,
    pub remote_keys: RemoteKeys,
    pub recent_use: RecentUse,
    pub recent_users: RecentUsers,
    /// The logout messages that are on their way.
    pub logout_calls: Mutex<http::Lanes<LogoutMessage>>,
}

type ReconcilePerson =
    fn(&Context, &Directory, &mut ldap::Session, &Entry) -> Result<bool, Failure>;

/// One request, command or background job.
#[derive(Clone)]
pub struct Context<'a> {
    pub services: &'a Arc<Services>,
    pub now: Timestamp,
    pub actor: Actor,
}

/// Who is acting, for the audit trail and for the rules that guard credentials.
#[derive(Clone, Default)]
pub struct Actor {
    pub user_id: Option<String>,
    pub client_id: Option<String>,
    pub address: Option<IpAddr>,
    pub user_agent: Option<String>,
    /// The browser has said so, or its address does.
    pub is_at_shared_computer: bool,
    /// A third-party app is acting for the user; see [`Caller::is_delegated`].
    pub is_delegated: bool,
    /// A password or code that is checked now is no sign-in, as on every route for signed-in callers.
    pub is_outside_sign_in: bool,
    /// The server itself, or someone who holds the data file.
    pub is_operator: bool,
    pub channel: Channel,
    pub secrets: SecretsView,
}

/// How a change arrives. The console and `apply` are held to safer rules than the API, whose
/// behaviour is Aidbox's.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Channel {
    Console,
    Apply,
    #[default]
    Other,
}

/// Whether the policies have hidden secrets from this request. They are asked again for each entry
/// of a bundle and each resource that a condition finds, so all copies of a context share the
/// answer, and it only ever turns to yes.
#[derive(Clone, Default)]
pub struct SecretsView(Arc<AtomicBool>);

impl SecretsView {
    pub fn hide(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_hidden(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Actor {
    pub fn operator() -> Actor {
        Actor {
            is_operator: true,
            ..Actor::default()
        }
    }

    pub fn identify(&mut self, caller: &Caller) {
        self.user_id = caller.user_id().map(str::to_owned);
        self.client_id = caller.client_id().map(str::to_owned);
        self.is_delegated = caller.is_delegated();
    }

    /// The actor as a version's author: `User/ada`, `Client/root`, or nobody.
    pub fn author(&self) -> Option<String> {
        match (&self.user_id, &self.client_id) {
            (Some(id), _) => Some(format!("{}/{id}", Kind::User)),
            (None, Some(id)) => Some(format!("{}/{id}", Kind::Client)),
            (None, None) => None,
        }
    }
}

impl Services {
    /// The base address of the FHIR server, as apps know it.
    pub fn fhir_base(&self) -> String {
        match &self.settings.server.fhir_base_url {
            Some(configured) => configured.to_string(),
            None => self.base.url("/fhir"),
        }
    }
}

impl Context<'_> {
    /// The same request, once it has proved to be this user's own doing.
    pub fn as_user(&self, user_id: &str) -> Self {
        let mut context = self.clone();
        context.actor.user_id = Some(user_id.to_owned());
        context.actor.is_delegated = false;
        context
    }

    /// The same request, for a check that the trail must not call a sign-in.
    pub fn outside_sign_in(&self) -> Self {
        let mut context = self.clone();
        context.actor.is_outside_sign_in = true;
        context
    }

    /// The same request with a full administrator's rights, for a flow that acts on one's standing
    /// order or finishes a write that has been allowed. The audit trail still names the caller.
    pub fn with_full_rights(&self) -> Self {
        let mut context = self.clone();
        (context.actor.is_operator, context.actor.is_delegated) = (true, false);
        context
    }

    /// The same request, once this client has authenticated.
    pub fn through_client(&self, client_id: &str) -> Self {
        let mut context = self.clone();
        context.actor.client_id = Some(client_id.to_owned());
        context
    }

    /// [`Store::write_in_batch`], for work that needs this context.
    pub fn write_in_batch<E: From<Failure> + Send + 'static>(
        &self,
        work: impl Fn(&Tx, &Context) -> Result<(), E> + Send + Sync + 'static,
    ) -> Result<(), E> {
        let (services, now, actor) = (self.services.clone(), self.now, self.actor.clone());
        self.store.write_in_batch(move |tx| {
            let (services, actor) = (&services, actor.clone());
            let cx = Context {
                services,
                now,
                actor,
            };
            work(tx, &cx)
        })
    }

    /// The Client with this id, if it is active. Call it outside any read or write.
    pub fn active_client(&self, id: &str) -> Result<Option<Client>, Failure> {
        let stored = self.store.read(|db| self.clients.get(db, id))?;
        Ok(stored.filter(Client::is_active))
    }

    /// The user's Roles that give rights now.
    pub fn roles_in_force(&self, db: &Db, user_id: &str) -> Result<Vec<Role>, Failure> {
        let mut roles = db.roles_of(user_id)?;
        roles.retain(|role| role.period().phase(self.local_now()) == Phase::Current);
        Ok(roles)
    }

    /// Whether a setting that is `all`, or lists names of Roles, covers this user.
    pub fn is_covered(&self, db: &Db, setting: &[String], user_id: &str) -> Result<bool, Failure> {
        let names = |name: &str| setting.iter().any(|item| item == name);
        if setting.is_empty() || names("all") {
            return Ok(!setting.is_empty());
        }
        // A Role that is still ahead counts, or it would begin in a Session that has only a password.
        let counts = |it: &Role| it.period().phase(self.local_now()) != Phase::Over;
        let roles = db.roles_of(user_id)?;
        Ok(roles.iter().any(|it| names(it.name()) && counts(it)))
    }

    /// Whether the operator lets this user in with a passkey and nothing else.
    pub fn needs_passkey(&self, db: &Db, user_id: &str) -> Result<bool, Failure> {
        self.is_covered(db, &self.settings.security.require_passkey, user_id)
    }

    /// Whether the user holds a Role that the client admits, if it asks for one.
    pub fn may_enter(&self, db: &Db, client: &Client, user_id: &str) -> Result<bool, Failure> {
        Ok(client.allowed_roles().is_none() || client.admits(&self.roles_in_force(db, user_id)?))
    }

    pub fn local_now(&self) -> LocalTime {
        self.settings.server.timezone.at(self.now)
    }

    pub fn is_strict(&self) -> bool {
        self.settings.security.strict
    }
}

impl Deref for Context<'_> {
    type Target = Services;

    fn deref(&self) -> &Services {
        self.services
    }
}
