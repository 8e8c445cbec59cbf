//! The page behind a reset link. It shows an error, a code form and then the password form, or the
//! password form at once. Only a successful POST of the password spends the link.

use askama::Template;

use super::sign_in::CodePage;
use crate::account::change_password::PasswordError;
use crate::account::credentials::CredentialError;
use crate::account::reset;
use crate::crypto::Secret;
use crate::model::user;
use crate::web::call::Call;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::page::{Frame, message};
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

/// The forms post to the routes in `passwords`, which serve programs too.
pub const ROUTES: &[Route] = &[Route::page(
    "GET",
    "/auth/reset-password",
    "auth-reset-password-page",
    Access::Anyone,
    open,
)];

#[derive(Template)]
#[template(path = "new_password.html")]
struct PasswordPage<'a> {
    frame: &'a Frame,
    action: String,
    account: &'a str,
    tokens: &'a Tokens,
    shortest: usize,
    password_error: Option<&'a str>,
    confirm_error: Option<&'a str>,
}

/// What the forms carry from step to step.
struct Tokens {
    /// The token that the next step needs.
    current: Secret,
    /// The link's own token, once a code has been given. With it, a user who takes longer than the
    /// minute to choose a password is asked for another code and not sent away.
    link: Option<Secret>,
}

enum Mistake {
    Code(Problem),
    Password(Problem),
    Confirmation(Problem),
}

fn open(call: &Call) -> Reply {
    let current = Secret::new(call.query().get("token").unwrap_or_default().trim());
    step(
        call,
        &Tokens {
            current,
            link: None,
        },
        None,
    )
}

pub fn submit_code(call: &Call) -> Reply {
    let link = field(call, "token")?;
    match reset::pass_second_factor(&call.cx, &link, &field(call, "totp")?) {
        Ok(current) => step(
            call,
            &Tokens {
                current,
                link: Some(link),
            },
            None,
        ),
        Err(error) => step(
            call,
            &Tokens {
                current: link,
                link: None,
            },
            Some(Mistake::Code(shown(error)?)),
        ),
    }
}

pub fn submit_password(call: &Call) -> Reply {
    let tokens = Tokens {
        current: field(call, "token")?,
        link: call.form()?.secret("link"),
    };
    let password = field(call, "newPassword")?;
    let mut fields = call.form()?.iter();
    if fields
        .any(|(name, again)| name == "confirmPassword" && !password.same_as(&Secret::new(again)))
    {
        let differs = Problem::new(400, "The two passwords are not the same");
        return step(call, &tokens, Some(Mistake::Confirmation(differs)));
    }
    if let Err(error) = reset::finish(&call.cx, &tokens.current, &password) {
        return step(call, &tokens, Some(Mistake::Password(shown(error)?)));
    }
    let response = destination(call)?.go(call, "/auth/login");
    Ok(notice::leave(call, response, Notice::PasswordSet))
}

/// Shows whichever form the tokens lead to.
fn step(call: &Call, tokens: &Tokens, mistake: Option<Mistake>) -> Reply {
    let (frame, query) = (&Frame::of(call), destination(call)?.query());
    let reset = match (reset::inspect(&call.cx, &tokens.current), &tokens.link) {
        (Ok(reset), _) => reset,
        (Err(PasswordError::InvalidToken), Some(link)) => {
            let late = Problem::new(
                400,
                "More than a minute has passed since your code. Enter a new one",
            );
            return step(
                call,
                &Tokens {
                    current: link.clone(),
                    link: None,
                },
                Some(Mistake::Code(late)),
            );
        }
        (Err(error), _) => {
            return Ok(message::show(
                frame,
                "This link cannot be used",
                &shown(error)?,
            ));
        }
    };
    let (problem, password_error, confirm_error) = match &mistake {
        Some(Mistake::Code(problem)) => (Some(problem), None, None),
        Some(Mistake::Password(problem)) => (Some(problem), Some(problem.message.as_str()), None),
        Some(Mistake::Confirmation(problem)) => {
            (Some(problem), None, Some(problem.message.as_str()))
        }
        None => (None, None, None),
    };
    if reset.needs_code() {
        let page = CodePage {
            frame,
            action: format!("/auth/reset-password-mfa{query}"),
            token: &tokens.current,
            back: "/auth/login".into(),
            error: problem.map(|problem| problem.message.as_str()),
        };
        return frame.show_with(&page, problem);
    }
    let page = PasswordPage {
        frame,
        action: format!("/auth/reset-password{query}"),
        account: user::account_name(&reset.user),
        tokens,
        shortest: call.cx.settings.security.shortest_password(),
        password_error,
        confirm_error,
    };
    frame.show_with(&page, problem)
}

/// A refusal that the form can show; a fault of ours is passed on instead.
fn shown(error: PasswordError) -> Result<Problem, Problem> {
    match error {
        PasswordError::Resource(_) | PasswordError::Credential(CredentialError::Failure(_)) => {
            Err(error.into())
        }
        refusal => Ok(refusal.into()),
    }
}

fn destination(call: &Call) -> Result<Destination, Problem> {
    let asked = if call.query().get("redirect_to").is_some() {
        call.query()
    } else {
        call.form()?
    };
    Ok(Destination::of_path(&call.cx, asked))
}

fn field(call: &Call, name: &str) -> Result<Secret, Problem> {
    Ok(Secret::new(call.form()?.get(name).unwrap_or_default()))
}
