//! The caller that a user or a client would be, for the console's tester. Admission is asked as it
//! is at a real sign-in, and nothing is stored.

use serde_json::json;

use super::tokens::TokenRequest;
use super::{OAuthError, is_enabled, request_terms, smart};
use crate::account::admission::{App, Applicant, supposed};
use crate::context::Context;
use crate::crypto::jwt::Unverified;
use crate::model::caller::{Caller, Credential};
use crate::model::client::Flow;
use crate::model::session::Terms;
use crate::model::{Client, User};

/// Who is to make a request. With neither a user nor a client, it is a stranger.
#[derive(Clone, Copy, Default)]
pub struct Party<'a> {
    pub user: Option<&'a User>,
    pub client: Option<&'a Client>,
    /// How the client gets its token. `None` is for the first way that it has.
    pub flow: Option<Flow>,
    pub scope: Option<&'a str>,
    /// The patient for whom an EHR has launched the app.
    pub patient: Option<&'a str>,
}

impl Party<'_> {
    /// The error says why there can be no such caller now. `is_scim` is for a request to SCIM's
    /// routes, which alone take a provisioning token.
    pub fn caller(self, cx: &Context, is_scim: bool) -> Result<Caller, OAuthError> {
        let Some(client) = self.client else {
            return self
                .user
                .map_or(Ok(Caller::default()), |it| browser(cx, it));
        };
        if !client.is_active() {
            return Err(OAuthError::invalid("The client is switched off"));
        }
        let flows: &[Flow] = match self.user {
            Some(_) => &[
                Flow::AuthorizationCode,
                Flow::Implicit,
                Flow::Password,
                Flow::TokenExchange,
            ],
            None if is_scim => &[Flow::Provisioning, Flow::ClientCredentials],
            None => &[Flow::ClientCredentials],
        };
        let is_open = |flow: &Flow| client.allows(*flow) && is_enabled(cx, *flow);
        let has_basic = client.allows_basic() && client.has_secret();
        match (self.flow.or(flows.iter().copied().find(is_open)), self.user) {
            (Some(flow), _) if !is_open(&flow) => Err(OAuthError::UnauthorizedClient),
            (Some(Flow::ClientCredentials), Some(_)) => Err(OAuthError::invalid(
                "A token of the client_credentials grant has no user",
            )),
            (Some(flow), None) if !flows.contains(&flow) => {
                Err(OAuthError::invalid("This grant needs a user"))
            }
            (Some(flow), _) => self.with_token(cx, client, flow),
            (None, None) if has_basic => Ok(Caller {
                credential: Credential::Basic,
                client: Some(client.clone()),
                ..Caller::default()
            }),
            (None, None) => Err(OAuthError::invalid(
                "The client has no grant with which it could call this address for itself",
            )),
            (None, Some(_)) => Err(OAuthError::invalid(
                "The client has no grant that gives it a token for a user",
            )),
        }
    }

    fn with_token(self, cx: &Context, client: &Client, flow: Flow) -> Result<Caller, OAuthError> {
        let terms = &self.terms(client, flow)?;
        let app = Some((client, flow));
        let identity = |user| cx.store.read(|db| supposed::identity(db, cx, user, app));
        let identity = self.user.map(identity).transpose()?;
        let app = App {
            client,
            flow,
            identity: identity.as_ref(),
            terms,
        };
        let session = (cx.store).read(|db| supposed::session(db, cx, Applicant::App(app)))?;
        let token = TokenRequest::new(app, supposed::SESSION_ID).access_token(cx)?;
        Ok(Caller {
            credential: Credential::Bearer,
            user: self.user.cloned(),
            client: Some(client.clone()),
            session: Some(session),
            jwt: Unverified::decode(token.secret.reveal()).map(|it| it.claims().clone()),
            ..Caller::default()
        })
    }

    fn terms(self, client: &Client, flow: Flow) -> Result<Terms, OAuthError> {
        let mut terms = Terms {
            scope: request_terms::parse_scope(self.scope)?,
            audience: request_terms::audience(client, flow, None)?,
            ..Terms::default()
        };
        if flow == Flow::ClientCredentials {
            smart::check_without_user(&terms)?;
        }
        let launched = self.patient.map(|id| json!({"patient": id}));
        smart::bind(&mut terms, client, self.user, launched.as_ref());
        smart::check_patient(&terms)?;
        Ok(terms)
    }
}

fn browser(cx: &Context, user: &User) -> Result<Caller, OAuthError> {
    let session = cx.store.read(|db| {
        let identity = supposed::identity(db, cx, user, None)?;
        supposed::session(db, cx, Applicant::Browser(&identity))
    })?;
    Ok(Caller {
        credential: Credential::Cookie,
        user: Some(user.clone()),
        session: Some(session),
        ..Caller::default()
    })
}
