//! The account page: who the user is, their Sessions, the apps they have let in, and their sign-ins.

use askama::Template;

use super::password_form::{self, Mistake, Occasion, PasswordForm, field};
use super::{device, emergency, own, passkeys};
use crate::account::change_password;
use crate::account::overview::{self, WithApp};
use crate::account::{optional_password, passkey, second_factor};
use crate::audit::SignInRecord;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::{Grant, Role, Session, User};
use crate::oauth::consent;
use crate::text::{Text, ToText};
use crate::time::Timestamp;
use crate::web::call::Call;
use crate::web::credentials;
use crate::web::federation::links;
use crate::web::page::destination::Destination;
use crate::web::page::notice::{self, Notice};
use crate::web::page::{Frame, assets};
use crate::web::problem::Problem;
use crate::web::route::{Reply, Route};

pub(super) const HOME: &str = "/auth/account";
const CHANGE: &str = "/auth/account/password";
pub(super) const OPERATION: &str = "auth-account";

pub const ROUTES: &[Route] = &[
    own("GET", HOME, OPERATION, show),
    own("GET", CHANGE, OPERATION, |call| password_page(call, None)),
    own("POST", CHANGE, OPERATION, change_password),
    own(
        "POST",
        "/auth/account/sign-out",
        OPERATION,
        end_all_sessions,
    ),
    own(
        "POST",
        "/auth/account/sessions/{id}/end",
        OPERATION,
        end_session,
    ),
    own(
        "POST",
        "/auth/account/grants/{id}/revoke",
        OPERATION,
        revoke,
    ),
    assets::route("/auth/static/account.css", |call| {
        assets::serve(
            call,
            assets::CSS,
            include_bytes!("../../../static/account.css"),
        )
    }),
];

#[derive(Template)]
#[template(path = "account/overview.html")]
struct AccountPage<'a> {
    frame: &'a Frame,
    notice: Option<Text>,
    name: String,
    /// The keys of labels, and values.
    facts: Vec<(&'static str, String)>,
    has_password: bool,
    may_add_password: bool,
    may_remove_password: bool,
    /// Where to change a password that a directory keeps.
    password_advice: Option<Text>,
    has_second_factor: bool,
    codes_left: i64,
    providers: links::Section<'a>,
    offers_passkeys: bool,
    passkeys: Vec<passkeys::Row>,
    emergency: emergency::Section<'a>,
    sessions: Vec<Row>,
    has_more_sessions: bool,
    grants: Vec<Row>,
    sign_ins: Vec<Row>,
}

/// A Session, a Grant or a sign-in, in words.
struct Row {
    id: String,
    title: Text,
    /// This browser's Session, or a sign-in that was refused.
    is_marked: bool,
    /// Ending this Session ends this browser's too.
    ends_own: bool,
    details: Vec<Text>,
    /// What a Grant allows.
    items: Vec<Text>,
    at: Timestamp,
}

impl Row {
    fn new(id: &str, at: Timestamp, title: Text) -> Row {
        Row {
            id: id.to_owned(),
            title,
            is_marked: false,
            ends_own: false,
            details: Vec::new(),
            items: Vec::new(),
            at,
        }
    }
}

fn show(call: &Call) -> Reply {
    let (cx, frame, user) = (&call.cx, &Frame::of(call), call.user()?);
    let account = overview::of(&call.cx, user)?;
    let own_id = call.caller.session.as_ref().map(Session::id);
    let sessions = account.sessions.iter();
    let mut sessions: Vec<Row> = sessions.map(|it| session_row(it, own_id)).collect();
    sessions.sort_by_key(|row| !row.is_marked);
    let grants = account.grants.iter().map(|it| grant_row(&call.cx, it));
    let password_advice = password_advice(call)?;
    let page = AccountPage {
        frame,
        notice: notice::told(call),
        name: user.display_name(),
        facts: facts(user, &account.roles),
        has_password: user.has_password() && password_advice.is_none(),
        may_add_password: cx
            .store
            .read(|db| optional_password::may_add(db, cx, user))?,
        may_remove_password: cx
            .store
            .read(|db| optional_password::may_remove(db, cx, user))?,
        password_advice,
        has_second_factor: second_factor::is_on(&call.cx, user)?,
        offers_passkeys: passkey::relying_party(&call.cx).is_ok(),
        passkeys: passkeys::rows(call, user)?,
        codes_left: account.recovery_codes_left,
        providers: links::Section::of(call, frame, user)?,
        emergency: emergency::Section::of(call, frame)?,
        sessions,
        has_more_sessions: account.has_more_sessions,
        grants: grants.collect::<Result<_, _>>()?,
        sign_ins: account.sign_ins.iter().map(sign_in_row).collect(),
    };
    Ok(notice::dismiss(call, frame.show(&page)?))
}

