//! What the authorization endpoint takes, and where it sends its answers.

use serde_json::json;

use super::flow::*;
use crate::support::*;

#[test]
fn nothing_is_sent_to_an_address_that_is_not_verified() {
    let scene = Scene::new(json!({}));
    add_client(&scene.app, "off", json!({"active": false}));
    add_client(
        &scene.app,
        "two",
        code_options(json!({"redirect_uris": ["https://app.example/2"]})),
    );
    scene.app.client("none", json!({"grant_types": ["code"]}));
    let requests = [
        request(&[("client_id", "")]),
        request(&[("client_id", "<b>nobody")]),
        request(&[("client_id", "off")]),
        request(&[("client_id", "two")]),
        request(&[("client_id", "none"), ("redirect_uri", CALLBACK)]),
        request(&[("redirect_uri", "https://app.example/cb/")]),
        request(&[("redirect_uri", "https://app.example/cb?x=1")]),
        request(&[
            ("redirect_uri", "https://other.example/cb"),
            ("response_type", "odd"),
        ]),
        request(&[("redirect_uri", CALLBACK)]) + "&redirect_uri=https://other.example/cb",
        request(&[]) + "&client_id=two",
    ];
    for url in requests {
        let page = scene
            .browser
            .open(&url)
            .is(400)
            .has("not set up correctly")
            .lacks("<b>");
        assert_eq!(page.header("Location"), None);
    }
}

#[test]
fn a_bad_request_is_reported_to_the_app_before_anyone_signs_in() {
    let scene = Scene::new(json!({"grant_types": ["code"], "audience": "https://api.example"}));
    let cases: [(Pairs, &str); 15] = [
        (&[("response_type", "")], "invalid_request"),
        (
            &[("response_type", "code token")],
            "unsupported_response_type",
        ),
        (&[("response_type", "token")], "unauthorized_client"),
        (&[("response_mode", "web_message")], "invalid_request"),
        (&[("scope", "patient/Observation.xyz")], "invalid_scope"),
        (&[("audience", "https://other.example")], "invalid_target"),
        (&[PKCE[0]], "invalid_request"),
        (&[PKCE[1]], "invalid_request"),
        (
            &[PKCE[0], ("code_challenge_method", "plain")],
            "invalid_request",
        ),
        (&[("code_challenge", "short"), PKCE[1]], "invalid_request"),
        (&[("max_age", "-1")], "invalid_request"),
        (&[("prompt", "none login")], "invalid_request"),
        (&[("id_token_hint", "a.b.c")], "invalid_request"),
        (&[("request", "a.b.c")], "request_not_supported"),
        (
            &[("request_uri", "urn:example:1")],
            "request_uri_not_supported",
        ),
    ];
    let stranger = scene.app.browser();
    for (params, error) in cases {
        let reply = stranger.open(&request(params));
        assert_refused(&reply, error);
        assert_eq!(answer(&reply)["state"], "s1");
        assert_eq!(answer(&reply)["iss"], scene.app.server.base_url());
    }
    assert_refused(
        &stranger.open(&(request(&[]) + "&state=s2")),
        "invalid_request",
    );
}

#[test]
fn a_loopback_address_may_name_any_port_and_keeps_its_query() {
    let scene = Scene::new(code_options(
        json!({"redirect_uri": "http://127.0.0.1/cb?app=1"}),
    ));
    let asked = ("redirect_uri", "http://127.0.0.1:53117/cb?app=1");
    let back = scene.approve(&[asked]);
    assert!(
        back.header("Location")
            .unwrap()
            .starts_with("http://127.0.0.1:53117/cb?app=1&code=")
    );
    scene.redeem(&code_in(&back), &[asked]).is(200);
    scene
        .open(&[("redirect_uri", "http://127.0.0.1:53117/other?app=1")])
        .is(400);
}

#[test]
fn pkce_is_demanded_if_the_client_or_strict_mode_says_so() {
    let strict = Scene::on(TestApp::with(&["--strict"]), json!({}));
    for scene in [Scene::new(code_options(json!({"pkce": true}))), strict] {
        assert_refused(&scene.open(&[]), "invalid_request");
        scene
            .redeem(&scene.code(&PKCE), &[("code_verifier", VERIFIER)])
            .is(200);
    }
}

#[test]
fn the_implicit_flow_puts_an_access_token_in_the_fragment_and_never_in_the_query() {
    let options = json!({"access_token_expiration": 300, "token_format": "jwt"});
    let scene = Scene::new(json!({"auth": {"implicit": options}}));
    let back = scene.approve(&[("response_type", "token")]);
    assert!(
        back.header("Location")
            .unwrap()
            .starts_with("https://app.example/cb#access_token=")
    );
    let fields = answer(&back);
    assert_eq!(
        [
            &fields["token_type"],
            &fields["expires_in"],
            &fields["state"]
        ],
        ["Bearer", "300", "s1"]
    );
    assert!(fields["refresh_token"].is_null());
    scene
        .app
        .bearer(fields["access_token"].as_str().unwrap())
        .get("/auth/userinfo")
        .is(200);

    let in_query = scene.open(&[("response_type", "token"), ("response_mode", "query")]);
    assert_refused(&in_query, "invalid_request");
    scene
        .client
        .grant("implicit", &[])
        .fails_with(400, "unsupported_grant_type");
}

