//! Tokens and cookies that another server is asked about.

use serde_json::{Value, json};

use super::provider::{KEY, OTHER_KEY, Provider, merged, sign};
use super::stand_in::{Answer, StandIn};
use super::{admit, at_gate};
use crate::support::*;

const PATH: &str = "/introspect";
const TOKEN: &str = "a+b/c=";

/// A server that knows [`TOKEN`] alone, and says `more` about it. What it admits has every right.
fn introspector(app: &TestApp, id: &str, kind: &str, more: Value) -> StandIn {
    let server = StandIn::start();
    let reply = merged(json!({"active": true, "dept": "ICU"}), &more);
    server.on(PATH, move |asked| match asked.params["token"] == TOKEN {
        true => Answer::new(200, &reply),
        false => Answer::new(200, json!({"active": false, "dept": "ICU"})),
    });
    let endpoint = json!({"url": server.at(PATH), "authorization": "Basic c2VjcmV0"});
    let resource = json!({"type": kind, "introspection_endpoint": endpoint, "cache_ttl": 100});
    app.put(&format!("/TokenIntrospector/{id}"), resource);
    admit(app, json!({"token": {"dept": "ICU"}}));
    server
}

fn status(app: &TestApp, token: &str) -> u16 {
    app.bearer(token).get("/Role").status
}

#[test]
fn the_reply_reaches_policies_and_names_a_user_by_the_same_rule() {
    let app = TestApp::with(&["--trusted-proxies", "127.0.0.1"]);
    app.user("ada", json!({}));
    for (sub, user) in [("ada", "ada"), ("admin", "")] {
        let server = introspector(&app, "a", "opaque", json!({"sub": sub}));
        assert_eq!([status(&app, TOKEN), status(&app, "other")], [200, 401]);
        let passed = at_gate(&app.bearer(TOKEN), "GET").is(200);
        assert_eq!(passed.header("X-Auth-User"), Some(user));
        assert_eq!(
            server.asked(PATH)[0].headers["authorization"],
            "Basic c2VjcmV0"
        );
    }
}

#[test]
fn a_reply_is_cached_for_the_ttl_and_never_past_exp() {
    let app = TestApp::new();
    for (exp, life) in [(3600, 100), (50, 50)] {
        let server = introspector(&app, "a", "opaque", json!({"exp": app.now() + exp}));
        assert_eq!(status(&app, TOKEN), 200);
        server.serves(PATH, json!({"active": false}));
        app.advance(life - 20);
        assert_eq!((status(&app, TOKEN), server.asked(PATH).len()), (200, 1));
        app.advance(20);
        assert_eq!(status(&app, TOKEN), 401);
    }
}

#[test]
fn changing_or_deleting_an_introspector_voids_its_replies() {
    let app = TestApp::new();
    let server = introspector(&app, "a", "opaque", json!({}));
    assert_eq!(status(&app, TOKEN), 200);
    app.root()
        .patch("/TokenIntrospector/a", &json!({"cache_ttl": 9}))
        .is(200);
    assert_eq!((status(&app, TOKEN), server.asked(PATH).len()), (200, 2));
    app.root().delete("/TokenIntrospector/a").is(200);
    assert_eq!(status(&app, TOKEN), 401);
}

#[test]
fn only_a_plain_yes_about_a_current_access_token_admits() {
    let app = TestApp::with(&["--outbound-timeout", "1"]);
    for more in [
        json!({"active": "false"}),
        json!({"active": 1}),
        json!({"active": null}),
        json!({"exp": app.now() - 1}),
        json!({"exp": "soon"}),
        json!({"nbf": app.now() + 600}),
        json!({"token_type": "refresh_token"}),
    ] {
        let _server = introspector(&app, "a", "opaque", more.clone());
        assert_eq!(status(&app, TOKEN), 401, "{more}");
    }
    let server = introspector(&app, "a", "opaque", json!({}));
    let refusal = || app.bearer(TOKEN).get("/Role").is(401).lacks("127.0.0.1");
    server.answers(PATH, 500, json!({"active": true, "dept": "ICU"}));
    refusal().has("status 500");
    server.stalls(PATH);
    refusal().has("did not answer in time");
}

#[test]
fn a_stalled_introspector_does_not_hold_up_anothers_tokens() {
    let app = TestApp::with(&["--outbound-timeout", "600"]);
    let stalled = introspector(&app, "a", "opaque", json!({}));
    let _answering = introspector(&app, "b", "opaque", json!({}));
    stalled.stalls(PATH);
    assert_eq!(status(&app, TOKEN), 200);
    stalled.wait_for(PATH, 1);
}

