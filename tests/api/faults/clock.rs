//! A clock that jumps by a year, either way, and is then put right.

use serde_json::json;

use super::clinic::{Clinic, sign_in};
use crate::support::*;

const YEAR: i64 = 365 * 86_400;

fn start() -> (TestApp, Clinic) {
    let app = TestApp::new();
    let clinic = Clinic::set_up(app.anonymous(), 3600);
    (app, clinic)
}

/// Runs `work` at the right time, at a wrong one, and at the right one again; for both wrong times.
fn across_jumps(app: &TestApp, mut work: impl FnMut()) {
    for jump in [0, YEAR, -YEAR, -YEAR, YEAR] {
        // The extra minutes keep one-time codes apart.
        app.advance(jump + 120);
        app.server.catch_up();
        work();
    }
}

#[test]
fn people_and_apps_sign_in_after_every_jump() {
    let (app, clinic) = start();
    app.user_with_totp("ben");
    across_jumps(&app, || {
        assert!(clinic.is_active(&clinic.client_token().unwrap()));
        let jwt = clinic.app().password_grant("ada", PASSWORD).is(200);
        let ada = clinic.bearer(&jwt.text_at("/access_token"));
        ada.get("/auth/userinfo").is(200);

        let browser = app.browser();
        let page = sign_in(&browser, "/auth/login", "ben", PASSWORD);
        let page = browser.submit(&page, &[("totp", &app.totp())]);
        page.has("signed in as");
    });
}

#[test]
fn versions_rise_and_history_keeps_its_order_across_jumps() {
    let (app, mut versions) = (TestApp::new(), Vec::new());
    across_jumps(&app, || {
        let stored = app.put("/Client/app", json!({"name": versions.len().to_string()}));
        versions.push(stored["meta"]["versionId"].clone());
    });
    let numbers = versions
        .iter()
        .map(|it| it.as_str().unwrap().parse::<u64>());
    assert!(numbers.map(Result::unwrap).is_sorted_by(|a, b| a < b));
    let history = app.root().get("/Client/app/_history").resources();
    let oldest_first = history.iter().rev().map(|it| &it["meta"]["versionId"]);
    assert!(oldest_first.eq(&versions), "{history:?}");
}

#[test]
fn nothing_that_was_revoked_spent_or_swept_returns_with_the_clock() {
    let (app, clinic) = start();
    let [revoked, expired] = [(); 2].map(|()| clinic.client_token().unwrap());
    clinic.revoke(&revoked).unwrap().is(200);
    let code = clinic.code().unwrap();
    clinic.redeem(&code).unwrap().is(200);
    app.advance(YEAR);
    assert!(!clinic.is_active(&expired));
    app.server.catch_up();

    app.advance(-YEAR);
    assert!(!clinic.is_active(&revoked) && !clinic.is_active(&expired));
    let replay = clinic.redeem(&code).unwrap();
    replay.is(400).has("invalid_grant");
}

#[test]
fn a_delay_that_was_earned_in_the_future_locks_nobody_out() {
    let (app, clinic) = start();
    app.advance(YEAR);
    let guess = || clinic.app().password_grant("ada", "wrong").status;
    assert!((0..20).any(|_| guess() == 429));
    app.advance(-YEAR);
    clinic.app().password_grant("ada", PASSWORD).is(200);
}
