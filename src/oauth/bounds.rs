//! What a client may ask for: scopes and audiences.

use serde_json::Value;

use super::OAuthError;
use super::client_auth::AuthenticatedClient;
use crate::account::issuer::Terms;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::pattern::Audiences;
use crate::model::{Fields, Kind, Resource, scope};

/// Enough for every FHIR resource type at two levels. Scopes are compared in pairs.
const MAX_SCOPES: usize = 400;

/// The terms that a direct request to the token endpoint asks for, if the client may have them.
pub(super) fn terms(
    cx: &Context,
    client: &AuthenticatedClient,
    form: &Params,
) -> Result<Terms, OAuthError> {
    let (client, flow) = (client.resource(), client.flow());
    let asked = parse_scope(form.get("scope"))?;
    if let Some(allowed) = allowed_scopes(cx, client)? {
        check_covered(&allowed, &asked)?;
    }
    Ok(Terms {
        scope: asked,
        audience: audience(client, flow, form.get("audience"))?,
        ..Terms::default()
    })
}

/// The part of `asked` that the client may have. A scope that is too wide gives way to the allowed
/// scopes that lie within it (RFC 6749 §3.3).
pub(super) fn within_bounds(
    cx: &Context,
    client: &Resource,
    asked: &[String],
) -> Result<Vec<String>, Failure> {
    let Some(allowed) = allowed_scopes(cx, client)? else {
        return Ok(asked.to_vec());
    };
    let mut offered: Vec<&str> = Vec::new();
    for wanted in asked {
        if is_covered(&allowed, wanted) {
            offered.push(wanted);
        } else {
            let allowed = allowed.iter().map(String::as_str);
            offered.extend(allowed.filter(|it| scope::covers(wanted, it)));
        }
    }
    Ok(scope::split(&offered.join(" ")))
}

pub(super) fn parse_scope(text: Option<&str>) -> Result<Vec<String>, OAuthError> {
    let scopes = scope::split(text.unwrap_or_default());
    if scopes.len() > MAX_SCOPES {
        let message = format!("At most {MAX_SCOPES} scopes may be asked for");
        return Err(OAuthError::InvalidScope(message));
    }
    match scopes.iter().position(|it| !scope::is_well_formed(it)) {
        Some(index) => Err(OAuthError::InvalidScope(format!(
            "Scope number {} is malformed",
            index + 1
        ))),
        None => Ok(scopes),
    }
}

pub(super) fn is_covered(granted: &[String], asked: &str) -> bool {
    granted.iter().any(|it| scope::covers(it, asked))
}

pub(super) fn check_covered(granted: &[String], asked: &[String]) -> Result<(), OAuthError> {
    match asked.iter().find(|asked| !is_covered(granted, asked)) {
        Some(beyond) => Err(OAuthError::InvalidScope(format!(
            "The scope {beyond} is not allowed"
        ))),
        None => Ok(()),
    }
}

/// The scopes that `scope` and `allowed-scopes` list; `None` if the client has no bound.
fn allowed_scopes(cx: &Context, client: &Resource) -> Result<Option<Vec<String>>, Failure> {
    let references: &[Value] = client.items("allowed-scopes");
    if references.is_empty() && client.items("scope").is_empty() {
        return Ok(None);
    }
    let mut allowed: Vec<String> = client.texts("scope").flat_map(scope::split).collect();
    for id in references
        .iter()
        .filter_map(|reference| reference.text("id"))
    {
        let stored = cx.store.read(|db| db.get(Kind::Scope, id))?;
        allowed.extend(stored.and_then(|it| it.text("scope").map(str::to_owned)));
    }
    Ok(Some(allowed))
}

/// The audience of the token: the one asked for, else the first that the client lists in full.
pub(super) fn audience(
    client: &Resource,
    flow: Flow,
    asked: Option<&str>,
) -> Result<Option<String>, OAuthError> {
    let listed = flow.audiences(client);
    let Some(asked) = asked else {
        let exact = listed.into_iter().find(|entry| !entry.starts_with('#'));
        return Ok(exact.map(str::to_owned));
    };
    let allowed = Audiences::parse(listed).map_err(Failure::internal)?;
    if allowed.is_empty() || allowed.allows(asked) {
        Ok(Some(asked.to_owned()))
    } else {
        Err(OAuthError::InvalidTarget)
    }
}
