//! Every setting, each a flag and an environment variable.

pub mod backup;
mod base_url;
mod environment;
mod evidence;
mod fhir;
pub mod locales;
pub mod mail;
mod values;
mod zone;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use ipnet::IpNet;

pub use base_url::BaseUrl;
pub use environment::{complete, explain, ignored_variables, with_environment};
pub use evidence::SyslogAddress;
pub use values::as_browsers_send;
use values::{Switch, everyone_or_role, list_item, network, origin, seconds, size};
pub use zone::Zone;

use crate::crypto::Secret;
use crate::crypto::password::Cost;
use crate::time::HOUR;

/// Our own consent page.
pub const GRANT_PAGE: &str = "/auth/grant";

#[derive(Args, Clone, Debug)]
pub struct Settings {
    #[command(flatten, next_help_heading = "Server")]
    pub server: Server,
    #[command(flatten, next_help_heading = "First accounts")]
    pub accounts: Accounts,
    #[command(flatten, next_help_heading = "Security")]
    pub security: Security,
    #[command(flatten, next_help_heading = "Resources")]
    pub resources: Resources,
    #[command(flatten, next_help_heading = "FHIR upstream")]
    pub fhir: fhir::Fhir,
    #[command(flatten, next_help_heading = "Mail")]
    pub mail: mail::Mail,
    #[command(flatten, next_help_heading = "Evidence")]
    pub evidence: evidence::Evidence,
    #[command(flatten, next_help_heading = "Backups")]
    pub backup: backup::Backup,
    #[command(flatten, next_help_heading = "Limits")]
    pub limits: Limits,
}

#[derive(Args, Clone, Debug)]
pub struct Server {
    /// The data file; it is created if there is none
    #[arg(long, env = "WARDKEY_DB", default_value = "wardkey.db")]
    pub db: PathBuf,
    /// The address to listen on
    #[arg(long, env = "WARDKEY_HOST", default_value = "127.0.0.1")]
    pub host: String,
    /// The port to listen on; 0 picks a free one
    #[arg(long, env = "BOX_WEB_PORT", default_value_t = 8080)]
    pub port: u16,
    /// The address that users and apps see; it may have a path [default: http://localhost:PORT]
    #[arg(long, env = "BOX_WEB_BASE_URL")]
    pub base_url: Option<BaseUrl>,
    /// The base address of the FHIR server that SMART apps use [default: BASE_URL/fhir]
    #[arg(long, env = "WARDKEY_FHIR_BASE_URL")]
    pub fhir_base_url: Option<BaseUrl>,
    /// The time zone in which a date without a time is read, and in which people's pages and mails show times, such as Europe/Berlin; `local` is the machine's
    #[arg(long, env = "WARDKEY_TIMEZONE", default_value = zone::MACHINE)]
    pub timezone: Zone,
    /// A folder of Fluent files, such as pt-BR.ftl, that add languages to the pages and mails or reword their texts; it is read at start
    #[arg(long, env = "WARDKEY_LOCALES_DIR")]
    pub locales_dir: Option<PathBuf>,
    /// Addresses or networks of the proxies whose forwarded headers count
    #[arg(long, env = "WARDKEY_TRUSTED_PROXIES", value_delimiter = ',', value_parser = network)]
    pub trusted_proxies: Vec<IpNet>,
    /// A PEM certificate chain; with it, the server speaks https
    #[arg(long, env = "WARDKEY_TLS_CERT", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, env = "WARDKEY_TLS_KEY", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// A file of certificate authorities to trust, besides the system's, when calling other servers
    #[arg(long, env = "WARDKEY_EXTRA_CA")]
    pub extra_ca: Option<PathBuf>,
    /// How log lines are written to standard error
    #[arg(long, env = "WARDKEY_LOG_FORMAT", default_value = "text")]
    pub log_format: LogFormat,
    /// The least severe lines to log: error, warn or info
    #[arg(long, env = "WARDKEY_LOG_LEVEL", default_value = "info")]
    pub log_level: tracing::Level,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args, Clone, Debug)]
pub struct Accounts {
    /// The id of the first administrator
    #[arg(long, env = "BOX_ADMIN_ID", default_value = "admin")]
    pub admin_id: String,
    /// That user's password, applied when first seen and when it changes [default: random]
    #[arg(long, env = "BOX_ADMIN_PASSWORD")]
    pub admin_password: Option<Secret>,
    /// The id of the client with full access
    #[arg(long, env = "BOX_ROOT_CLIENT_ID", default_value = "root")]
    pub root_client_id: String,
    /// That client's secret, applied when first seen and when it changes [default: random]
    #[arg(long, env = "BOX_ROOT_CLIENT_SECRET")]
    pub root_client_secret: Option<Secret>,
}

