//! Which client is calling an OAuth endpoint, and whether it has proved that (RFC 6749 §2.3).

use super::OAuthError;
use crate::account::basic::{ClientClaim, KnownClient};
use crate::context::Context;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::{Fields, Resource};

/// An active client that has given no wrong credential. It may have given none.
pub struct Claimant(KnownClient);

/// A client that may use a flow, and has proved as much as that flow asks of it.
pub struct AuthenticatedClient {
    client: Resource,
    flow: Flow,
}

/// `basic` is what follows `Basic` in the `Authorization` header.
pub fn identify(cx: &Context, basic: Option<&str>, form: &Params) -> Result<Claimant, OAuthError> {
    let in_body = form.get("client_id");
    let claim = match (basic, in_body) {
        (Some(basic), _) => ClientClaim::from_basic(basic).ok_or_else(failed)?,
        (None, Some(id)) => ClientClaim::new(id, form.secret("client_secret")),
        (None, None) => {
            return Err(invalid(
                "The client must name itself, by Basic or client_id",
            ));
        }
    };
    let known = claim.check(cx)?.ok_or_else(failed)?;
    if in_body.is_some_and(|id| id != known.client.id) {
        return Err(invalid(
            "client_id names another client than the Authorization header",
        ));
    }
    Ok(Claimant(known))
}

impl Claimant {
    pub fn id(&self) -> &str {
        &self.0.client.id
    }

    pub fn for_flow(self, flow: Flow) -> Result<AuthenticatedClient, OAuthError> {
        let KnownClient {
            client,
            has_secret,
            gave_secret,
        } = self.0;
        // RFC 6749 §4.4: a client that acts for itself always authenticates.
        let must_prove = flow == Flow::ClientCredentials
            || flow
                .options(&client)
                .flag("secret_required")
                .unwrap_or(has_secret);
        if must_prove && !gave_secret {
            return Err(failed());
        }
        if !flow.is_allowed_for(&client) {
            return Err(OAuthError::UnauthorizedClient);
        }
        Ok(AuthenticatedClient { client, flow })
    }
}

impl AuthenticatedClient {
    pub fn resource(&self) -> &Resource {
        &self.client
    }

    pub fn flow(&self) -> Flow {
        self.flow
    }
}

/// An unknown client, an inactive one and a wrong secret look the same from outside.
fn failed() -> OAuthError {
    invalid("The client is unknown or inactive, or its secret is wrong or missing")
}

fn invalid(message: &str) -> OAuthError {
    OAuthError::InvalidClient(message.to_owned())
}
