//! A client trades another issuer's JWT for a token of ours for the same user (RFC 8693).

use serde_json::Value;

use crate::account::admission::AdmissionError;
use crate::context::Context;
use crate::failure::Failure;
use crate::federation::{ForeignTokenError, exchange};
use crate::model::params::Params;
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::{OAuthError, request_terms};

const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";
const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";

pub(super) fn exchange(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let subject_token = form
        .secret("subject_token")
        .ok_or_else(|| OAuthError::missing("subject_token"))?;
    check_types(form)?;
    let terms = request_terms::of_form(cx, client, form)?;
    let identity = exchange::identify(cx, &subject_token, client.client()).map_err(refusal)?;
    let mut reply = super::open_session(cx, client, Some(&identity), terms)?;
    reply["issued_token_type"] = ACCESS_TOKEN.into();
    Ok(reply)
}

fn check_types(form: &Params) -> Result<(), OAuthError> {
    if form.get("subject_token_type") != Some(JWT) {
        return Err(OAuthError::invalid(format!(
            "subject_token_type must be {JWT}"
        )));
    }
    if form
        .get("requested_token_type")
        .is_some_and(|it| it != ACCESS_TOKEN)
    {
        return Err(OAuthError::invalid(
            "requested_token_type can only be that of an access token",
        ));
    }
    // RFC 8693 §1.1: our token would name the user alone, and so hide who acts.
    if form.get("actor_token").is_some() {
        return Err(OAuthError::invalid(
            "Delegation by actor_token is not supported",
        ));
    }
    Ok(())
}

/// RFC 8693 §2.2.2: a subject token that is not accepted makes an invalid request.
fn refusal(error: ForeignTokenError) -> OAuthError {
    match error {
        ForeignTokenError::Failure(failure) => failure.into(),
        ForeignTokenError::InactiveUser => AdmissionError::InactiveUser.into(),
        ForeignTokenError::Unchecked(_) => Failure::Unavailable("unavailable-issuer-keys").into(),
        refused => OAuthError::invalid(refused.to_string()),
    }
}
