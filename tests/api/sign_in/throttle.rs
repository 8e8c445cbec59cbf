use serde_json::json;

use crate::support::{Agent, PASSWORD, TestApp, at_once};

/// A server behind a proxy, with the user `ada`.
fn proxied() -> TestApp {
    let app = TestApp::with(&["--trusted-proxies", "127.0.0.1"]);
    app.user("ada", json!({}));
    app.client("app", json!({}));
    app
}

fn from(app: &TestApp, address: &str) -> Agent {
    app.anonymous()
        .basic("app", crate::support::SECRET)
        .header("X-Forwarded-For", address)
}

/// Fails until the throttle's delay is long enough that no slow test run can outlast it.
fn exhaust(app: &TestApp, guess: impl Fn() -> u16) {
    for _ in 0..12 {
        app.advance(200);
        assert_eq!(guess(), 400);
    }
}

#[test]
fn the_delay_doubles_from_the_fifth_failure_and_never_locks() {
    let app = proxied();
    let caller = from(&app, "192.0.2.1");
    for _ in 0..4 {
        caller.password_grant("ada", "wrong").is(400);
    }
    for delay in [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 900, 900] {
        caller.password_grant("ada", "wrong").is(400);
        // Going back a little keeps the delay from running out on a slow machine.
        app.advance(-20);
        let refused = caller.password_grant("ada", PASSWORD).is(429);
        let wait: i64 = refused.header("Retry-After").unwrap().parse().unwrap();
        assert!(
            (delay..=(delay + 20).min(900)).contains(&wait),
            "{wait} for {delay}"
        );
        app.advance(20 + delay);
    }
    caller.password_grant("ada", PASSWORD).is(200);
    app.root().get("/User/ada").lacks("inactive");
}

#[test]
fn an_unknown_name_is_throttled_alike() {
    let app = proxied();
    let caller = from(&app, "192.0.2.1");
    exhaust(&app, || caller.password_grant("nobody", "wrong").status);
    caller.password_grant("Nobody ", "wrong").is(429);
}

#[test]
fn one_users_mistakes_stop_neither_a_colleague_nor_that_user_elsewhere() {
    let app = proxied();
    let office = from(&app, "192.0.2.1");
    exhaust(&app, || office.password_grant("ada", "wrong").status);
    office
        .password_grant("ada@clinic.example", PASSWORD)
        .is(429);
    office.password_grant("admin", PASSWORD).is(200);
    from(&app, "192.0.2.2")
        .password_grant("ada", PASSWORD)
        .is(200);
}

#[test]
fn guesses_from_many_addresses_meet_a_ceiling_that_spares_a_known_address() {
    let app = proxied();
    let home = from(&app, "198.51.100.1");
    home.password_grant("ada", PASSWORD).is(200);
    for n in 0..58 {
        app.advance(200);
        from(&app, &format!("192.0.2.{n}"))
            .password_grant("ada", "wrong")
            .is(400);
    }
    from(&app, "192.0.2.200")
        .password_grant("ada", PASSWORD)
        .is(429);
    home.password_grant("ada", PASSWORD).is(200);
}

#[test]
fn guesses_at_many_accounts_from_one_network_meet_a_ceiling() {
    let app = proxied();
    for n in 0..108 {
        app.advance(200);
        from(&app, &format!("2001:db8::{n}"))
            .password_grant(&format!("user{n}"), "wrong")
            .is(400);
    }
    from(&app, "2001:db8::ffff")
        .password_grant("ada", PASSWORD)
        .is(429);
}

#[test]
fn a_forwarded_address_counts_only_from_a_trusted_proxy() {
    let app = TestApp::new();
    app.client("app", json!({}));
    exhaust(&app, || {
        from(&app, "192.0.2.1")
            .password_grant("admin", "wrong")
            .status
    });
    from(&app, "192.0.2.2")
        .password_grant("admin", PASSWORD)
        .is(429);

    let app = proxied();
    exhaust(&app, || {
        from(&app, "192.0.2.1")
            .password_grant("ada", "wrong")
            .status
    });
    from(&app, "203.0.113.9, 192.0.2.1")
        .password_grant("ada", PASSWORD)
        .is(429);
}

#[test]
fn parallel_guesses_gain_nothing_and_parallel_right_answers_all_pass() {
    let app = proxied();
    let caller = from(&app, "192.0.2.1");
    assert_eq!(
        at_once(20, |_| caller.password_grant("ada", PASSWORD).status),
        [200; 20]
    );

    exhaust(&app, || caller.password_grant("ada", "wrong").status);
    app.advance(200);
    let statuses = at_once(20, |_| caller.password_grant("ada", "wrong").status);
    assert_eq!(
        statuses.iter().filter(|status| **status == 400).count(),
        1,
        "{statuses:?}"
    );
}

#[test]
fn wrong_codes_count_per_account_and_a_right_password_does_not_clear_them() {
    let app = proxied();
    app.user_with_totp("ben");
    let with_code = |address: &str, code: &str| {
        from(&app, address).grant(
            "password",
            &[("username", "ben"), ("password", PASSWORD), ("totp", code)],
        )
    };
    exhaust(&app, || with_code("192.0.2.1", "12345").status);
    with_code("192.0.2.2", &app.totp()).is(429);

    let token = super::force_reset(&app, "ben").text_at("/data/token");
    let body = json!({"token": token, "totp": app.totp()});
    app.anonymous()
        .post("/auth/reset-password-mfa", &body)
        .is(429);
}

#[test]
fn the_login_page_and_a_change_of_password_share_the_throttle() {
    let app = proxied();
    let ada = app.as_user("ada");
    let change = json!({"currentPassword": "wrong", "newPassword": "another-one-9"});
    exhaust(&app, || ada.post("/auth/change-password", &change).status);
    assert!(
        ada.post("/auth/change-password", &change)
            .is(429)
            .header("Retry-After")
            .is_some()
    );

    let browser = app.browser();
    let page = browser.submit(
        &browser.open("/auth/login"),
        &[("username", "ada"), ("password", PASSWORD)],
    );
    page.is(429).has("Too many failed attempts");
}

#[test]
fn a_new_password_lifts_the_delay() {
    let app = proxied();
    let caller = from(&app, "192.0.2.1");
    exhaust(&app, || caller.password_grant("ada", "wrong").status);
    app.user("ada", json!({"password": "another-one-9"}));
    caller.password_grant("ada", "another-one-9").is(200);
}
