//! The form that asks for a second factor: at sign-in, during a reset, and before a change to it.

use askama::Template;

use super::passkey_form::{self, PasskeyForm};
use crate::account::passkey::challenge;
use crate::account::second_factor::Answer;
use crate::account::throttle::TooOften;
use crate::account::totp::webhook::{self, SendError};
use crate::crypto::Secret;
use crate::model::User;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::submission;

pub struct CodeForm<'a> {
    /// Keys of texts.
    pub heading: &'static str,
    pub button: &'static str,
    /// The route that the form posts to.
    pub action: String,
    pub back: String,
    /// The secret that stands for the steps so far, if the cookie does not.
    pub token: Option<&'a Secret>,
    pub user: &'a User,
    /// No code would do.
    pub is_for_passkey: bool,
}

#[derive(Template)]
#[template(path = "code.html")]
struct CodePage<'a> {
    frame: &'a Frame,
    step: &'a CodeForm<'a>,
    passkey: Option<PasskeyForm<'a>>,
    is_by_message: bool,
    is_sent: bool,
    alert: Option<&'a Text>,
    error: Option<&'a Text>,
}

/// The code or passkey that was posted; `None` if the form asks for a code to be sent instead.
pub fn given<'a>(call: &'a Call) -> Result<Option<Answer<'a>>, Problem> {
    let form = call.form()?;
    let code = || Answer::Code(Secret::new(form.get("totp").unwrap_or_default()));
    let answer = || passkey_form::answer(call).map_or_else(code, Answer::Passkey);
    Ok(form.get("resend").is_none().then(answer))
}

impl<'a> CodeForm<'a> {
    /// The form between two steps of a sign-in or a reset.
    pub fn step(user: &'a User, token: &'a Secret, action: String, back: String) -> Self {
        CodeForm {
            heading: match user.has_totp() {
                true => "code-title",
                false => "code-passkey-title",
            },
            button: "continue",
            action,
            back,
            token: Some(token),
            is_for_passkey: false,
            user,
        }
    }

    /// Otherwise the only code that the user can have is a recovery code.
    fn takes_app_code(&self) -> bool {
        self.user.has_totp() && !self.is_for_passkey
    }

    /// Shows the form again with a mistake; without one, first sends a code if the user needs that.
    pub fn show(&self, call: &Call, mistake: Option<&Problem>) -> Reply {
        let is_by_message = self.user.is_sent_codes() && !self.is_for_passkey;
        let sends = is_by_message && mistake.is_none() && call.request.method() != "HEAD";
        let unsent = match sends.then(|| webhook::send(&call.cx, self.user)) {
            Some(Err(SendError::Failure(failure))) => return Err(failure.into()),
            Some(Err(error)) => Some(Problem::from(error)),
            _ => None,
        };
        call.reader.is(self.user);
        let frame = &Frame::of(call);
        let prompt = challenge::for_user(&call.cx, self.user.id(), submission::browser(call))?;
        let (alert, error) = passkey_form::place(call, mistake);
        let page = CodePage {
            passkey: prompt.map(|prompt| PasskeyForm {
                carried: Vec::from_iter(self.token.map(|it| ("token", it))),
                is_personal: self.token.is_none(),
                is_main: !self.takes_app_code(),
                ..PasskeyForm::new(frame, prompt, "passkey-use", &self.action)
            }),
            frame,
            step: self,
            is_by_message,
            is_sent: sends && unsent.is_none(),
            alert: unsent.as_ref().map(Problem::text).or(alert),
            error,
        };
        frame.show_with(&page, mistake.or(unsent.as_ref()))
    }
}

impl From<TooOften> for Problem {
    fn from(limit: TooOften) -> Problem {
        Problem::throttled(limit.seconds, limit.to_string()).shown_as(limit.text())
    }
}

impl From<SendError> for Problem {
    fn from(error: SendError) -> Problem {
        match error {
            SendError::Undelivered => Problem::told(502, error.text()),
            SendError::TooOften(limit) => limit.into(),
            SendError::Failure(failure) => failure.into(),
        }
    }
}
