//! What SMART App Launch 2 adds to a token: the FHIR server it is for, the launch context, and the
//! mark `atv: 2`, by which its scopes bind it. A Session keeps the last two in its `ctx`.

use serde_json::{Value, json};

use super::{OAuthError, bounds};
use crate::account::issuer::Terms;
use crate::context::Context;
use crate::model::client::{self, Flow};
use crate::model::{Fields, Resource, session};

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

/// The base address of the FHIR server.
pub fn fhir_base(cx: &Context) -> String {
    match &cx.settings.server.fhir_base_url {
        Some(configured) => configured.to_string(),
        None => cx.base.url("/fhir"),
    }
}

/// Checks `aud`, so that a false FHIR server cannot have an app bring it a token for the real one.
pub(super) fn audience(
    cx: &Context,
    client: &Resource,
    flow: Flow,
    aud: &str,
) -> Result<String, OAuthError> {
    let refusal = || OAuthError::invalid("aud names a server that this client may not use");
    if flow.audiences(client).is_empty() {
        let base = fhir_base(cx);
        let is_ours = aud.strip_suffix('/').unwrap_or(aud) == base;
        return is_ours.then_some(base).ok_or_else(refusal);
    }
    match bounds::audience(client, flow, Some(aud)) {
        Ok(_) => Ok(aud.to_owned()),
        Err(OAuthError::InvalidTarget) => Err(refusal()),
        Err(other) => Err(other),
    }
}

pub(super) fn needs_patient(scope: &str) -> bool {
    scope == "launch/patient" || scope.starts_with("patient/")
}

/// Adds to new terms what SMART asks for. The context is the EHR's if one launched the app, else the
/// user's own patient if the scopes need one.
pub(super) fn bind(
    terms: &mut Terms,
    client: &Resource,
    user: Option<&Resource>,
    launched: Option<&Value>,
) {
    if client::is_smart_app(client) {
        terms.context.insert("atv".into(), 2.into());
    }
    let is_needed = terms.scope.iter().any(|scope| needs_patient(scope));
    let own = user.and_then(session::patient_of).filter(|_| is_needed);
    if let Some(context) = launched.cloned().or(own.map(|id| json!({"patient": id}))) {
        terms.context.insert("launch".into(), context);
    }
}

/// A FHIR server may read a `patient/` scope that comes without a patient as having no limit.
pub(super) fn check_patient(terms: &Terms) -> Result<(), OAuthError> {
    let lacks_patient = terms.context.contains_key("atv") && !terms.context.contains_key("launch");
    if lacks_patient && terms.scope.iter().any(|scope| needs_patient(scope)) {
        return Err(OAuthError::InvalidScope(NO_PATIENT.into()));
    }
    Ok(())
}

/// Adds the claims by which a FHIR server confines the token.
pub(super) fn add_claims(terms: &Terms, claims: &mut Value) {
    let Some(version) = terms.context.get("atv") else {
        return;
    };
    claims["atv"] = version.clone();
    if let Some(patient) = terms.context.text("launch.patient") {
        claims["context"] = json!({"patient": patient});
    }
}

/// Adds the launch context, key by key.
pub(super) fn add_context(terms: &Terms, reply: &mut Value) {
    let context = terms.context.get("launch").and_then(Value::as_object);
    for (name, value) in context.into_iter().flatten() {
        if !value.is_null() && !RESERVED.contains(&name.as_str()) {
            reply[name] = value.clone();
        }
    }
}

/// Adds what a SMART app expects in a token reply. The EHR may overrule the banner and the style.
pub(super) fn add_to_reply(cx: &Context, client: &Resource, terms: &Terms, reply: &mut Value) {
    let is_app = client::is_smart_app(client) || terms.context.contains_key("launch");
    if is_app || client.text("type") == Some("bulk-api-client") {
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
