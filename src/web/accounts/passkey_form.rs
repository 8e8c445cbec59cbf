//! The form whose button asks the browser for a passkey, and what it posts. The page holds all that
//! the script needs, because the content security policy lets no script call us.

use askama::Template;

use super::device;
use crate::account::passkey::challenge::{self, Answer, Prompt};
use crate::account::passkey::registration::{self, Duty, Holder, Proposal};
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::passkey::LONGEST_NAME;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::problem::Problem;
use crate::web::submission;

#[derive(Template)]
#[template(path = "account/passkey_form.html")]
pub struct PasskeyForm<'a> {
    pub frame: &'a Frame,
    pub prompt: Prompt,
    /// The key of the button's text.
    pub label: &'static str,
    /// The route that the form posts to.
    pub action: &'a str,
    /// Hidden fields, by name.
    pub carried: Vec<(&'static str, &'a Secret)>,
    /// It acts as the signed-in user.
    pub is_personal: bool,
    /// It is what the page is for, and not another way beside that.
    pub is_main: bool,
    pub asks_for_name: bool,
}

impl askama::filters::HtmlSafe for PasskeyForm<'_> {}

impl<'a> PasskeyForm<'a> {
    pub fn new(frame: &'a Frame, prompt: Prompt, label: &'static str, action: &'a str) -> Self {
        PasskeyForm {
            frame,
            prompt,
            label,
            action,
            carried: Vec::new(),
            is_personal: false,
            is_main: false,
            asks_for_name: false,
        }
    }

    fn life(&self) -> i64 {
        challenge::LIFE
    }

    fn longest_name(&self) -> usize {
        LONGEST_NAME
    }
}

/// `None` where passkeys cannot be used.
pub fn prompt_for_new(call: &Call, holder: Holder, duty: Duty) -> Result<Option<Prompt>, Failure> {
    registration::prompt(&call.cx, holder, duty, submission::browser(call))
}

/// What a passkey form has posted; `None` for any other request.
pub fn answer<'a>(call: &'a Call) -> Option<Answer<'a>> {
    let form = call
        .form()
        .ok()
        .filter(|_| call.target.route.method == "POST")?;
    Some(Answer {
        challenge: form.get("challenge")?,
        credential: form.get("passkey").unwrap_or_default(),
        browser: submission::browser(call),
    })
}

/// The same for a new passkey. Without a name it is called after the browser.
pub fn proposal<'a>(call: &'a Call) -> Option<Proposal<'a>> {
    let typed = call
        .form()
        .ok()?
        .get("name")
        .filter(|it| !it.trim().is_empty());
    let after_browser = || {
        let agent = call.cx.actor.user_agent.as_deref();
        let name = agent.map_or_else(|| Text::new("passkey-unnamed"), device::describe);
        let name = Frame::of(call).language.plain(&name);
        name.chars().take(LONGEST_NAME).collect()
    };
    Some(Proposal {
        answer: answer(call)?,
        name: typed.map_or_else(after_browser, str::to_owned),
    })
}

/// A problem's message in one of two places: for the whole page if it is about a passkey, or else
/// for the field that was typed in.
pub fn place<'a>(
    call: &Call,
    problem: Option<&'a Problem>,
) -> (Option<&'a Text>, Option<&'a Text>) {
    let message = problem.map(Problem::text);
    match answer(call) {
        Some(_) => (message, None),
        None => (None, message),
    }
}
