//! A client gets a token for itself (RFC 6749 §4.4).

use serde_json::Value;

use crate::account::issuer::{self, Proof, Target};
use crate::context::Context;
use crate::crypto::ordered_id;
use crate::model::params::Params;
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::tokens::{self, Order};
use crate::oauth::{OAuthError, bounds};

pub(super) fn exchange(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let (client, flow) = (client.resource(), client.flow());
    let terms = &bounds::terms(cx, client, flow, form)?;
    let needs_user = |scope: &String| scope.starts_with("patient/") || scope.starts_with("user/");
    if terms.scope.iter().any(needs_user) {
        let message = "This grant has no user or patient, so it takes only system/ resource scopes";
        return Err(OAuthError::InvalidScope(message.into()));
    }
    let id = &ordered_id();
    let order = Order {
        client,
        flow,
        session_id: id,
        user: None,
        terms,
    };
    let (access, refresh) = (order.access_token(cx)?, order.refresh_token(cx)?);
    let records = tokens::records(&access, refresh.as_ref());
    cx.store.write(|tx| {
        let proof = Proof::for_client(tx, cx, client, flow, None)?;
        issuer::issue(proof, cx, Target::NewSession { id, terms }, &records)
    })?;
    Ok(order.reply(&access, refresh.as_ref()))
}
