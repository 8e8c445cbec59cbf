//! The admin console, through a browser without scripts.

mod audit;
mod clients;
mod dates;
mod editor;
mod emergency;
mod entry;
mod help_desk;
mod history;
mod leavers;
mod lockout;
mod look;
mod mail;
mod next_steps;
mod offers;
mod providers;
mod review;
mod rights;
mod roles;
mod slips;
mod staff;
mod tester;
mod trail;
mod unsent;
mod users;

use serde_json::{Value, json};

use crate::support::{Browser, PASSWORD, Reply, TestApp};

/// A server, and a browser in which `admin` has signed in.
fn console() -> (TestApp, Browser) {
    let app = TestApp::new();
    let browser = signed_in(&app, "admin");
    (app, browser)
}

fn signed_in(app: &TestApp, name: &str) -> Browser {
    let browser = app.browser();
    let login = browser.open("/admin");
    browser.submit(&login, &[("username", name), ("password", PASSWORD)]);
    browser
}

/// Lets the user `desk` make the requests that fit `pattern`.
fn let_desk(app: &TestApp, policy_id: &str, pattern: Value) {
    let policy =
        json!({"engine": "matcho", "link": [{"reference": "User/desk"}], "matcho": pattern});
    app.put(&format!("/AccessPolicy/{policy_id}"), policy);
}

/// Opens an action's question, and says yes.
#[track_caller]
fn act(browser: &Browser, address: &str, action: &str) -> Reply {
    let question = browser
        .open(&format!("/admin{address}/do/{action}"))
        .is(200);
    browser.press(&question, "Cancel", &[])
}

/// Posts a form without having been offered it.
fn post(browser: &Browser, url: &str, fields: &[(&str, &str)]) -> Reply {
    let agent = browser.agent();
    browser.follow(agent.header("Origin", &agent.origin).post_form(url, fields))
}

/// The text between two marks of a page, unescaped.
#[track_caller]
fn between(page: &Reply, start: &str, end: &str) -> String {
    let (_, rest) = page
        .text
        .split_once(start)
        .unwrap_or_else(|| panic!("no {start:?}: {page:?}"));
    let entities = [
        ("&#60;", "<"),
        ("&#62;", ">"),
        ("&#34;", "\""),
        ("&#39;", "'"),
        ("&#38;", "&"),
    ];
    let escaped = rest.split_once(end).unwrap().0.to_owned();
    entities
        .iter()
        .fold(escaped, |text, (entity, plain)| text.replace(entity, plain))
}

/// The text in the editor.
#[track_caller]
fn yaml_in(page: &Reply) -> String {
    between(page, "autocomplete=\"off\">\n", "</textarea>")
}

fn stored(app: &TestApp, address: &str) -> Value {
    app.root().get(address).is(200).json()
}
