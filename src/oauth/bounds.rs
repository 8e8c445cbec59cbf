//! What a client may ask for: scopes and audiences.

use serde_json::Value;

use super::OAuthError;
use crate::account::issuer::Terms;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::client::Flow;
use crate::model::params::Params;
use crate::model::pattern::Audiences;
use crate::model::{Fields, Kind, Resource, scope};

/// The terms that a direct request to the token endpoint asks for, if the client may have them.
pub(super) fn terms(
    cx: &Context,
    client: &Resource,
    flow: Flow,
    form: &Params,
) -> Result<Terms, OAuthError> {
    let asked = parse_scope(form.get("scope"))?;
    if let Some(allowed) = allowed_scopes(cx, client)? {
        check_covered(&allowed, &asked)?;
    }
    let mut terms = Terms {
        scope: asked,
        audience: audience(client, flow, form.get("audience"))?,
        ..Terms::default()
    };
    if client.text("type") == Some("smart-app") {
        terms.context.insert("atv".into(), 2.into());
    }
    Ok(terms)
}

pub(super) fn parse_scope(text: Option<&str>) -> Result<Vec<String>, OAuthError> {
    let scopes = scope::split(text.unwrap_or_default());
    match scopes.iter().position(|it| !scope::is_well_formed(it)) {
        Some(index) => Err(OAuthError::InvalidScope(format!(
            "Scope number {} is malformed",
            index + 1
        ))),
        None => Ok(scopes),
    }
}

pub(super) fn check_covered(
    granted: &[impl AsRef<str>],
    asked: &[String],
) -> Result<(), OAuthError> {
    let is_covered = |asked: &str| granted.iter().any(|it| scope::covers(it.as_ref(), asked));
    match asked.iter().find(|asked| !is_covered(asked)) {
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
fn audience(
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
