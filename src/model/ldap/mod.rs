//! What the fields of an IdentityProvider of `type: ldap` mean, and what its entries say.

pub mod dn;
mod entry;
pub mod filter;
mod people;
mod server;

use serde_json::Value;

use super::federation::provider;
use super::fields::Fault;
use super::{Fields, Object, Resource};
use crate::text::{Text, ToText};
use crate::time::MINUTE;
pub use entry::Entry;
pub use server::{Encryption, Server};

/// Where the service account's password is kept.
pub const BIND_PASSWORD: &str = "/ldap/bindPassword";
const SYNC_INTERVAL: i64 = 5 * MINUTE;
const MAX_SERVERS: usize = 8;
const MAX_MAPPED_GROUPS: usize = 1000;

/// An IdentityProvider that checks passwords and lists people over LDAP.
#[derive(Clone)]
pub struct Directory(Resource);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vendor {
    ActiveDirectory,
    OpenLdap,
}

/// The type alone does not make one: in an old file it may be the label of an OpenID provider.
pub fn is_directory(provider: &impl Fields) -> bool {
    provider.text("type") == Some("ldap") && provider.at("ldap").is_some()
}

/// The name under which the reconciler knows a directory.
pub fn source(provider_id: &str) -> String {
    format!("ldap:{provider_id}")
}

impl Directory {
    pub fn of(provider: Resource) -> Option<Directory> {
        is_directory(&provider).then_some(Directory(provider))
    }

    pub fn resource(&self) -> &Resource {
        &self.0
    }

    pub fn id(&self) -> &str {
        &self.0.id
    }

    pub fn source(&self) -> String {
        source(self.id())
    }

    pub fn label(&self) -> &str {
        self.0.text("title").unwrap_or(self.id())
    }

    pub fn is_active(&self) -> bool {
        provider::is_switched_on(&self.0)
    }

    pub fn vendor(&self) -> Vendor {
        match self.0.text("ldap.vendor") {
            Some("active-directory") => Vendor::ActiveDirectory,
            _ => Vendor::OpenLdap,
        }
    }

    pub fn servers(&self) -> Vec<Server> {
        servers(&self.0).flatten().collect()
    }

    pub fn ca_file(&self) -> Option<&str> {
        self.0.text("ldap.caFile")
    }

    pub fn ca_certificate(&self) -> Option<&str> {
        self.0.text("ldap.caCertificate")
    }

    /// The service account. Without one, the directory is read anonymously.
    pub fn bind_dn(&self) -> Option<&str> {
        self.0.text("ldap.bindDn")
    }

    pub fn base_dn(&self) -> &str {
        self.0.text("ldap.baseDn").unwrap_or_default()
    }

    /// Groups seldom lie among the people, so the default is the whole domain.
    pub fn group_base_dn(&self) -> String {
        let labels = dn::domain_labels(self.base_dn());
        match self.0.text("ldap.groupBaseDn") {
            Some(own) => own.into(),
            None if labels.is_empty() => self.base_dn().into(),
            None => format!("dc={}", labels.join(",dc=")),
        }
    }

    pub fn adopts(&self) -> bool {
        self.0.flag("ldap.adoptUsers") == Some(true)
    }

    /// In seconds; `None` if it is synced only on demand.
    pub fn sync_interval(&self) -> Option<i64> {
        Some(self.0.integer("ldap.syncInterval").unwrap_or(SYNC_INTERVAL)).filter(|it| *it > 0)
    }

    /// `{<group>: <Role name>}`.
    pub fn role_map(&self) -> &Value {
        self.0.at("roles.map").unwrap_or(&Value::Null)
    }

    /// The names and DNs of the groups that give Roles.
    pub fn mapped_groups(&self) -> impl Iterator<Item = &str> {
        let map = self.role_map().as_object();
        map.into_iter().flatten().map(|(group, _)| group.as_str())
    }

    /// Where a password is changed, in a sentence without its full stop.
    fn password_help(&self) -> Text {
        match (self.0.text("ldap.passwordHelp"), self.vendor()) {
            (Some(help), _) => help.trim().trim_end_matches('.').to_text(),
            (None, Vendor::ActiveDirectory) => Text::new("directory-help-windows"),
            (None, Vendor::OpenLdap) => Text::new("directory-help"),
        }
    }

    /// A text about this directory, which may say where a password is changed.
    pub fn text_about(&self, key: &'static str) -> Text {
        let text = Text::new(key).with("directory", self.label());
        text.with("help", self.password_help())
    }

    /// The answer to whoever wants to set, change or reset the password of one of its people.
    pub fn password_advice(&self) -> Text {
        self.text_about("directory-keeps")
    }

    /// Whether a password that was meant for `earlier` could reach someone else by these settings.
    pub fn exposes_password_of(&self, earlier: &Directory) -> bool {
        let known = earlier.servers();
        self.servers().iter().any(|it| !known.contains(it))
            || self.ca_file() != earlier.ca_file()
            || self.ca_certificate() != earlier.ca_certificate()
    }
}

fn servers(provider: &impl Fields) -> impl Iterator<Item = Result<Server, &'static str>> {
    let start_tls = provider.flag("ldap.startTls");
    let urls = provider.texts("ldap.servers");
    urls.map(move |url| Server::parse(url, start_tls))
}

/// The values of a well-formed IdentityProvider, with its secrets, that could never work.
pub fn check(body: &Object) -> Vec<Fault> {
    let has = |path: &str| body.at(path).is_some();
    let mut faults = Vec::new();
    let mut refuse = |path: &str, message: &str| faults.push(Fault::new(path, message));
    match (body.text("type") == Some("ldap"), has("ldap")) {
        (false, false) => return Vec::new(),
        (true, false) => refuse("ldap", "is required for the type ldap"),
        (false, true) => refuse("type", "must be ldap, or `ldap` has no effect"),
        (true, true) => {}
    }
    for (index, server) in servers(body).enumerate() {
        if let Err(cause) = server {
            refuse(&format!("ldap.servers[{index}]"), cause);
        }
    }
    if body.items("ldap.servers").len() > MAX_SERVERS {
        refuse("ldap.servers", &format!("takes {MAX_SERVERS} at most"));
    }
    for path in ["ldap.baseDn", "ldap.groupBaseDn"] {
        if body.text(path).is_some_and(|it| dn::fold(it).is_none()) {
            refuse(path, "must be a DN, such as OU=Staff,DC=clinic,DC=example");
        }
    }
    for field in ["userName", "email", "employeeNumber"] {
        let path = format!("ldap.attributes.{field}");
        if body.text(&path).is_some_and(|it| !dn::is_attribute(it)) {
            refuse(&path, "must be the name of an attribute, such as mail");
        }
    }
    // RFC 4513 §5.1.2: a name without a password binds as nobody, and reports success.
    match (
        has("ldap.bindDn"),
        has("ldap.bindPassword") || has("ldap._bindPassword"),
    ) {
        (true, false) => refuse("ldap.bindPassword", "is required with a service account"),
        (false, true) => refuse("ldap.bindDn", "is required with a password"),
        _ => {}
    }
    if body
        .text("ldap.caFile")
        .is_some_and(|it| !it.starts_with('/'))
    {
        refuse("ldap.caFile", "must be a full path, beginning with /");
    }
    let map = body.at("roles.map").and_then(Value::as_object);
    if map.is_some_and(|it| it.len() > MAX_MAPPED_GROUPS) {
        refuse(
            "roles.map",
            &format!("takes {MAX_MAPPED_GROUPS} groups at most"),
        );
    }
    faults
}
