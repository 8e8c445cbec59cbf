//! What an app is told about its user. Secret fields are never part of it.
//!
//! A third-party client that asked for scopes gets the claims that they cover (OpenID Connect Core
//! §5.4). Any other gets the user's record as Aidbox gives it, with the standard claims beside it.

use serde_json::{Value, json};

use super::smart;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::caller::Caller;
use crate::model::{Fields, Object, Resource, client};

/// Reads a claim's value from a User.
type Source = fn(&Context, &Resource) -> Option<Value>;

/// The claims that come from the User alone: the scope that covers each, its name and its source.
const CLAIMS: [(&str, &str, Source); 15] = [
    ("profile", "name", |_, user| full_name(user)),
    ("profile", "given_name", |_, user| {
        first_of(user, &["name.givenName"])
    }),
    ("profile", "family_name", |_, user| {
        first_of(user, &["name.familyName"])
    }),
    ("profile", "middle_name", |_, user| {
        first_of(user, &["name.middleName"])
    }),
    ("profile", "preferred_username", |_, user| {
        first_of(user, &["userName"])
    }),
    ("profile", "profile", |_, user| {
        first_of(user, &["profileUrl"])
    }),
    ("profile", "picture", |_, user| {
        single_or_listed(user, "photo", "photos")
    }),
    ("profile", "gender", |_, user| first_of(user, &["gender"])),
    ("profile", "zoneinfo", |_, user| {
        first_of(user, &["timezone"])
    }),
    ("profile", "locale", |_, user| {
        first_of(user, &["locale", "preferredLanguage"])
    }),
    ("profile", "updated_at", |_, user| {
        Some(user.updated.secs().into())
    }),
    ("email", "email", |_, user| {
        single_or_listed(user, "email", "emails")
    }),
    ("phone", "phone_number", |_, user| {
        single_or_listed(user, "phoneNumber", "phoneNumbers")
    }),
    ("address", "address", |_, user| address(user)),
    ("fhirUser", "fhirUser", fhir_user),
];

/// The names of the claims about a user, for discovery.
pub(super) fn claim_names() -> impl Iterator<Item = &'static str> {
    CLAIMS.iter().map(|(_, name, _)| *name).chain(["groups"])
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
    user: &Resource,
    client: Option<&Resource>,
    scopes: &[String],
) -> Result<Value, Failure> {
    let is_whole = client.is_none_or(|client| sees_record(client, scopes));
    let has = |name: &str| scopes.iter().any(|scope| scope == name);
    let roles = cx.store.read(|db| db.roles_of(&user.id))?;

    let mut info = if is_whole { user.to_json() } else { json!({}) };
    info["sub"] = user.id.as_str().into();
    for (name, value) in claims(cx, user, |scope| is_whole || has(scope)) {
        // The record's `name` is an object, and a client that speaks OpenID Connect expects text.
        if info.get(&name).is_none() || name == "name" && has("openid") && has("profile") {
            info[name] = value;
        }
    }
    if has("groups") {
        info["groups"] = roles.iter().filter_map(|role| role.text("name")).collect();
    }
    if is_whole && !roles.is_empty() {
        info["role"] = roles.iter().map(Resource::to_json).collect();
    }
    Ok(info)
}

/// The few claims that an ID token repeats. It travels in addresses, so the rest stay out.
pub(super) fn for_id_token(
    cx: &Context,
    user: &Resource,
    client: &Resource,
    scopes: &[String],
) -> Object {
    let is_held = |name: &str| sees_record(client, scopes) || scopes.iter().any(|it| it == name);
    claims(cx, user, |scope| {
        matches!(scope, "email" | "fhirUser") && is_held(scope)
    })
}

/// The address of the FHIR resource that describes the user.
pub(super) fn fhir_user(cx: &Context, user: &Resource) -> Option<Value> {
    let Some((kind, id)) = user
        .text("fhirUser.resourceType")
        .zip(user.text("fhirUser.id"))
    else {
        return first_of(user, &["fhirUser.uri"]);
    };
    Some(format!("{}/{kind}/{id}", smart::fhir_base(cx)).into())
}

fn sees_record(client: &Resource, scopes: &[String]) -> bool {
    scopes.is_empty() || client::is_first_party(client)
}

fn claims(cx: &Context, user: &Resource, is_released: impl Fn(&str) -> bool) -> Object {
    let released = CLAIMS.iter().filter(|(scope, ..)| is_released(scope));
    released
        .filter_map(|(_, name, source)| Some(((*name).to_owned(), source(cx, user)?)))
        .collect()
}

fn first_of(user: &Resource, paths: &[&str]) -> Option<Value> {
    paths.iter().find_map(|path| user.at(path)).cloned()
}

/// Never the sign-in name or the e-mail address, which other scopes cover.
fn full_name(user: &Resource) -> Option<Value> {
    let parts = ["name.givenName", "name.familyName"];
    let parts: Vec<&str> = parts.iter().filter_map(|path| user.text(path)).collect();
    let joined = (!parts.is_empty()).then(|| parts.join(" ").into());
    first_of(user, &["name.formatted", "displayName"]).or(joined)
}

/// The field `single`, else the primary item of `list`, else its first.
fn single_or_listed(user: &Resource, single: &str, list: &str) -> Option<Value> {
    let items = user.items(list);
    let item = items
        .iter()
        .find(|it| it["primary"] == true)
        .or(items.first());
    user.at(single).or_else(|| item?.get("value")).cloned()
}

/// OpenID Connect Core §5.1.1.
fn address(user: &Resource) -> Option<Value> {
    const MEMBERS: [(&str, &str); 6] = [
        ("formatted", "formatted"),
        ("street_address", "streetAddress"),
        ("locality", "locality"),
        ("region", "region"),
        ("postal_code", "postalCode"),
        ("country", "country"),
    ];
    let stored = user.items("addresses").first()?;
    let members = MEMBERS
        .iter()
        .filter_map(|(claim, field)| Some((*claim, stored.get(field)?.clone())));
    Some(members.collect())
}
