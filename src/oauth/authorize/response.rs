//! The code or token with which an approved request is answered (RFC 6749 §4.1.2 and §4.2.2).

use serde_json::{Value, json};

use super::callback::Answer;
use super::request::Request;
use crate::account::admission::{AdmissionError, App, Applicant, Proof};
use crate::account::identity::Identity;
use crate::account::issuer::{self, Target};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::{Secret, ordered_id};
use crate::model::Session;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::session::Terms;
use crate::model::token::{Purpose, Token, TokenTerms};
use crate::oauth::consent::Consent;
use crate::oauth::tokens::{Minted, TokenRequest};
use crate::oauth::{OAuthError, gate, id_token, smart};

const CODE_LIFE: i64 = 60;

/// Who has allowed what.
pub(super) struct Approval<'a> {
    pub identity: &'a Identity,
    /// The browser's Session.
    pub sign_in: &'a Session,
    pub offered: &'a [String],
    pub chosen: Vec<String>,
    /// The user has just answered the consent page, so the answer is to be stored.
    pub is_answered: bool,
}

pub(super) fn issue(
    cx: &Context,
    request: &Request,
    approval: Approval,
) -> Result<Answer, OAuthError> {
    let (client, flow) = (request.client(), request.response_type.flow);
    let (identity, user) = (Some(approval.identity), approval.identity.user());
    let (id, terms) = (&ordered_id(), &terms(request, &approval));
    let app = App {
        client,
        flow,
        identity,
        terms,
    };
    let (minted, fields) = mint(cx, request, &TokenRequest::new(app, id))?;
    let prepare = || Consent::prepare(cx, user, client, approval.offered, &approval.chosen);
    let consent = approval.is_answered.then(prepare).transpose()?;

    let stored = cx.store.write(|tx| {
        if let Some(consent) = consent {
            consent.store(tx, cx)?;
        }
        request.pending.finish(tx)?;
        let proof = Proof::of(tx, cx, Applicant::App(app))?;
        issuer::issue(proof, cx, Target::New(id), &[minted.record])?;
        Ok(audit::record(tx, cx, &Event::app_entry(user.id()))?)
    });
    stored.map_err(denial)?;
    let fields = fields
        .as_object()
        .map(Params::from_object)
        .unwrap_or_default();
    Ok(request.callback.answer(cx, fields.iter()))
}

/// Admission's refusal, in the codes of this endpoint.
pub(super) fn denial(refusal: AdmissionError) -> OAuthError {
    match refusal {
        AdmissionError::InactiveClient => OAuthError::UnauthorizedClient,
        AdmissionError::NoConsent => OAuthError::ConsentRequired,
        AdmissionError::InactiveUser
        | AdmissionError::NotStarted
        | AdmissionError::Ended
        | AdmissionError::NoAllowedRole
        | AdmissionError::NeedsSecondFactor
        | AdmissionError::NeedsKey
        | AdmissionError::OnlyPasskey
        | AdmissionError::NeedsEnrolment
        | AdmissionError::Void => OAuthError::AccessDenied(refusal.to_string()),
        AdmissionError::FlowNotAllowed
        | AdmissionError::ScopeNotAllowed(_)
        | AdmissionError::AudienceNotAllowed
        | AdmissionError::Failure(_) => refusal.into(),
    }
}

fn terms(request: &Request, approval: &Approval) -> Terms {
    let client = request.client();
    let mut terms = Terms {
        scope: approval.chosen.clone(),
        audience: request.audience.clone(),
        sign_in_id: Some(approval.sign_in.id().to_owned()),
        ..Terms::default()
    };
    let launched = request.launch.as_ref().map(|launch| &launch.context);
    smart::bind(&mut terms, client, Some(approval.identity.user()), launched);
    terms
}

/// The code or access token, and the fields that carry it.
fn mint(
    cx: &Context,
    request: &Request,
    tokens: &TokenRequest,
) -> Result<(Minted, Value), OAuthError> {
    let (minted, mut fields, hash_claim) = if request.response_type.is_id_token_alone() {
        // The app has a Session like any other, but nobody is given its access token.
        (tokens.access_token(cx)?, json!({}), None)
    } else if tokens.app.flow == Flow::Implicit {
        let access = tokens.access_token(cx)?;
        let fields = tokens.bare_reply(&access, None);
        (access, fields, Some("at_hash"))
    } else {
        let (name, purpose) = match tokens.app.flow {
            Flow::Gate => (gate::CODE, Purpose::GateCode),
            _ => ("code", Purpose::Code),
        };
        let code = code(cx, request, tokens.app.terms, purpose);
        let fields = json!({name: code.secret.reveal()});
        (code, fields, Some("c_hash"))
    };
    if request.response_type.has_id_token {
        let (nonce, carrier) = (request.query.get("nonce"), request.callback.carrier());
        let companion = hash_claim.map(|name| (name, &minted.secret));
        let id_token = id_token::mint(cx, tokens, nonce, companion, carrier)?;
        let beyond = || OAuthError::InvalidScope("The scope openid is not allowed".into());
        fields["id_token"] = id_token.ok_or_else(beyond)?.reveal().into();
    }
    Ok((minted, fields))
}

fn code(cx: &Context, request: &Request, terms: &Terms, purpose: Purpose) -> Minted {
    let secret = Secret::located(cx.now);
    let record = Token {
        terms: TokenTerms {
            scope: None,
            redirect_uri: Some(request.callback.address().to_owned()),
            challenge: request.challenge.map(str::to_owned),
            nonce: request.query.get("nonce").map(str::to_owned),
            may_refresh: may_refresh(request, terms),
            has_id_token: request.response_type.has_id_token,
        },
        ..Token::new(&secret, purpose, Some(CODE_LIFE), cx.now)
    };
    Minted { secret, record }
}

/// A SMART app needs a scope for a refresh token. Another client needs none, unless it has asked for
/// one and been refused.
fn may_refresh(request: &Request, terms: &Terms) -> bool {
    let needs_scope = request.client().is_smart_app()
        || smart::REFRESH_SCOPES.iter().any(|it| request.asks_for(it));
    !needs_scope || smart::allows_refresh(terms)
}
