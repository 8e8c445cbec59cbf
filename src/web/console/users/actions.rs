//! What can be done to a user with one button.

use serde_json::json;

use super::{has_second_factor, is_inactive};
use crate::account::second_factor::upkeep;
use crate::account::{help_desk, reset};
use crate::model::{Kind, Phase, Resource, User, access};
use crate::operations::administer;
use crate::policy::Authorized;
use crate::resource::ResourceError;
use crate::web::console::action::{self, Action, Risk};
use crate::web::console::listing::literal;
use crate::web::console::parts::ShownOnce;
use crate::web::console::rest::{self, RestRequest};
use crate::web::console::{Console, dates, invitations, resources};
use crate::web::page::notice::Notice;
use crate::web::route::Reply;

const FORCE_RESET: &str = "/auth/force-reset-password";

pub const PROMOTE: &str = "promote";

pub const MAIL_RESET: &str = "mail-reset";

pub const CLEAR_SECOND_FACTOR: &str = "clear-second-factor";

const ACTIVATE: &str = "activate";

const LIFT_THROTTLE: &str = "lift-throttle";

pub const RESET: Action = Action {
    name: "reset",
    label: "Hand out a reset link",
    purpose: "For a forgotten password.",
    consequence: "Their password stops working now, and they are signed out everywhere. \
                  You get a link with which they choose a new one. Any passkeys keep working.",
    risk: Risk::ShutsUserOut,
    applies: |user| User::from(user).has_password(),
    request: |user| about(FORCE_RESET, user),
    run: hand_out_link,
};

pub const ALL: &[Action] = &[
    invitations::INVITE,
    invitations::PRINT,
    invitations::WITHDRAW,
    Action {
        name: MAIL_RESET,
        label: "Mail a reset link",
        purpose: "For a forgotten password or a lost passkey.",
        consequence: "They get a link that works once, within 15 minutes. Nothing changes until they use it.",
        risk: Risk::Mild,
        // The rest of what it takes is not in the User.
        applies: |user| User::from(user).email().is_some(),
        request: |user| about("/auth/mail-reset-link", user),
        run: |console, cx, user| {
            help_desk::mail_reset_link(cx, &console.call.app.policies, &user.id)?;
            Ok(console.done(
                &rest::address(Kind::User, &user.id),
                Notice::ResetLinkMailed,
            ))
        },
    },
    RESET,
    Action {
        purpose: "So that they can choose a password or add a passkey.",
        consequence: "You get a link with which they choose a password or add a passkey. \
                      Any earlier link stops working, and they are signed out everywhere.",
        risk: Risk::Mild,
        applies: |user| !(RESET.applies)(user),
        ..RESET
    },
    Action {
        name: CLEAR_SECOND_FACTOR,
        label: "Clear the second factor",
        purpose: "When their phone is lost.",
        consequence: "Their authenticator, passkeys and recovery codes stop working, and their password alone lets them in. \
                      They are signed out everywhere. Make sure that it is really they who ask.",
        risk: Risk::Grave,
        // Passkeys are not in the User.
        applies: |_| true,
        request: |user| about("/auth/clear-second-factor", user),
        run: |console, cx, user| {
            if !has_second_factor(console, user)? {
                return Err(action::nothing_to_do());
            }
            run(
                console,
                cx,
                user,
                upkeep::clear,
                Notice::SecondFactorCleared,
            )
        },
    },
    Action {
        name: LIFT_THROTTLE,
        label: "Let them try again now",
        purpose: "After too many wrong attempts.",
        consequence: "The wrong passwords and codes that were tried for this user are forgotten.",
        risk: Risk::Mild,
        applies: |_| true,
        // A reset gets a user past the throttle too.
        request: |user| about("/auth/lift-throttle", user).or(about(FORCE_RESET, user)),
        run: |console, cx, user| {
            help_desk::lift_throttle(cx, &console.call.app.policies, &user.id)?;
            Ok(console.done(&rest::address(Kind::User, &user.id), Notice::ThrottleLifted))
        },
    },
    Action {
        name: "sign-out",
        label: "Sign out everywhere",
        purpose: "When a device is lost.",
        consequence: "Every session of theirs ends, in browsers and in apps, and any reset link stops working. \
                      They can sign in again.",
        risk: Risk::Mild,
        applies: |_| true,
        request: |user| {
            RestRequest::on_type("DELETE", Kind::Session, &[("user", &literal(&user.id))])
        },
        run: |console, cx, user| {
            run(
                console,
                cx,
                user,
                administer::sign_out,
                Notice::UserSignedOut,
            )
        },
    },
    Action {
        name: PROMOTE,
        label: "Make a full administrator",
        purpose: "To stand in for you.",
        consequence: "They can see and change everything here, your account included. \
                      To undo it, delete the policy that this adds.",
        risk: Risk::Grave,
        applies: |user| !is_inactive(user),
        request: |user| {
            let (id, policy) = access::full_access(Kind::User, &user.id);
            RestRequest::on("PUT", Kind::AccessPolicy, &id).with(policy)
        },
        run: |console, cx, user| {
            run(
                console,
                cx,
                user,
                administer::give_full_access,
                Notice::Promoted,
            )
        },
    },
    Action {
        name: "deactivate",
        label: "Deactivate",
        purpose: "When someone leaves.",
        consequence: "They are signed out everywhere and cannot sign in. Their details, roles and history stay.",
        risk: Risk::ShutsUserOut,
        applies: |user| !is_inactive(user),
        request: |user| {
            RestRequest::on("PATCH", Kind::User, &user.id).with(json!({"inactive": true}))
        },
        run: |console, cx, user| {
            run(
                console,
                cx,
                user,
                administer::deactivate,
                Notice::Deactivated,
            )
        },
    },
    Action {
        name: ACTIVATE,
        label: "Activate",
        purpose: "When someone comes back.",
        consequence: "They can sign in again, with the password and roles that they had.",
        risk: Risk::Mild,
        applies: is_inactive,
        request: |user| {
            RestRequest::on("PATCH", Kind::User, &user.id).with(json!({"inactive": null}))
        },
        run: |console, cx, user| run(console, cx, user, administer::activate, Notice::Activated),
    },
    Action {
        consequence: "They are signed out, and their roles and their links in policies go too. You can restore all \
                      of that from their history, but their password and second factor are gone for good.",
        ..resources::DELETE
    },
];

