//! Batches and transactions for the upstream. Each entry is routed and authorized as a request of
//! its own.

use super::{ask, front, json_body, reply, request_line};
use crate::fhir::json::{Node, Writer};
use crate::fhir::{Answer, Ask, Front};
use crate::model::Kind;
use crate::policy::gate::RequestLine;
use crate::resource::ResourceError;
use crate::resource::bundle::{Bundle, Entry};
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply};
use crate::web::router::Target;
use crate::web::{guard, resources};

/// Each may take a call to the upstream.
const MAX_ENTRIES: usize = 1000;

struct Admitted<'a> {
    entry: Entry<'a>,
    target: Target,
    line: RequestLine,
    /// The entry as it was written.
    node: Node<'a>,
}

pub fn post(call: &Call) -> Reply {
    let sent = Bundle::check_length(call.document()?)?;
    let bundle = Bundle::read(sent, &call.cx.base.to_string())?;
    let entries = || bundle.entries.iter().flatten();
    if !entries().any(|it| it.is_foreign() || it.type_name().starts_with('$')) {
        return own_bundle(call);
    } else if entries().any(|it| Kind::parse(it.type_name()).is_some()) {
        let message = "A Bundle cannot mix Wardkey's own types with the FHIR server's. Send two";
        return Err(Problem::new(400, message));
    } else if bundle.entries.len() > MAX_ENTRIES {
        let message =
            format!("A Bundle for the FHIR server may have at most {MAX_ENTRIES} entries");
        return Err(Problem::new(413, message));
    }
    reply::check_accept(call)?;
    let (document, front) = (json_body(call)?, front(call)?);
    let entries = bundle
        .entries
        .into_iter()
        .zip(document.root().list("entry"));
    let admitted = entries.map(|(entry, node)| admit(call, entry, node));
    let (kind, outcomes) = match bundle.is_transaction {
        true => ("transaction-response", transaction(call, &front, admitted)?),
        false => ("batch-response", batch(call, &front, admitted)),
    };
    let mut answer = Answer::default();
    let entries = outcomes
        .into_iter()
        .map(|it| response_entry(it, &mut answer));
    let mut body = Writer::new();
    body.text("resourceType", "Bundle")
        .text("type", kind)
        .list("entry", entries);
    (answer.head.status, answer.body) = (200, Some(body.finish()));
    Ok(reply::of(call, answer))
}

/// A Bundle of our own types is judged and served as it is without an upstream.
fn own_bundle(call: &Call) -> Reply {
    let address = format!("/fhir?{}", call.target.query_string);
    let target = call.router().with_upstream(false).find("POST", &address)?;
    guard::authorize(call, &target, call.document().ok())?;
    resources::post_bundle(&call.routed_to(&target))
}

fn admit<'a>(
    call: &Call,
    entry: Result<Entry<'a>, ResourceError>,
    node: Node<'a>,
) -> Result<Admitted<'a>, Problem> {
    let mut entry = entry?;
    let target = call
        .router()
        .find(&entry.method, &format!("/fhir/{}", entry.url))?;
    let route = target.route;
    if !route.is_upstream || route.access != Access::Policy || route.takes_bundles {
        return Err(Problem::new(
            400,
            "An entry must be a request about the FHIR server's resources",
        ));
    }
    entry.body = entry
        .body
        .filter(|_| !matches!(route.method, "GET" | "DELETE"));
    guard::authorize(call, &target, entry.body)?;
    Ok(Admitted {
        line: request_line(call, &target),
        entry,
        target,
        node,
    })
}

impl Admitted<'_> {
    fn ask(&self, call: &Call) -> Result<Ask<'_>, Problem> {
        Ok(Ask {
            body: self
                .node
                .get("resource")
                .filter(|_| self.entry.body.is_some()),
            if_match: self.entry.precondition("ifMatch")?,
            if_none_exist: self.entry.precondition("ifNoneExist")?,
            full_url: self.entry.full_url,
            ..ask(call, &self.target, &self.line, self.entry.body)?
        })
    }
}

type Outcomes = Vec<Result<Answer, Problem>>;

fn batch<'a>(
    call: &Call,
    front: &Front,
    entries: impl Iterator<Item = Result<Admitted<'a>, Problem>>,
) -> Outcomes {
    let (limit, mut read) = (call.cx.settings.fhir.fhir_upstream_max_body, 0);
    let perform = |admitted: Result<Admitted, Problem>| {
        if read > limit {
            return Err(ResourceError::ReadsTooMuch(limit).into());
        }
        let answer = front.perform(&admitted?.ask(call)?)?;
        read += answer.body.as_ref().map_or(0, String::len);
        Ok(answer)
    };
    entries.map(perform).collect()
}

fn transaction<'a>(
    call: &Call,
    front: &Front,
    entries: impl Iterator<Item = Result<Admitted<'a>, Problem>>,
) -> Result<Outcomes, Problem> {
    let admitted = entries
        .enumerate()
        .map(|(at, it)| it.map_err(|it| it.in_entry(Some(at))));
    let admitted = admitted.collect::<Result<Vec<_>, _>>()?;
    let asks = admitted.iter().enumerate();
    let asks = asks.map(|(at, it)| it.ask(call).map_err(|it| it.in_entry(Some(at))));
    let answers = front.transact(&asks.collect::<Result<Vec<_>, _>>()?);
    let answers = answers.map_err(|(at, refusal)| Problem::from(refusal).in_entry(at))?;
    Ok(answers.into_iter().map(Ok).collect())
}

/// `whole` takes over the entry's part of the memory budget.
fn response_entry(outcome: Result<Answer, Problem>, whole: &mut Answer) -> String {
    let answer = outcome.unwrap_or_else(|problem| {
        let mut failed = Answer::default();
        (failed.head.status, failed.body) =
            (problem.status, Some(problem.to_outcome().to_string()));
        failed
    });
    whole.memory.extend(answer.memory);
    let (mut entry, mut response, head) = (Writer::new(), Writer::new(), answer.head);
    response.text("status", &head.status.to_string());
    for (key, value) in [("location", head.location), ("etag", head.etag)] {
        if let Some(value) = value {
            response.text(key, &value);
        }
    }
    match answer.body {
        Some(body) if head.status < 400 => drop(entry.raw("resource", &body)),
        Some(body) => drop(response.raw("outcome", &body)),
        None => {}
    }
    entry.raw("response", &response.finish()).finish()
}
