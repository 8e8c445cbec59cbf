//! The form in which a password is chosen: after a link of any kind, or to change it.

use askama::Template;

use super::passkey_form::{self, PasskeyForm};
use crate::account::change_password::{Choice, IfWeak, PasswordError};
use crate::account::credentials::CredentialError;
use crate::account::passkey::PasskeyError;
use crate::account::passkey::registration::{Duty, Holder};
use crate::crypto::Secret;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// The box with which someone who has been warned keeps their password.
const INSIST: &str = "insist";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    Reset,
    /// The user could not sign in with it yet, and is told so beforehand.
    ResetWhileBarred,
    SignUp,
    Invitation,
    Change,
    /// A signed-in user has had none.
    Add,
}

pub struct PasswordForm<'a> {
    pub occasion: Occasion,
    /// The route that the form posts to.
    pub action: String,
    pub account: &'a str,
    /// Hidden fields, by name.
    pub carried: Vec<(&'static str, &'a Secret)>,
    /// Who may have a passkey in place of the password.
    pub holder: Option<Holder<'a>>,
}

/// A problem, and the name of the field that it is shown under.
pub struct Mistake(pub &'static str, pub Problem);

#[derive(Template)]
#[template(path = "new_password.html")]
struct PasswordPage<'a> {
    frame: &'a Frame,
    step: &'a PasswordForm<'a>,
    passkey: Option<PasskeyForm<'a>>,
    alert: Option<&'a Text>,
    shortest: usize,
    current_error: Option<&'a Text>,
    password_error: Option<&'a Text>,
    confirm_error: Option<&'a Text>,
    warning: Option<&'a Text>,
    insists: bool,
}

#[derive(Template)]
#[template(path = "account/first_passkey.html")]
struct OnlyPasskeyPage<'a> {
    frame: &'a Frame,
    account: &'a str,
    passkey: PasskeyForm<'a>,
    alert: Option<&'a Text>,
}

#[derive(Template)]
#[template(path = "account/dead_link.html")]
struct DeadLinkPage<'a> {
    frame: &'a Frame,
    text: &'a Text,
    again: Option<String>,
    login: String,
}

impl PasswordPage<'_> {
    fn notice(&self) -> Option<&Text> {
        self.warning.or(self.alert)
    }
}

impl PasswordForm<'_> {
    pub fn show(&self, call: &Call, mistake: Option<&Mistake>) -> Reply {
        let frame = &Frame::of(call);
        let problem = mistake.map(|Mistake(_, problem)| problem);
        let passkey = self.passkey_form(call, frame)?;
        if self.needs_passkey(call)? {
            let passkey = passkey.ok_or(PasswordError::from(PasskeyError::Unavailable))?;
            let page = OnlyPasskeyPage {
                frame,
                account: self.account,
                passkey: PasskeyForm {
                    label: "passkey-create",
                    is_main: true,
                    ..passkey
                },
                alert: problem.map(Problem::text),
            };
            return frame.show_with(&page, problem);
        }
        let (alert, _) = passkey_form::place(call, problem);
        let error = |name: &str| {
            let own = mistake.filter(|Mistake(field, _)| *field == name && alert.is_none());
            own.map(|Mistake(_, problem)| problem.text())
        };
        let page = PasswordPage {
            frame,
            step: self,
            passkey,
            alert,
            shortest: call.cx.settings.security.shortest_password(),
            current_error: error("currentPassword"),
            password_error: error("newPassword"),
            confirm_error: error("confirmPassword"),
            warning: error(INSIST),
            insists: call.form()?.get(INSIST).is_some(),
        };
        frame.show_with(&page, problem)
    }

    fn passkey_form<'a>(
        &'a self,
        call: &Call,
        frame: &'a Frame,
    ) -> Result<Option<PasskeyForm<'a>>, Problem> {
        let prompt = (self.holder).map(|it| passkey_form::prompt_for_new(call, it, Duty::SignIn));
        Ok(prompt.transpose()?.flatten().map(|prompt| PasskeyForm {
            carried: self.carried.clone(),
            ..PasskeyForm::new(frame, prompt, "passkey-instead", &self.action)
        }))
    }

    fn needs_passkey(&self, call: &Call) -> Result<bool, Problem> {
        let cx = &call.cx;
        let of = |holder: Holder| cx.store.read(|db| cx.needs_passkey(db, holder.key()));
        Ok(self.holder.map(of).transpose()? == Some(true))
    }
}

/// For the outcome of choosing a passkey instead, what [`submit`] gives for a password.
pub fn judged<T>(outcome: Result<T, PasswordError>) -> Result<Result<T, Mistake>, Problem> {
    match outcome {
        Ok(done) => Ok(Ok(done)),
        Err(error) => Ok(Err(Mistake("passkey", shown(error)?))),
    }
}

/// Gives the chosen password to `set`, unless its confirmation differs.
pub fn submit<T>(
    call: &Call,
    set: impl FnOnce(&Choice) -> Result<T, PasswordError>,
) -> Result<Result<T, Mistake>, Problem> {
    let password = field(call, "newPassword")?;
    let mut fields = call.form()?.iter();
    let again = fields.find(|(name, _)| *name == "confirmPassword");
    if again.is_some_and(|(_, again)| !password.same_as(&Secret::new(again))) {
        let differs = Problem::keyed(400, "password-differs");
        return Ok(Err(Mistake("confirmPassword", differs)));
    }
    // Our script adds `warn`. A program that fills in the form could not answer a warning, so without
    // it the password is set, and the warning follows.
    let if_weak = match (call.form()?.get("warn"), call.form()?.get(INSIST)) {
        (_, Some(_)) => IfWeak::Accept,
        (Some(_), None) => IfWeak::Warn,
        (None, None) => IfWeak::Note,
    };
    Ok(match set(&Choice::new(password, if_weak)) {
        Ok(done) => Ok(done),
        Err(error @ PasswordError::Inadvisable(_)) => Err(Mistake(INSIST, shown(error)?)),
        Err(error @ (PasswordError::WrongCurrent | PasswordError::Credential(_))) => {
            Err(Mistake("currentPassword", shown(error)?))
        }
        Err(error) => Err(Mistake("newPassword", shown(error)?)),
    })
}

/// What to say once the chosen password is set.
pub fn notice_of(choice: &Choice) -> Notice {
    match choice.is_weak() {
        true => Notice::WeakPasswordSet,
        false => Notice::PasswordSet,
    }
}

/// A refusal that a form can show; a fault of ours is passed on instead.
pub fn shown(error: PasswordError) -> Result<Problem, Problem> {
    match error {
        PasswordError::Resource(_) | PasswordError::Credential(CredentialError::Failure(_)) => {
            Err(error.into())
        }
        refusal => Ok(refusal.into()),
    }
}

/// Tells that a link does not work, and leads on to `destination`. `again` is the page that mails a
/// new link, if there is one.
pub fn dead_link(
    call: &Call,
    error: PasswordError,
    again: Option<&str>,
    destination: &Destination,
) -> Reply {
    let (frame, problem) = (&Frame::of(call), shown(error)?);
    let page = DeadLinkPage {
        frame,
        text: problem.text(),
        again: again.map(|route| format!("{route}{}", destination.login_query())),
        login: destination.login_route(),
    };
    frame.show_with(&page, Some(&problem))
}

/// A posted secret; an absent one is empty.
pub fn field(call: &Call, name: &str) -> Result<Secret, Problem> {
    Ok(Secret::new(call.form()?.get(name).unwrap_or_default()))
}
