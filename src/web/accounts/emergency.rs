//! Taking emergency access, and giving it back.

use askama::Template;
use askama::filters::HtmlSafe;

use super::fresh_proof::Guarded;
use super::overview::HOME as ACCOUNT;
use super::{own, session_of};
use crate::account::emergency::{self, EmergencyError, LONGEST_REASON, Standing};
use crate::account::second_factor::upkeep::UpkeepError;
use crate::model::emergency::Rule;
use crate::text::{Text, dates};
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::page::notice::{self, Notice};
use crate::web::problem::Problem;
use crate::web::route::{Reply, Route};

const PAGE: Guarded = Guarded {
    home: "/auth/emergency",
    confirm: "/auth/emergency/confirm",
    purpose: "purpose-emergency",
};
const OPERATION: &str = "auth-emergency";

pub const ROUTES: &[Route] = &[
    own("GET", PAGE.home, OPERATION, |call| show(call, None, None)),
    own("POST", PAGE.home, OPERATION, take),
    own("POST", PAGE.confirm, OPERATION, |call| PAGE.confirm(call)),
    own("POST", "/auth/emergency/end", OPERATION, give_back),
];

/// A part of the account page. It is empty for someone whom no rule concerns.
#[derive(Template)]
#[template(path = "account/emergency_section.html")]
pub struct Section<'a> {
    frame: &'a Frame,
    standing: Standing,
}

impl HtmlSafe for Section<'_> {}

#[derive(Template)]
#[template(path = "account/emergency.html")]
struct TakePage<'a> {
    frame: &'a Frame,
    offers: Vec<Rule>,
    chosen: &'a str,
    reason: &'a str,
    alert: Option<&'a Text>,
    error: Option<&'a Text>,
}

impl<'a> Section<'a> {
    pub fn of(call: &Call, frame: &'a Frame) -> Result<Section<'a>, Problem> {
        let standing = standing(call)?;
        Ok(Section { frame, standing })
    }
}

impl TakePage<'_> {
    fn is_chosen(&self, offer: &Rule) -> bool {
        self.offers.len() == 1 || offer.role == self.chosen
    }

    fn length(&self, offer: &Rule) -> Text {
        dates::duration(offer.duration)
    }
}

fn standing(call: &Call) -> Result<Standing, Problem> {
    let (cx, user) = (&call.cx, call.user()?);
    Ok(cx.store.read(|db| emergency::standing(db, cx, user))?)
}

/// `alert` is about the whole form, and `error` about the reason.
fn show(call: &Call, alert: Option<&Problem>, error: Option<&Problem>) -> Reply {
    let offers = standing(call)?.offers;
    if offers.is_empty() {
        return alert.map_or_else(|| Ok(call.redirect(ACCOUNT)), |it| Err(it.clone()));
    }
    if let Some(question) = PAGE.question(call, None)? {
        return Ok(question);
    }
    let (frame, typed) = (&Frame::of(call), call.form()?);
    let page = TakePage {
        frame,
        offers,
        chosen: typed.get("role").unwrap_or_default(),
        reason: typed.get("reason").unwrap_or_default(),
        alert: alert.map(Problem::text),
        error: error.map(Problem::text),
    };
    frame.show_with(&page, alert.or(error))
}

fn take(call: &Call) -> Reply {
    let [role, reason] = ["role", "reason"].map(|name| call.form().ok()?.get(name));
    let (role, reason) = (role.unwrap_or_default(), reason.unwrap_or_default());
    let refusal = match emergency::take(&call.cx, session_of(call)?, role, reason) {
        Ok(()) => {
            return Ok(notice::leave(
                call,
                call.redirect(ACCOUNT),
                Notice::EmergencyTaken,
            ));
        }
        Err(EmergencyError::Proof(UpkeepError::NotFresh)) => return Ok(call.redirect(PAGE.home)),
        Err(EmergencyError::Proof(error)) => return Err(error.into()),
        Err(EmergencyError::Resource(error)) => return Err(error.into()),
        Err(refusal) => refusal,
    };
    match refusal {
        EmergencyError::Reason => show(call, None, Some(&Problem::told(422, refusal.text()))),
        _ => show(call, Some(&Problem::told(403, refusal.text())), None),
    }
}

fn give_back(call: &Call) -> Reply {
    emergency::give_back(&call.cx, call.user()?)?;
    Ok(notice::leave(
        call,
        call.redirect(ACCOUNT),
        Notice::EmergencyEnded,
    ))
}
