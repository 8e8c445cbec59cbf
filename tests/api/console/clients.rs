use serde_json::json;

use super::{act, between, console, stored};
use crate::support::{Reply, SECRET};

const REDIRECT: &str = "https://app.example/callback";

fn secret_in(page: &Reply) -> String {
    between(page, "id=\"value-2\" value=\"", "\"")
}

#[test]
fn a_service_gets_a_working_secret_that_is_shown_once() {
    let (app, browser) = console();
    let form = browser.open("/admin/add/Client/service");
    let shown = browser
        .submit(&form, &[("name", "Lab import"), ("id", "lab")])
        .is(200);
    let secret = secret_in(&shown);
    let token = app
        .anonymous()
        .basic("lab", &secret)
        .grant("client_credentials", &[])
        .is(200);
    assert_eq!(token.json()["expires_in"], 3600);
    for tab in ["", "/sandbox", "/yaml", "/history"] {
        browser
            .open(&format!("/admin/Client/lab{tab}"))
            .is(200)
            .lacks(&secret)
            .lacks("__sha256");
    }
    browser
        .submit(&form, &[("name", "Again"), ("id", "lab")])
        .is(409)
        .has("id=\"id-error\"");
}

#[test]
fn only_the_kinds_that_can_keep_a_secret_get_one() {
    let (app, browser) = console();
    for (id, sort, more, has_secret) in [
        ("a", "web", None, true),
        ("b", "spa", None, false),
        ("c", "smart", None, false),
        ("d", "smart", Some(("confidential", "on")), true),
    ] {
        let redirects = format!("{REDIRECT}\r\n\r\n{REDIRECT}2\r\n");
        let mut fields = vec![("name", "App"), ("id", id), ("redirects", &redirects)];
        fields.extend(more);
        let page = browser
            .submit(&browser.open(&format!("/admin/add/Client/{sort}")), &fields)
            .is(200);
        let client = stored(&app, &format!("/Client/{id}"));
        assert_eq!(
            [
                page.text.contains("Client secret"),
                client.get("secret").is_some()
            ],
            [has_secret; 2]
        );
        let flow = &client["auth"]["authorization_code"];
        assert_eq!(
            (&flow["redirect_uri"], &flow["pkce"]),
            (&json!(REDIRECT), &json!(true))
        );
    }
}

#[test]
fn a_missing_or_malformed_redirect_is_marked() {
    let (app, browser) = console();
    let form = browser.open("/admin/add/Client/web");
    for redirects in [
        "",
        "app.example/callback",
        "https://app.example/a\nnonsense",
    ] {
        let page = browser.submit(&form, &[("name", "App"), ("redirects", redirects)]);
        page.is(422).has("id=\"redirects-error\"");
    }
    assert_eq!(app.root().get("/Client").resources().len(), 1);
}

#[test]
fn a_new_secret_replaces_the_old_and_switching_off_stops_both() {
    let (app, browser) = console();
    app.client("lab", json!({}));
    let grant = |secret: &str| {
        app.anonymous()
            .basic("lab", secret)
            .grant("client_credentials", &[])
    };
    let secret = secret_in(&act(&browser, "/Client/lab", "new-secret"));
    grant(SECRET).is(401);
    grant(&secret).is(200);
    act(&browser, "/Client/lab", "switch-off");
    grant(&secret).is(401);
    act(&browser, "/Client/lab", "switch-on");
    grant(&secret).is(200);
}

#[test]
fn the_sandbox_shows_only_the_grants_that_the_client_may_use() {
    let (app, browser) = console();
    app.client("lab", json!({"grant_types": ["client_credentials"]}));
    let page = browser
        .open("/admin/Client/lab/sandbox")
        .has("grant_type=client_credentials");
    page.lacks("grant_type=password")
        .lacks("refresh_token")
        .lacks("/auth/authorize");
    app.put("/Client/idle", json!({}));
    browser
        .open("/admin/Client/idle/sandbox")
        .has("may use no grant");
}
