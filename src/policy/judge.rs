//! Tries policies against one request. Deciding and explaining run this same code; an explanation
//! only has a [`Witness`] looking on.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};

use super::explain::Witness;
use super::facts::{BODY, Facts, set};
use super::matcho::Matcho;
use super::rule::Rule;
use super::smart::{Claims, Uncovered};
use super::{Policies, Policy, Request, token};
use crate::context::Context;
use crate::failure::Failure;
use crate::memory;
use crate::model::pattern::{Effort, MatchError};
use crate::store::sql::{SqlError, Template};

const SQL_TIME_LIMIT: Duration = Duration::from_millis(250);
/// Rules read copies of the body, one under each of its names.
const BODY_VALUES_PER_GIBIBYTE: usize = 500_000;

/// Why a policy gave no answer.
pub(super) enum Trouble {
    /// It admits nothing, and the others are still tried.
    Policy(String),
    Server(Failure),
}

impl From<Failure> for Trouble {
    fn from(failure: Failure) -> Trouble {
        Trouble::Server(failure)
    }
}

impl From<MatchError> for Trouble {
    fn from(error: MatchError) -> Trouble {
        Trouble::Policy(error.to_string())
    }
}

impl From<SqlError> for Trouble {
    fn from(error: SqlError) -> Trouble {
        match error.is_unavailable() {
            true => Failure::Unavailable("unavailable-policy-query").into(),
            false => Trouble::Policy(error.to_string()),
        }
    }
}

pub(super) type Verdict = Result<bool, Trouble>;

pub(super) struct Judge<'a> {
    pub policies: &'a Policies,
    pub cx: &'a Context<'a>,
    pub request: &'a Request<'a>,
    pub facts: Facts<'a>,
    pub witness: Option<Witness<'a>>,
    /// The body has not arrived, and a rule that depends on it gets the benefit of the doubt.
    pub awaits_body: bool,
    /// Of the policy that is being tried, with all its rules and roles.
    effort: Effort,
    reads_body: bool,
    /// It is for certain users, clients or Roles, and not for whoever meets its rule.
    names_caller: bool,
}

