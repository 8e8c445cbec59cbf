//! The token endpoint (RFC 6749 §3.2), with a file for each grant.

mod authorization_code;
mod client_credentials;
mod password;
mod refresh;
mod token_exchange;

use serde_json::Value;

use super::client_auth::{self, AuthenticatedClient};
use super::tokens::{self, TokenRequest};
use super::{OAuthError, smart, userinfo};
use crate::account::admission::{App, Applicant, Proof};
use crate::account::identity::Identity;
use crate::account::issuer::{self, Target};
use crate::account::sign_in;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::ordered_id;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::session::Terms;

/// Answers a token request. `basic` is what follows `Basic` in its `Authorization` header.
pub fn exchange(cx: &Context, basic: Option<&str>, form: &Params) -> Result<Value, OAuthError> {
    let grant_type = form
        .get("grant_type")
        .ok_or_else(|| OAuthError::missing("grant_type"))?;
    if grant_type == "refresh_token" {
        return refresh::exchange(cx, basic, form);
    }
    let flow = Flow::from_grant_type(grant_type).ok_or(OAuthError::UnsupportedGrantType)?;
    let grant = match flow {
        Flow::AuthorizationCode => authorization_code::exchange,
        Flow::Password => password::exchange,
        Flow::ClientCredentials => client_credentials::exchange,
        Flow::TokenExchange => token_exchange::exchange,
        Flow::Implicit | Flow::Gate | Flow::Provisioning => {
            return Err(OAuthError::UnsupportedGrantType);
        }
    };
    let client = client_auth::identify(cx, basic, form, None)?.for_flow(flow)?;
    grant(&cx.through_client(client.client().id()), &client, form)
}

/// The end of each grant that needs no browser: a new Session with its tokens, and their reply.
fn open_session(
    cx: &Context,
    client: &AuthenticatedClient,
    identity: Option<&Identity>,
    mut terms: Terms,
) -> Result<Value, OAuthError> {
    let (client, flow) = (client.client(), client.flow());
    smart::bind(&mut terms, client, identity.map(Identity::user), None);
    smart::check_patient(&terms)?;
    let id = &ordered_id();
    let app = App {
        client,
        flow,
        identity,
        terms: &terms,
    };
    let request = TokenRequest::new(app, id);
    let lacks_scope = identity.is_some() && client.is_smart_app() && !smart::allows_refresh(&terms);
    let refresh = if lacks_scope {
        None
    } else {
        request.refresh_token(cx)?
    };
    let access = request.access_token(cx)?;
    let mut reply = request.reply(cx, &access, refresh.as_ref(), None)?;
    let records = tokens::records(&access, refresh.as_ref());
    let Some(identity) = identity else {
        issuer::issue_to_client(cx, client, terms, id, records)?;
        return Ok(reply);
    };
    let user = identity.user();
    reply["userinfo"] = userinfo::of(cx, user, Some(client), &terms.scope)?;
    sign_in::attempt(cx, identity, |tx, cx| {
        let proof = Proof::of(tx, cx, Applicant::App(app))?;
        issuer::issue(proof, cx, Target::New(id), &records)?;
        audit::record(tx, cx, &Event::app_entry(user.id()))?;
        Ok(audit::record(tx, cx, &Event::sign_in(Some(user.id())))?)
    })?;
    Ok(reply)
}
