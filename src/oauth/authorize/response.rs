//! The code or token with which an approved request is answered (RFC 6749 §4.1.2 and §4.2.2).

use serde_json::{Value, json};

use super::callback::Answer;
use super::request::Request;
use crate::account::identity::Identity;
use crate::account::issuer::{self, Proof, Refusal, Target, Terms};
use crate::context::Context;
use crate::crypto::{Secret, ordered_id};
use crate::model::Resource;
use crate::model::client::{self, Flow};
use crate::model::params::Params;
use crate::model::session::{Purpose, Token};
use crate::oauth::consent::{self, Consent};
use crate::oauth::tokens::{Minted, Order};
use crate::oauth::{OAuthError, id_token, smart};

const CODE_LIFE: i64 = 60;

/// Who has allowed what.
pub(super) struct Approval<'a> {
    pub identity: &'a Identity,
    /// The browser's Session.
    pub sign_in: &'a Resource,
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
    let order = Order {
        client,
        flow,
        session_id: id,
        identity,
        terms,
    };
    let (minted, fields) = mint(cx, request, &order)?;
    let prepare = || Consent::prepare(cx, user, client, approval.offered, &approval.chosen);
    let consent = approval.is_answered.then(prepare).transpose()?;

    cx.store.write(|tx| {
        let proof = Proof::for_client(tx, cx, client, flow, identity).map_err(denial)?;
        if let Some(consent) = consent {
            consent.store(tx, cx)?;
        }
        // The Grant may have been deleted since it was read.
        if !client::is_first_party(client) && !consent::is_given(tx, user, client, &terms.scope)? {
            return Err(OAuthError::ConsentRequired);
        }
        issuer::issue(
            proof,
            cx,
            Target::NewSession { id, terms },
            &[minted.record],
        )
        .map_err(denial)
    })?;
    let fields = fields
        .as_object()
        .map(Params::from_object)
        .unwrap_or_default();
    Ok(request.callback.answer(cx, fields.iter()))
}

/// The issuer's refusal, in the codes of this endpoint.
pub(super) fn denial(refusal: Refusal) -> OAuthError {
    match refusal {
        Refusal::InactiveClient | Refusal::FlowNotAllowed => OAuthError::UnauthorizedClient,
        Refusal::Failure(failure) => failure.into(),
        of_user => OAuthError::AccessDenied(of_user.to_string()),
    }
}

fn terms(request: &Request, approval: &Approval) -> Terms {
    let client = request.client();
    let mut terms = Terms {
        scope: approval.chosen.clone(),
        audience: request.audience.clone(),
        parent_id: client::is_first_party(client).then(|| approval.sign_in.id.clone()),
        ..Terms::default()
    };
    let launched = request.launch.as_ref().map(|launch| &launch.context);
    smart::bind(&mut terms, client, Some(approval.identity.user()), launched);
    terms
}

/// The code or access token, and the fields that carry it.
fn mint(cx: &Context, request: &Request, order: &Order) -> Result<(Minted, Value), OAuthError> {
    let (minted, mut fields, hash_claim) = if order.flow == Flow::Implicit {
        let access = order.access_token(cx)?;
        let fields = order.bare_reply(&access, None);
        (access, fields, "at_hash")
    } else {
        let code = code(cx, request, order.terms);
        let fields = json!({"code": code.secret.reveal()});
        (code, fields, "c_hash")
    };
    if request.response_type.has_id_token {
        let nonce = request.query.get("nonce");
        let id_token = id_token::mint(cx, order, nonce, (hash_claim, &minted.secret))?;
        let beyond = || OAuthError::InvalidScope("The scope openid is not allowed".into());
        fields["id_token"] = id_token.ok_or_else(beyond)?.reveal().into();
    }
    Ok((minted, fields))
}

fn code(cx: &Context, request: &Request, terms: &Terms) -> Minted {
    let secret = Secret::random();
    let record = Token {
        terms: json!({
            "redirect_uri": request.callback.address(),
            "challenge": request.challenge,
            "nonce": request.query.get("nonce"),
            "may_refresh": may_refresh(request, terms),
        }),
        ..issuer::token(&secret, Purpose::Code, Some(CODE_LIFE), cx.now)
    };
    Minted { secret, record }
}

/// A SMART app needs a scope for a refresh token. Another client needs none, unless it has asked for
/// one and been refused.
fn may_refresh(request: &Request, terms: &Terms) -> bool {
    let needs_scope = client::is_smart_app(request.client())
        || smart::REFRESH_SCOPES.iter().any(|it| request.asks_for(it));
    !needs_scope || smart::allows_refresh(terms)
}
