//! Identity providers, foreign tokens and token exchange, against stand-ins on loopback.

mod provider;
mod sign_in;
mod stand_in;

use serde_json::Value;

pub use self::provider::Provider;
use crate::support::{Browser, Reply, TestApp};

/// The users that a provider has described.
fn federated_users(app: &TestApp) -> Vec<Value> {
    let users = app.root().get("/User").is(200).resources().into_iter();
    users.filter(|user| user.get("data").is_some()).collect()
}

/// Signs a new browser in through `corp`, and returns its User.
#[track_caller]
fn user_after(app: &TestApp, corp: &Provider, profile: Value) -> Value {
    let browser = app.browser();
    corp.sign_in(app, &browser, profile).has("signed in as");
    user_of(app, &browser)
}

#[track_caller]
fn user_of(app: &TestApp, browser: &Browser) -> Value {
    let id = browser.agent().get("/auth/userinfo").is(200).text_at("/id");
    app.root().get(&format!("/User/{id}")).is(200).json()
}

/// Asserts that `page` gives this reason, and that the browser has not been signed in.
#[track_caller]
fn assert_refused(browser: &Browser, page: Reply, status: u16, reason: &str) {
    page.has(reason).is(status).has("Back to login");
    assert_eq!(browser.cookie("asid"), None);
}
