//! What SMART App Launch 2 adds to a token: the FHIR server it is for, the launch context, and the
//! mark `atv: 2`, by which its scopes bind it. A Session keeps the last two in its `ctx`.

use serde_json::{Value, json};

use super::OAuthError;
use crate::account::admission::{AdmissionError, App, bounds};
use crate::context::Context;
use crate::model::client::Flow;
use crate::model::session::Terms;
use crate::model::{Client, User};
use crate::time::MINUTE;

/// Members of token and introspection replies. A launch context cannot supply them.
const RESERVED: [&str; 24] = [
    "access_token",
    "active",
    "atv",
    "aud",
    "client_id",
    "context",
    "error",
    "exp",
    "expires_in",
    "fhirUser",
    "iat",
    "id_token",
    "iss",
    "issued_token_type",
    "jti",
    "nbf",
    "refresh_token",
    "scope",
    "state",
    "sub",
    "token_type",
    "userinfo",
    "username",
    "box_user",
];

pub(super) const NO_PATIENT: &str =
    "These scopes need a patient, and neither a launch nor the user's fhirUser names one";

/// Checks `aud`, so that a false FHIR server cannot have an app bring it a token for the real one.
pub(super) fn audience(
    cx: &Context,
    client: &Client,
    flow: Flow,
    aud: &str,
) -> Result<String, OAuthError> {
    let refusal = || OAuthError::invalid("aud names a server that this client may not use");
    if client.audiences(flow).is_empty() {
        let base = cx.fhir_base();
        let is_ours = aud.strip_suffix('/').unwrap_or(aud) == base;
        return is_ours.then_some(base).ok_or_else(refusal);
    }
    match bounds::check_audience(client, flow, aud) {
        Ok(()) => Ok(aud.to_owned()),
        Err(AdmissionError::AudienceNotAllowed) => Err(refusal()),
        Err(other) => Err(other.into()),
    }
}

/// SMART Backend Services: a token should live five minutes at most. Without an upstream or strict
/// mode it lives as long as Aidbox's.
pub(super) fn backend_token_life(cx: &Context, app: &App) -> Option<i64> {
    let is_backend = app.client.is_bulk_client()
        || app.client.is_smart_app()
        || app.terms.scope.iter().any(|it| it.starts_with("system/"));
    let applies = cx.is_strict() || cx.settings.fhir.fhir_upstream.is_some();
    (applies && is_backend && app.flow == Flow::ClientCredentials).then_some(5 * MINUTE)
}

pub(super) fn needs_patient(scope: &str) -> bool {
    scope == "launch/patient" || scope.starts_with("patient/")
}

/// Adds to new terms what SMART asks for. The context is the EHR's if one launched the app, else the
/// user's own patient if the scopes need one.
pub(super) fn bind(
    terms: &mut Terms,
    client: &Client,
    user: Option<&User>,
    launched: Option<&Value>,
) {
    let is_needed = terms.scope.iter().any(|scope| needs_patient(scope));
    let own = user.and_then(User::patient_id).filter(|_| is_needed);
    terms.is_smart = client.is_smart_app();
    terms.launch = launched.cloned().or(own.map(|id| json!({"patient": id})));
}

/// A FHIR server may read a `patient/` scope that comes without a patient as having no limit.
pub(super) fn check_patient(terms: &Terms) -> Result<(), OAuthError> {
    let lacks_patient = terms.is_smart && terms.launch.is_none();
    if lacks_patient && terms.scope.iter().any(|scope| needs_patient(scope)) {
        return Err(OAuthError::InvalidScope(NO_PATIENT.into()));
    }
    Ok(())
}

/// For a client that gets a token for itself.
pub(super) fn check_without_user(terms: &Terms) -> Result<(), OAuthError> {
    let needs_user = |scope: &String| scope.starts_with("patient/") || scope.starts_with("user/");
    if terms.scope.iter().any(needs_user) {
        let message = "This grant has no user or patient, so it takes only system/ resource scopes";
        return Err(OAuthError::InvalidScope(message.into()));
    }
    Ok(())
}

/// Adds the claims by which a FHIR server confines the token.
pub(super) fn add_claims(terms: &Terms, claims: &mut Value) {
    if !terms.is_smart {
        return;
    }
    claims["atv"] = 2.into();
    if let Some(patient) = terms.launch_patient_id() {
        claims["context"] = json!({"patient": patient});
    }
}

/// Adds the launch context, key by key.
pub(super) fn add_context(terms: &Terms, reply: &mut Value) {
    let context = terms.launch.as_ref().and_then(Value::as_object);
    for (name, value) in context.into_iter().flatten() {
        if !value.is_null() && !RESERVED.contains(&name.as_str()) {
            reply[name] = value.clone();
        }
    }
}

/// Adds what a SMART app expects in a token reply. The EHR may overrule the banner and the style.
pub(super) fn add_to_reply(cx: &Context, client: &Client, terms: &Terms, reply: &mut Value) {
    let is_app = client.is_smart_app() || terms.launch.is_some();
    if is_app || client.is_bulk_client() {
        reply["need_patient_banner"] = true.into();
    }
    if is_app {
        reply["smart_style_url"] = cx.base.url("/fhir/style-v1.json").into();
    }
    add_context(terms, reply);
}

pub(super) const REFRESH_SCOPES: [&str; 2] = ["offline_access", "online_access"];

/// Whether the terms hold a scope that asks for a refresh token.
pub(super) fn allows_refresh(terms: &Terms) -> bool {
    REFRESH_SCOPES.iter().any(|it| terms.has_scope(it))
}
