//! What the fields of a Client mean.

use serde_json::Value;

use super::{Fields, Resource};

/// The type of a client assertion (RFC 7523 §2.2).
pub const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// A way for a Client to get a token. Its options sit under `auth.<flow>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Password,
    ClientCredentials,
    AuthorizationCode,
    Implicit,
    TokenExchange,
}

impl Flow {
    pub const ALL: [Flow; 5] = [
        Flow::AuthorizationCode,
        Flow::Implicit,
        Flow::Password,
        Flow::ClientCredentials,
        Flow::TokenExchange,
    ];

    /// Its name in `grant_types`, at the token endpoint and in `Session.type`.
    pub fn grant_type(self) -> &'static str {
        match self {
            Flow::TokenExchange => "urn:ietf:params:oauth:grant-type:token-exchange",
            flow => flow.key(),
        }
    }

    pub fn from_grant_type(name: &str) -> Option<Flow> {
        match name {
            "code" => Some(Flow::AuthorizationCode),
            name => Flow::ALL.into_iter().find(|flow| flow.grant_type() == name),
        }
    }

    /// Its key under `Client.auth`.
    pub fn key(self) -> &'static str {
        match self {
            Flow::Password => "password",
            Flow::ClientCredentials => "client_credentials",
            Flow::AuthorizationCode => "authorization_code",
            Flow::Implicit => "implicit",
            Flow::TokenExchange => "token_exchange",
        }
    }

    pub fn is_allowed_for(self, client: &Resource) -> bool {
        let mut listed = client.texts("grant_types");
        listed.any(|name| Flow::from_grant_type(name) == Some(self))
    }

    /// The client's options for this flow; `null`, in which every option is absent, if it has none.
    pub fn options(self, client: &Resource) -> &Value {
        let options = client.field("auth").and_then(|auth| auth.get(self.key()));
        options.unwrap_or(&Value::Null)
    }

    /// The audiences that the client may ask for in this flow: the flow's own, else the client's.
    pub fn audiences(self, client: &Resource) -> Vec<&str> {
        let own: Vec<&str> = self.options(client).texts("audience").collect();
        if own.is_empty() {
            client.texts("audience").collect()
        } else {
            own
        }
    }

    /// Whether the client's options for this flow enable `private_key_jwt`.
    pub fn lists_assertions(self, client: &Resource) -> bool {
        !self
            .options(client)
            .items("client_assertion_types")
            .is_empty()
    }

    /// The addresses to which this flow may send a browser.
    pub fn redirect_uris(self, client: &Resource) -> impl Iterator<Item = &str> {
        let options = self.options(client);
        let listed = options.texts("redirect_uris");
        options.texts("redirect_uri").chain(listed)
    }
}

pub fn is_active(client: &Resource) -> bool {
    client.flag("active") != Some(false)
}

pub fn is_first_party(client: &Resource) -> bool {
    client.flag("first_party") == Some(true)
}

/// Whether the client's tokens are bound by their SMART scopes.
pub fn is_smart_app(client: &Resource) -> bool {
    client.text("type") == Some("smart-app")
}

/// Whether the client may authenticate with a signed JWT (RFC 7523 §2.2).
pub fn takes_assertions(client: &Resource) -> bool {
    Flow::ALL.iter().any(|flow| flow.lists_assertions(client))
}

/// The name to show to users.
pub fn display_name(client: &Resource) -> &str {
    let name = client.text("smart.name").or(client.text("name"));
    name.unwrap_or(&client.id)
}
