//! The OAuth and OpenID Connect endpoints that apps call directly.

use rouille::Response;
use serde_json::json;

use crate::oauth::{OAuthError, grant, userinfo};
use crate::web::call::Call;
use crate::web::credentials;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route, Surface};

pub const ROUTES: &[Route] = &[
    Route::new("POST", "/auth/token", "auth-token", Access::Anyone, token)
        .on(Surface::OAuth)
        .about("Get a token"),
    Route::new(
        "GET",
        "/auth/userinfo",
        "auth-userinfo",
        Access::SignedIn,
        userinfo,
    )
    .about("The signed-in user"),
    Route::new(
        "POST",
        "/auth/userinfo",
        "auth-userinfo",
        Access::SignedIn,
        userinfo,
    )
    .about("The signed-in user"),
    Route::new(
        "GET",
        "/.well-known/jwks.json",
        "auth-jwks-json",
        Access::Anyone,
        jwks,
    )
    .about("The public keys that verify our JWTs"),
];

fn token(call: &Call) -> Reply {
    let response = match grant::exchange(&call.cx, credentials::basic(call.request), call.form()?) {
        Ok(tokens) => call.reply(200, &tokens),
        Err(error) => refusal(call, error)?,
    };
    // RFC 6749 §5.1.
    Ok(response.with_additional_header("Pragma", "no-cache"))
}

fn userinfo(call: &Call) -> Reply {
    let user = call
        .caller
        .user
        .as_ref()
        .ok_or_else(Problem::bad_credential)?;
    Ok(call.reply(200, &userinfo::of(&call.cx, user)?))
}

fn jwks(call: &Call) -> Reply {
    Ok(call.reply(200, &call.cx.keyring.jwks(&call.cx.store)?))
}

/// RFC 6749 §5.2.
fn refusal(call: &Call, error: OAuthError) -> Result<Response, Problem> {
    let mut body = json!({"error": error.code(), "error_description": error.to_string()});
    let problem = match error {
        OAuthError::Failure(failure) => return Err(failure.into()),
        OAuthError::Throttled { seconds, message } => Problem::throttled(seconds, message),
        OAuthError::InvalidClient(message) if call.request.header("Authorization").is_some() => {
            Problem::new(401, message).with_header("WWW-Authenticate", r#"Basic realm="wardkey""#)
        }
        OAuthError::InvalidClient(message) => Problem::new(401, message),
        OAuthError::MfaRequired(message) => {
            body["mfa_required"] = true.into();
            Problem::new(400, message)
        }
        other => Problem::new(400, other.to_string()),
    };
    Ok(problem.mark(call.reply(problem.status, &body)))
}
