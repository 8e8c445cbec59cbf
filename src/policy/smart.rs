//! What a token says about its own reach, whoever issued it and whether or not it is a JWT.

use serde_json::Value;

use super::gate::{FhirRoute, Interaction, PatientContext, ScopeDenial, check_scopes, is_narrow};
use super::{Request, Rights};
use crate::model::caller::{Caller, Credential};
use crate::model::scope::{Permission, ResourceScopes, ScopeError};
use crate::model::{Fields, Session};

/// Why a token's SMART scopes do not cover a request.
#[derive(Debug, thiserror::Error)]
pub enum Uncovered {
    #[error("the token has no SMART scope on resources")]
    NoScopes,
    #[error("the token has an {0}")]
    Invalid(#[from] ScopeError),
    #[error("the token's user is a patient, and its launch names another")]
    OtherPatient,
    #[error(
        "an app has no more rights than its user, and no policy admits the user without the app"
    )]
    BeyondUser,
    #[error(transparent)]
    Denied(#[from] ScopeDenial),
}

pub struct Claims<'a> {
    /// The token has `atv: 2`, so it reaches no further than its scopes.
    pub is_binding: bool,
    pub scopes: Vec<&'a str>,
    pub audiences: Vec<&'a str>,
    /// The type and id of the user's `fhirUser`, if the token has that scope.
    pub(super) own_record: Option<(&'a str, &'a str)>,
    patient: Option<&'a Value>,
}

impl<'a> Claims<'a> {
    pub fn of(caller: &'a Caller) -> Claims<'a> {
        let mut claims = Claims::of_token(caller);
        if claims.scopes.contains(&"fhirUser") {
            claims.own_record = caller.user.as_ref().and_then(|it| it.fhir_user());
        }
        claims
    }

    fn of_token(caller: &'a Caller) -> Claims<'a> {
        if caller.credential == Credential::Foreign {
            let claims = caller.introspection.as_ref().or(caller.jwt.as_ref());
            let mut claims = Claims::foreign(claims.unwrap_or(&Value::Null));
            if caller.is_audience_checked {
                // A name such as `api://fhir` is no address, and the operator has said that it means us.
                claims
                    .audiences
                    .retain(|it| it.starts_with("http://") || it.starts_with("https://"));
            }
            return claims;
        }
        let session = caller.session.as_ref();
        Claims {
            is_binding: session.is_some_and(Session::is_smart),
            scopes: caller.scopes(),
            audiences: Vec::from_iter(session.and_then(Session::audience)),
            own_record: None,
            patient: session.and_then(|it| it.launch()?.get("patient")),
        }
    }

    fn foreign(claims: &'a Value) -> Claims<'a> {
        let lists = claims.texts("scope").chain(claims.texts("scp"));
        Claims {
            is_binding: claims.integer("atv") == Some(2),
            scopes: lists.flat_map(str::split_whitespace).collect(),
            audiences: claims.texts("aud").collect(),
            own_record: None,
            patient: claims.at("context.patient").or(claims.at("patient")),
        }
    }

    pub fn patient(&self) -> PatientContext {
        self.patient
            .map(PatientContext::from_claim)
            .unwrap_or_default()
    }

    /// Whether the scopes leave room for the request.
    pub(super) fn cover(&self, request: &Request) -> Result<(), Uncovered> {
        let scopes = self.resource_scopes()?;
        let line = request.line;
        if request.is_upstream {
            return Rights::claimed(request.caller)?.cover(FhirRoute::own(line), &line.method);
        }
        if self.reads_own_record(request) {
            return Ok(());
        }
        let (route, patient) = match request.gate {
            Some(_) => (FhirRoute::recognise(line), self.patient()),
            // No resource of ours is in a patient's compartment.
            None => (FhirRoute::own(line), PatientContext::default()),
        };
        // We judge each entry of our own bundles, so the bundle itself needs no scope.
        let is_bundle = route.is_some_and(|it| it.interaction == Interaction::Transaction);
        if is_bundle && request.gate.is_none() {
            return Ok(());
        }
        // HAPI's header for `_cascade` deletes resources of any type.
        let mut names = request.headers.iter().map(|(name, _)| name);
        let mut over_all_types = scopes.permitting("*", Permission::Delete);
        if names.any(|name| name.eq_ignore_ascii_case("X-Cascade"))
            && !over_all_types.any(|it| it.is_unconfined())
        {
            return Err(ScopeDenial::NoScope(Permission::Delete, "*".into()).into());
        }
        Ok(check_scopes(&scopes, &patient, route, line)?)
    }

    /// The `smart-on-fhir` engine. What needs no scope is still not open to a caller who has none.
    pub(super) fn grant(&self, request: &Request) -> Result<(), Uncovered> {
        if !self.has_fhir_scopes()? && !self.reads_own_record(request) {
            return Err(Uncovered::NoScopes);
        }
        self.cover(request)
    }

    pub(super) fn has_fhir_scopes(&self) -> Result<bool, ScopeError> {
        Ok(!self.resource_scopes()?.is_empty())
    }

    /// SMART App Launch 2, "Scopes for requesting identity data".
    pub(super) fn reads_own_record(&self, request: &Request) -> bool {
        let is_clinical = request.gate.is_some() || request.is_upstream;
        let is_read = request.operation == Some(Interaction::Read.operation_id());
        let asked = request.resource_type.zip(request.resource_id);
        is_clinical
            && is_read
            && asked.is_some()
            && asked == self.own_record
            && is_narrow(request.line)
    }

    fn resource_scopes(&self) -> Result<ResourceScopes, ScopeError> {
        ResourceScopes::parse(self.scopes.iter().copied())
    }
}
