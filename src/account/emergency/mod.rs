//! Emergency access: a person takes a Role for a short time, by a rule that an administrator wrote.
//!
//! What they take is an ordinary Role with a `period`, so it ends at the instant, everywhere.

pub(super) mod letter;
mod review;

use serde_json::json;

pub use review::review;

use super::admission;
use super::identity::Identity;
use super::machine::Step;
use super::second_factor::fresh;
use super::second_factor::upkeep::UpkeepError;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::random_id;
use crate::failure::Failure;
use crate::model::emergency::{Rule, Use};
use crate::model::{Kind, Session, User, reference};
use crate::policy::Authorized;
use crate::resource::{self, Expect, ResourceError};
use crate::store::{Db, Tx};
use crate::text::Text;

pub const LONGEST_REASON: usize = 500;

#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum EmergencyError {
    Reason,
    NotOffered,
    NeedsSecondFactor,
    #[error(transparent)]
    Proof(#[from] UpkeepError),
    #[error(transparent)]
    Resource(#[from] ResourceError),
}

impl EmergencyError {
    pub fn text(&self) -> Text {
        match self {
            Self::Reason => Text::new("emergency-no-reason").with("most", LONGEST_REASON),
            Self::NotOffered => Text::new("emergency-not-offered"),
            Self::NeedsSecondFactor => Text::new("emergency-needs-factor"),
            Self::Proof(error) => error.text(),
            Self::Resource(_) => Text::of_english(&self.to_string()),
        }
    }
}

/// What a user could take now, and what they have taken.
#[derive(Default)]
pub struct Standing {
    /// One for each Role.
    pub offers: Vec<Rule>,
    pub in_force: Vec<Use>,
}

pub fn standing(db: &Db, cx: &Context, user: &User) -> Result<Standing, Failure> {
    let in_force = db.emergency_uses_in_force(user.id(), cx.now)?;
    let roles = cx.roles_in_force(db, user.id())?;
    let mut given = roles.clone();
    // A Role that was taken leads to no other.
    given.retain(|role| in_force.iter().all(|it| it.id != role.resource().id));
    let mut rules = db.auth_config()?.emergency_rules();
    rules.retain(|rule| {
        user.may_sign_in(cx.local_now())
            && given.iter().any(|it| it.name() == rule.holder)
            && roles.iter().all(|it| it.name() != rule.role)
    });
    Ok(Standing {
        offers: merged(rules),
        in_force,
    })
}

/// Gives the Session's user a Role. They must have proved afresh that it is they.
pub fn take(
    cx: &Context,
    session: &Session,
    role: &str,
    reason: &str,
) -> Result<(), EmergencyError> {
    let reason = Vec::from_iter(reason.split_whitespace()).join(" ");
    let reason = reason.replace(char::is_control, "\u{fffd}");
    if !reason.contains(char::is_alphanumeric) || reason.chars().count() > LONGEST_REASON {
        return Err(EmergencyError::Reason);
    }
    cx.store.write(|tx| {
        let (user, _) = fresh::confirm(tx, cx, session)?;
        let mut offers = standing(tx, cx, &user)?.offers.into_iter();
        let rule = offers
            .find(|it| it.role == role)
            .ok_or(EmergencyError::NotOffered)?;
        let taken = Use {
            id: random_id(),
            user_id: user.id().to_owned(),
            role: rule.role.clone(),
            reason,
            taken: cx.now,
            ends: cx.now.plus_secs(rule.duration),
            review: None,
        };
        give(tx, cx, &taken)?;
        // The operator may require more of the Role's holders than this sign-in has shown.
        match admission::next_step(tx, cx, &Identity::of_session(user.clone(), session), None) {
            Ok(Step::Done) => {}
            Err(admission::AdmissionError::Failure(failure)) => return Err(failure.into()),
            _ => return Err(EmergencyError::NeedsSecondFactor),
        }
        audit::record(tx, cx, &event(&taken, &rule))?;
        Ok(letter::post(tx, cx, &user, &taken, &rule.notify)?)
    })
}

/// Ends all that the user has taken, before its time.
pub fn give_back(cx: &Context, user: &User) -> Result<(), ResourceError> {
    cx.store.write(|tx| {
        let in_force = tx.emergency_uses_in_force(user.id(), cx.now)?;
        in_force.iter().try_for_each(|it| remove(tx, cx, it))
    })
}

/// A step of the background job: deletes a Role that has ended, which gives no rights any more but
/// would keep its holder guarded. Returns whether there was one.
pub fn tidy(cx: &Context) -> Result<bool, Failure> {
    let Some(lapsed) = cx.store.read(|db| db.lapsed_emergency_use(cx.now))? else {
        return Ok(false);
    };
    let removed = cx.store.write(|tx| remove(tx, cx, &lapsed));
    removed.map(|()| true).map_err(ResourceError::unexpected)
}

/// Of several rules for one Role the longest counts, and everyone whom any of them names is mailed.
fn merged(rules: Vec<Rule>) -> Vec<Rule> {
    let mut offers: Vec<Rule> = Vec::new();
    for rule in rules {
        match offers.iter_mut().find(|it| it.role == rule.role) {
            Some(offer) => {
                offer.notify.extend(rule.notify);
                if rule.duration > offer.duration {
                    (offer.holder, offer.duration) = (rule.holder, rule.duration);
                }
            }
            None => offers.push(rule),
        }
    }
    for offer in &mut offers {
        offer.notify.sort();
        offer.notify.dedup();
    }
    offers
}

fn give(tx: &Tx, cx: &Context, taken: &Use) -> Result<(), ResourceError> {
    let role = json!({
        "name": taken.role,
        "user": reference(Kind::User, &taken.user_id),
        "description": "Emergency access",
        "period": {"end": taken.ends.to_string()},
    });
    // A full administrator's rule stands in for the right to give any Role.
    let cx = &cx.with_full_rights();
    let role = resource::validate(cx, Kind::Role, Some(&taken.id), role, None)?;
    let role = role.exempt_from_profiles();
    resource::commit(tx, &Authorized::by_own_rules(cx), role, Expect::Absent)?;
    Ok(tx.add_emergency_use(taken)?)
}

fn remove(tx: &Tx, cx: &Context, taken: &Use) -> Result<(), ResourceError> {
    let cx = &cx.with_full_rights();
    let cx = &Authorized::by_own_rules(cx);
    resource::remove(tx, cx, Kind::Role, &taken.id, Expect::Anything).map(drop)
}

fn event(taken: &Use, rule: &Rule) -> Event {
    let words = format!("Emergency access taken: {}", taken.role);
    Event::security("emergency-access", &words)
        .on(Kind::User, &taken.user_id)
        .with_detail("id", &taken.id)
        .with_detail("holder", &rule.holder)
        .with_detail("role", &taken.role)
        .with_detail("until", taken.ends.to_string())
        .with_remark(&taken.reason)
}

impl From<Failure> for EmergencyError {
    fn from(failure: Failure) -> EmergencyError {
        EmergencyError::Resource(failure.into())
    }
}
