//! Access policies. A request is denied unless a policy admits it, and a policy that fails to
//! evaluate admits nothing.
//!
//! [`catalog`] keeps the policies compiled and finds a request's candidates; [`judge`] tries each
//! [`rule`] against the [`facts`]. A token's audience and [`smart`] scopes can only take away.

pub mod administrators;
mod authorized;
mod body_limits;
mod catalog;
mod compiled;
mod conceal;
mod explain;
mod facts;
mod flaw;
pub mod gate;
mod json_schema;
mod judge;
pub mod matcho;
pub mod passkeys;
mod payload;
mod privilege;
mod purview;
mod request;
mod rights;
mod rule;
pub mod smart;
pub mod token;

use std::sync::OnceLock;

pub use authorized::{Authorized, Reach};
pub use compiled::Policy;
pub use explain::{Explanation, Trace};
pub use flaw::Flaw;
pub use purview::may_show_secrets;
pub use request::{Request, sql_statement};
pub use rights::Rights;

use crate::context::Context;
use crate::failure::Failure;
use crate::model::Object;
use crate::model::fields::Fault;
use crate::store::sql::Sandbox;
use catalog::Catalog;
use judge::Judge;

/// The stored policies, and the connections on which their SQL runs.
#[derive(Default)]
pub struct Policies {
    /// The addresses at which a browser needs no policy.
    pub gate_apps: gate::GateApps,
    catalog: Catalog,
    sandbox: OnceLock<Sandbox>,
}

/// Why a request is denied.
#[derive(Debug, thiserror::Error)]
pub enum Denial {
    #[error("no policy admits the request")]
    NoPolicy,
    #[error("the token's audience is another address")]
    Audience,
    #[error(transparent)]
    Scope(#[from] smart::Uncovered),
}

impl Denial {
    /// The reason without anything of the request, for the audit trail.
    pub fn in_short(&self) -> &'static str {
        match self {
            Denial::NoPolicy => "No policy admits the request",
            Denial::Audience => "The token's audience is another address",
            Denial::Scope(_) => "The token's scopes do not cover the request",
        }
    }
}

impl Policies {
    /// What the request may write if it is admitted, or why it is denied.
    pub fn admit(&self, cx: &Context, request: &Request) -> Result<Result<Reach, Denial>, Failure> {
        let denial = self.denial(cx, request)?;
        if denial.is_none() && request.gate.is_none() && self.hides_secrets(cx, request)? {
            cx.actor.secrets.hide();
        }
        Ok(denial.map_or_else(|| Ok(Reach::of(request)), Err))
    }

    /// For a request that is admitted: whether only policies with `hideSecrets` admit it.
    fn hides_secrets(&self, cx: &Context, request: &Request) -> Result<bool, Failure> {
        let index = self.catalog.current(cx)?;
        if !index.candidates(request).any(|it| it.hides_secrets) {
            return Ok(false);
        }
        let mut judge = Judge::new(self, cx, request);
        for policy in index.candidates(request).filter(|it| !it.hides_secrets) {
            if judge.admits(policy)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Why the request is denied, or `None` if it is admitted.
    pub fn denial(&self, cx: &Context, request: &Request) -> Result<Option<Denial>, Failure> {
        if let Err(denial) = check_token(cx, request) {
            return Ok(Some(denial));
        }
        let index = self.catalog.current(cx)?;
        let mut judge = Judge::new(self, cx, request);
        for policy in index.candidates(request) {
            if judge.admits(policy)? {
                return self.beyond_user(cx, request);
            }
        }
        Ok(Some(Denial::NoPolicy))
    }

    /// What a request for the upstream may read and write there, if it is admitted.
    pub fn rights(
        &self,
        cx: &Context,
        request: &Request,
    ) -> Result<Result<Rights, Denial>, Failure> {
        let rights = match Rights::claimed(request.caller) {
            Ok(all) if all.is_lent && !self.admits_user(cx, request)? => {
                Rights::without_lent(request.caller)
            }
            claimed => claimed,
        };
        Ok(rights.map_err(Denial::from))
    }

    /// Denies a request for a FHIR server that only scopes cover which the user cannot lend.
    fn beyond_user(&self, cx: &Context, request: &Request) -> Result<Option<Denial>, Failure> {
        if !request.is_upstream {
            // No EHR has vouched for a patient whom the user has picked.
            let is_lent = request.gate.is_some()
                && rights::is_picked(request.caller)
                && request.operation != Some(gate::Interaction::Capabilities.operation_id())
                && !smart::Claims::of(request.caller).reads_own_record(request);
            let is_beyond = is_lent && !self.admits_user(cx, request)?;
            return Ok(is_beyond.then(|| smart::Uncovered::BeyondUser.into()));
        }
        let (route, method) = (gate::FhirRoute::own(request.line), &request.line.method);
        Ok(match self.rights(cx, request)? {
            Ok(rights) if rights.cover(route, method).is_ok() => None,
            Ok(_) => Some(smart::Uncovered::BeyondUser.into()),
            Err(denial) => Some(denial),
        })
    }

    /// Whether the token's user could make the request without the app.
    fn admits_user(&self, cx: &Context, request: &Request) -> Result<bool, Failure> {
        let user = rights::without_app(request.caller);
        let own = Request {
            caller: &user,
            ..request.clone()
        };
        Ok(self.denial(cx, &own)?.is_none())
    }

    /// Whether some body could get a request admitted that has none yet. It errs towards yes.
    pub fn might_admit(&self, cx: &Context, request: &Request) -> Result<bool, Failure> {
        let index = self.catalog.current(cx)?;
        let mut judge = Judge::new(self, cx, request);
        judge.awaits_body = true;
        for policy in index.candidates(request) {
            if judge.admits(policy)? {
                return Ok(check_token(cx, request).is_ok());
            }
        }
        Ok(false)
    }

    pub fn sandbox(&self, cx: &Context) -> &Sandbox {
        let open = || Sandbox::new(&cx.settings.server.db);
        self.sandbox.get_or_init(open)
    }
}

/// The faults for which an AccessPolicy is refused when it is saved.
pub fn check(policy: &Object) -> Vec<Fault> {
    let flaw = Policy::compile("", policy).err();
    Vec::from_iter(flaw.map(|flaw| flaw.into_fault("AccessPolicy")))
}

/// Holds a request to the limits that its token carries, whatever the policies say.
fn check_token(cx: &Context, request: &Request) -> Result<(), Denial> {
    let claims = smart::Claims::of(request.caller);
    if let Some(forwarded) = request.gate
        && !claims.audiences.is_empty()
        && !claims.audiences.iter().any(|it| forwarded.fits(it))
    {
        return Err(Denial::Audience);
    }
    // RFC 9068 §4: a token that was made for another service must not open our own routes.
    let own_audience = request.caller.session.as_ref().and_then(|it| it.audience());
    if cx.is_strict()
        && request.gate.is_none()
        && own_audience.is_some_and(|it| !cx.base.is_named_by(it))
    {
        return Err(Denial::Audience);
    }
    if request.is_upstream && !claims.audiences.is_empty() {
        let ours = [cx.fhir_base(), cx.base.url("/fhir"), cx.base.to_string()];
        let is_ours = |aud: &&str| ours.iter().any(|it| it == aud.trim_end_matches('/'));
        if !claims.audiences.iter().any(is_ours) {
            return Err(Denial::Audience);
        }
    }
    if claims.is_binding || request.is_upstream {
        claims.cover(request)?;
    }
    Ok(())
}
