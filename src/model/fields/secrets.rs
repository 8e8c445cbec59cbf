//! Which fields are secret, and moving them out of a resource and back.
//!
//! Apart from their resource, secrets are an object keyed by JSON pointer, such as
//! `{"/jwt/keys/0/k": ...}`.

use serde_json::Value;

use super::{Fault, Object};
use crate::model::Kind;

/// What a reply shows in place of a secret. Writing it back keeps the stored value.
pub const MASK: &str = "********";

fn secret_paths(kind: Kind) -> &'static [&'static [&'static str]] {
    match kind {
        Kind::User => &[
            &["password"],
            &["twoFactor", "secretKey"],
            &["passwordResetJti"],
        ],
        Kind::Client => &[&["secret"]],
        Kind::Session => &[
            &["access_token"],
            &["refresh_token"],
            &["authorization_code"],
        ],
        Kind::IdentityProvider => &[
            &["client", "secret"],
            &["client", "private-key"],
            &["client", "certificate"],
            &["ldap", "bindPassword"],
        ],
        Kind::TokenIntrospector => &[
            &["jwt", "secret"],
            &["jwt", "keys", "k"],
            &["introspection_endpoint", "authorization"],
        ],
        Kind::AuthConfig => &[&["twoFactor", "webhook", "headers"]],
        _ => &[],
    }
}

/// Whether `path` is a secret field or lies inside one. Array indexes are ignored.
pub fn is_secret_path(kind: Kind, path: &[&str]) -> bool {
    let names: Vec<&str> = path.iter().copied().filter(|s| !is_index(s)).collect();
    let mut secrets = secret_paths(kind).iter();
    secrets.any(|secret| names.starts_with(secret))
}

/// Whether some secret field of this type has this key, at whatever depth.
pub fn is_secret_key(kind: Kind, key: &str) -> bool {
    let mut secrets = secret_paths(kind).iter();
    secrets.any(|secret| secret.last() == Some(&key))
}

/// Whether the value at `path` is a secret field, part of one, or a parent of one.
pub fn may_hold_secret(kind: Kind, path: &[&str]) -> bool {
    let names = path.iter().filter(|segment| !is_index(segment));
    let mut secrets = secret_paths(kind).iter();
    secrets.any(|secret| names.clone().zip(*secret).all(|(name, part)| name == part))
}

/// Removes the secret fields and returns them. Their parents stay, even when left empty.
pub fn split_secrets(kind: Kind, body: &mut Object) -> Object {
    let pointers = secret_pointers(kind, body).into_iter();
    pointers
        .filter_map(|pointer| {
            let (parent, name) = parent_of(body, &pointer)?;
            let secret = parent.shift_remove(name)?;
            Some((pointer, secret))
        })
        .collect()
}

/// Undoes [`split_secrets`].
pub fn join_secrets(body: &mut Object, secrets: &Object) {
    for (pointer, secret) in secrets {
        put(body, pointer, secret.clone());
    }
}

/// Puts [`MASK`] where each secret was.
pub fn mask_secrets(body: &mut Object, secrets: &Object) {
    for pointer in secrets.keys() {
        put(body, pointer, MASK.into());
    }
}

/// Replaces each [`MASK`] in a secret field by its value in `stored`, which [`split_secrets`] gave.
pub fn restore_masked(kind: Kind, input: &mut Value, stored: &Object) -> Result<(), Fault> {
    let Value::Object(body) = input else {
        return Ok(());
    };
    let mut masked = secret_pointers(kind, body);
    masked.retain(|pointer| {
        parent_of(body, pointer)
            .is_some_and(|(parent, name)| parent.get(name).is_some_and(|it| it == MASK))
    });
    for pointer in &masked {
        let Some(slot) = parent_of(body, pointer).and_then(|(parent, name)| parent.get_mut(name))
        else {
            continue;
        };
        let fault = |message| Fault::new(fault_path(kind, pointer), message);
        // A mask is known only by its position. With an item gone or replaced, it might restore the very key
        // that was meant to go.
        let is_gone = |other: &String| is_in_list(other) && !masked.contains(other);
        if is_in_list(pointer) && stored.keys().any(is_gone) {
            return Err(fault(
                "is masked, but the list has lost an item or had one replaced; give the value",
            ));
        }
        let secret = stored.get(pointer).cloned();
        *slot = secret.ok_or_else(|| fault("is masked, but no value is stored; give the value"))?;
    }
    Ok(())
}

/// The pointers of the secret fields that `body` has.
fn secret_pointers(kind: Kind, body: &Object) -> Vec<String> {
    let mut found = Vec::new();
    for path in secret_paths(kind) {
        find(body, path, "", &mut found);
    }
    found
}

fn find(object: &Object, path: &[&str], prefix: &str, found: &mut Vec<String>) {
    let [name, rest @ ..] = path else { return };
    let pointer = format!("{prefix}/{name}");
    match object.get(*name) {
        Some(_) if rest.is_empty() => found.push(pointer),
        Some(Value::Object(child)) => find(child, rest, &pointer, found),
        Some(Value::Array(items)) => {
            for (index, item) in items.iter().enumerate() {
                if let Value::Object(child) = item {
                    find(child, rest, &format!("{pointer}/{index}"), found);
                }
            }
        }
        _ => {}
    }
}

fn put(body: &mut Object, pointer: &str, value: Value) {
    if let Some((parent, name)) = parent_of(body, pointer) {
        parent.insert(name.to_owned(), value);
    }
}

/// The object that holds what `pointer` names, and the key in it.
fn parent_of<'a, 'p>(body: &'a mut Object, pointer: &'p str) -> Option<(&'a mut Object, &'p str)> {
    let (parents, name) = pointer.rsplit_once('/')?;
    let Some(parents) = parents.strip_prefix('/') else {
        return Some((body, name));
    };
    let (first, rest) = parents.split_at(parents.find('/').unwrap_or(parents.len()));
    let parent = body.get_mut(first)?.pointer_mut(rest)?;
    Some((parent.as_object_mut()?, name))
}

fn is_index(segment: &str) -> bool {
    segment.parse::<i64>().is_ok()
}

fn is_in_list(pointer: &str) -> bool {
    pointer.split('/').any(is_index)
}

fn fault_path(kind: Kind, pointer: &str) -> String {
    let segments = pointer.split('/').skip(1);
    segments.fold(kind.name().to_owned(), |path, segment| {
        if is_index(segment) {
            format!("{path}[{segment}]")
        } else {
            format!("{path}.{segment}")
        }
    })
}
