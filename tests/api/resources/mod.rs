//! Writing resources: one at a time, in bundles and from files, and the audit trail of it all.

mod administrators;
mod audit;
mod authority;
mod body_limits;
mod bundles;
mod conditional;
mod crud;
mod elements;
mod files;
mod hidden_secrets;
mod patches;
mod profiles;
mod retention;
mod rights_model;
mod secrets;
mod sent_codes;
mod validate;

use serde_json::{Value, json};

use crate::support::{Agent, Reply, TestApp};

/// A client `app` that one Matcho policy admits.
fn admitted_by(app: &TestApp, matcho: Value) -> Agent {
    let agent = app.client("app", json!({}));
    let policy = json!({"engine": "matcho", "link": ["Client/app"], "matcho": matcho});
    app.put("/AccessPolicy/app", policy);
    agent
}

fn entry(method: &str, url: &str, resource: Value) -> Value {
    json!({"request": {"method": method, "url": url}, "resource": resource})
}

fn named(full_url: &str, mut entry: Value) -> Value {
    entry["fullUrl"] = full_url.into();
    entry
}

fn bundle(kind: &str, entries: &[Value]) -> Value {
    json!({"resourceType": "Bundle", "type": kind, "entry": entries})
}

fn total(app: &TestApp, address: &str) -> u64 {
    app.root().get(address).is(200).json()["total"]
        .as_u64()
        .unwrap()
}

/// The path of each fault in an OperationOutcome.
fn faults(reply: &Reply) -> Vec<String> {
    let issues = reply.json()["issue"].as_array().unwrap().clone();
    let path = |issue: &Value| issue["expression"][0].as_str().unwrap().to_owned();
    issues.iter().map(path).collect()
}
