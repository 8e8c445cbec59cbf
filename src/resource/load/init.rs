//! The bundle that is loaded at every start.

use std::path::PathBuf;
use std::{fs, slice};

use serde_json::Value;
use url::Url;

use super::{Effect, Plan, Report};
use crate::context::Context;
use crate::model::Fields;
use crate::model::document::{self, Format};
use crate::outbound::http::Call;
use crate::resource::Done;

/// Loads `BOX_INIT_BUNDLE`, if it is set. The error is one line that says what to do.
pub fn init_bundle(cx: &Context) -> Result<(), String> {
    let source = cx.settings.resources.init_bundle.as_deref();
    let Some(source) = source.filter(|it| !it.is_empty()) else {
        return Ok(());
    };
    let report = load(cx, source).map_err(|cause| {
        format!("cannot load the init bundle: {cause}; correct it or unset BOX_INIT_BUNDLE")
    })?;
    if let Some(warning) = report.warning() {
        tracing::warn!("the init bundle: {warning}");
    }
    let changed = report
        .changes
        .iter()
        .filter(|it| !matches!(it.effect, Effect::Unchanged));
    tracing::info!(
        resources = report.changes.len(),
        changed = changed.count(),
        "loaded the init bundle"
    );
    Ok(())
}

fn load(cx: &Context, source: &str) -> Result<Report, String> {
    let documents = parse(&fetch(cx, source)?)?;
    let plan = Plan::read(cx, &documents)?;
    match documents.as_slice() {
        [only] if matches!(only.text("type"), Some("batch" | "collection")) => {
            Ok(as_batch(cx, plan))
        }
        _ => plan.apply(cx, false),
    }
}

/// Loads what can be loaded, and warns of the rest.
fn as_batch(cx: &Context, plan: Plan) -> Report {
    let (done, failures) = match plan.run(cx, &plan.items, false) {
        Ok(done) => (done, Vec::new()),
        Err(_) => one_by_one(cx, &plan),
    };
    for cause in plan.unreadable.iter().chain(&failures) {
        tracing::warn!(cause, "an entry of the init bundle failed");
    }
    Report::of(&done, plan.skipped)
}

/// An entry that needs a later one gets another turn now, and not only at the next start.
fn one_by_one(cx: &Context, plan: &Plan) -> (Vec<Done>, Vec<String>) {
    let mut waiting: Vec<_> = plan.items.iter().collect();
    let mut done = Vec::new();
    loop {
        let (tried, mut failures) = (waiting.len(), Vec::new());
        waiting.retain(|item| {
            let outcome = plan.run(cx, slice::from_ref(*item), false);
            outcome
                .map(|it| done.extend(it))
                .map_err(|it| failures.push(it))
                .is_err()
        });
        if waiting.len() == tried {
            return (done, failures);
        }
    }
}

/// An error names a URL's host only, because the rest may hold a credential.
fn fetch(cx: &Context, source: &str) -> Result<Vec<u8>, String> {
    let path = match Url::parse(source) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => {
            let call = Call::get(url).header("Accept", "*/*");
            let reply = cx.http.send(call.up_to(cx.settings.limits.max_bundle_body));
            return match reply.map_err(|error| error.to_string())? {
                reply if reply.status == 200 => Ok(reply.body),
                reply => Err(format!("its server answered with status {}", reply.status)),
            };
        }
        // `file://bundle.json` is no valid URL of a file, but people write it.
        Ok(url) if url.scheme() == "file" => {
            (url.to_file_path()).unwrap_or_else(|()| source.trim_start_matches("file://").into())
        }
        _ => PathBuf::from(source),
    };
    fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))
}

/// The content says which format it is: a URL or a mounted file often has no telling name.
fn parse(bytes: &[u8]) -> Result<Vec<Value>, String> {
    let text = document::decode_text(bytes).map_err(|error| error.to_string())?;
    let as_yaml = || document::parse_all(bytes, Format::Yaml);
    let documents = match text.trim_start().starts_with(['{', '[']) {
        true => {
            document::parse_all(bytes, Format::Json).or_else(|error| as_yaml().map_err(|_| error))
        }
        false => as_yaml(),
    };
    documents.map_err(|error| error.to_string())
}
