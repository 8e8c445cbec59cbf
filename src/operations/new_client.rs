//! A new Client of one of the usual kinds, with safe options: PKCE, tokens that live for an hour,
//! and a random secret wherever the app can keep one.

use serde_json::{Value, json};
use url::Url;

use crate::crypto::Secret;
use crate::model::client::JWT_BEARER;
use crate::model::{Kind, Resource};
use crate::policy::Authorized;
use crate::resource::{self, Expect, ResourceError};
use crate::time::{DAY, HOUR};

/// A refresh token dies when it has not been used for this long.
const REFRESH_LIFE: i64 = 30 * DAY;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ClientKind {
    /// An app with a server of its own, to which users sign in
    #[default]
    Web,
    /// An app that runs in the browser or on a phone, and so cannot keep a secret
    Spa,
    /// A program that acts for itself, without a user
    Service,
    /// A SMART on FHIR app
    Smart,
    /// An app without a sign-in of its own, whose reverse proxy asks the gate
    Gate,
}

#[derive(Default)]
pub struct NewClient {
    pub kind: ClientKind,
    /// A random one if absent.
    pub id: Option<String>,
    pub name: Option<String>,
    /// At least one for every kind but a service and an app behind the gate.
    pub redirect_uris: Vec<String>,
    /// What it may ask for; no bound if empty.
    pub scopes: Vec<String>,
    /// The operator's own app: it needs no consent, and gets its users' rights here.
    pub is_first_party: bool,
    /// Where an EHR starts a SMART app.
    pub launch_uri: Option<String>,
    /// A SMART app that has a server, and so gets a secret.
    pub is_confidential: bool,
    /// Where a service publishes the keys that it signs in with, instead of a secret.
    pub jwks_uri: Option<String>,
    /// The address of an app behind the gate.
    pub gate_url: Option<String>,
    /// An app with a secret that cannot send PKCE, and is excused even in strict mode.
    pub lacks_pkce: bool,
    pub entry: Entry,
}

/// Who may enter an app, and how they are signed out of it.
#[derive(Default, PartialEq, Eq)]
pub struct Entry {
    /// Everyone may enter if it is empty.
    pub allowed_roles: Vec<String>,
    pub requires_second_factor: bool,
    /// The oldest sign-in that it accepts, in seconds.
    pub max_age: Option<i64>,
    pub client_uri: Option<String>,
    pub backchannel_logout_uri: Option<String>,
    pub post_logout_redirect_uris: Vec<String>,
}

impl Entry {
    /// What is not set is left out, because an empty `allowedRoles` is refused.
    fn add_to(&self, client: &mut Value) {
        let list = |items: &[String]| json!((!items.is_empty()).then_some(items));
        let fields = [
            ("allowedRoles", list(&self.allowed_roles)),
            (
                "requireSecondFactor",
                json!(self.requires_second_factor.then_some(true)),
            ),
            ("default_max_age", json!(self.max_age)),
            ("client_uri", json!(self.client_uri)),
            ("backchannel_logout_uri", json!(self.backchannel_logout_uri)),
            (
                "post_logout_redirect_uris",
                list(&self.post_logout_redirect_uris),
            ),
        ];
        for (name, value) in fields.into_iter().filter(|(_, value)| !value.is_null()) {
            client[name] = value;
        }
    }
}

pub struct CreatedClient {
    pub client: Resource,
    /// It is stored only as a hash, so this is the one chance to show it.
    pub secret: Option<Secret>,
}

/// Stores the Client. An id that is in use is refused.
pub fn create(cx: &Authorized, new: &NewClient) -> Result<CreatedClient, ResourceError> {
    new.check()?;
    let secret = new.has_secret().then(Secret::random);
    let mut body = new.to_resource();
    if let Some(secret) = &secret {
        body["secret"] = secret.reveal().into();
    }
    let client = resource::save(cx, Kind::Client, None, &body, Expect::Absent)?.resource;
    Ok(CreatedClient { client, secret })
}