/// For an action that is meant to let a user in: what will keep them out all the same.
pub fn caution(console: &Console, action: &Action, user: &Resource) -> Option<String> {
    let helping = [
        RESET.name,
        MAIL_RESET,
        CLEAR_SECOND_FACTOR,
        LIFT_THROTTLE,
        invitations::INVITE.name,
        invitations::PRINT.name,
    ];
    let is_helping = helping.contains(&action.name);
    if !is_helping && action.name != ACTIVATE {
        return None;
    }
    let dates = dates::words(console, user).unwrap_or_default();
    let (cause, remedy) = match dates::phase(console, user) {
        _ if is_helping && is_inactive(user) => ("is deactivated".into(), "they are activated"),
        Phase::Current => return None,
        Phase::Ahead => (format!("has not started yet ({dates})"), "their first day"),
        Phase::Over => (format!("has ended ({dates})"), "their dates are changed"),
        Phase::Unreadable => ("has unreadable dates".into(), "those are mended"),
    };
    Some(format!(
        "This account {cause}. Whatever you do here, they cannot sign in until {remedy}."
    ))
}

fn about(route: &'static str, user: &Resource) -> RestRequest {
    RestRequest::new("POST", route).with(json!({"userId": user.id}))
}

fn run<T>(
    console: &Console,
    cx: &Authorized,
    user: &Resource,
    flow: fn(&Authorized, &str) -> Result<T, ResourceError>,
    notice: Notice,
) -> Reply {
    flow(cx, &user.id)?;
    Ok(console.done(&rest::address(Kind::User, &user.id), notice))
}

fn hand_out_link(console: &Console, cx: &Authorized, user: &Resource) -> Reply {
    let link = reset::force(cx, &user.id)?;
    let advice = "It works once, for 15 minutes. Whoever has it can set the password, so give it to nobody else.";
    let caution = caution(console, &RESET, user).unwrap_or_default();
    console.show(&ShownOnce {
        frame: console,
        title: "Here is the reset link",
        advice: format!("{advice} {caution}").trim_end(),
        values: &[("Reset link", link.url.reveal())],
        back: console.page_of(user),
        next: None,
    })
}
