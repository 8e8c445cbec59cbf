//! A format-1 file from a server that was stopped in the middle of its work. The JSON file beside it
//! holds what its users' browsers and apps held at that moment.

use std::collections::BTreeMap;

use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::*;

fn upgraded() -> (TestApp, impl Fn(&str) -> String) {
    let held: Value = serde_json::from_str(include_str!("format-1-in-use.json")).unwrap();
    let later = held["written_at"].as_i64().unwrap() + 31;
    let app = TestApp::on_file(include_bytes!("format-1-in-use.db.gz"), later);
    (app, move |name: &str| {
        held[name].as_str().unwrap().to_owned()
    })
}

fn with_cookie(app: &TestApp, cookie: &str) -> Agent {
    let agent = app.anonymous().header("Cookie", &format!("asid={cookie}"));
    agent.header("Origin", &agent.origin)
}

/// Each table, index, view and trigger, without comments and spacing.
fn schema_of(app: &TestApp) -> BTreeMap<String, String> {
    let file = Connection::open(app.db()).unwrap();
    let sql = "SELECT name, sql FROM sqlite_schema WHERE sql IS NOT NULL
               UNION ALL SELECT 'format', user_version || '' FROM pragma_user_version";
    let mut statement = file.prepare(sql).unwrap();
    let rows = statement.query_map([], |row| <(String, String)>::try_from(row));
    let bare = |(name, sql): (String, String)| {
        let code = sql.lines().flat_map(|line| line.split("--").next());
        (name, code.flat_map(str::split_whitespace).collect())
    };
    rows.unwrap().map(Result::unwrap).map(bare).collect()
}

#[test]
fn an_upgraded_file_has_the_schema_of_a_new_one() {
    let (upgraded, new) = (schema_of(&upgraded().0), schema_of(&TestApp::new()));
    assert_eq!(new["format"], "2");
    assert!(upgraded.keys().eq(new.keys()));
    for (name, sql) in &new {
        assert_eq!(&upgraded[name], sql);
    }
}

#[test]
fn cookies_codes_and_tokens_outlive_the_upgrade() {
    let (app, held) = upgraded();
    let userinfo = |name| app.bearer(&held(name)).get("/auth/userinfo");
    userinfo("first_party_access_token").has("ada@clinic.example");
    userinfo("narrowed_access_token").is(200).lacks("@clinic");
    let other = app.anonymous().basic("other", SECRET);
    let code = other.grant("authorization_code", &[("code", &held("code"))]);
    code.is(200).has("refresh_token");
    let refreshed = other.grant(
        "refresh_token",
        &[("refresh_token", &held("refresh_token"))],
    );
    assert_eq!(refreshed.json()["scope"], "openid email");
    // The call is admitted, and then lacks its arguments.
    let call = json!({"method": "aidbox.smart/get-launch-uri", "policy": held("policy_token")});
    app.anonymous().post("/rpc", &call).is(422);

    let browser = with_cookie(&app, &held("cookie"));
    browser.get("/auth/account").has("ada@clinic.example");
    browser.post_form("/auth/logout", &[]).is(303);
    userinfo("first_party_access_token").is(401);
    userinfo("narrowed_access_token").is(200);
}

#[test]
fn second_factors_and_steps_under_way_outlive_the_upgrade() {
    let (app, held) = upgraded();
    let code = app.totp_of(&held("totp_key"));
    let form = [("token", &*held("pending_sign_in")), ("totp", &code)];
    app.anonymous().post_form("/auth/login", &form).is(303);

    let browser = app.browser();
    let password = [("username", "bob"), ("password", PASSWORD)];
    let code_page = browser.submit(&browser.open("/auth/login"), &password);
    let home = browser.submit(&code_page, &[("totp", &held("recovery_code"))]);
    home.has("signed in as");

    let code = app.totp_of(&held("pending_key"));
    let form = [("token", &*held("pending_enrolment")), ("totp", &code)];
    with_cookie(&app, &held("enrolling_cookie"))
        .post_form("/auth/two-factor/confirm", &form)
        .is(200)
        .has("recovery codes");

    let reset = json!({"token": held("reset_token"), "newPassword": "another-one-52"});
    app.anonymous().post("/auth/reset-password", &reset).is(200);
    app.try_password("dan", "another-one-52").is(200);
}

#[test]
fn the_console_finds_the_users_of_an_upgraded_file_by_their_domain() {
    let app = upgraded().0;
    let page = app
        .signed_in_browser("admin")
        .open("/admin/User?q=clinic.example");
    page.has("ada@clinic.example");
}
