use serde_json::json;

use crate::support::{PASSWORD, TestApp};

fn under_a_path() -> TestApp {
    TestApp::with(&["--base-url", "https://intra.example/id/"])
}

#[test]
fn every_link_redirect_and_cookie_keeps_the_base_path() {
    let app = under_a_path();
    let page = app.browser().open("/id");
    assert_eq!(page.url, "/id/auth/login");
    let links: Vec<&str> = ["href=\"", "action=\"", "src=\""]
        .iter()
        .flat_map(|start| page.text.split(start).skip(1))
        .collect();
    assert!(
        links.len() > 3 && links.iter().all(|link| link.starts_with("/id/")),
        "{}",
        page.text
    );
    app.anonymous().get("/id/auth/static/wardkey.css").is(200);

    let reply = app.anonymous().post_form(
        "/id/auth/login",
        &[("username", "admin"), ("password", PASSWORD)],
    );
    assert_eq!(reply.header("Location"), Some("/id/"));
    let cookie = reply.header("Set-Cookie").unwrap();
    assert!(
        cookie.contains("; Path=/id;") && cookie.ends_with("; Secure"),
        "{cookie}"
    );
    assert!(reply.header("Strict-Transport-Security").is_some());
}

#[test]
fn links_come_from_the_base_url_and_never_from_a_header() {
    let app = under_a_path();
    let root = app
        .root()
        .header("Host", "elsewhere.example")
        .header("X-Forwarded-Host", "elsewhere.example");
    let created = root.put("/id/User/ada", &json!({})).is(201);
    assert!(
        created
            .header("Location")
            .unwrap()
            .starts_with("https://intra.example/id/User/ada/")
    );
    let reset = root
        .post("/id/auth/force-reset-password", &json!({"userId": "ada"}))
        .is(200);
    assert!(
        reset
            .text_at("/data/resetUrl")
            .starts_with("https://intra.example/id/auth/reset-password?")
    );
}

#[test]
fn a_proxy_may_strip_the_base_path_or_pass_it_on() {
    let app = under_a_path();
    app.anonymous().get("/health").is(200);
    app.anonymous().get("/id/health").is(200);
    app.anonymous().get("/idx/health").is(404);
}

#[test]
fn a_base_path_may_look_like_one_of_our_routes() {
    let app = TestApp::with(&["--base-url", "http://intra.example/auth"]);
    let browser = app.browser();
    let login = browser.open("/auth/auth/account");
    let page = browser.submit(&login, &[("username", "admin"), ("password", PASSWORD)]);
    assert_eq!(page.is(200).url, "/auth/auth/account");
}
