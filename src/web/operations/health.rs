//! Whether the server is well, and which version it is.

use std::time::Instant;

use serde_json::{Value, json};

use crate::web::call::Call;
use crate::web::route::{Access, Reply, Route};

pub const ROUTES: &[Route] = &[
    Route::new("GET", "/health", "health", Access::Anyone, health)
        .about("Whether the server can read its data file"),
    Route::new("GET", "/$version", "version", Access::Anyone, version)
        .about("The server's version"),
];

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn health(call: &Call) -> Reply {
    let began = Instant::now();
    let is_readable = call.cx.store.read(|db| db.auth_config()).is_ok();
    let millis = began.elapsed().as_secs_f64() * 1000.0;
    let mut checks = json!({
        "uptime": check(true, "system", call.app.started.elapsed().as_secs().into(), "s"),
        "db:responseTime": check(is_readable, "datastore", millis.into(), "ms"),
    });
    if let Some(bytes) = resident_bytes() {
        checks["memory:utilization"] = check(true, "system", (bytes >> 20).into(), "Mb");
    }
    let report = json!({
        "status": verdict(is_readable),
        "description": "Wardkey",
        "about": {"version": VERSION},
        "checks": checks,
    });
    Ok(call.reply(if is_readable { 200 } else { 503 }, &report))
}

fn version(call: &Call) -> Reply {
    Ok(call.reply(200, &json!({"version": VERSION})))
}

fn check(passed: bool, component: &str, value: Value, unit: &str) -> Value {
    json!([{"status": verdict(passed), "componentType": component, "observedValue": value, "observedUnit": unit}])
}

fn verdict(passed: bool) -> &'static str {
    if passed { "pass" } else { "fail" }
}

/// The process's resident memory, where the system tells it (Linux).
pub fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}
