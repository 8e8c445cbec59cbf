//! The document from which clients learn our endpoints (RFC 8414, OpenID Connect Discovery and
//! SMART's configuration share one). It lists only what works under the present settings.

use serde_json::{Value, json};

use super::authorize::{MODES, PROMPTS, ResponseType};
use super::logout::END_SESSION;
use super::{is_enabled, userinfo};
use crate::context::Context;
use crate::model::client::Flow;

const AUTHENTICATED: [&str; 3] = [
    "client_secret_basic",
    "client_secret_post",
    "private_key_jwt",
];
const ASSERTION_ALGORITHMS: [&str; 4] = ["RS256", "RS384", "ES256", "ES384"];
const TOKEN_CLAIMS: [&str; 9] = [
    "sub",
    "iss",
    "aud",
    "exp",
    "iat",
    "auth_time",
    "amr",
    "nonce",
    "sid",
];
const SCOPES: [&str; 14] = [
    "openid",
    "profile",
    "email",
    "phone",
    "address",
    "groups",
    "fhirUser",
    "launch",
    "launch/patient",
    "offline_access",
    "online_access",
    "patient/*.cruds",
    "user/*.cruds",
    "system/*.cruds",
];
const CAPABILITIES: [&str; 18] = [
    "launch-ehr",
    "launch-standalone",
    "authorize-post",
    "client-public",
    "client-confidential-symmetric",
    "client-confidential-asymmetric",
    "sso-openid-connect",
    "context-banner",
    "context-style",
    "context-ehr-patient",
    "context-ehr-encounter",
    "context-standalone-patient",
    "permission-offline",
    "permission-online",
    "permission-patient",
    "permission-user",
    "permission-v1",
    "permission-v2",
];

pub fn document(cx: &Context) -> Value {
    let is_on = |flow: &Flow| is_enabled(cx, *flow);
    let grants = Flow::ALL.into_iter().filter(is_on).map(Flow::grant_type);
    let response_types = ResponseType::ALL.iter().filter(|it| is_on(&it.flow));
    let with_public: Vec<&str> = AUTHENTICATED.into_iter().chain(["none"]).collect();
    json!({
        "issuer": cx.base.to_string(),
        "authorization_endpoint": cx.base.url("/auth/authorize"),
        "token_endpoint": cx.base.url("/auth/token"),
        "userinfo_endpoint": cx.base.url("/auth/userinfo"),
        "introspection_endpoint": cx.base.url("/auth/introspect"),
        "revocation_endpoint": cx.base.url("/auth/revoke"),
        "end_session_endpoint": cx.base.url(END_SESSION),
        "backchannel_logout_supported": true,
        "backchannel_logout_session_supported": true,
        "jwks_uri": cx.base.url("/.well-known/jwks.json"),
        "grant_types_supported": Value::from_iter(grants.chain(["refresh_token"])),
        "response_types_supported": Value::from_iter(response_types.map(|it| it.name)),
        "response_modes_supported": MODES.map(|(name, _)| name),
        "prompt_values_supported": PROMPTS,
        "code_challenge_methods_supported": ["S256"],
        "token_endpoint_auth_methods_supported": with_public,
        "token_endpoint_auth_signing_alg_values_supported": ASSERTION_ALGORITHMS,
        "introspection_endpoint_auth_methods_supported": AUTHENTICATED,
        "introspection_endpoint_auth_signing_alg_values_supported": ASSERTION_ALGORITHMS,
        "revocation_endpoint_auth_methods_supported": with_public,
        "revocation_endpoint_auth_signing_alg_values_supported": ASSERTION_ALGORITHMS,
        "id_token_signing_alg_values_supported": ["RS256"],
        "subject_types_supported": ["public"],
        "scopes_supported": SCOPES,
        "claims_supported": Value::from_iter(TOKEN_CLAIMS.into_iter().chain(userinfo::claim_names())),
        "ui_locales_supported": Value::from_iter(cx.languages.all().map(|it| it.tag())),
        "claims_parameter_supported": false,
        "request_parameter_supported": false,
        "request_uri_parameter_supported": false,
        "authorization_response_iss_parameter_supported": true,
        "capabilities": CAPABILITIES,
    })
}
