//! The page on which people look after their passkeys, and the routes by which an administrator does.

use askama::Template;
use serde_json::{Value, json};

use super::fresh_proof::Guarded;
use super::overview::HOME as ACCOUNT;
use super::passkey_form::{self, PasskeyForm};
use super::passwords::{self, CodedProblem};
use super::{own, session_of, sign_in};
use crate::account::change_password::PasswordError;
use crate::account::machine::Step;
use crate::account::passkey::registration::Holder;
use crate::account::passkey::{PasskeyError, upkeep, works_here};
use crate::account::second_factor::fresh;
use crate::account::second_factor::upkeep::UpkeepError;
use crate::failure::Failure;
use crate::model::User;
use crate::model::passkey::{LONGEST_NAME, Passkey};
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::page::{Frame, assets};
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

const HOME: &str = "/auth/passkeys";
const PAGE: Guarded = Guarded {
    home: HOME,
    confirm: "/auth/passkeys/confirm",
    purpose: "purpose-passkeys",
};
const OPERATION: &str = "auth-passkeys";

pub const ROUTES: &[Route] = &[
    own("GET", HOME, OPERATION, |call| show(call, None)),
    own("POST", HOME, OPERATION, add),
    own("POST", PAGE.confirm, OPERATION, |call| PAGE.confirm(call)),
    own("POST", "/auth/passkeys/{passkey}/rename", OPERATION, rename),
    own("POST", "/auth/passkeys/{passkey}/remove", OPERATION, remove),
    Route::new(
        "POST",
        "/auth/list-passkeys",
        "auth-list-passkeys",
        Access::Policy,
        |call| passwords::answer(call, list),
    )
    .about("List a user's passkeys"),
    Route::new(
        "POST",
        "/auth/remove-passkey",
        "auth-remove-passkey",
        Access::Policy,
        |call| passwords::answer(call, revoke),
    )
    .about("Remove one of a user's passkeys, and sign them out everywhere"),
    assets::route("/auth/static/passkeys.js", |call| {
        let script = include_bytes!("../../../static/passkeys.js");
        assets::serve(call, assets::JS, script)
    }),
];

pub struct Row {
    pub passkey: Passkey,
    pub works_here: bool,
}

#[derive(Template)]
#[template(path = "account/passkeys.html")]
struct ListPage<'a> {
    frame: &'a Frame,
    rows: Vec<Row>,
    passkey: Option<PasskeyForm<'a>>,
    longest_name: usize,
    notice: Option<Text>,
    alert: Option<&'a Text>,
}

pub fn rows(call: &Call, user: &User) -> Result<Vec<Row>, Failure> {
    let held = call.cx.store.read(|db| db.passkeys_of(user.id()))?;
    let row = |passkey| Row {
        works_here: works_here(&call.cx, &passkey),
        passkey,
    };
    Ok(held.into_iter().map(row).collect())
}

/// Shows the passkeys, or first asks for whatever proves that it is their user.
fn show(call: &Call, problem: Option<&Problem>) -> Reply {
    match PAGE.question(call, problem)? {
        Some(question) => Ok(question),
        None => list_page(call, call.user()?, problem),
    }
}

fn list_page(call: &Call, user: &User, problem: Option<&Problem>) -> Reply {
    let (frame, duty) = (&Frame::of(call), upkeep::duty(&call.cx, user)?);
    let prompt = passkey_form::prompt_for_new(call, Holder::User(user), duty)?;
    let page = ListPage {
        frame,
        rows: rows(call, user)?,
        passkey: prompt.map(|prompt| PasskeyForm {
            is_personal: true,
            is_main: true,
            asks_for_name: true,
            ..PasskeyForm::new(frame, prompt, "passkey-add", HOME)
        }),
        longest_name: LONGEST_NAME,
        notice: notice::told(call),
        alert: problem.map(Problem::text),
    };
    Ok(notice::dismiss(call, frame.show_with(&page, problem)?))
}

fn add(call: &Call) -> Reply {
    let (user, session) = (call.user()?, session_of(call)?);
    let proposal = passkey_form::proposal(call).ok_or(PasskeyError::Stale.into());
    match proposal.and_then(|it| upkeep::add(&call.cx, user, session, &it)) {
        Ok((cookie, codes)) => {
            let account = &Destination::Route(ACCOUNT.into());
            let response = sign_in::finish_enrolment(call, account, &cookie, &codes)?;
            Ok(notice::leave(call, response, Notice::PasskeyAdded))
        }
        Err(error) => refuse(call, error),
    }
}

fn rename(call: &Call) -> Reply {
    let name = call.form()?.get("name").unwrap_or_default();
    let outcome = upkeep::rename(&call.cx, session_of(call)?, chosen(call), name);
    back(call, outcome, Notice::PasskeyRenamed)
}

fn remove(call: &Call) -> Reply {
    let outcome = upkeep::remove_own(&call.cx, session_of(call)?, chosen(call));
    back(call, outcome, Notice::PasskeyRemoved)
}

fn chosen<'a>(call: &'a Call) -> &'a str {
    call.target.capture("passkey").unwrap_or_default()
}

fn back(call: &Call, outcome: Result<(), UpkeepError>, notice: Notice) -> Reply {
    if let Err(error) = outcome {
        return refuse(call, error);
    }
    // With the last passkey, the proof that it gave is gone too.
    let step = fresh::next_step(&call.cx, call.user()?, session_of(call)?)?;
    let page = if step == Step::Done { HOME } else { ACCOUNT };
    Ok(notice::leave(call, call.redirect(page), notice))
}

fn refuse(call: &Call, error: UpkeepError) -> Reply {
    let problem: Problem = match error {
        UpkeepError::NotFresh => return Ok(call.redirect(HOME)),
        other => other.into(),
    };
    match problem.status {
        500.. => Err(problem),
        _ => show(call, Some(&problem)),
    }
}

fn list(call: &Call) -> Result<Value, CodedProblem> {
    let user_id = passwords::field(call, "userId")?;
    let held = upkeep::list(&call.cx, user_id.reveal()).map_err(PasswordError::from)?;
    let describe = |it: &Passkey| {
        json!({
            "id": it.id(),
            "name": it.name,
            "rpId": it.rp_id,
            "standsAlone": it.stands_alone,
            "created": it.added_at().to_string(),
            "lastUsed": it.used_at().map(|at| at.to_string()),
        })
    };
    Ok(json!({"code": "passkeys_listed", "data": Vec::from_iter(held.iter().map(describe))}))
}

fn revoke(call: &Call) -> Result<Value, CodedProblem> {
    let (user_id, id) = (
        passwords::field(call, "userId")?,
        passwords::field(call, "passkeyId")?,
    );
    match upkeep::revoke(&call.authorized()?, user_id.reveal(), id.reveal()) {
        Ok(()) => Ok(json!({"code": "passkey_removed"})),
        Err(UpkeepError::Resource(error)) => Err(PasswordError::from(error).into()),
        Err(error) => Err(CodedProblem("passkey_not_found", Box::new(error.into()))),
    }
}