impl<'a> Judge<'a> {
    pub fn new(policies: &'a Policies, cx: &'a Context<'a>, request: &'a Request<'a>) -> Judge<'a> {
        Judge {
            policies,
            cx,
            request,
            facts: Facts::new(cx, request),
            witness: None,
            awaits_body: false,
            effort: Effort::default(),
            reads_body: false,
            names_caller: false,
        }
    }

    /// Whether a candidate admits the request.
    pub fn admits(&mut self, policy: &Policy) -> Result<bool, Failure> {
        let roles = self.facts.roles_for(policy.role_name.as_deref())?;
        match self.try_with(policy, &roles) {
            Ok(admits) => Ok(admits),
            Err(Trouble::Server(failure)) => Err(failure),
            Err(Trouble::Policy(error)) => {
                tracing::warn!(policy = policy.id, error, "a policy failed to evaluate");
                Ok(false)
            }
        }
    }

    /// Tries the policy's rule with each of `roles`, and each set of its parameters.
    pub fn try_with(&mut self, policy: &Policy, roles: &[Value]) -> Verdict {
        self.effort = Effort::default();
        self.reads_body = self.awaits_body && policy.reads.has_body();
        let is_linked = policy.links.iter().any(|(kind, _)| *kind != "Operation");
        self.names_caller = is_linked || policy.role_name.is_some();
        for role in roles {
            if policy.reads.has_body()
                && let Some(limit) =
                    memory::limit_passed(self.facts.body_values(), BODY_VALUES_PER_GIBIBYTE)
            {
                let error = format!("it reads the body, which has over {limit} values");
                return Err(Trouble::Policy(error));
            }
            self.facts.build(policy.reads)?;
            set(&mut self.facts.object, "role", role.clone());
            for parameters in policy.parameters(self.request.caller) {
                set(&mut self.facts.object, "parameters", parameters.clone());
                if self.holds(&policy.rule)? && self.admits_effect(policy)? {
                    // Nothing excuses a policy that has run out of time on the way.
                    self.effort.check()?;
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub fn holds(&mut self, rule: &Rule) -> Verdict {
        let (object, effort) = (&self.facts.object, &self.effort);
        match rule {
            Rule::Matcho(pattern) if self.awaits_body => {
                Ok(pattern.might_match(object, &BODY, effort)?)
            }
            Rule::Schema(schema) if self.awaits_body && schema.names_body => self.might_hold(rule),
            Rule::Sql(_) if self.awaits_body && self.reads_body => self.might_hold(rule),
            Rule::Allow => Ok(true),
            Rule::Never(reason) => Ok(self.stop(reason)),
            Rule::Matcho(pattern) => matches(pattern, object, effort, &mut self.witness),
            Rule::Schema(schema) => {
                let valid = schema.matches(object, effort);
                if let Some(witness) = self.witness.as_mut().filter(|_| valid != Ok(true)) {
                    witness.examine(object, |shown| {
                        Vec::from_iter(schema.explain(shown, effort))
                    });
                }
                Ok(valid?)
            }
            Rule::Sql(template) => self.query(template),
            Rule::And(rules) => self.until(false, "and", rules),
            Rule::Or(rules) => self.until(true, "or", rules),
            Rule::Rpc(methods) => self.call(methods),
            Rule::SignedRpc => self.signed_call(),
            Rule::Smart => Ok(match Claims::of(self.request.caller).grant(self.request) {
                Ok(()) if self.exceeds_user()? => self.stop(&Uncovered::BeyondUser.to_string()),
                Ok(()) => true,
                Err(uncovered) => self.stop(&uncovered.to_string()),
            }),
        }
    }

    /// Whether a schema or a query could hold once a bundle has arrived. Neither can be tried in
    /// part, so one that is for everybody must admit a sample, or it would vouch for any caller.
    fn might_hold(&mut self, rule: &Rule) -> Verdict {
        if self.names_caller {
            return Ok(true);
        }
        let entry = json!({"request": {"method": "PUT", "url": "User/x"}, "resource": {"resourceType": "User"}});
        let bundle = |kind, entry| json!({"resourceType": "Bundle", "type": kind, "entry": entry});
        let bundles = ["transaction", "batch"].into_iter();
        let bundles =
            bundles.flat_map(|kind| [bundle(kind, json!([entry])), bundle(kind, json!([]))]);
        self.awaits_body = false;
        let holds = bundles.chain([json!([entry["resource"]])]).any(|sample| {
            let absent = self.facts.swap_body(&sample);
            let verdict = self.holds(rule);
            self.facts.restore_body(absent);
            matches!(verdict, Ok(true))
        });
        self.awaits_body = true;
        Ok(holds)
    }

    /// In front of a FHIR server, the policy that opens clinical data to an app's `user/*` must
    /// not also open our own types to it.
    fn exceeds_user(&self) -> Result<bool, Failure> {
        let request = self.request;
        let is_own = request.gate.is_none() && !request.is_upstream;
        let has_upstream = self.cx.settings.fhir.fhir_upstream.is_some();
        let is_lent = has_upstream && is_own && request.caller.user.is_some();
        Ok(is_lent && !self.policies.admits_user(self.cx, request)?)
    }

    /// Runs inline rules in order until one gives the `decisive` answer.
    fn until(&mut self, decisive: bool, key: &str, rules: &[Rule]) -> Verdict {
        for (index, rule) in rules.iter().enumerate() {
            if let Some(witness) = &mut self.witness {
                witness.place.push(format!("{key}[{index}]"));
            }
            let answer = self.holds(rule);
            if let Some(witness) = &mut self.witness {
                witness.place.pop();
            }
            if answer? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }

    fn query(&mut self, template: &Template) -> Verdict {
        let bound = template.bind(&self.facts.object)?;
        if let Some(witness) = &mut self.witness {
            witness.clear_query(template, &bound, &self.facts.object)?;
        }
        let sandbox = self.policies.sandbox(self.cx);
        let admits = sandbox.admits(&bound, self.cx.now, SQL_TIME_LIMIT)?;
        Ok(admits || self.stop("the query gave no row, or one that is not true"))
    }

    fn call(&mut self, methods: &BTreeMap<String, Option<Matcho>>) -> Verdict {
        let pattern = match self.request.rpc_method().and_then(|it| methods.get(it)) {
            None => return Ok(self.stop("the request calls none of the policy's RPC methods")),
            Some(None) => return Ok(true),
            Some(Some(pattern)) => pattern,
        };
        let mut object = self.facts.object.clone();
        set(&mut object, "params", self.request.rpc_params().clone());
        matches(pattern, &object, &self.effort, &mut self.witness)
    }

    fn signed_call(&mut self) -> Verdict {
        let Some((maker, call)) = token::redeem(self.cx, self.request)? else {
            return Ok(self.stop("the request has no live policy token for this call"));
        };
        // The call lacks the token, so a `signed-rpc` policy cannot vouch for the maker in turn.
        let as_maker = Request {
            caller: &maker,
            body: Some(&call),
            ..self.request.clone()
        };
        let denial = self.policies.denial(self.cx, &as_maker)?;
        Ok(denial.is_none() || self.stop("the token's maker may not make this call"))
    }

    /// Always `false`: the rule does not hold, for `reason`.
    pub fn stop(&mut self, reason: &str) -> bool {
        if let Some(witness) = &mut self.witness {
            witness.note(reason);
        }
        false
    }
}

fn matches(
    pattern: &Matcho,
    object: &Value,
    effort: &Effort,
    witness: &mut Option<Witness>,
) -> Verdict {
    let matched = pattern.matches(object, object, effort);
    if let Some(witness) = witness.as_mut().filter(|_| matched != Ok(true)) {
        witness.examine(object, |shown| pattern.explain(shown, shown, effort));
        effort.lap()?;
    }
    Ok(matched?)
}
