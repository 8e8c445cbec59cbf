//! Inviting someone, and the page behind the link. Only a successful POST spends the link.

use askama::Template;
use serde_json::{Value, json};

use super::passkey_form;
use super::password_form::{self, Mistake, Occasion, PasswordForm};
use super::passwords::{self, CodedProblem};
use super::sign_in::welcome;
use crate::account::change_password::{Choice, PasswordError};
use crate::account::invitation::{self, Accepted, InviteError, Refusal};
use crate::account::passkey::registration::Holder;
use crate::crypto::Secret;
use crate::model::User;
use crate::text::{Text, dates};
use crate::time::Timestamp;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

const LINK: &str = "/auth/invitation/{token}";

pub const ROUTES: &[Route] = &[
    Route::new(
        "POST",
        "/auth/invite",
        "auth-invite",
        Access::Policy,
        |call| passwords::answer(call, invite),
    )
    .about("Mail a link with which a user who has no way in sets up their account"),
    Route::page("GET", LINK, "auth-invitation", Access::Anyone, |call| {
        show(call, None)
    }),
    Route::page("POST", LINK, "auth-invitation", Access::Anyone, accept),
];

#[derive(Template)]
#[template(path = "account/ready.html")]
struct ReadyPage<'a> {
    frame: &'a Frame,
    account: &'a str,
    start: Text,
    /// Only a passkey brings any.
    codes: &'a [Secret],
}

/// A caller sees the link only by asking for a slip, which a policy can forbid.
fn invite(call: &Call) -> Result<Value, CodedProblem> {
    let (cx, user_id) = (&call.authorized()?, passwords::field(call, "userId")?);
    match call.document()?.get("delivery").map(Value::as_str) {
        None | Some(Some("mail")) => {
            invitation::invite(cx, user_id.reveal())?;
            Ok(json!({"code": "invitation_sent"}))
        }
        Some(Some("slip")) => {
            let slip = invitation::print(cx, user_id.reveal())?;
            let data = json!({"url": slip.url.reveal(), "expires": slip.expires.to_string()});
            Ok(json!({"code": "invitation_link_issued", "data": data}))
        }
        _ => Err(Problem::new(400, "The field delivery must be mail or slip").into()),
    }
}

fn show(call: &Call, mistake: Option<Mistake>) -> Reply {
    let token = token(call);
    let user = match invitation::inspect(&call.cx, &token) {
        Ok(user) => user,
        Err(error) => return password_form::dead_link(call, error, None, &Destination::Default),
    };
    call.reader.is(&user);
    let form = PasswordForm {
        occasion: Occasion::Invitation,
        action: LINK.replace("{token}", token.reveal()),
        account: user.account_name(),
        carried: Vec::new(),
        holder: Some(Holder::User(&user)),
    };
    form.show(call, mistake.as_ref())
}

fn accept(call: &Call) -> Reply {
    let (cx, token) = (&call.cx, &token(call));
    let set = |it: &Choice| {
        Ok((
            invitation::with_password(cx, token, &it.password)?,
            Vec::new(),
        ))
    };
    let outcome = match passkey_form::proposal(call) {
        Some(new) => password_form::judged(invitation::with_passkey(cx, token, &new))?,
        None => password_form::submit(call, set)?,
    };
    match outcome {
        Ok((Accepted::Proved(identity), codes)) => {
            welcome(call, &Destination::Default, &identity, &codes)
        }
        Ok((Accepted::Early(user), codes)) => {
            call.reader.is(&user);
            let frame = &Frame::of(call);
            frame.show(&ReadyPage {
                frame,
                account: user.account_name(),
                start: start_of(call, &user),
                codes: &codes,
            })
        }
        Err(mistake) => show(call, Some(mistake)),
    }
}

fn start_of(call: &Call, user: &User) -> Text {
    let start = user.period().start().unwrap_or_default();
    match Timestamp::parse(start) {
        Some(instant) => call.cx.settings.server.timezone.written(instant),
        None => dates::fhir_date(start),
    }
}

fn token(call: &Call) -> Secret {
    Secret::new(call.target.capture("token").unwrap_or_default())
}

impl From<InviteError> for Problem {
    fn from(error: InviteError) -> Problem {
        match error {
            InviteError::Refused(refusal) => Problem::new(409, refusal.to_string()),
            InviteError::Resource(error) => error.into(),
        }
    }
}

impl From<InviteError> for CodedProblem {
    fn from(error: InviteError) -> CodedProblem {
        let code = match error {
            InviteError::Resource(error) => return PasswordError::from(error).into(),
            InviteError::Refused(refusal) if refusal.is_way_in() => "user_can_sign_in",
            InviteError::Refused(Refusal::NoMail | Refusal::NoAddress) => "cannot_mail",
            InviteError::Refused(_) => "user_inactive",
        };
        CodedProblem(code, Box::new(error.into()))
    }
}
