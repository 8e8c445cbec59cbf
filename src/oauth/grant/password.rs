//! A client passes on a user's password (RFC 6749 §4.3), and in `totp` any second factor.

use serde_json::Value;

use crate::account::issuer::{self, Proof, Target};
use crate::account::{credentials, sign_in};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::ordered_id;
use crate::model::params::Params;
use crate::model::user::has_second_factor;
use crate::oauth::client_auth::AuthenticatedClient;
use crate::oauth::tokens::{self, Order};
use crate::oauth::{OAuthError, bounds, userinfo};

pub(super) fn exchange(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Value, OAuthError> {
    let (client, flow) = (client.resource(), client.flow());
    let name = form
        .get("username")
        .ok_or_else(|| OAuthError::missing("username"))?;
    let password = form
        .secret("password")
        .ok_or_else(|| OAuthError::missing("password"))?;
    let terms = &bounds::terms(cx, client, flow, form)?;

    let mut identity = credentials::check_password(cx, name, &password)?;
    if let Some(code) = form
        .secret("totp")
        .filter(|_| has_second_factor(identity.user()))
    {
        identity = credentials::add_code(cx, identity, &code)?;
    }

    let (id, user) = (&ordered_id(), identity.user());
    let order = Order {
        client,
        flow,
        session_id: id,
        user: Some(user),
        terms,
    };
    let (access, refresh) = (order.access_token(cx)?, order.refresh_token(cx)?);
    let mut reply = order.reply(&access, refresh.as_ref());
    reply["userinfo"] = userinfo::of(cx, user)?;
    let records = tokens::records(&access, refresh.as_ref());
    sign_in::attempt(cx, &identity, |tx, cx| {
        let proof = Proof::for_client(tx, cx, client, flow, Some(&identity))?;
        issuer::issue(proof, cx, Target::NewSession { id, terms }, &records)?;
        Ok(audit::record(tx, cx, &Event::sign_in(Some(&user.id)))?)
    })?;
    Ok(reply)
}
