//! A client passes on a user's password (RFC 6749 §4.3), and in `totp` any second factor.

use serde_json::Value;

use crate::account::credentials;
use crate::account::second_factor::webhook;
use crate::context::Context;
use crate::model::params::Params;
use crate::model::user::has_second_factor;
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::{OAuthError, bounds};

pub(super) fn exchange(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let name = form
        .get("username")
        .ok_or_else(|| OAuthError::missing("username"))?;
    let password = form
        .secret("password")
        .ok_or_else(|| OAuthError::missing("password"))?;
    let terms = bounds::terms(cx, client, form)?;

    let mut identity = credentials::check_password(cx, name, &password)?;
    match form
        .secret("totp")
        .filter(|_| has_second_factor(identity.user()))
    {
        Some(code) => identity = credentials::add_code(cx, identity, &code)?,
        None => webhook::send(cx, identity.user())?,
    }
    super::open_session(cx, client, Some(&identity), terms)
}