#[derive(Args, Clone, Debug)]
pub struct Security {
    /// Give up compatibility for the safest choice wherever the two differ
    #[arg(long, env = "WARDKEY_STRICT", default_value = "false", switch())]
    pub strict: bool,
    /// The cost of new password hashes: log2 N, r, p
    #[arg(long, env = "WARDKEY_SCRYPT_COST", default_value = "15,8,3")]
    pub scrypt_cost: Cost,
    /// The fewest characters in a new password [default: none; 12 if strict]
    #[arg(long, env = "BOX_SECURITY_USER_PASSWORD_MIN_LENGTH")]
    pub password_min_length: Option<u16>,
    /// Refuse common passwords, and those made of names, everywhere [default: if strict]
    #[arg(long, env = "WARDKEY_REFUSE_COMMON_PASSWORDS", switch())]
    pub refuse_common_passwords: Option<bool>,
    /// Who must use a second factor: `all`, or names of Roles
    #[arg(long, env = "WARDKEY_REQUIRE_SECOND_FACTOR", value_delimiter = ',', value_parser = everyone_or_role)]
    pub require_second_factor: Vec<String>,
    /// Who signs in with a passkey and nothing else: `all`, or names of Roles
    #[arg(long, env = "WARDKEY_REQUIRE_PASSKEY", value_delimiter = ',', value_parser = everyone_or_role)]
    pub require_passkey: Vec<String>,
    /// Addresses or networks from which every sign-in counts as one on a shared computer
    #[arg(long, env = "WARDKEY_SHARED_NETWORKS", value_delimiter = ',', value_parser = network)]
    pub shared_networks: Vec<IpNet>,
    /// Seconds without use after which a sign-in on a shared computer ends
    #[arg(long, env = "WARDKEY_SHARED_IDLE_TIMEOUT", default_value = "900", value_parser = seconds)]
    pub shared_idle_timeout: Duration,
    /// Deactivate accounts that have not been used for this many days [default: never]
    #[arg(long, env = "WARDKEY_DORMANT_DAYS", value_parser = clap::value_parser!(u32).range(1..))]
    pub dormant_days: Option<u32>,
    /// Let people create their own accounts; it needs mail
    #[arg(long, env = "WARDKEY_SIGNUP", default_value = "false", switch())]
    pub signup: bool,
    /// The mail domains whose addresses may sign up [default: any]
    #[arg(long, env = "WARDKEY_SIGNUP_DOMAINS", value_delimiter = ',', value_parser = list_item)]
    pub signup_domains: Vec<String>,
    /// The page that asks users for their consent
    #[arg(
        long,
        env = "BOX_SECURITY_GRANT_PAGE_URL",
        default_value = GRANT_PAGE
    )]
    pub grant_page_url: String,
    /// Answer cross-origin requests from browsers
    #[arg(
        long,
        env = "BOX_SECURITY_CORS_ENABLED",
        default_value = "true",
        switch()
    )]
    pub cors_enabled: bool,
    /// Origins whose pages may call with the user's cookie; `*` adds none
    #[arg(long, env = "BOX_SECURITY_CORS_ORIGINS", value_delimiter = ',', value_parser = origin)]
    pub cors_origins: Vec<String>,
    /// `true` also audits reads and searches; `false` audits nothing [default: sign-ins and writes]
    #[arg(long, env = "BOX_SECURITY_AUDIT_LOG_ENABLED", switch())]
    pub audit: Option<bool>,
    /// Remove AuditEvents older than this many days [default: keep all]
    #[arg(long, env = "WARDKEY_AUDIT_RETENTION_DAYS", value_parser = clap::value_parser!(u32).range(1..))]
    pub audit_retention_days: Option<u32>,
    /// Let `__debug=policy` show why a request was admitted or denied; not for production
    #[arg(long, env = "BOX_SECURITY_DEV_MODE", default_value = "false", switch())]
    pub dev_mode: bool,
    /// A PEM RSA private key to sign with, instead of the data file's
    #[arg(
        long,
        env = "BOX_SECURITY_AUTH_KEYS_PRIVATE",
        requires = "auth_keys_public"
    )]
    pub auth_keys_private: Option<Secret>,
    /// That key's PEM public key
    #[arg(
        long,
        env = "BOX_SECURITY_AUTH_KEYS_PUBLIC",
        requires = "auth_keys_private"
    )]
    pub auth_keys_public: Option<String>,
    /// An HS256 secret for SMART launch tokens
    #[arg(long, env = "BOX_SECURITY_AUTH_KEYS_SECRET")]
    pub auth_keys_secret: Option<Secret>,
    /// Create a User for a foreign JWT whose introspector names an IdentityProvider
    #[arg(
        long,
        env = "BOX_SECURITY_INTROSPECTION_CREATE_USER",
        default_value = "false",
        switch()
    )]
    pub introspection_create_user: bool,
}