impl NewClient {
    /// The Client without its secret. What is null or empty here is dropped when it is saved.
    pub fn to_resource(&self) -> Value {
        let mut client = json!({
            "resourceType": "Client",
            "id": self.id,
            "name": self.name,
            "scope": self.scopes,
            "first_party": self.is_first_party.then_some(true),
        });
        if self.kind == ClientKind::Service {
            client["grant_types"] = json!(["client_credentials"]);
            client["jwks_uri"] = json!(self.jwks_uri);
            client["auth"] = json!({"client_credentials": {
                "token_format": "jwt",
                "access_token_expiration": HOUR,
                "client_assertion_types": self.jwks_uri.as_ref().map(|_| [JWT_BEARER]),
            }});
            return client;
        }
        self.entry.add_to(&mut client);
        if self.kind == ClientKind::Gate {
            client["gate"] = json!({"url": self.gate_url});
            return client;
        }
        client["grant_types"] = json!(["authorization_code", "refresh_token"]);
        client["auth"] = json!({"authorization_code": self.code_options()});
        if !self.has_secret() {
            client["allowed_origins"] = self.origins().into();
        }
        if self.kind == ClientKind::Smart {
            client["type"] = "smart-app".into();
            client["smart"] = json!({"name": self.name, "launch_uri": self.launch_uri});
        }
        client
    }

    fn code_options(&self) -> Value {
        let is_public = !self.has_secret();
        json!({
            "redirect_uri": self.redirect_uris.first(),
            "redirect_uris": self.redirect_uris.get(1..),
            "secret_required": !is_public,
            "pkce": !self.lacks_pkce,
            "token_format": "jwt",
            "access_token_expiration": HOUR,
            "refresh_token": true,
            "refresh_token_expiration": REFRESH_LIFE,
            // RFC 9700 §4.14.2: without a secret, only rotation shows that a token was stolen.
            "rotate_refresh_token": is_public.then_some(true),
        })
    }

    pub fn has_secret(&self) -> bool {
        match self.kind {
            ClientKind::Web => true,
            ClientKind::Spa | ClientKind::Gate => false,
            ClientKind::Service => self.jwks_uri.is_none(),
            ClientKind::Smart => self.is_confidential,
        }
    }

    /// The sites on which the app's pages run.
    fn origins(&self) -> Vec<String> {
        let urls = self.redirect_uris.iter().flat_map(|uri| Url::parse(uri));
        let origins = urls.map(|url| url.origin()).filter(|it| it.is_tuple());
        let mut origins: Vec<String> = origins.map(|it| it.ascii_serialization()).collect();
        origins.sort_unstable();
        origins.dedup();
        origins
    }

    /// An option that the kind has no use for is refused, so that nobody relies on it.
    fn check(&self) -> Result<(), ResourceError> {
        const REDIRECT: &str = "Client.auth.authorization_code.redirect_uri";
        let is_service = self.kind == ClientKind::Service;
        let has_redirect = self.redirect_uris.iter().any(|uri| !uri.is_empty());
        let is_gated = self.kind == ClientKind::Gate;
        let (path, message) = if is_gated && self.gate_url.is_none() {
            (
                "Client.gate.url",
                "An app behind the gate needs its address",
            )
        } else if !is_gated && self.gate_url.is_some() {
            (
                "Client.gate.url",
                "Only an app behind the gate has such an address",
            )
        } else if is_gated && (has_redirect || self.is_first_party || !self.scopes.is_empty()) {
            (
                "Client",
                "An app behind the gate gets no token, so it has no redirect address, scopes or rights here",
            )
        } else if is_service && has_redirect {
            (REDIRECT, "A service has no redirect address")
        } else if !is_service && !is_gated && !has_redirect {
            (REDIRECT, "An app needs a redirect address")
        } else if !is_service && self.jwks_uri.is_some() {
            ("Client.jwks_uri", "Only a service signs in with keys")
        } else if self.kind != ClientKind::Smart && self.launch_uri.is_some() {
            ("Client.smart.launch_uri", "Only a SMART app is launched")
        } else if self
            .launch_uri
            .as_deref()
            .is_some_and(|it| !is_launchable(it))
        {
            (
                "Client.smart.launch_uri",
                "Give a whole address, such as https://app.example/launch",
            )
        } else if self.is_confidential && !self.has_secret() {
            ("Client.secret", "This kind of client has no secret")
        } else if self.lacks_pkce && (is_service || !self.has_secret()) {
            (
                "Client.auth.authorization_code.pkce",
                "Only an app with a secret can do without PKCE",
            )
        } else if is_service && self.entry != Entry::default() {
            (
                "Client",
                "Nobody enters a service or signs out of it, so it takes no such options",
            )
        } else {
            return Ok(());
        };
        Err(ResourceError::invalid(path, message))
    }
}

/// An app on a phone may have a scheme of its own.
fn is_launchable(address: &str) -> bool {
    let runs_script = |url: &Url| matches!(url.scheme(), "javascript" | "data" | "vbscript");
    address.contains("://")
        && !address.contains(char::is_whitespace)
        && Url::parse(address).is_ok_and(|url| url.has_host() && !runs_script(&url))
}
