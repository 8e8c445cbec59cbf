//! Gathers what a provider says about a person, from its ID token and its userinfo endpoint.

use serde_json::Value;

use super::upstream::Upstream;
use super::{Pending, code, id_token, lists};
use crate::context::Context;
use crate::crypto::{Secret, jwt};
use crate::federation::profile::{Profile, VERDICTS, doubts, subject_of};
use crate::federation::{Caches, ProviderError};
use crate::model::federation::dialect::Dialect;
use crate::model::federation::{provider, tenants};
use crate::model::params::Params;
use crate::model::user::fold_name;
use crate::model::{Fields, Resource};
use crate::time::Timestamp;

/// These describe a token or one sign-in, and not the person. The last five are Microsoft's.
const ABOUT_THE_TOKEN: [&str; 22] = [
    "iss",
    "aud",
    "azp",
    "exp",
    "iat",
    "nbf",
    "jti",
    "typ",
    "nonce",
    "auth_time",
    "acr",
    "amr",
    "sid",
    "session_state",
    "at_hash",
    "c_hash",
    "s_hash",
    "aio",
    "rh",
    "uti",
    "ver",
    "pwd_exp",
];

/// The profile of `subject`, who has shown us one of the provider's access tokens.
pub(in crate::federation) fn profile_of_bearer(
    cx: &Context,
    caches: &Caches,
    provider: &Resource,
    token: &Secret,
    subject: &str,
) -> Result<Profile, ProviderError> {
    let upstream = Upstream::new(cx, caches, provider)?;
    let mut claims = userinfo(&upstream, token)?;
    check_subject(&claims, Some(subject))?;
    check_tenant(&upstream, &claims)?;
    lists::complete(&upstream, token, &mut claims)?;
    Profile::new(provider, claims).map_err(ProviderError::untrusted)
}

/// The profile, and when the provider says that the user last proved who they are.
pub(super) fn profile_of_callback(
    upstream: &Upstream,
    pending: &Pending,
    answer: &Params,
) -> Result<(Profile, Option<Timestamp>), ProviderError> {
    let provider = upstream.provider;
    if let Some(code) = answer.get("error") {
        return Err(upstream.refusal(code, answer.get("error_description")));
    }
    upstream.metadata.check_sender(answer.get("iss"))?;
    let code = answer.secret("code");
    let code = code.ok_or_else(|| ProviderError::untrusted("it has no code"))?;
    let tokens = code::redeem(upstream, &code, &pending.verifier())?;
    let check = |token: &Secret| id_token::check(upstream, token, &pending.nonce());
    let asserted = tokens.id.as_ref().map(check).transpose()?;
    check_tenant(upstream, asserted.as_ref().unwrap_or(&Value::Null))?;

    let auth_time = asserted
        .as_ref()
        .and_then(|it| jwt::instant(it, "auth_time").ok()?);
    let lacks_userinfo = upstream.metadata.at.userinfo.is_none();
    let mut claims = match (asserted, provider::reads_id_token(provider)) {
        (Some(asserted), reads_it) if reads_it || lacks_userinfo => asserted,
        (None, true) => return Err(ProviderError::untrusted("it has no ID token")),
        (Some(asserted), _) => merge(userinfo(upstream, &tokens.access)?, asserted)?,
        (None, false) => userinfo(upstream, &tokens.access)?,
    };
    lists::complete(upstream, &tokens.access, &mut claims)?;
    add_posted_name(provider, answer, &mut claims);
    let profile = Profile::new(provider, claims).map_err(ProviderError::untrusted)?;
    Ok((profile, auth_time))
}

/// The claims about the token's user, as an object. OpenID Connect Core §5.3.2 lets them be signed.
fn userinfo(upstream: &Upstream, token: &Secret) -> Result<Value, ProviderError> {
    let reply = upstream.get(upstream.userinfo_endpoint()?, token)?;
    let media_type = reply.header("Content-Type").unwrap_or_default();
    if reply.status == 200
        && media_type
            .to_ascii_lowercase()
            .starts_with("application/jwt")
    {
        let mut claims = super::signed::userinfo(upstream, &String::from_utf8_lossy(&reply.body))?;
        keep_the_person(&mut claims);
        return Ok(claims);
    }
    let claims = Some(reply.json()?).filter(Value::is_object);
    Ok(claims.ok_or_else(|| reply.is_not("a profile"))?)
}

/// The userinfo, with what only the ID token says. Entra ID and AD FS put groups and names there.
fn merge(mut userinfo: Value, mut asserted: Value) -> Result<Value, ProviderError> {
    check_subject(&userinfo, subject_of(&asserted).as_deref())?;
    keep_the_person(&mut asserted);
    // A verdict is about the address beside it. A doubt without one is about any.
    let [ours, its] = [&userinfo, &asserted].map(|it| it.text("email").map(fold_name));
    for verdict in VERDICTS {
        let counts = match (&ours, &its) {
            (Some(_), Some(_)) => ours == its,
            (Some(_), None) => doubts(&asserted, verdict),
            (None, _) => true,
        };
        if !counts {
            asserted[verdict] = Value::Null;
        }
        if ours.is_none()
            && its.is_some()
            && userinfo.get(verdict).is_some()
            && !doubts(&userinfo, verdict)
        {
            userinfo[verdict] = Value::Null;
        }
    }
    for (name, value) in asserted.as_object().into_iter().flatten() {
        if userinfo[name].is_null() && !value.is_null() {
            userinfo[name] = value.clone();
        }
    }
    Ok(userinfo)
}

fn keep_the_person(claims: &mut Value) {
    if let Value::Object(claims) = claims {
        claims.retain(|name, _| !ABOUT_THE_TOKEN.contains(&name.as_str()));
    }
}

fn check_tenant(upstream: &Upstream, claims: &Value) -> Result<(), ProviderError> {
    if upstream.metadata.serves_any_tenant() && tenants::is_unconfined(upstream.provider) {
        let reason = format!("`tenants` {}", tenants::UNCONFINED);
        return Err(ProviderError::Misconfigured(reason));
    }
    match tenants::admits(upstream.provider, claims) {
        true => Ok(()),
        false => Err(ProviderError::NotMember),
    }
}

/// OpenID Connect Core §5.3.2: the access token may have been swapped for someone else's.
fn check_subject(userinfo: &Value, expected: Option<&str>) -> Result<(), ProviderError> {
    if subject_of(userinfo).as_deref() != expected {
        let reason = "the profile is about someone other than the token's subject";
        return Err(ProviderError::untrusted(reason));
    }
    Ok(())
}

/// The browser could have written this parameter, so nothing but the name is taken from it.
fn add_posted_name(provider: &Resource, answer: &Params, claims: &mut Value) {
    let parameter = Dialect::of(provider).name_parameter;
    let posted = parameter.and_then(|name| serde_json::from_str::<Value>(answer.get(name)?).ok());
    let is_flat = |name: &&Value| {
        let parts = name.as_object();
        parts.is_some_and(|parts| parts.values().all(Value::is_string))
    };
    if let Some(name) = posted
        .as_ref()
        .and_then(|it| it.get("name"))
        .filter(is_flat)
        && claims.get("name").is_none()
    {
        claims["name"] = name.clone();
    }
}