#[derive(Args, Clone, Debug)]
pub struct Resources {
    /// A path or URL of a JSON or YAML Bundle to load at every start
    #[arg(long, env = "BOX_INIT_BUNDLE")]
    pub init_bundle: Option<String>,
    /// A JSON file that names the files from which secret fields are read
    #[arg(long, env = "BOX_VAULT_CONFIG")]
    pub vault_config: Option<PathBuf>,
    /// URLs of StructureDefinitions that every resource of their type must meet
    #[arg(long, env = "WARDKEY_REQUIRED_PROFILES", value_delimiter = ',', value_parser = list_item)]
    pub required_profiles: Vec<String>,
    /// Remove ended Sessions, sent Notifications and Registrations after this many days; 0 keeps them
    #[arg(long, env = "WARDKEY_RECORD_RETENTION_DAYS", default_value = "90")]
    pub record_retention_days: u32,
    /// `true` omits an empty `entry`; `false` gives relative links, and 400 for invalid resources
    #[arg(long, env = "BOX_FHIR_COMPLIANT_MODE", switch())]
    pub fhir_compliant_mode: Option<bool>,
    /// The URL of the extension that carries `meta.createdAt` in the FHIR format
    #[arg(
        long,
        env = "BOX_FHIR_CREATEDAT_URL",
        default_value = "https://aidbox.app/ex/createdAt"
    )]
    pub created_at_url: String,
}

#[derive(Args, Clone, Debug)]
pub struct Limits {
    /// The largest request body, in bytes or with a unit such as KiB
    #[arg(long, env = "WARDKEY_MAX_BODY", default_value = "1MiB", value_parser = size)]
    pub max_body: usize,
    /// The largest body on bundle routes, from an authenticated caller
    #[arg(long, env = "WARDKEY_MAX_BUNDLE_BODY", default_value = "32MiB", value_parser = size)]
    pub max_bundle_body: usize,
    /// The most open connections; idle or slow ones give way to new ones
    #[arg(long, env = "WARDKEY_MAX_CONNECTIONS", default_value = "1024")]
    pub max_connections: NonZeroUsize,
    /// Seconds in which a request's line and headers must arrive
    #[arg(long, env = "WARDKEY_HEAD_TIMEOUT", default_value = "10", value_parser = seconds)]
    pub head_timeout: Duration,
    /// Seconds in which a request's body must arrive
    #[arg(long, env = "WARDKEY_BODY_TIMEOUT", default_value = "60", value_parser = seconds)]
    pub body_timeout: Duration,
    /// Seconds after which an idle connection is closed
    #[arg(long, env = "WARDKEY_IDLE_TIMEOUT", default_value = "60", value_parser = seconds)]
    pub idle_timeout: Duration,
    /// Seconds that a call to another server may take
    #[arg(long, env = "WARDKEY_OUTBOUND_TIMEOUT", default_value = "10", value_parser = seconds)]
    pub outbound_timeout: Duration,
    /// The largest reply that is read from another server
    #[arg(long, env = "WARDKEY_OUTBOUND_MAX_BODY", default_value = "1MiB", value_parser = size)]
    pub outbound_max_body: usize,
}

impl Security {
    /// The fewest characters in a new password.
    pub fn shortest_password(&self) -> usize {
        let unless_set = if self.strict { 12 } else { 1 };
        self.password_min_length.unwrap_or(unless_set).max(1).into()
    }

    pub fn refuses_common_passwords(&self) -> bool {
        self.refuse_common_passwords.unwrap_or(self.strict)
    }

    /// The seconds that an access token lives if its Client does not say; `None` for ever.
    pub fn default_token_life(&self) -> Option<i64> {
        self.strict.then_some(HOUR)
    }
}
