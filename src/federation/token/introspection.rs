//! Asks other servers about a token that only they can read (RFC 7662).

use serde_json::Value;

use super::{Accepted, Replies, signed};
use crate::account::authenticate;
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::federation::{ForeignTokenError, LEEWAY};
use crate::model::federation::introspector;
use crate::model::{Fields, Resource};
use crate::outbound::http::{Call, CallError, Reply};
use crate::time::Timestamp;

/// All are asked at once and the first to accept decides, so one that is slow holds up only the
/// tokens that no other knows.
pub(super) fn ask<'a>(
    cx: &Context,
    replies: &Replies,
    introspectors: &[&'a Resource],
    token: &Secret,
) -> Result<Accepted<'a>, ForeignTokenError> {
    if introspectors.is_empty() || token.is_empty() || authenticate::is_ours(cx, token)? {
        return Err(ForeignTokenError::Unknown);
    }
    let mut calls = Vec::new();
    for &introspector in introspectors {
        if let Some(claims) = replies.recall(introspector, token, cx.now) {
            return Ok(Accepted {
                introspector,
                claims,
            });
        }
        calls.extend(call(cx, introspector, token)?.map(|call| (introspector, call)));
    }
    let mut refusal = ForeignTokenError::Unknown;
    for (introspector, reply) in cx.http.send_all(calls) {
        match reply.and_then(|reply| read(&reply)) {
            Ok(claims) => {
                if let Some(until) = holds_until(introspector, &claims, cx.now) {
                    replies.remember(introspector, token, &claims, until, cx.now);
                    return Ok(Accepted {
                        introspector,
                        claims,
                    });
                }
            }
            Err(error) => {
                tracing::warn!(
                    introspector = introspector.id,
                    "introspection failed: {error}"
                );
                refusal = ForeignTokenError::Unchecked(error);
            }
        }
    }
    Err(refusal)
}

fn call(cx: &Context, introspector: &Resource, token: &Secret) -> Result<Option<Call>, Failure> {
    let Some(url) = introspector.text(introspector::ENDPOINT) else {
        return Ok(None);
    };
    let call = Call::post_form(url, &[("token", token.reveal())]);
    let pointer = "/introspection_endpoint/authorization";
    Ok(Some(match cx.vault.secret(introspector, pointer)? {
        Some(authorization) => call.header("Authorization", authorization.reveal()),
        None => call,
    }))
}

fn read(reply: &Reply) -> Result<Value, CallError> {
    let claims = Some(reply.json()?).filter(|it| it["active"].is_boolean());
    claims.ok_or_else(|| reply.is_not("an introspection reply"))
}

/// Until when a reply may stand for its token; `None` if it admits nobody now.
fn holds_until(introspector: &Resource, claims: &Value, now: Timestamp) -> Option<Timestamp> {
    let instant = |name: &str, default: Timestamp| match &claims[name] {
        Value::Null => Some(default),
        Value::String(digits) => digits.parse().ok().map(Timestamp::from_secs),
        other => other.as_f64().map(|secs| Timestamp::from_secs(secs as i64)),
    };
    let longest = now.plus_secs(introspector::cache_ttl(introspector));
    let until = instant("exp", longest)?.min(longest);
    let has_begun = instant("nbf", now)? <= now.plus_secs(LEEWAY);
    // Some servers call a live refresh token active too (RFC 7662 §2.1).
    let kinds = ["token_type", "token_use", "typ"].map(|name| claims.text(name));
    let is_for_refresh = |kind: &str| kind.to_ascii_lowercase().starts_with("refresh");
    let holds = claims["active"] == true
        && has_begun
        && until > now
        && !kinds.into_iter().flatten().any(is_for_refresh)
        && signed::is_for_us(introspector, claims);
    holds.then_some(until)
}
