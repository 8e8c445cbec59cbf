//! The pages on which someone who has a passkey adds a password, or removes theirs.

use super::code::{self, CodeForm};
use super::fresh_proof::Guarded;
use super::overview::{HOME, OPERATION, signed_out};
use super::password_form::{self, Mistake, Occasion, PasswordForm, notice_of};
use super::{own, session_of};
use crate::account::optional_password;
use crate::account::second_factor::upkeep::UpkeepError;
use crate::web::call::Call;
use crate::web::page::notice::Notice;
use crate::web::route::{Reply, Route};

const ADD: Guarded = Guarded {
    home: "/auth/account/password/add",
    confirm: "/auth/account/password/confirm",
    purpose: "purpose-password",
};
const REMOVE: &str = "/auth/account/password/remove";

pub const ROUTES: &[Route] = &[
    own("GET", ADD.home, OPERATION, add),
    own("POST", ADD.home, OPERATION, add),
    own("POST", ADD.confirm, OPERATION, |call| ADD.confirm(call)),
    own("GET", REMOVE, OPERATION, remove),
    own("POST", REMOVE, OPERATION, remove),
];

fn add(call: &Call) -> Reply {
    let (cx, user, session) = (&call.cx, call.user()?, session_of(call)?);
    if !cx
        .store
        .read(|db| optional_password::may_add(db, cx, user))?
    {
        return Ok(call.redirect(HOME));
    }
    if let Some(question) = ADD.question(call, None)? {
        return Ok(question);
    }
    let show = |mistake: Option<&Mistake>| {
        let form = PasswordForm {
            occasion: Occasion::Add,
            action: ADD.home.into(),
            account: user.account_name(),
            carried: Vec::new(),
            holder: None,
        };
        form.show(call, mistake)
    };
    if call.target.route.method != "POST" {
        return show(None);
    }
    let set = |new: &_| optional_password::add(cx, user, session, new).map(|()| notice_of(new));
    match password_form::submit(call, set)? {
        Ok(notice) => signed_out(call, notice),
        Err(mistake) => show(Some(&mistake)),
    }
}

fn remove(call: &Call) -> Reply {
    let (cx, user) = (&call.cx, call.user()?);
    if !cx
        .store
        .read(|db| optional_password::may_remove(db, cx, user))?
    {
        return Ok(call.redirect(HOME));
    }
    let form = CodeForm {
        heading: "password-remove-title",
        button: "remove",
        action: REMOVE.into(),
        back: HOME.into(),
        token: None,
        is_for_passkey: true,
        user,
    };
    let answer = code::given(call)?.filter(|_| call.target.route.method == "POST");
    match answer.map(|it| optional_password::remove(cx, user, &it)) {
        None => form.show(call, None),
        Some(Ok(())) => signed_out(call, Notice::PasswordRemoved),
        Some(Err(UpkeepError::Credential(error))) => form.show(call, Some(&error.into())),
        Some(Err(error)) => Err(error.into()),
    }
}
