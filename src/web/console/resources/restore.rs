//! Bringing back an earlier version, as a new one. Passwords, secrets and second factors stay as
//! they are now, so that going back never revives a credential that was replaced for a reason.

use askama::Template;
use serde_json::Value;

use super::revival::{self, Right};
use super::{masked, yaml};
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource};
use crate::resource::{Expect, ResourceError, was_public};
use crate::web::console::Console;
use crate::web::console::change::{self, Halt, Write};
use crate::web::console::parts::{Cell, Diff, Field, Form, Link};
use crate::web::console::rest::{self, RestRequest};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/restore.html")]
struct Question<'a> {
    frame: &'a Console<'a>,
    back: Link,
    when: Cell,
    diff: Diff,
    warnings: Vec<String>,
    /// What becomes of its secrets.
    secrets: &'static str,
    /// A box for each right that went with a deleted user.
    rights: Form,
    /// The version that would be replaced; absent if the resource is deleted.
    version: Option<i64>,
}

/// `current` is what the history holds of the version in force, if there is one.
pub fn is_possible(
    console: &Console,
    earlier: &Resource,
    current: Option<&Resource>,
) -> Result<bool, Problem> {
    let (call, address) = (console.call, rest::address(earlier.kind, &earlier.id));
    let version = format!("{address}/_history/{}", earlier.version);
    for request in [
        RestRequest::new("PUT", &address).with(restored(earlier, current)),
        RestRequest::new("GET", &address),
        RestRequest::new("GET", version),
    ] {
        if !request.is_permitted(call)? {
            return Ok(false);
        }
    }
    console.may_replace(current.unwrap_or(earlier))
}

pub fn ask(console: &Console) -> Reply {
    let (earlier, current) = versions(console)?;
    let next = restored(&earlier, current.as_ref());
    RestRequest::on("PUT", earlier.kind, &earlier.id)
        .with(next.clone())
        .authorize(console.call)?;
    let now = current
        .as_ref()
        .map(|it| yaml(&masked(it)))
        .unwrap_or_default();
    let cx = &console.call.cx;
    let warnings = cx
        .store
        .read(|db| revival::warnings(db, cx, &earlier, current.as_ref()))?;
    let boxes = offered_rights(console, &earlier, current.as_ref())?.into_iter();
    let boxes = Vec::from_iter(boxes.map(|it| (it.resource.address(), it.label)));
    let all = Vec::from_iter(boxes.iter().map(|(address, _)| address.as_str())).join("\n");
    let rights = Field::text("rights", "Give back what went with the deletion");
    let secrets = match earlier.kind {
        _ if current.is_some() => "Passwords, secrets and second factors stay as they are now.",
        Kind::Client if needs_new_secret(console, &earlier, None)? => {
            "It comes back with a secret that nobody knows, so make it a new one afterwards."
        }
        Kind::Client => "It needed no secret, and comes back without one.",
        Kind::User => {
            "Their password and second factor went with the deletion, so they will need an invitation."
        }
        _ => "Any secrets went with the deletion, and must be entered again.",
    };
    console.show(&Question {
        secrets,
        warnings,
        rights: Form::new([rights.ticks(boxes).holding(all)]),
        frame: console,
        back: console.link(
            "History",
            &format!("{}/history", rest::address(earlier.kind, &earlier.id)),
        ),
        when: Cell::time(earlier.updated),
        diff: Diff::between(&now, &yaml(&next)),
        version: current.map(|it| it.version),
    })
}

pub fn carry_out(console: &Console) -> Reply {
    let (earlier, current) = versions(console)?;
    let (kind, id) = (earlier.kind, earlier.id.as_str());
    let mut next = restored(&earlier, current.as_ref());
    if needs_new_secret(console, &earlier, current.as_ref())? {
        // Its secret went with it, and a client without one has to prove nothing.
        next["secret"] = Secret::random().reveal().into();
    }
    let write = |kind, id: &str, body: Value, expect| {
        Write::authorize(console, (kind, id.to_owned(), body), expect)
    };
    let mut writes = vec![write(kind, id, next, change::expected(console)?)?];
    for right in offered_rights(console, &earlier, current.as_ref())? {
        let (resource, mut sent) = (&right.resource, console.call.form()?.iter());
        if sent.any(|(name, value)| name == "rights" && value == resource.address()) {
            let expect = right.replaces.map_or(Expect::Absent, Expect::Version);
            writes.push(write(resource.kind, &resource.id, right.body(), expect)?);
        }
    }
    match change::save_all(console, writes) {
        Ok(_) => Ok(console.done(
            &format!("{}/history", rest::address(kind, id)),
            Notice::Restored,
        )),
        Err(Halt::Refused(ResourceError::VersionMismatch | ResourceError::Overtaken)) => {
            Err(Problem::new(
                409,
                "Someone saved another version meanwhile. Look at the history again",
            ))
        }
        Err(halt) => halt.reply(console),
    }
}

