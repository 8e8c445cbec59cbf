//! A client gets a token for itself (RFC 6749 §4.4).

use serde_json::Value;

use crate::context::Context;
use crate::model::params::Params;
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::{OAuthError, request_terms, smart};

pub(super) fn exchange(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let terms = request_terms::of_form(cx, client, form)?;
    smart::check_without_user(&terms)?;
    super::open_session(cx, client, None, terms)
}
