//! What an app is told about its user. Secret fields are never part of it.
//!
//! A third-party client that asked for scopes gets the claims that they cover (OpenID Connect Core
//! §5.4). Any other gets the user's record as Aidbox gives it, with the standard claims beside it.

use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::Failure;
use crate::model::caller::Caller;
use crate::model::{Client, Object, Role, User, claims};

/// The names of the claims about a user, for discovery.
pub(super) fn claim_names() -> impl Iterator<Item = &'static str> {
    claims::names().chain(["groups"])
}

/// The reply of the userinfo endpoint; `None` if the caller is no user.
pub fn of_caller(cx: &Context, caller: &Caller) -> Result<Option<Value>, Failure> {
    let scopes: Vec<String> = caller.scopes().into_iter().map(str::to_owned).collect();
    let info = |user| of(cx, user, caller.client.as_ref(), &scopes);
    caller.user.as_ref().map(info).transpose()
}

/// What `client` is told when it holds `scopes`.
pub(super) fn of(
    cx: &Context,
    user: &User,
    client: Option<&Client>,
    scopes: &[String],
) -> Result<Value, Failure> {
    let is_whole = client.is_none_or(|client| sees_record(client, scopes));
    let has = |name: &str| scopes.iter().any(|scope| scope == name);
    let roles = cx.store.read(|db| cx.roles_in_force(db, user.id()))?;

    let mut info = if is_whole {
        user.resource().to_json()
    } else {
        json!({})
    };
    info["sub"] = user.id().into();
    for (name, value) in claims(cx, user, |scope| is_whole || has(scope)) {
        // The record's `name` is an object, and a client that speaks OpenID Connect expects text.
        if info.get(&name).is_none() || name == "name" && has("openid") && has("profile") {
            info[name] = value;
        }
    }
    if has("groups") {
        info["groups"] = groups(&roles);
    }
    if is_whole && !roles.is_empty() {
        info["role"] = roles.iter().map(|it| it.resource().to_json()).collect();
    }
    Ok(info)
}

/// The claims of `scopes`. A client that sees the whole record gets `email` and `fhirUser` unasked.
pub(super) fn for_id_token(
    cx: &Context,
    user: &User,
    client: &Client,
    scopes: &[String],
) -> Result<Object, Failure> {
    let has = |name: &str| scopes.iter().any(|it| it == name);
    let mut claims = claims(cx, user, |scope| {
        has(scope) || matches!(scope, "email" | "fhirUser") && sees_record(client, scopes)
    });
    if has("groups") {
        let roles = cx.store.read(|db| cx.roles_in_force(db, user.id()))?;
        claims.insert("groups".into(), groups(&roles));
    }
    Ok(claims)
}

fn groups(roles: &[Role]) -> Value {
    roles.iter().map(Role::name).collect()
}

/// The address of the FHIR resource that describes the user.
pub(super) fn fhir_user(cx: &Context, user: &User) -> Option<Value> {
    claims(cx, user, |scope| scope == "fhirUser").shift_remove("fhirUser")
}

fn sees_record(client: &Client, scopes: &[String]) -> bool {
    scopes.is_empty() || client.is_first_party()
}

fn claims(cx: &Context, user: &User, is_released: impl Fn(&str) -> bool) -> Object {
    claims::of(user, &cx.fhir_base(), is_released)
}
