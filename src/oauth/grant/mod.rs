//! The token endpoint (RFC 6749 §3.2), with a file for each grant.

mod client_credentials;
mod password;
mod refresh;

use serde_json::Value;

use super::{OAuthError, client_auth};
use crate::context::Context;
use crate::model::client::Flow;
use crate::model::params::Params;

/// Answers a token request. `basic` is what follows `Basic` in its `Authorization` header.
pub fn exchange(cx: &Context, basic: Option<&str>, form: &Params) -> Result<Value, OAuthError> {
    // RFC 6749 §3.2: two servers could read a repeated parameter differently.
    if form.repeated().is_some() {
        return Err(OAuthError::InvalidRequest(
            "A parameter is given more than once".into(),
        ));
    }
    let grant_type = form
        .get("grant_type")
        .ok_or_else(|| OAuthError::missing("grant_type"))?;
    let flow = Flow::from_grant_type(grant_type);
    if flow.is_none() && grant_type != "refresh_token" {
        return Err(OAuthError::UnsupportedGrantType);
    }
    let claimant = client_auth::identify(cx, basic, form)?;
    let cx = &cx.through_client(claimant.id());
    match flow {
        None => refresh::exchange(cx, claimant, form),
        Some(flow @ Flow::Password) => password::exchange(cx, &claimant.for_flow(flow)?, form),
        Some(flow @ Flow::ClientCredentials) => {
            client_credentials::exchange(cx, &claimant.for_flow(flow)?, form)
        }
        Some(_) => Err(OAuthError::UnsupportedGrantType),
    }
}
