//! Trying a pattern or a policy without storing it, and explaining a decision.

use serde_json::{Value, json};

use super::described::with_request;
use crate::audit::{self, Event};
use crate::model::pattern::{Effort, Room};
use crate::model::{Kind, fields};
use crate::policy::matcho::Matcho;
use crate::policy::{Explanation, Flaw, Policy};
use crate::resource::ResourceError;
use crate::web::call::Call;
use crate::web::guard;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

pub const ROUTES: &[Route] = &[
    Route::new("POST", "/$matcho", "matcho", Access::Policy, try_pattern)
        .about("List where a value departs from a Matcho pattern"),
    Route::new(
        "POST",
        "/auth/test-policy",
        "auth-test-policy",
        Access::Policy,
        try_policy,
    )
    .about("Try one policy, or all stored ones, against a described request"),
];

/// How the stored policies judge the request that `described` stands for, in the form that
/// `/auth/test-policy` takes. It shows the policies, so the caller must be allowed to list them.
fn explain(call: &Call, described: &Value) -> Result<Explanation, Problem> {
    guard::authorize(call, &call.router().find("GET", "/AccessPolicy")?, None)?;
    with_request(call, described, |request| {
        let policies = &call.app.policies;
        Ok(policies.explain(&call.cx, request, &|it| may_query(call, it))?)
    })
}

/// The same for one AccessPolicy that need not be stored.
fn explain_draft(call: &Call, described: &Value, policy: &Value) -> Result<Explanation, Problem> {
    let policy = fields::normalize(Kind::AccessPolicy, policy.clone());
    let policy = policy.map_err(ResourceError::Invalid)?;
    let policy = Policy::compile(policy.id.as_deref().unwrap_or_default(), &policy.body);
    let policy = policy.map_err(|flaw| flawed(flaw, "AccessPolicy"))?;
    if policy.runs_sql() {
        guard::authorize(call, &call.router().find("POST", "/$sql")?, None)?;
        audit::record_alone(&call.cx, &Event::sql())?;
    }
    with_request(call, described, |request| {
        let policies = &call.app.policies;
        Ok(policies.explain_draft(&call.cx, request, &policy, &|it| may_query(call, it))?)
    })
}

fn try_policy(call: &Call) -> Reply {
    let body = call.document()?;
    let described = required(body, "request")?;
    let Some(policy) = body.get("policy").filter(|it| !it.is_null()) else {
        return Ok(call.reply(200, &json!(explain(call, described)?)));
    };
    let explanation = explain_draft(call, described, policy)?;
    let reply = json!({
        "request": explanation.request,
        "operation": explanation.request["operation"],
        "policy": policy,
        "result": explanation.policies.first(),
    });
    Ok(call.reply(200, &reply))
}

fn try_pattern(call: &Call) -> Reply {
    let body = call.document()?;
    let (pattern, resource) = (required(body, "matcho")?, required(body, "resource")?);
    let matcho =
        Matcho::compile(pattern, &mut Room::default()).map_err(|flaw| flawed(flaw, "matcho"))?;
    let effort = Effort::default();
    let result = matcho.explain(resource, body.get("context").unwrap_or(resource), &effort);
    if let (Err(error), false) = (effort.check(), result.is_empty()) {
        return Err(Problem::new(422, format!("There is no answer: {error}")));
    }
    let reply = json!({"matcho": pattern, "resource": resource, "result": result});
    Ok(call.reply(200, &reply))
}

/// A policy may limit `/$sql` to certain texts, so each query is judged as it would run.
pub fn may_query(call: &Call, statement: &Value) -> bool {
    let target = call.router().find("POST", "/$sql");
    let answer = target.and_then(|target| guard::permits(call, &target, Some(statement)));
    answer.unwrap_or(false)
}

fn required<'a>(body: &'a Value, key: &str) -> Result<&'a Value, Problem> {
    let missing = || Problem::new(422, format!("The body needs the key {key}"));
    body.get(key).ok_or_else(missing)
}

fn flawed(flaw: Flaw, root: &str) -> Problem {
    ResourceError::Invalid(vec![flaw.into_fault(root)]).into()
}