#[test]
fn our_own_tokens_are_never_sent_dead_or_alive() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let reset = app
        .root()
        .post("/auth/force-reset-password", &json!({"userId": "ada"}));
    let link = reset.text_at("/data/resetUrl");
    let mut tokens = vec![link.rsplit(['/', '=']).next().unwrap().to_owned()];
    app.user("bob", json!({}));
    tokens.push(app.signed_in_browser("bob").cookie("asid").unwrap());
    for format in [json!("jwt"), Value::Null] {
        let options =
            json!({"token_format": format, "refresh_token": true, "access_token_expiration": 60});
        let client = app.client("app", json!({"auth": {"password": options}}));
        let reply = client.password_grant("bob", PASSWORD).is(200);
        tokens.extend(["/access_token", "/refresh_token"].map(|it| reply.text_at(it)));
    }
    let servers = ["opaque", "aspxauth"].map(|kind| introspector(&app, kind, kind, json!({})));
    let present = |app: &TestApp| {
        for token in &tokens {
            assert_ne!(status(app, token), 200);
            let cookie = format!(".ASPXAUTH={token}");
            app.anonymous()
                .header("Cookie", &cookie)
                .get("/Role")
                .is(401);
        }
    };
    present(&app);
    app.advance(61);
    present(&app);
    app.root().delete("/User/bob").is(200);
    present(&app.restart(&["--base-url", "http://moved.example"]));
    assert!(servers.iter().all(|server| server.asked(PATH).is_empty()));
}

#[test]
fn another_wardkeys_opaque_token_is_asked_about() {
    let (app, other) = (TestApp::new(), TestApp::new());
    let basic = data_encoding::BASE64.encode(format!("root:{SECRET}").as_bytes());
    let url = format!("http://{}/auth/introspect", other.server.address());
    let endpoint = json!({"url": url, "authorization": format!("Basic {basic}")});
    app.put(
        "/TokenIntrospector/other",
        json!({"type": "opaque", "introspection_endpoint": endpoint}),
    );
    admit(&app, json!({"token": {"client_id": "lab"}}));
    let reply = other
        .client("lab", json!({}))
        .grant("client_credentials", &[]);
    assert_eq!(status(&app, &reply.text_at("/access_token")), 200);
}

#[test]
fn a_jwt_is_sent_only_if_no_introspector_is_for_its_issuer() {
    let app = TestApp::new();
    let (corp, server) = (
        Provider::of(&app),
        introspector(&app, "a", "opaque", json!({})),
    );
    assert_eq!(
        status(&app, &sign(&OTHER_KEY, &corp.claims(&app, &json!({})))),
        401
    );
    assert!(server.asked(PATH).is_empty());
    assert_eq!(
        status(&app, &sign(&KEY, &json!({"iss": "https://else.example"}))),
        401
    );
    assert_eq!(server.asked(PATH).len(), 1);
}

fn with_cookie(app: &TestApp, value: &str) -> Agent {
    (app.anonymous()).header("Cookie", &format!("a=b; .ASPXAUTH={value}"))
}

#[test]
fn the_aspxauth_cookie_is_posted_as_the_token_and_only_to_its_own_introspector() {
    let app = TestApp::new();
    let server = introspector(&app, "a", "aspxauth", json!({}));
    for _ in 0..2 {
        with_cookie(&app, TOKEN).get("/Role").is(200);
    }
    assert_eq!(status(&app, TOKEN), 401);
    assert_eq!(server.asked(PATH).len(), 1);
    with_cookie(&app, "dead").get("/Role").is(401);
    admit(&app, json!({"uri": "/Role"}));
    with_cookie(&app, "dead").get("/Role").is(200);
    with_cookie(&app, TOKEN).get("/").is(302);
}

#[test]
fn another_site_cannot_act_with_the_aspxauth_cookie() {
    let app = TestApp::with(&["--trusted-proxies", "127.0.0.1"]);
    let _server = introspector(&app, "a", "aspxauth", json!({}));
    let browser = with_cookie(&app, TOKEN);
    let own = browser.header("Sec-Fetch-Site", "same-origin");
    let foreign = browser.header("Origin", "https://evil.example");
    foreign
        .post("/User", &json!({}))
        .is(403)
        .has("did not come from our pages");
    browser
        .send("POST", "/User", Some(("text/plain", "{}")))
        .is(403);
    own.post("/User", &json!({})).is(201);

    at_gate(&browser, "GET").is(200);
    at_gate(&own, "DELETE").is(200);
    at_gate(&browser, "POST").is(401);
    at_gate(&foreign, "GET").is(401);
    at_gate(&browser.header("Sec-Fetch-Site", "cross-site"), "GET").is(401);
}