/// Whether it is a deleted client that had a secret, or may have had one.
fn needs_new_secret(
    console: &Console,
    earlier: &Resource,
    current: Option<&Resource>,
) -> Result<bool, Failure> {
    let was_public = || (console.call.cx.store).read(|db| was_public(db, &earlier.into()));
    Ok(earlier.kind == Kind::Client && current.is_none() && !was_public()?)
}

/// What went with a deleted user, as far as the caller may see it and give it back.
fn offered_rights(
    console: &Console,
    earlier: &Resource,
    current: Option<&Resource>,
) -> Result<Vec<Right>, Problem> {
    let (call, mut offered) = (console.call, Vec::new());
    if earlier.kind != Kind::User || current.is_some() {
        return Ok(offered);
    }
    for right in call
        .cx
        .store
        .search(|db| revival::rights_of(db, &call.cx, &earlier.id))?
    {
        let request = |method| RestRequest::on(method, right.resource.kind, &right.resource.id);
        if request("GET").is_permitted(call)?
            && request("PUT").with(right.body()).is_permitted(call)?
        {
            offered.push(right);
        }
    }
    Ok(offered)
}

/// The version that the address names, and the current one.
fn versions(console: &Console) -> Result<(Resource, Option<Resource>), Problem> {
    let call = console.call;
    let (kind, id) = (call.kind()?, call.id()?);
    RestRequest::on("GET", kind, id).authorize(call)?;
    let missing = || Problem::new(404, "There is no such version");
    let number = call
        .target
        .capture("version")
        .and_then(|it| it.parse().ok());
    let number = number
        .filter(|_| kind.keeps_history())
        .ok_or_else(missing)?;
    let (earlier, current) = call
        .cx
        .store
        .read(|db| Ok::<_, Failure>((db.version(kind, id, number)?, db.get(kind, id)?)))?;
    Ok((earlier.ok_or_else(missing)?.resource, current))
}

/// The earlier content with today's credentials, which are masked.
fn restored(earlier: &Resource, current: Option<&Resource>) -> Value {
    let (mut next, now) = (masked(earlier), current.map(masked).unwrap_or_default());
    let secrets = current.into_iter().flat_map(|it| it.secrets.keys());
    let secrets: Vec<String> = secrets
        .map(|it| it.trim_start_matches('/').replace('/', "."))
        .collect();
    // These are not secret, yet whoever they name or verify gets in.
    let ways_in: &[&str] = match current.map(|it| it.kind) {
        Some(Kind::User) => &["identifier"],
        Some(Kind::Client) => &["jwks", "jwks_uri"],
        _ => &[],
    };
    for path in companions(earlier.kind)
        .iter()
        .chain(ways_in)
        .copied()
        .chain(secrets.iter().map(String::as_str))
    {
        if next.at(path) == now.at(path) {
            continue;
        }
        // A merge would mix the two values, so the old one goes first.
        for value in [Value::Null, now.at(path).cloned().unwrap_or_default()] {
            json_patch::merge(&mut next, &change::setting(path, value));
        }
    }
    next
}

/// What is not secret itself, but says where a secret is kept, what it is for, or whether it counts.
fn companions(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::User => &["twoFactor", "emailVerified"],
        Kind::Client => &["_secret"],
        Kind::IdentityProvider => &[
            "client._secret",
            "client._private-key",
            "client._certificate",
            "ldap._bindPassword",
        ],
        Kind::TokenIntrospector => &[
            "jwt._secret",
            "jwt.keys",
            "introspection_endpoint._authorization",
        ],
        Kind::AuthConfig => &["twoFactor.webhook"],
        _ => &[],
    }
}
