//! Carries out requests about resources that the guard has admitted, alone or as a transaction.

use serde_json::{Value, json};

use super::crud::WITH_ID;
use super::outcome::Outcome;
use super::present;
use crate::audit;
use crate::model::search::Elements;
use crate::model::{Kind, Resource};
use crate::policy::Authorized;
use crate::resource::{self, Done, Failed, Interaction, Request, Requester, Transaction};
use crate::store::{Db, Tx};
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::router::{Target, segment};
use crate::web::{guard, search};

/// A call, or one entry of its bundle.
pub(super) struct RestCall<'a> {
    call: &'a Call<'a>,
    authorized: &'a Authorized<'a>,
    target: &'a Target,
    request: Request<'a>,
    elements: Elements,
    /// The name by which the other entries of a transaction refer to this one.
    pub full_url: Option<&'a str>,
}

impl<'a> RestCall<'a> {
    pub(super) fn new(
        call: &'a Call<'a>,
        authorized: &'a Authorized<'a>,
        target: &'a Target,
        request: Request<'a>,
    ) -> Result<Self, Problem> {
        let request = Request {
            id: request.id.filter(|_| !is_query(target)),
            is_fhir: target.is_fhir,
            removes_all: call.request.header("x-conditional-delete") == Some("remove-all"),
            ..request
        };
        Ok(RestCall {
            call,
            authorized,
            target,
            request,
            elements: Elements::parse(&target.query)?,
            full_url: None,
        })
    }

    pub(super) fn perform(self) -> Result<Outcome, Problem> {
        let cx = &self.call.cx;
        match (self.request.method, self.request.id) {
            ("GET", Some(id)) => {
                Ok(self.outcome(Done::Read(resource::read(cx, self.request.kind, id)?)))
            }
            ("GET", None) => {
                let (body, event) = cx.store.search(|db| self.search(db))?;
                audit::record_alone(cx, &event)?;
                Ok(self.outcome(Done::Answered(body)))
            }
            _ => {
                let (operation, kind, id) =
                    (self.target.operation(), self.request.kind, self.request.id);
                match transact(self.call, &[self], |it| it) {
                    Ok(mut outcomes) => Ok(outcomes.pop().unwrap_or_else(|| Outcome::empty(204))),
                    Err(Failed { error, .. }) => {
                        if error.is_beyond_policies {
                            audit::record_alone(
                                cx,
                                &audit::Event::overstepped(operation, Some(kind), id),
                            )?;
                        }
                        Err(error)
                    }
                }
            }
        }
    }

    fn search(&self, db: &Db) -> Result<(Value, audit::Event), Problem> {
        let answer = search::answer(self.call, db, self.target)?.ok_or_else(not_an_interaction)?;
        Ok((answer.body, answer.event))
    }

    fn outcome(&self, done: Done) -> Outcome {
        let (call, target) = (self.call, self.target);
        let shown = |resource: &Resource| present(call, target.is_fhir, &self.elements, resource);
        match done {
            Done::Answered(body) => Outcome::empty(200).with_body(body),
            Done::Read(resource) if self.has_already(&resource) => Outcome::about(304, &resource),
            Done::Read(resource) => Outcome::about(200, &resource).with_body(shown(&resource)),
            Done::Found(resource) => {
                // The right to create is not the right to read what others have created.
                let is_readable = read_of(call, target.is_fhir, resource.kind, &resource.id)
                    .and_then(|read| guard::permits(call, &read, None));
                let body = match is_readable {
                    Ok(true) => shown(&resource),
                    _ => json!({"resourceType": resource.kind.name(), "id": resource.id}),
                };
                Outcome::written(call, target, 200, &resource, body)
            }
            Done::Written { before, after } => {
                let status = if before.is_some() { 200 } else { 201 };
                Outcome::written(call, target, status, &after, shown(&after))
            }
            Done::Deleted(deleted) => match deleted.as_slice() {
                [last] if target.query.get("_no-content") != Some("true") => Outcome::empty(200)
                    .with_body(shown(last))
                    .shaped_by_prefer(call),
                _ => Outcome::empty(204),
            },
        }
    }

    /// RFC 9110 §13.1.2.
    fn has_already(&self, resource: &Resource) -> bool {
        let mut tags = self.request.if_none_match.unwrap_or_default().split(',');
        tags.any(|tag| tag.trim() == "*" || resource::version_in(tag) == Some(resource.version))
    }
}

/// Carries out all the interactions, or none. Each outcome goes to `keep` before the next is built.
pub(super) fn transact<T>(
    call: &Call,
    all: &[RestCall],
    keep: impl Fn(Outcome) -> T,
) -> Result<Vec<T>, Failed<Problem>> {
    let run = || {
        let mut interactions = Vec::with_capacity(all.len());
        for (at, it) in all.iter().enumerate() {
            let interaction =
                Interaction::parse(it.request).map_err(|error| Failed::at(at, error))?;
            interactions.push(interaction.named(it.full_url));
        }
        Transaction::of(&call.cx, &interactions).run_for_reply(&Caller(all))
    };
    let done = run().map_err(|Failed { entry, error }| Failed {
        entry,
        error: error.in_mode(call.cx.settings.resources.fhir_compliant_mode),
    })?;
    Ok(all
        .iter()
        .zip(done)
        .map(|(it, done)| keep(it.outcome(done.into())))
        .collect())
}

struct Caller<'a>(&'a [RestCall<'a>]);

impl Requester for Caller<'_> {
    type Error = Problem;

    fn authorized(&self, entry: usize) -> Result<&Authorized<'_>, Problem> {
        Ok(self.0.get(entry).ok_or_else(Problem::forbidden)?.authorized)
    }

    /// Asks the policies again, with the resource in the address: one that shields `User/admin`
    /// must hold against `PUT /User?email=…` too.
    fn admit(&self, entry: usize, id: Option<&str>, body: Option<&Value>) -> Result<(), Problem> {
        let RestCall {
            call,
            target,
            request,
            ..
        } = self.0.get(entry).ok_or_else(Problem::forbidden)?;
        let body = body.or(request.body);
        let Some(id) = id else {
            return guard::authorize(call, target, body).map(drop);
        };
        let route = WITH_ID.iter().find(|route| route.method == request.method);
        let reached = Target {
            router: target.router,
            route: route.ok_or_else(Problem::forbidden)?,
            path: format!("{}/{id}", target.path),
            query_string: target.query_string.clone(),
            query: target.query.clone(),
            is_fhir: target.is_fhir,
        };
        guard::authorize(call, &reached, body).map(drop)
    }

    fn answer(&self, entry: usize, tx: &Tx) -> Result<Value, Problem> {
        let rest_call = self.0.get(entry).ok_or_else(not_an_interaction)?;
        let (body, event) = rest_call.search(tx)?;
        audit::record(tx, &rest_call.call.cx, &event)?;
        Ok(body)
    }
}

/// Whether a route is a search or a look into the history.
pub(super) fn is_query(target: &Target) -> bool {
    let route = target.route;
    route.method == "GET" && route.path.starts_with("/{type}") && route.operation != "Read"
}

/// The request that would read this resource, to ask the policies about.
pub(super) fn read_of(call: &Call, is_fhir: bool, kind: Kind, id: &str) -> Result<Target, Problem> {
    let base = if is_fhir { "/fhir" } else { "" };
    call.router()
        .find("GET", &format!("{base}/{kind}/{}", segment(id)))
}

pub(super) fn not_an_interaction() -> Problem {
    Problem::new(
        400,
        "An entry can only read, search, create, update, patch or delete resources",
    )
}
