//! What each operation is sent, and what it answers.

use serde_json::{Value, json};

use super::{Operation, component};
use crate::web::call::FORM;
use crate::web::route::Surface;

pub(super) fn request(operation: Operation) -> Option<Value> {
    let route = operation.route;
    let content = match (route.method, route.path, operation.kind) {
        ("GET" | "DELETE", ..) => return None,
        ("PATCH", ..) => json!({
            "application/merge-patch+json": {"schema": {"type": "object"}},
            "application/json-patch+json": {"schema": schema("JsonPatch")},
            "application/fhir+json": {"schema": schema("Parameters")},
        }),
        (_, path, Some(kind)) if path.ends_with("/$validate") => {
            documents(json!({"anyOf": [schema(kind.name()), schema("Parameters")]}))
        }
        (_, _, Some(kind)) => documents(schema(kind.name())),
        ("PUT", "/", _) => documents(json!({"type": "array", "items": schema("Resource")})),
        (_, "/", _) => documents(schema("Bundle")),
        (_, path, _) if route.surface == Surface::OAuth => json!({FORM: {"schema": fields(path)?}}),
        (_, path, _) => documents(fields(path)?),
    };
    Some(json!({"required": true, "content": content}))
}

/// The body of a route that takes no resource; `None` if it takes no body.
fn fields(path: &str) -> Option<Value> {
    let objects = |required: &[&str], optional: &[&str]| object("object", required, optional);
    let texts = |required: &[&str], optional: &[&str]| object("string", required, optional);
    let of_client = |required: &[&str], optional: &str| {
        let client = "client_id client_secret client_assertion client_assertion_type";
        let optional: Vec<&str> = optional.split(' ').chain(client.split(' ')).collect();
        texts(required, &optional)
    };
    Some(match path {
        "/auth/token" => of_client(
            &["grant_type"],
            "scope audience username password totp code redirect_uri code_verifier refresh_token \
             subject_token subject_token_type",
        ),
        "/auth/introspect" | "/auth/revoke" => of_client(&["token"], "token_type_hint"),
        "/auth/change-password" => texts(&["currentPassword", "newPassword"], &[]),
        "/auth/force-reset-password"
        | "/auth/mail-reset-link"
        | "/auth/lift-throttle"
        | "/auth/list-passkeys"
        | "/auth/clear-second-factor" => texts(&["userId"], &[]),
        "/auth/remove-passkey" => texts(&["userId", "passkeyId"], &[]),
        "/auth/invite" => texts(&["userId"], &["delivery"]),
        "/auth/reset-password" => texts(&["token", "newPassword"], &[]),
        "/auth/reset-password-mfa" => texts(&["token", "totp"], &[]),
        "/auth/test-policy" => objects(&["request", "policy"], &[]),
        "/$matcho" => objects(&["matcho", "resource"], &["context"]),
        "/$sql" => json!({
            "type": ["string", "array"],
            "prefixItems": [{"type": "string"}],
            "minItems": 1,
            "examples": [["select id from \"user\" limit ?", 5]],
        }),
        "/rpc" => json!({
            "type": "object",
            "required": ["method"],
            "properties": {"method": {"type": "string"}, "params": {"type": "object"}},
        }),
        _ => return None,
    })
}

/// An object whose properties all have one type.
fn object(of: &str, required: &[&str], optional: &[&str]) -> Value {
    let names = required.iter().chain(optional);
    let properties: Value = names.map(|name| (*name, json!({"type": of}))).collect();
    json!({"type": "object", "required": required, "properties": properties})
}

pub(super) fn responses(operation: Operation) -> Value {
    let route = operation.route;
    let resource = operation.kind.map_or("Resource", |kind| kind.name());
    let written = [("200", resource), ("201", resource), ("204", "Nothing")];
    let successes: &[(&str, &str)] = match (route.method, route.path) {
        ("GET", "/{type}") => &[("200", "Matches")],
        ("GET", "/{type}/{id}") => &[("200", resource), ("304", "Nothing")],
        ("DELETE", "/{type}" | "/{type}/{id}") => &[("200", resource), ("204", "Nothing")],
        (_, "/{type}" | "/{type}/{id}") => &written,
        ("POST", "/") => &[("200", "Bundle")],
        (_, "/auth/token") => &[("200", "Tokens")],
        (_, path) if path.ends_with("/_history") => &[("200", "Bundle")],
        // A version lacks its secret fields, which its type's schema may require.
        (_, path) if path.ends_with("/{version}") => &[("200", "Resource")],
        (_, path) if path.ends_with("/$validate") => &[("200", "OperationOutcome")],
        _ => &[("2XX", "Success"), ("204", "Nothing")],
    };
    let failure = match route.surface {
        Surface::OAuth => "OAuthError",
        _ if route.path.starts_with("/auth/") || route.path == "/rpc" => "Refusal",
        _ if route.path == "/health" => "Success",
        _ => "OperationOutcome",
    };
    let all = successes
        .iter()
        .copied()
        .chain([("4XX", failure), ("5XX", failure)]);
    all.map(|(status, name)| (status, component("responses", name)))
        .collect()
}

/// One schema in each of the formats that the API reads and writes.
pub(super) fn documents(schema: Value) -> Value {
    let media_types = ["application/json", "application/fhir+json", "text/yaml"].into_iter();
    media_types
        .map(|it| (it, json!({"schema": schema})))
        .collect()
}

pub(super) fn schema(name: &str) -> Value {
    component("schemas", name)
}