#[test]
fn strict_mode_neither_has_nor_advertises_the_implicit_flow() {
    let scene = Scene::on(TestApp::with(&["--strict"]), json!({}));
    assert_refused(
        &scene.open(&[("response_type", "token")]),
        "unsupported_response_type",
    );
    let discovery = scene
        .client
        .get("/.well-known/openid-configuration")
        .lacks("implicit");
    assert_eq!(
        discovery.json()["response_types_supported"],
        json!(["code", "code id_token"])
    );
}

#[test]
fn form_post_carries_answers_and_errors_as_text_in_a_form() {
    let scene = Scene::new(json!({}));
    let mode = ("response_mode", "form_post");
    let page = scene
        .approve(&[mode, ("state", "\"><b>")])
        .is(200)
        .lacks("<b>");
    page.has(r#"action="https://app.example/cb""#)
        .has(r#"name="code""#)
        .has(r#"name="iss""#);
    scene
        .open(&[mode, ("max_age", "x")])
        .has("invalid_request")
        .lacks(r#"name="code""#);
}

#[test]
fn another_site_may_post_the_request() {
    let scene = Scene::new(json!({"first_party": true}));
    let from_app = scene
        .app
        .anonymous()
        .header("Origin", "https://app.example");
    let form = [("client_id", "app"), ("response_type", "code")];
    code_in(
        &scene
            .browser
            .follow(from_app.post_form("/auth/authorize", &form).is(303)),
    );
    from_app
        .post_form("/auth/authorize", &[("state", &"x".repeat(30_000))])
        .is(413);
}

#[test]
fn two_tabs_each_return_to_their_own_app_also_after_the_back_button() {
    let scene = Scene::new(json!({"first_party": true}));
    let second = json!({"first_party": true, "auth": {"authorization_code": {"redirect_uri": "https://two.example/"}}});
    add_client(&scene.app, "two", second);
    let browser = scene.app.browser();
    let one = browser.open(&request(&[]));
    let two = browser.open(&request(&[("client_id", "two"), ("state", "s2")]));
    let mut codes = Vec::new();
    for (tab, site, state) in [
        (&one, CALLBACK, "s1"),
        (&two, "https://two.example/", "s2"),
        (&one, CALLBACK, "s1"),
    ] {
        let back = sign_in(&browser, tab, "ada");
        assert!(back.header("Location").unwrap().starts_with(site));
        assert_eq!(answer(&back)["state"], state);
        codes.push(code_in(&back));
    }
    scene.redeem(&codes[0], &[]).is(200);
}

#[test]
fn a_default_identity_provider_takes_the_place_of_the_login_page_while_it_is_active() {
    let app = TestApp::new();
    let provider = json!({
        "active": true, "client": {"id": "us", "secret": SECRET},
        "authorize_endpoint": "https://idp.example/authorize", "token_endpoint": "https://idp.example/token",
        "userinfo_endpoint": "https://idp.example/userinfo",
    });
    app.put("/IdentityProvider/staff", provider);
    let chosen = json!({"default_identity_provider": {"reference": "IdentityProvider/staff"}});
    let scene = Scene::on(app, code_options(chosen));
    let first_step = || {
        scene
            .app
            .anonymous()
            .get(&request(&[]))
            .header("Location")
            .unwrap()
            .to_owned()
    };
    assert!(first_step().starts_with("/auth/redirect/staff?client_id=app"));
    scene.change("/IdentityProvider/staff", json!({"active": false}));
    assert!(first_step().starts_with("/auth/login?client_id=app"));
}

#[test]
fn every_step_and_every_advertised_address_keeps_the_base_path() {
    let scene = Scene::on(
        TestApp::with(&["--base-url", "https://intra.example/id/"]),
        json!({}),
    );
    let consent = scene.open(&[("scope", "openid")]);
    assert!(consent.url.starts_with("/id/auth/grant?"));
    consent
        .has(r#"action="/id/auth/grant?"#)
        .has("/id/auth/static/oauth.css");
    let id_token = scene.tokens(&[("scope", "openid")]).text_at("/id_token");
    assert_eq!(claims(&id_token)["iss"], "https://intra.example/id");
    let discovery = scene
        .client
        .get("/id/.well-known/openid-configuration")
        .json();
    assert_eq!(
        discovery["token_endpoint"],
        "https://intra.example/id/auth/token"
    );
}

#[test]
fn a_registered_address_may_be_an_apps_own_scheme_or_not_ascii() {
    let cases = [
        ("com.example.app:/cb", "com.example.app:/cb?code="),
        (
            "https://app.example/zurück",
            "https://app.example/zur%C3%BCck?code=",
        ),
    ];
    let scene = Scene::new(json!({}));
    for (registered, start) in cases {
        scene.change(
            "/Client/app",
            code_options(json!({"redirect_uri": registered})),
        );
        let back = scene.approve(&[("redirect_uri", registered)]);
        assert!(
            back.header("Location").unwrap().starts_with(start),
            "{back:?}"
        );
    }
}

#[test]
fn a_request_may_have_four_hundred_scopes() {
    let scene = Scene::new(json!({}));
    let scopes = |count| Vec::from_iter((0..count).map(|n| format!("s{n}"))).join(" ");
    assert_eq!(
        scene.tokens(&[("scope", &scopes(400))]).json()["scope"],
        scopes(400)
    );
    assert_refused(&scene.open(&[("scope", &scopes(401))]), "invalid_scope");
}
