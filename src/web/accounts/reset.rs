//! The page behind a reset link. It shows an error, a code form and then the password form, or the
//! password form at once. Only a successful POST of the password spends the link.

use super::by_mail::{FORGOT, offers_reset};
use super::code::{self, CodeForm};
use super::passkey_form;
use super::password_form::{self, Mistake, Occasion, PasswordForm, field, notice_of, shown};
use super::sign_in::welcome;
use crate::account::change_password::{Choice, PasswordError};
use crate::account::machine::Step;
use crate::account::passkey::registration::Holder;
use crate::account::reset;
use crate::crypto::Secret;
use crate::model::User;
use crate::model::params::Params;
use crate::web::call::Call;
use crate::web::credentials;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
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

fn open(call: &Call) -> Reply {
    let link = Secret::new(call.query().get("token").unwrap_or_default().trim());
    step(call, &link, None, None)
}

pub fn submit_code(call: &Call) -> Reply {
    let link = field(call, "token")?;
    let Some(answer) = code::given(call)? else {
        return step(call, &link, None, None);
    };
    match reset::pass_second_factor(&call.cx, &link, &answer, reset::PAGE_PATIENCE) {
        Ok(token) => step(call, &token, Some(&link), None),
        Err(error) => step(call, &link, None, Some(Mistake("totp", shown(error)?))),
    }
}

pub fn submit_password(call: &Call) -> Reply {
    let (token, link) = (field(call, "token")?, call.form()?.secret("link"));
    if let Some(new) = passkey_form::proposal(call) {
        return match password_form::judged(reset::finish_with_passkey(&call.cx, &token, &new))? {
            Ok((identity, codes)) => welcome(call, &past_login(call)?, &identity, &codes),
            Err(mistake) => step(call, &token, link.as_ref(), Some(mistake)),
        };
    }
    let is_barred = reset::inspect(&call.cx, &token).is_ok_and(|it| is_barred(call, &it.user));
    let notice = |it: &Choice| match is_barred {
        true => Notice::PasswordSetWhileBarred,
        false => notice_of(it),
    };
    let set = |it: &Choice| reset::finish(&call.cx, &token, it).map(|()| notice(it));
    let notice = match password_form::submit(call, set)? {
        Ok(notice) => notice,
        Err(mistake) => return step(call, &token, link.as_ref(), Some(mistake)),
    };
    let destination = destination(call)?;
    // The reset has ended its own user's Sessions, so one that is left is somebody else's.
    let response = match credentials::of_page(&call.cx, call.request, call.query())?.is_anonymous()
    {
        true => destination.go(call, "/auth/login"),
        false => call.redirect(&destination.login_route()),
    };
    Ok(notice::leave(call, response, notice))
}

/// Shows whichever form `token` leads to. Once a code has been given, `link` is the link's own token:
/// with it, a user who takes too long to choose a password is asked for another code.
fn step(call: &Call, token: &Secret, link: Option<&Secret>, mistake: Option<Mistake>) -> Reply {
    let destination = &destination(call)?;
    let query = destination.query();
    let reset = match (reset::inspect(&call.cx, token), link) {
        (Ok(reset), _) => reset,
        (Err(PasswordError::InvalidToken), Some(link)) => {
            return step(
                call,
                link,
                None,
                Some(Mistake("totp", Problem::keyed(400, "reset-late"))),
            );
        }
        (Err(error), _) => {
            let again = offers_reset(call, &Frame::of(call)).then_some(FORGOT);
            return password_form::dead_link(call, error, again, destination);
        }
    };
    call.reader.is(&reset.user);
    if reset.next_step() != Step::Done {
        let action = format!("/auth/reset-password-mfa{query}");
        let form = CodeForm::step(&reset.user, token, action, destination.login_route());
        return form.show(call, mistake.as_ref().map(|Mistake(_, problem)| problem));
    }
    let mut carried = vec![("token", token)];
    carried.extend(link.map(|link| ("link", link)));
    let form = PasswordForm {
        occasion: match is_barred(call, &reset.user) {
            true => Occasion::ResetWhileBarred,
            false => Occasion::Reset,
        },
        action: format!("/auth/reset-password{query}"),
        account: reset.user.account_name(),
        carried,
        // Someone who has only forgotten their password adds passkeys on their account page.
        holder: (!reset.user.has_password()).then_some(Holder::User(&reset.user)),
    };
    form.show(call, mistake.as_ref())
}

fn is_barred(call: &Call, user: &User) -> bool {
    !user.may_sign_in(call.cx.local_now())
}

/// Where the login page that follows a new password would lead.
fn past_login(call: &Call) -> Result<Destination, Problem> {
    let query = destination(call)?.login_query();
    Ok(Destination::of(
        call,
        &Params::parse(query.trim_start_matches('?')),
    )?)
}

fn destination(call: &Call) -> Result<Destination, Problem> {
    let asked = if call.query().get("redirect_to").is_some() {
        call.query()
    } else {
        call.form()?
    };
    Ok(Destination::of_path(call, asked))
}
