//! Who made a request, as far as its credentials prove.

use serde_json::Value;

use super::client::{self, Flow};
use super::session::{self, Token};
use super::{Fields, Resource};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Credential {
    #[default]
    None,
    Basic,
    Bearer,
    Cookie,
    /// A token of another server, accepted by a TokenIntrospector.
    Foreign,
}

/// The default is an anonymous caller.
#[derive(Clone, Default)]
pub struct Caller {
    pub credential: Credential,
    pub user: Option<Resource>,
    pub client: Option<Resource>,
    pub session: Option<Resource>,
    /// Our record of the token that was presented, if we issued it.
    pub token: Option<Token>,
    /// The claims of the bearer token, if it is a JWT.
    pub jwt: Option<Value>,
    /// What the issuer of a foreign opaque token says about it (RFC 7662).
    pub introspection: Option<Value>,
    /// A foreign token's `aud` is one that its introspector lists.
    pub is_audience_checked: bool,
}

impl Caller {
    pub fn is_anonymous(&self) -> bool {
        self.credential == Credential::None
    }

    /// Whether a third-party app holds this token for a user who merely signed in to it. Such an
    /// app does not get the user's powers on our own routes.
    pub fn is_delegated(&self) -> bool {
        let flow = self.session.as_ref().and_then(session::flow);
        matches!(flow, Some(Flow::AuthorizationCode | Flow::Implicit))
            && !self.client.as_ref().is_some_and(client::is_first_party)
    }

    pub fn user_id(&self) -> Option<&str> {
        self.user.as_ref().map(|user| user.id.as_str())
    }

    pub fn client_id(&self) -> Option<&str> {
        self.client.as_ref().map(|client| client.id.as_str())
    }

    /// The scopes of a token that we issued: its own if a refresh narrowed them, else its Session's.
    pub fn scopes(&self) -> Vec<&str> {
        match (&self.token, &self.session) {
            (Some(token), _) if token.terms.at("scope").is_some() => {
                token.terms.texts("scope").collect()
            }
            (_, Some(session)) => session.texts("scope").collect(),
            _ => Vec::new(),
        }
    }
}
