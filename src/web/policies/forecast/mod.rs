//! What would come of a request, for the console's tester. Each step is the code that a real request
//! meets: admission, the router, the guard and, in a dry run, the route's handler.

mod at_gate;
mod own;
mod rehearsal;

use std::cell::Cell;

use serde_json::Value;

use super::trial::may_query;
use crate::failure::Failure;
use crate::model::caller::{Caller, Credential};
use crate::model::client::Flow;
use crate::oauth::OAuthError;
use crate::oauth::supposed::Party;
use crate::policy::{Explanation, Request};
use crate::web::call::Call;
use crate::web::problem::Problem;

/// A request that nobody has made. Whoever asks must be allowed to read its party and the policies.
pub struct Question<'a> {
    pub party: Party<'a>,
    pub method: &'a str,
    /// The scheme and the host of a server behind the gate. `None` is for our own routes.
    pub origin: Option<(&'a str, &'a str)>,
    /// The path and the query.
    pub address: &'a str,
    pub body: Option<&'a Value>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Allowed,
    /// Every check that could be made has passed, and others are left.
    AllowedSoFar,
    /// The caller has the right, and something else is wrong with the request.
    Fails,
    /// Some entries of a batch are denied.
    PartlyDenied,
    Denied,
    /// A policy that might admit it could not be tried for whoever asks.
    Unknown,
    NotServed,
}

pub struct Forecast {
    pub outcome: Outcome,
    /// A sentence, without its full stop.
    pub reason: String,
    /// What has been assumed, and what could not be told.
    pub notes: Vec<String>,
    /// Absent if the policies are not asked.
    pub explanation: Option<Explanation>,
}

pub fn of(asker: &Call, question: &Question) -> Result<Forecast, Problem> {
    match question.origin {
        Some(origin) => at_gate::forecast(asker, question, origin),
        None => own::forecast(asker, question),
    }
}

impl Forecast {
    fn new(outcome: Outcome, reason: impl Into<String>) -> Forecast {
        Forecast {
            outcome,
            reason: reason.into(),
            notes: Vec::new(),
            explanation: None,
        }
    }

    fn noting(mut self, note: impl Into<String>) -> Forecast {
        self.notes.push(note.into());
        self
    }

    /// What the policies make of a request. Only the queries that `asker` could run are tried.
    fn by_policies(asker: &Call, request: &Request) -> Result<Forecast, Failure> {
        let has_gap = Cell::new(false);
        let may_run = |statement: &Value| {
            let may = may_query(asker, statement);
            has_gap.set(has_gap.get() || !may);
            may
        };
        let explanation = asker.app.policies.explain(&asker.cx, request, &may_run)?;
        let forecast = match &explanation.denial {
            None => Forecast::new(Outcome::Allowed, "A policy admits it, and one is enough"),
            Some(_) if has_gap.get() => Forecast::new(
                Outcome::Unknown,
                "A policy runs a query, and trying that needs the right to /$sql",
            ),
            Some(denial) => Forecast::new(Outcome::Denied, format!("Because {denial}")),
        };
        Ok(Forecast {
            explanation: Some(explanation),
            ..forecast
        })
    }

    /// Says which credential the request has been judged with.
    fn made_by(mut self, caller: &Caller) -> Forecast {
        let flow = caller.session.as_ref().and_then(|it| it.flow());
        let credential = match (caller.credential, flow) {
            (Credential::None, _) => "no credential".to_owned(),
            (Credential::Basic, _) => "the client's ID and secret".to_owned(),
            (_, None) => "the cookie of the user's browser".to_owned(),
            (_, Some(Flow::Gate)) => "the app's cookie in the user's browser".to_owned(),
            (_, Some(Flow::Provisioning)) => "the client's provisioning token".to_owned(),
            (_, Some(flow)) => format!("a new token of the {} grant", flow.key()),
        };
        let mut note = format!("The request is judged with {credential}");
        if caller.is_delegated() {
            note += ", to which the user has consented. A third-party app does not get its user's rights";
        }
        self.notes.insert(0, note);
        self
    }
}

/// The party as a caller, or the forecast for one who cannot get a credential.
fn caller_of(
    asker: &Call,
    party: Party,
    is_scim: bool,
) -> Result<Result<Caller, Forecast>, Failure> {
    let cx = &asker.cx;
    let refusal = match party.caller(cx, is_scim) {
        Ok(caller) => return Ok(Ok(caller)),
        Err(OAuthError::Failure(failure)) => return Err(failure),
        Err(refusal) => refusal,
    };
    let reason = format!("This caller cannot sign in. {refusal}");
    let mut forecast = Forecast::new(Outcome::Denied, reason);
    if !cx.is_strict() && party.user.is_some_and(|it| it.is_inactive()) {
        forecast = forecast.noting(
            "Outside strict mode, a Session that the user still has from before goes on working. \
             Deactivating in the console ends those",
        );
    }
    Ok(Err(forecast))
}
