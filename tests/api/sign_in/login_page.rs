use serde_json::json;

use super::base64;
use crate::support::{Browser, PASSWORD, Reply, TestApp};

fn log_in(browser: &Browser, url: &str, name: &str) -> Reply {
    browser.submit(
        &browser.open(url),
        &[("username", name), ("password", PASSWORD)],
    )
}

fn post_login(app: &TestApp, url: &str) -> Reply {
    app.anonymous()
        .post_form(url, &[("username", "admin"), ("password", PASSWORD)])
        .is(303)
}

#[test]
fn the_cookie_lasts_five_days_and_the_server_enforces_that() {
    let app = TestApp::new();
    let reply = post_login(&app, "/auth/login");
    let header = reply.header("Set-Cookie").unwrap();
    assert!(
        header.ends_with("; Path=/; Max-Age=432000; HttpOnly; SameSite=Lax"),
        "{header}"
    );
    let holder = app
        .anonymous()
        .header("Cookie", header.split(';').next().unwrap());
    app.advance(432_000 - 100);
    holder.get("/auth/userinfo").is(200);
    app.advance(100);
    holder.get("/auth/userinfo").is(401);
}

#[test]
fn a_shorter_cookie_age_also_cuts_existing_sessions() {
    let app = TestApp::new();
    let browser = app.signed_in_browser("admin");
    app.put("/AuthConfig/any-id", json!({"asidCookieMaxAge": 600}));
    assert!(
        post_login(&app, "/auth/login")
            .header("Set-Cookie")
            .unwrap()
            .contains("Max-Age=600;")
    );
    app.advance(600);
    assert_eq!(browser.open("/").url, "/auth/login");
}

#[test]
fn a_wrong_password_keeps_the_name_as_text_and_marks_the_field() {
    let app = TestApp::new();
    let browser = app.browser();
    let fields = [("username", r#""><b>ada"#), ("password", "not-echoed")];
    let page = browser
        .submit(&browser.open("/auth/login"), &fields)
        .is(400);
    page.has(r#"aria-describedby="password-error""#)
        .has("ada")
        .lacks("<b>")
        .lacks("not-echoed");
    assert_eq!(browser.cookie("asid"), None);
}

#[test]
fn the_theme_applies_and_stays_text() {
    let app = TestApp::new();
    let theme = json!({
        "brand": "North <Clinic>",
        "title": "Staff portal",
        "styleUrl": "https://cdn.example/theme.css",
        "forgotPasswordUrl": "https://help.example/forgot",
    });
    app.put("/AuthConfig/main", json!({"theme": theme}));
    let page = app
        .browser()
        .open("/auth/login")
        .has("North &#60;Clinic")
        .has("Staff portal");
    let page = page
        .has(r#"href="https://cdn.example/theme.css""#)
        .has(r#"href="https://help.example/forgot""#);
    assert!(
        page.header("Content-Security-Policy")
            .unwrap()
            .contains("style-src 'self' https://cdn.example;")
    );

    app.put(
        "/AuthConfig/main",
        json!({"theme": {"forgotPasswordUrl": "javascript:alert(1)"}}),
    );
    app.browser().open("/auth/login").lacks("javascript:");
}

#[test]
fn a_password_alone_gives_no_session_to_a_user_with_a_second_factor() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let browser = app.browser();
    let code_page = log_in(&browser, "/auth/login", "ada").has(r#"name="totp""#);
    assert_eq!(app.root().get("/Session").json()["total"], 0);
    let code_page = browser.submit(&code_page, &[("totp", "12345")]).is(400);
    browser
        .submit(&code_page, &[("totp", &app.totp())])
        .has("signed in as");

    app.advance(30);
    app.browser()
        .submit(&code_page, &[("totp", &app.totp())])
        .has("expired");
}

#[test]
fn a_pending_sign_in_ends_with_time_with_a_new_password_and_with_deactivation() {
    let app = TestApp::new();
    let interruptions: [&dyn Fn(); 3] = [
        &|| app.advance(601),
        &|| {
            drop(
                app.root()
                    .patch("/User/ada", &json!({"password": "another-one-9"}))
                    .is(200),
            )
        },
        &|| {
            drop(
                app.root()
                    .patch("/User/ada", &json!({"inactive": true}))
                    .is(200),
            )
        },
    ];
    for interrupt in interruptions {
        app.user_with_totp("ada");
        let browser = app.browser();
        let code_page = log_in(&browser, "/auth/login", "ada");
        interrupt();
        browser
            .submit(&code_page, &[("totp", &app.totp())])
            .is(403)
            .has(r#"name="password""#);
        assert_eq!(browser.cookie("asid"), None);
    }
}

#[test]
fn each_tab_keeps_its_own_destination() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let browser = app.browser();
    let tabs = ["/health", "/auth/userinfo"].map(|path| {
        (
            path,
            log_in(
                &browser,
                &format!("/auth/login?redirect_to={}", base64(path)),
                "ada",
            ),
        )
    });
    for (path, code_page) in tabs {
        app.advance(30);
        assert_eq!(
            browser
                .submit(&code_page, &[("totp", &app.totp())])
                .is(200)
                .url,
            path
        );
    }
}

#[test]
fn a_sign_in_leads_only_to_our_own_paths_or_a_registered_address() {
    let app = TestApp::new();
    let registered = "https://app.example/cb";
    app.client(
        "app",
        json!({"auth": {"authorization_code": {"redirect_uri": registered}}}),
    );
    let own = format!("{}/User?_count=1", app.server.base_url());
    let cases = [
        ("/health?a=b", "/health?a=b"),
        (&own, "/User?_count=1"),
        (registered, registered),
        ("https://app.example/cb/other", "/"),
        ("https://elsewhere.example/", "/"),
        ("//elsewhere.example", "/"),
        ("/\\elsewhere.example", "/"),
        ("/\t/elsewhere.example", "/"),
        ("/.//elsewhere.example", "/"),
        ("javascript:alert(1)", "/"),
    ];
    for (asked, followed) in cases {
        let reply = post_login(&app, &format!("/auth/login?redirect_to={}", base64(asked)));
        assert_eq!(reply.header("Location"), Some(followed), "{asked}");
    }
}

#[test]
fn the_next_user_of_a_browser_gets_nothing_of_the_last() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let browser = app.signed_in_browser("admin");
    let earlier = browser.agent();
    log_in(&browser, "/auth/login", "ada");
    assert_eq!(browser.agent().get("/auth/userinfo").text_at("/id"), "ada");
    earlier.get("/auth/userinfo").is(401);
}

#[test]
fn only_a_post_signs_out_and_it_needs_no_body() {
    let app = TestApp::new();
    let browser = app.signed_in_browser("admin");
    let holder = browser.agent();
    browser.open("/auth/logout").is(200);
    holder.get("/auth/userinfo").is(200);
    let reply = holder
        .send("POST", "/auth/logout", Some(("application/json", "")))
        .is(303);
    assert_eq!(reply.header("Location"), Some("/auth/login"));
    holder.get("/auth/userinfo").is(401);
}

#[test]
fn the_landing_page_offers_the_console_only_to_those_who_may_use_it() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    app.signed_in_browser("admin")
        .open("/")
        .has("Open the console");
    app.signed_in_browser("ada").open("/").lacks("/admin");
}
