//! The question that comes before a page for which a signed-in user must prove afresh that it is they.

use askama::Template;
use rouille::Response;

use super::code::{self, CodeForm};
use super::password_form::field;
use super::session_of;
use crate::account::credentials::CredentialError;
use crate::account::machine::Step;
use crate::account::second_factor::fresh;
use crate::account::second_factor::upkeep::UpkeepError;
use crate::model::Method;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// Such a page.
pub struct Guarded {
    pub home: &'static str,
    /// The route that takes the answer.
    pub confirm: &'static str,
    /// The key of what completes "before you ...".
    pub purpose: &'static str,
}

/// For a user who has no second factor yet.
#[derive(Template)]
#[template(path = "account/confirm.html")]
struct ConfirmPage<'a> {
    frame: &'a Frame,
    page: &'a Guarded,
    purpose: Text,
    account: &'a str,
    has_password: bool,
    /// The login page that leads back here.
    login: String,
    error: Option<&'a Text>,
}

impl Guarded {
    /// Asks for whatever proves that it is the user; `None` if they have done so.
    pub fn question(
        &self,
        call: &Call,
        problem: Option<&Problem>,
    ) -> Result<Option<Response>, Problem> {
        let user = call.user()?;
        let step = fresh::next_step(&call.cx, user, session_of(call)?)?;
        if step == Step::Done {
            return Ok(None);
        }
        let has_password = step.asks_for(Method::Password);
        if has_password || step.asks_for(Method::Provider) {
            let frame = &Frame::of(call);
            let page = ConfirmPage {
                frame,
                page: self,
                purpose: Text::new(self.purpose),
                account: user.account_name(),
                has_password,
                login: Destination::Route(self.home.into()).login_route(),
                error: problem.map(Problem::text),
            };
            return frame.show_with(&page, problem).map(Some);
        }
        let form = CodeForm {
            heading: "confirm-title",
            button: "continue",
            action: self.confirm.into(),
            back: super::overview::HOME.into(),
            token: None,
            user,
            is_for_passkey: step.asks_for(Method::Passkey),
        };
        form.show(call, problem).map(Some)
    }

    /// Takes the answer, and leads to the page or asks again.
    pub fn confirm(&self, call: &Call) -> Reply {
        let (cx, user, session) = (&call.cx, call.user()?, session_of(call)?);
        let step = fresh::next_step(cx, user, session)?;
        let outcome = match code::given(call)? {
            _ if step == Step::Done => Ok(()),
            _ if step.asks_for(Method::Password) => {
                fresh::with_password(cx, user, session, &field(call, "password")?)
            }
            Some(answer) => fresh::with_second_factor(cx, user, session, &answer),
            None => return self.ask_again(call, None),
        };
        let problem = match outcome {
            Ok(()) | Err(UpkeepError::NotFresh) => return Ok(call.redirect(self.home)),
            Err(UpkeepError::Credential(CredentialError::WrongPassword)) => {
                Problem::keyed(400, "password-wrong")
            }
            Err(other) => other.into(),
        };
        match problem.status {
            500.. => Err(problem),
            _ => self.ask_again(call, Some(&problem)),
        }
    }

    fn ask_again(&self, call: &Call, problem: Option<&Problem>) -> Reply {
        let question = self.question(call, problem)?;
        Ok(question.unwrap_or_else(|| call.redirect(self.home)))
    }
}
