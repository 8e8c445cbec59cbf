//! The checks that come after the policies. The route's handler runs, and all that it writes is
//! taken back. Of its answer, only the status and the words of a refusal are passed on.

use std::io::Read;

use rouille::Response;
use serde_json::Value;

use super::{Forecast, Outcome};
use crate::model::Fields;
use crate::store::dry_run;
use crate::web::call::Call;
use crate::web::guard;
use crate::web::problem::Problem;
use crate::web::route::{Access, Route, Surface};

const MOST_ENTRIES: usize = 20;

pub enum Plan {
    Run,
    /// Whoever passes the guard is served.
    Needless,
    /// With the reason, for the reader.
    Impossible(&'static str),
}

/// A dry run takes back writes and withholds calls to the FHIR upstream. A handler that calls any
/// other server, or checks a credential, must not be run.
pub fn plan(route: &Route) -> Plan {
    let is_read = route.method == "GET";
    match (route.operation, route.access) {
        // A query that has run must be in the audit trail.
        ("sql", _) => Plan::Needless,
        ("auth-test-policy", _) => Plan::Impossible("A policy under test may run a query"),
        ("notification-send", _) => {
            Plan::Impossible("The mail server has the last word, and is not asked")
        }
        ("auth-userinfo", _) | (_, Access::Policy) => Plan::Run,
        ("console", Access::SameAs(_, address)) if address.starts_with("/IdentityProvider/") => {
            Plan::Impossible("This page may call the provider's server, so it is not tried")
        }
        ("console", _) if is_read || route.path.ends_with("/do/{action}") => Plan::Run,
        ("console", _) => Plan::Impossible(
            "What the form does is then judged as the API request that does the same. Test that one",
        ),
        _ if is_read => Plan::Needless,
        _ => Plan::Impossible("It may ask for a password or a code, and those are not tried"),
    }
}

/// Carries on from `admitted`, the forecast for a call that the guard lets pass.
pub fn run(call: &Call, admitted: Forecast) -> Result<Forecast, Problem> {
    let attempt = || dry_run::run(|| guard::admit(call));
    let (reply, withheld) = tracing::info_span!("dry_run").in_scope(attempt);
    let (status, body) = match reply {
        Ok(response) => (response.status_code, json_of(response)),
        Err(problem) => (problem.status, problem.to_outcome()),
    };
    let answer = format!("The answer would be {status}: {}", cause(call, &body));
    let mut forecast = admitted;
    match status {
        401 | 403 => (forecast.outcome, forecast.reason) = (Outcome::Denied, answer),
        _ if withheld.call => {
            forecast.outcome = Outcome::AllowedSoFar;
            forecast = forecast.noting(
                "The FHIR server is not asked. Whether the record exists, and whether the \
                 token's patient and scopes cover it, is known only from its reply",
            );
        }
        // The handler has looked for what it has just written.
        404 | 500 if withheld.write => {}
        500.. => return Err(Problem::new(status, answer)),
        400.. => (forecast.outcome, forecast.reason) = (Outcome::Fails, answer),
        _ => {}
    }
    Ok(match body.text("type") {
        Some("batch-response") => with_entries(call, forecast, body.items("entry"), withheld.call),
        _ => forecast,
    })
}

/// A batch is answered with 200 whatever becomes of its entries.
fn with_entries(call: &Call, mut forecast: Forecast, entries: &[Value], has_gap: bool) -> Forecast {
    let status = |entry: &Value| entry.text("response.status")?.get(..3)?.parse::<u16>().ok();
    let statuses = Vec::from_iter(entries.iter().map(|it| status(it).unwrap_or_default()));
    let denied = statuses.iter().filter(|it| matches!(it, 401 | 403)).count();
    if denied > 0 {
        forecast.outcome = match denied == entries.len() {
            true => Outcome::Denied,
            false => Outcome::PartlyDenied,
        };
        forecast.reason = format!(
            "The batch is taken, but {denied} of {} entries would be denied",
            entries.len()
        );
    }
    let failed = (1..).zip(statuses).zip(entries);
    let failed = failed.filter(|((_, status), _)| *status >= 400 && !(has_gap && *status == 502));
    for ((number, status), entry) in failed.take(MOST_ENTRIES) {
        let outcome = entry.at("response.outcome").unwrap_or(&entry["resource"]);
        forecast = forecast.noting(format!(
            "Entry {number} would get {status}: {}",
            cause(call, outcome)
        ));
    }
    forecast.noting("Each entry is tried on the data as it is now, without the entries before it")
}

/// `null` for a page or a file, which may be long and is not read.
fn json_of(response: Response) -> Value {
    let mut headers = response.headers.iter();
    let is_download = headers
        .clone()
        .any(|(name, _)| name == "Content-Disposition");
    if is_download || !headers.any(|(name, it)| name == "Content-Type" && it.contains("json")) {
        return Value::Null;
    }
    let (mut reader, mut text) = (response.data.into_reader_and_size().0, String::new());
    let read = reader.read_to_string(&mut text).ok();
    read.and_then(|_| serde_json::from_str(&text).ok())
        .unwrap_or_default()
}

/// The words of an OperationOutcome, or of an error of SCIM, an account route or an RPC.
fn cause(call: &Call, body: &Value) -> String {
    let issues = body.items("issue").iter().filter_map(|issue| {
        let place = issue.texts("expression").map(|it| format!("{it}: "));
        Some(String::from_iter(place) + issue.text("diagnostics")?)
    });
    let others = ["detail", "message", "error.message"].into_iter();
    let others = others.filter_map(|path| body.text(path).map(str::to_owned));
    match Vec::from_iter(issues.chain(others).take(MOST_ENTRIES)).join("; ") {
        said if !said.is_empty() && said != "Forbidden" => said,
        _ if call.surface() == Surface::Page => {
            "the page needs a further right, or refuses to do this".into()
        }
        _ => "it leads to a further request, such as an entry of a bundle, that no policy admits"
            .into(),
    }
}