fn facts(user: &User, roles: &[Role]) -> Vec<(&'static str, String)> {
    let roles: Vec<&str> = roles.iter().map(Role::name).collect();
    let mut facts = vec![
        (
            "account-username",
            user.user_name().unwrap_or_default().to_owned(),
        ),
        ("email", user.email().unwrap_or_default().to_owned()),
        ("account-roles", roles.join(", ")),
        ("account-id", user.id().to_owned()),
    ];
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

fn session_row(WithApp { item, app }: &WithApp<Session>, own_id: Option<&str>) -> Row {
    let browser = item.user_agent().map(device::describe);
    let address = item.network_address().map(ToText::to_text);
    let mut facts = [app.clone().map(Text::Verbatim), browser]
        .into_iter()
        .flatten();
    let title = facts
        .next()
        .unwrap_or_else(|| Text::new("account-a-browser"));
    Row {
        is_marked: Some(item.id()) == own_id,
        ends_own: own_id.is_some() && item.parent_id() == own_id,
        details: facts.chain(address).collect(),
        ..Row::new(item.id(), item.began(), title)
    }
}

fn grant_row(cx: &Context, WithApp { item, app }: &WithApp<Grant>) -> Result<Row, Failure> {
    let (lines, stored) = (consent::lines(cx, &item.provided())?, item.resource());
    Ok(Row {
        items: lines.into_iter().map(|line| line.title).collect(),
        ..Row::new(
            &stored.id,
            stored.created,
            app.clone()
                .map_or(Text::new("account-an-app"), Text::Verbatim),
        )
    })
}

fn sign_in_row(WithApp { item, app }: &WithApp<SignInRecord>) -> Row {
    let refusal = item.refusal.as_deref().map(Text::of_english);
    Row {
        is_marked: item.refusal.is_some(),
        details: app
            .iter()
            .chain(&item.network_address)
            .map(ToText::to_text)
            .collect(),
        ..Row::new("", item.at, refusal.unwrap_or(Text::new("signed-in")))
    }
}

fn password_advice(call: &Call) -> Result<Option<Text>, Problem> {
    let id = call.user()?.id();
    let directory = call.cx.store.read(|db| db.directory_of(id))?;
    Ok(directory.map(|it| it.password_advice()))
}

fn password_page(call: &Call, mistake: Option<Mistake>) -> Reply {
    let user = call.user()?;
    if !user.has_password() || password_advice(call)?.is_some() {
        return Ok(call.redirect(HOME));
    }
    let form = PasswordForm {
        occasion: Occasion::Change,
        action: CHANGE.into(),
        account: user.account_name(),
        carried: Vec::new(),
        holder: None,
    };
    form.show(call, mistake.as_ref())
}

fn change_password(call: &Call) -> Reply {
    let (user, current) = (call.user()?, field(call, "currentPassword")?);
    let change = |new: &_| {
        change_password::change(&call.cx, user, &current, new)
            .map(|()| password_form::notice_of(new))
    };
    match password_form::submit(call, change)? {
        Ok(notice) => signed_out(call, notice),
        Err(mistake) => password_page(call, Some(mistake)),
    }
}

fn end_session(call: &Call) -> Reply {
    overview::end_session(&call.cx, call.user()?, call.id()?)?;
    back(call, Notice::SessionEnded)
}

fn end_all_sessions(call: &Call) -> Reply {
    call.repeat.allow();
    overview::end_all_sessions(&call.cx, call.user()?)?;
    signed_out(call, Notice::SignedOut)
}

fn revoke(call: &Call) -> Reply {
    overview::revoke(&call.cx, call.user()?, call.id()?)?;
    back(call, Notice::Revoked)
}

/// Returns to the account page, unless the browser's own Session has just ended too.
fn back(call: &Call, notice: Notice) -> Reply {
    if credentials::of_page(&call.cx, call.request, call.query())?.is_anonymous() {
        return signed_out(call, Notice::SignedOut);
    }
    Ok(notice::leave(call, call.redirect(HOME), notice))
}

pub(super) fn signed_out(call: &Call, notice: Notice) -> Reply {
    let response = call.redirect(&Destination::Route(HOME.into()).login_route());
    let response = credentials::clear_cookie(&call.cx.base, response);
    Ok(notice::leave(call, response, notice))
}
