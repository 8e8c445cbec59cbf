//! Changing and resetting passwords. A reply is `{code, data}`, and a refusal `{code, message}`.

use serde_json::{Value, json};

use crate::account::change_password::{self, Choice, IfWeak, PasswordError};
use crate::account::credentials::CredentialError;
use crate::account::reset;
use crate::account::second_factor::{Answer, upkeep};
use crate::account::totp::webhook;
use crate::crypto::Secret;
use crate::model::Method;
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route, Surface};

pub const ROUTES: &[Route] = &[
    Route::new(
        "POST",
        "/auth/change-password",
        "auth-change-password",
        Access::SignedIn,
        |call| answer(call, change),
    )
    .about("Change the signed-in user's password"),
    Route::new(
        "POST",
        "/auth/force-reset-password",
        "auth-force-reset-password",
        Access::Policy,
        |call| answer(call, force_reset),
    )
    .about("Void a user's password and Sessions, and get a reset link"),
    Route::new(
        "POST",
        "/auth/clear-second-factor",
        "auth-clear-second-factor",
        Access::Policy,
        |call| answer(call, clear_second_factor),
    )
    .about("Remove a user's second factor, passkeys and recovery codes"),
    Route::new(
        "POST",
        "/auth/reset-password-mfa",
        "auth-reset-password-mfa",
        Access::Anyone,
        |call| match call.surface() {
            Surface::Page => super::reset::submit_code(call),
            _ => answer(call, pass_second_factor),
        },
    )
    .on(Surface::PageOrApi)
    .about("Trade a reset token and a TOTP code for a password-set token"),
    Route::new(
        "POST",
        "/auth/reset-password",
        "auth-reset-password",
        Access::Anyone,
        |call| match call.surface() {
            Surface::Page => super::reset::submit_password(call),
            _ => answer(call, finish_reset),
        },
    )
    .on(Surface::PageOrApi)
    .about("Set a password with a reset token or a password-set token"),
];

/// A problem, and the `code` by which programs tell it from others.
pub(super) struct CodedProblem(pub &'static str, pub Box<Problem>);

fn change(call: &Call) -> Result<Value, CodedProblem> {
    let (current, new) = (field(call, "currentPassword")?, field(call, "newPassword")?);
    change_password::change(
        &call.cx,
        call.user()?,
        &current,
        &Choice::new(new, IfWeak::Accept),
    )?;
    Ok(json!({"code": "password_changed"}))
}

fn force_reset(call: &Call) -> Result<Value, CodedProblem> {
    let user_id = field(call, "userId")?;
    let link = reset::force(&call.authorized()?, user_id.reveal()).map_err(PasswordError::from)?;
    let data = json!({"resetUrl": link.url.reveal(), "token": link.token.reveal()});
    Ok(json!({"code": "password_reset_link_issued", "data": data}))
}

fn clear_second_factor(call: &Call) -> Result<Value, CodedProblem> {
    let user_id = field(call, "userId")?;
    upkeep::clear(&call.authorized()?, user_id.reveal()).map_err(PasswordError::from)?;
    Ok(json!({"code": "second_factor_cleared"}))
}

/// Without `totp`, it sends a code to a user whose codes are sent.
fn pass_second_factor(call: &Call) -> Result<Value, CodedProblem> {
    let link = field(call, "token")?;
    if call.document()?.get("totp").is_none() {
        let reset = reset::inspect(&call.cx, &link)?;
        if reset.next_step().asks_for(Method::Code) && reset.user.is_sent_codes() {
            let sent = webhook::send(&call.cx, &reset.user);
            sent.map_err(|error| CodedProblem("too_many_attempts", Box::new(error.into())))?;
            return Ok(json!({"code": "mfa_code_sent"}));
        }
    }
    let code = Answer::Code(field(call, "totp")?);
    let token = reset::pass_second_factor(&call.cx, &link, &code, reset::PROGRAM_PATIENCE)?;
    Ok(json!({"code": "mfa_verified", "data": {"passwordSetToken": token.reveal()}}))
}

fn finish_reset(call: &Call) -> Result<Value, CodedProblem> {
    reset::finish(
        &call.cx,
        &field(call, "token")?,
        &Choice::new(field(call, "newPassword")?, IfWeak::Accept),
    )?;
    Ok(json!({"code": "password_reset"}))
}

/// Only from a JSON or YAML object, which is the body that policies have seen.
pub(super) fn field(call: &Call, name: &str) -> Result<Secret, Problem> {
    let text = match call.document()?.get(name) {
        Some(Value::String(text)) => text.clone(),
        // A code sent as a number has lost its leading zeros.
        Some(Value::Number(code)) if name == "totp" => format!("{:0>6}", code.to_string()),
        _ => {
            return Err(Problem::new(
                400,
                format!("The body needs the text field {name}"),
            ));
        }
    };
    Ok(Secret::new(text))
}

pub(super) fn answer(call: &Call, flow: fn(&Call) -> Result<Value, CodedProblem>) -> Reply {
    match flow(call) {
        Ok(body) => Ok(call.reply(200, &body)),
        Err(CodedProblem(_, problem)) if matches!(problem.status, 403 | 500..) => Err(*problem),
        Err(CodedProblem(code, problem)) => {
            let body = json!({"code": code, "message": problem.message});
            Ok(problem.mark(call.reply(problem.status, &body)))
        }
    }
}

impl From<Problem> for CodedProblem {
    fn from(problem: Problem) -> CodedProblem {
        CodedProblem("invalid_request", problem.into())
    }
}

impl From<PasswordError> for CodedProblem {
    fn from(error: PasswordError) -> CodedProblem {
        let code = match &error {
            PasswordError::WrongCurrent => "invalid_current_password",
            PasswordError::Unchanged => "password_unchanged",
            PasswordError::Unfit(_) | PasswordError::Inadvisable(_) => "invalid_new_password",
            PasswordError::Elsewhere(_) => "password_in_directory",
            PasswordError::InvalidToken => "invalid_token",
            PasswordError::NeedsCode => "mfa_required",
            PasswordError::OnlyPasskey => "passkey_required",
            PasswordError::NoSecondFactor => "mfa_not_enabled",
            PasswordError::Credential(CredentialError::Throttled(_)) => "too_many_attempts",
            PasswordError::Credential(CredentialError::WrongCode | CredentialError::UsedCode) => {
                "invalid_totp"
            }
            PasswordError::Credential(_) | PasswordError::Resource(_) => "invalid_request",
        };
        match Problem::from(error) {
            problem if matches!(problem.status, 404 | 410) => {
                CodedProblem("user_not_found", Problem::new(400, problem.message).into())
            }
            problem => CodedProblem(code, problem.into()),
        }
    }
}

impl From<PasswordError> for Problem {
    fn from(error: PasswordError) -> Problem {
        match error {
            PasswordError::Credential(error) => error.into(),
            PasswordError::Resource(error) => error.into(),
            refusal => Problem::told(400, refusal.text()),
        }
    }
}
