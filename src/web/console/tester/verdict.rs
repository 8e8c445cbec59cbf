//! A forecast in plain words, with what each policy made of the request.

use serde_json::Value;

use crate::model::Kind;
use crate::model::document::{self, Format};
use crate::policy::matcho::Mismatch;
use crate::policy::{Explanation, Trace};
use crate::web::console::parts::{Cell, Tone};
use crate::web::console::{Console, rest};
use crate::web::policies::forecast::{Forecast, Outcome};

pub struct Verdict {
    pub heading: &'static str,
    pub is_bad: bool,
    pub reason: String,
    pub notes: Vec<String>,
    pub policies: Option<Policies>,
}

pub struct Policies {
    pub tried: Vec<Judged>,
    pub skipped: Vec<Judged>,
    /// As the policies saw it, in YAML.
    pub request: String,
}

pub struct Judged {
    pub policy: Cell,
    pub outcome: Cell,
    pub reasons: Vec<String>,
}

impl Verdict {
    pub fn of(console: &Console, forecast: Forecast) -> Verdict {
        let (heading, is_bad) = match forecast.outcome {
            Outcome::Allowed => ("Allowed", false),
            Outcome::AllowedSoFar => ("Allowed so far", false),
            Outcome::Fails => ("Would fail", true),
            Outcome::PartlyDenied => ("Partly denied", true),
            Outcome::Denied => ("Denied", true),
            Outcome::Unknown => ("Cannot be told", true),
            Outcome::NotServed => ("Not served here", true),
        };
        Verdict {
            heading,
            is_bad,
            reason: forecast.reason,
            notes: forecast.notes,
            policies: forecast.explanation.map(|it| Policies::of(console, &it)),
        }
    }
}

impl Policies {
    fn of(console: &Console, explanation: &Explanation) -> Policies {
        let traces = explanation.policies.iter();
        let (skipped, mut tried): (Vec<_>, Vec<_>) = traces.partition(|it| it.skipped.is_some());
        tried.sort_by_key(|trace| !trace.holds);
        let judged = |trace| Judged::of(console, trace);
        Policies {
            tried: tried.into_iter().map(judged).collect(),
            skipped: skipped.into_iter().map(judged).collect(),
            request: document::render(&explanation.request, Format::Yaml, true),
        }
    }
}

impl Judged {
    fn of(console: &Console, trace: &Trace) -> Judged {
        let outcome = match trace {
            Trace {
                skipped: Some(_), ..
            } => Cell::badge("Does not apply", Tone::Plain),
            Trace { holds: true, .. } => Cell::badge("Admits it", Tone::Good),
            Trace { error: Some(_), .. } => Cell::badge("Failed", Tone::Bad),
            _ => Cell::badge("Does not match", Tone::Warning),
        };
        let stops = trace
            .mismatches
            .iter()
            .map(|stop| match stop.rule.as_str() {
                "" => reason(&stop.mismatch),
                rule => format!("In {rule}: {}", reason(&stop.mismatch)),
            });
        let query = trace.query.iter().map(|query| format!("It ran {query}"));
        Judged {
            policy: console
                .link(&trace.id, &rest::address(Kind::AccessPolicy, &trace.id))
                .into(),
            outcome,
            reasons: trace
                .skipped
                .iter()
                .chain(&trace.error)
                .cloned()
                .chain(stops)
                .chain(query)
                .collect(),
        }
    }
}

fn reason(mismatch: &Mismatch) -> String {
    let step = |step: &Value| {
        step.as_str()
            .map_or_else(|| step.to_string(), str::to_owned)
    };
    let path = mismatch.path.iter().map(step).collect::<Vec<_>>().join(".");
    let place = if path.is_empty() {
        "The request"
    } else {
        &path
    };
    match (&mismatch.note, &mismatch.but) {
        (Some(note), _) => format!("{place}: {note}"),
        (None, Value::Null) => format!(
            "{place} is missing, and the policy wants {}",
            mismatch.expected
        ),
        (None, found) => format!(
            "{place} is {found}, and the policy wants {}",
            mismatch.expected
        ),
    }
}
