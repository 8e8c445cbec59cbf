//! One user at a glance.

use askama::Template;

use super::{actions, details, passkeys, roles};
use crate::account::{forgot_password, throttle};
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource, User};
use crate::policy::administrators;
use crate::web::console::action::Offers;
use crate::web::console::parts::{Cell, Excerpt, Form, Link, Table, Tone, duration};
use crate::web::console::rest;
use crate::web::console::subject::Subject;
use crate::web::console::{Console, audit, dates, invitations, policies, sessions};
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/user.html")]
struct Profile<'a> {
    frame: &'a Console<'a>,
    subject: Subject,
    href: String,
    facts: Vec<(&'static str, Cell)>,
    passkeys: Option<Table>,
    roles: Option<Table>,
    /// Absent for a caller who could give no role.
    role_form: Option<&'a Form>,
    may_date: bool,
    may_edit: bool,
    tester: Option<Link>,
    excerpts: Vec<Excerpt>,
    offers: Offers,
}

pub fn show(console: &Console) -> Reply {
    render(console, &console.read(Kind::User)?, roles::form(console)?)
}

pub fn render(console: &Console, user: &Resource, role_form: Form) -> Reply {
    let sees_policies = console.may_list(Kind::AccessPolicy)?;
    let cx = &console.call.cx;
    let is_full = sees_policies
        && cx
            .store
            .read(|db| administrators::includes_user(db, cx, &user.id))?;
    let mut offers = Offers::of(console, user)?;
    if is_full {
        offers.withdraw(actions::PROMOTE);
    }
    let obstacle = cx
        .store
        .read(|db| forgot_password::obstacle(db, cx, &user.into()))?;
    if obstacle.is_some() || !cx.settings.mail.is_configured() {
        offers.withdraw(actions::MAIL_RESET);
    }
    if !super::has_second_factor(console, user)? {
        offers.withdraw(actions::CLEAR_SECOND_FACTOR);
    }
    if cx.store.read(|db| db.directory_of(&user.id))?.is_some() {
        offers.withdraw(actions::RESET.name);
    }
    for name in invitations::pointless(console, user)? {
        offers.withdraw(name);
    }
    let mut facts = facts(console, user, is_full)?;
    facts.push(("Last sign-in", super::last_sign_in_of(console, user)?));
    facts.extend(invitations::state(console, user)?.map(|it| ("Invitation", it)));
    let typed = User::from(user);
    let tester = [("user", typed.account_name())];
    let may_give = role_form.problem().is_some() || roles::may_give(console, user)?;
    let excerpts = [
        sessions::excerpt(console, user)?,
        audit::excerpt(console, Some(user))?,
    ];
    let page = Profile {
        frame: console,
        subject: Subject::of(console, user, "")?,
        href: console.href(&rest::address(Kind::User, &user.id)),
        facts,
        passkeys: passkeys::table(console, user)?,
        roles: roles::table(console, user)?,
        role_form: may_give.then_some(&role_form),
        may_date: dates::may_change(console, user)?,
        may_edit: details::may_change(console, user)?,
        tester: policies::tester_link(console, "Test their access", &tester)?,
        excerpts: excerpts.into_iter().flatten().collect(),
        offers,
    };
    console.show_with(&page, role_form.problem())
}

fn facts(
    console: &Console,
    user: &Resource,
    is_full: bool,
) -> Result<Vec<(&'static str, Cell)>, Failure> {
    let has_passkey = (console.call.cx.store).read(|db| db.has_standalone_passkey(&user.id))?;
    let directory = (console.call.cx.store).read(|db| db.directory_of(&user.id))?;
    let password = match (directory, User::from(user).has_password()) {
        (Some(directory), _) => Cell::text(format!("Kept in {}", directory.label())),
        (None, true) => Cell::text("Set"),
        (None, false) if has_passkey => Cell::text("None; they sign in with a passkey"),
        (None, false) => Cell::badge("Not set", Tone::Warning),
    };
    let is_verified = user.flag("emailVerified") == Some(true);
    Ok(vec![
        (
            "E-mail",
            Cell::from(user.text("email")).detail(is_verified.then_some("Verified")),
        ),
        ("Dates", dates::words(console, user).as_deref().into()),
        ("Username", user.text("userName").into()),
        ("Job title", user.text("title").into()),
        ("Department", user.text("department").into()),
        ("Phone", user.text("phoneNumber").into()),
        ("Language", user.text(details::LANGUAGE).into()),
        ("Password", password),
        ("Second factor", super::second_factor(console, user)?),
        ("Sign-in attempts", attempts(console, user)?),
        ("Access", is_full.then_some("Full administrator").into()),
        ("Added", Cell::time(user.created)),
    ])
}

fn attempts(console: &Console, user: &Resource) -> Result<Cell, Failure> {
    let cx = &console.call.cx;
    let wait = (cx.store).read(|db| throttle::longest_wait(db, &user.id, cx.now))?;
    let Some(seconds) = wait else {
        return Ok(Cell::text("Not throttled"));
    };
    let rounded = if seconds > 90 {
        (seconds + 59) / 60 * 60
    } else {
        seconds
    };
    let detail = format!(
        "After too many wrong attempts, they may have to wait another {}",
        duration::written(Some(rounded))
    );
    Ok(Cell::badge("Throttled", Tone::Warning).detail(Some(&detail)))
}
