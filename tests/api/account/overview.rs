//! The account page.

use serde_json::json;

use super::NEW_PASSWORD;
use crate::support::*;

const ACCOUNT: &str = "/auth/account";

fn start() -> (TestApp, Browser) {
    let app = TestApp::new();
    app.user("ada", json!({"displayName": "Ada <i>Byron</i>"}));
    app.user("ben", json!({}));
    let browser = app.signed_in_browser("ada");
    (app, browser)
}

fn consent(app: &TestApp, user: &str, client: &str) {
    let grant = json!({
        "user": {"reference": format!("User/{user}")},
        "client": {"reference": format!("Client/{client}")},
        "provided-scope": ["diary.read"],
    });
    app.put(&format!("/Grant/{user}-{client}"), grant);
}

fn token(app: &TestApp, client: &Agent, user: &str) -> Agent {
    app.bearer(
        &client
            .password_grant(user, PASSWORD)
            .text_at("/access_token"),
    )
}

#[test]
fn the_page_shows_the_users_own_sessions_and_sign_ins_as_text() {
    let (app, browser) = start();
    let diary = app.client("diary", json!({"name": "<u>Diary</u>"}));
    token(
        &app,
        &diary.header("User-Agent", "Mozilla/5.0 (Windows NT 10.0) Firefox/140.0"),
        "ada",
    );
    token(&app, &app.client("bens-app", json!({})), "ben");
    diary.password_grant("ada", "wrong").is(400);

    let page = browser
        .open(ACCOUNT)
        .is(200)
        .has("Byron")
        .has("ada@clinic.example");
    let page = page
        .has("This browser")
        .has("Diary")
        .has("Firefox on Windows")
        .has("127.0.0.1");
    page.has("Wrong password")
        .has("Signed in")
        .lacks("bens-app")
        .lacks("<i>")
        .lacks("<u>")
        .lacks("$s0$");
}

#[test]
fn the_pages_need_the_cookie_and_take_no_post_from_another_site() {
    let (app, browser) = start();
    for page in [ACCOUNT, "/auth/account/password", "/auth/two-factor"] {
        app.as_user("ada").get(page).is(302);
    }
    let foreign = browser.agent().header("Origin", "https://other.example");
    foreign.post_form("/auth/account/sign-out", &[]).is(403);
    browser.open(ACCOUNT).has("This browser");
}

#[test]
fn a_user_ends_one_session_or_all_and_nobody_elses() {
    let (app, browser) = start();
    let (other, bens) = (app.signed_in_browser("ada"), app.as_user("ben"));
    browser
        .press(&browser.open(ACCOUNT), "End session", &[])
        .has("has ended")
        .lacks("End session");
    other.open(ACCOUNT).has("Username or e-mail");

    let by_page = browser.agent().header("Sec-Fetch-Site", "same-origin");
    let sessions = app.root().get("/Session").resources();
    let id = &sessions
        .iter()
        .find(|it| it["user"]["id"] == "ben")
        .unwrap()["id"];
    by_page
        .post_form(
            &format!("{ACCOUNT}/sessions/{}/end", id.as_str().unwrap()),
            &[],
        )
        .is(303);

    let own = app.as_user("ada");
    browser
        .press(&browser.open(ACCOUNT), "everywhere", &[])
        .has("You are signed out");
    own.get("/auth/userinfo").is(401);
    by_page.get(ACCOUNT).is(302);
    bens.get("/auth/userinfo").is(200);
}

#[test]
fn revoking_an_app_ends_its_tokens_for_this_user_only() {
    let (app, browser) = start();
    let (diary, rota) = (
        app.client("diary", json!({})),
        app.client("rota", json!({})),
    );
    let revoked = token(&app, &diary, "ada");
    let kept = [token(&app, &rota, "ada"), token(&app, &diary, "ben")];
    consent(&app, "ada", "diary");
    consent(&app, "ben", "diary");

    let by_page = browser.agent().header("Sec-Fetch-Site", "same-origin");
    by_page
        .post_form("/auth/account/grants/ben-diary/revoke", &[])
        .is(303);
    let page = browser.open(ACCOUNT).has("diary.read");
    browser
        .press(&page, "Revoke", &[])
        .has("no longer has access")
        .lacks("diary.read");
    revoked.get("/auth/userinfo").is(401);
    for agent in kept {
        agent.get("/auth/userinfo").is(200);
    }
    assert_eq!(app.root().get("/Grant").resources().len(), 1);
}

#[test]
fn changing_the_password_takes_the_current_one_and_signs_out_everywhere() {
    let (app, browser) = start();
    let (page, elsewhere) = (browser.open("/auth/account/password"), app.as_user("ada"));
    let change = |current, again| {
        let fields = [
            ("currentPassword", current),
            NEW_PASSWORD[0],
            ("confirmPassword", again),
        ];
        browser.submit(&page, &fields)
    };
    let new = NEW_PASSWORD[0].1;
    change("wrong", new)
        .is(400)
        .has("current password is wrong");
    change(PASSWORD, "another").is(400).has("not the same");
    change(PASSWORD, new).has("Your password is set");
    elsewhere.get("/auth/userinfo").is(401);
    app.try_password("ada", new).is(200);
}
