//! Each `type` of provider, against a stand-in that behaves as its documentation says.

use serde_json::{Value, json};
use wardkey::crypto::jwt::{Algorithm, Unverified, VerifyingKey};

use super::provider::*;
use super::stand_in::{Answer, StandIn};
use super::{assert_refused, public_half, user_after, user_of};
use crate::support::*;

const START: &str = "/auth/redirect/corp";

fn register(app: &TestApp, kind: &str, more: Value) {
    let client = json!({"id": CLIENT_ID, "secret": CLIENT_SECRET});
    let usual = json!({"active": true, "type": kind, "client": client});
    app.put("/IdentityProvider/corp", merged(usual, &more));
}

/// Goes to the provider, and comes back with the code `c-1`.
fn come_back(browser: &Browser) -> Reply {
    browser.open(&callback(&request_of(&browser.open(START)), "c-1"))
}

/// A plain OAuth server at these paths, which tells this profile.
fn plain_server(app: &TestApp, kind: &str, token_path: &str, profile: Value) -> StandIn {
    let server = StandIn::start();
    server.serves(token_path, json!({"access_token": "t-1"}));
    server.serves("/me", profile);
    let endpoints = json!({
        "authorize_endpoint": server.at("/authorize"),
        "token_endpoint": server.at(token_path),
        "userinfo_endpoint": server.at("/me"),
    });
    register(app, kind, endpoints);
    server
}

#[test]
fn hosted_providers_need_no_endpoints() {
    let app = TestApp::new();
    for (kind, address, scope) in [
        (
            "google",
            "https://accounts.google.com/o/oauth2/v2/auth?",
            "openid profile email",
        ),
        (
            "github",
            "https://github.com/login/oauth/authorize?",
            "read:user user:email",
        ),
        (
            "apple",
            "https://appleid.apple.com/auth/authorize?",
            "name email",
        ),
        ("yandex", "https://oauth.yandex.ru/authorize?", ""),
        (
            "az-dev",
            "https://app.vssps.visualstudio.com/oauth2/authorize?",
            "vso.profile",
        ),
    ] {
        register(&app, kind, json!({}));
        let away = app.browser().open(START);
        assert!(away.header("Location").unwrap().starts_with(address));
        assert_eq!(request_of(&away).remove("scope").unwrap_or_default(), scope);
    }
}

#[test]
fn openid_providers_are_found_from_their_base_url() {
    let app = TestApp::new();
    let corp = Provider::start();
    for kind in ["OIDC", "OAuth", "okta", "google", "aidbox", "az-dev"] {
        corp.register(&app, "corp", json!({"type": kind}));
        let user = user_after(&app, &corp, json!({"sub": kind, "password": "$s0$hash"}));
        assert_eq!(user["data"]["sub"], kind);
        assert_eq!(user["data"].get("password"), None);
    }
}

#[test]
fn entra_ids_shared_address_binds_the_issuer_to_the_tenant() {
    let app = TestApp::new();
    let (corp, browser) = (Provider::start(), app.browser());
    let document = json!({
        "issuer": corp.at("/{tenantid}/v2.0"),
        "authorization_endpoint": corp.at("/authorize"),
        "token_endpoint": corp.at("/token"),
        "jwks_uri": corp.at("/jwks"),
    });
    corp.serves(&format!("/common/v2.0{DISCOVERY}"), document);
    corp.register(&app, "corp", json!({"base_url": corp.at("/common/v2.0")}));
    let of_tenant = |tid| json!({"sub": "1", "iss": corp.at("/t1/v2.0"), "tid": tid});
    let page = corp.sign_in(&app, &browser, of_tenant("t2"));
    assert_refused(&browser, page, 502, "another issuer");
    user_after(&app, &corp, of_tenant("t1"));
}

/// GitHub Enterprise Server, where the user is in one organization on each of three pages.
fn github(app: &TestApp, more: Value) -> StandIn {
    let hub = StandIn::start();
    hub.on("/login/oauth/access_token", |asked| {
        let is_known = asked.params.get("client_secret") == Some(&CLIENT_SECRET.into());
        match is_known {
            true => Answer::new(200, "access_token=gho_1&scope=&token_type=bearer"),
            false => Answer::new(200, json!({"error": "incorrect_client_credentials"})),
        }
    });
    hub.serves(
        "/api/v3/user",
        json!({"id": 583231, "login": "mira", "name": "Mira", "email": null}),
    );
    hub.serves(
        "/api/v3/user/emails",
        json!([
            {"email": "old@corp.example", "primary": false, "verified": true},
            {"email": "mira@corp.example", "primary": true, "verified": true},
        ]),
    );
    let list = hub.at("/api/v3/user/orgs");
    hub.on("/api/v3/user/orgs", move |asked| {
        let page: u8 = asked.params.get("page").map_or(1, |it| it.parse().unwrap());
        let links = format!(
            r#"Link: <{list}>; rel="first", <{list}?page={}>; rel="next""#,
            page + 1
        );
        Answer {
            header: (page < 3).then_some(links),
            ..Answer::new(200, json!([{"login": format!("Org-{page}")}]))
        }
    });
    register(app, "github", merged(json!({"base_url": hub.url}), &more));
    hub
}

#[test]
fn github_tells_a_private_address_in_a_list_of_its_own() {
    let app = TestApp::new();
    let (hub, browser) = (github(&app, json!({})), app.browser());
    come_back(&browser);
    let user = user_of(&app, &browser);
    assert_eq!(user["identifier"], json!([{"value": "583231"}]));
    assert_eq!(user["email"], "mira@corp.example");
    let headers = &hub.asked("/api/v3/user")[0].headers;
    assert!(headers["authorization"] == "Bearer gho_1" && headers.contains_key("user-agent"));

    let unverified = json!([{"email": "new@corp.example", "primary": true, "verified": false}]);
    for (status, emails) in [(200, unverified), (404, json!({}))] {
        hub.answers("/api/v3/user/emails", status, emails);
        come_back(&browser).has("signed in as");
        assert_eq!(user_of(&app, &browser)["email"], "mira@corp.example");
    }
}

#[test]
fn github_reports_errors_with_status_200() {
    let app = TestApp::new();
    let (_hub, browser) = (
        github(&app, json!({"client": {"secret": "x"}})),
        app.browser(),
    );
    assert_refused(
        &browser,
        come_back(&browser),
        502,
        "incorrect_client_credentials",
    );
}

#[test]
fn github_admits_only_members_on_whichever_page() {
    let app = TestApp::new();
    let (hub, browser) = (
        github(&app, json!({"organizations": ["org-4"]})),
        app.browser(),
    );
    assert!(request_of(&browser.open(START))["scope"].ends_with(" read:org"));
    assert_refused(&browser, come_back(&browser), 403, "not in an organization");
    let elsewhere = StandIn::start();
    for (next, reason) in [
        (elsewhere.at("/"), "another server"),
        (hub.at("/api/v3/user/orgs"), "too many"),
    ] {
        hub.on("/api/v3/user/orgs", move |_| Answer {
            header: Some(format!(r#"Link: <{next}>; rel="next""#)),
            ..Answer::new(200, "[]")
        });
        assert_refused(&browser, come_back(&browser), 502, reason);
    }
    assert!(elsewhere.asked("/").is_empty());
    let _hub = github(&app, json!({"organizations": ["org-4", "org-3"]}));
    come_back(&browser).has("signed in as");
}

#[test]
fn organizations_that_cannot_be_checked_admit_nobody() {
    let app = TestApp::new();
    let (corp, browser) = (Provider::start(), app.browser());
    corp.register(&app, "corp", json!({"organizations": ["org"]}));
    let page = corp.sign_in(&app, &browser, json!({"sub": "1"}));
    assert_refused(&browser, page, 422, "only with the type `github`");
}

#[test]
fn apple_posts_its_answer_without_cookies_and_takes_a_signed_secret() {
    let app = TestApp::new();
    let (apple, browser) = (Provider::start(), app.browser());
    let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    let public = [VerifyingKey::from_pem(&key.public_key_pem(), Algorithm::ES256).unwrap()];
    apple.publish(json!({"userinfo_endpoint": null}));
    apple.takes_client(move |asked| {
        let secret = Unverified::decode(&asked.params["client_secret"]).unwrap();
        let claims = secret.verify_signature(&public).unwrap();
        let parties = ["iss", "sub", "aud"].map(|name| claims[name].as_str().unwrap());
        parties == ["TEAM", CLIENT_ID, "https://appleid.apple.com"]
            && secret.kid() == Some("KEY")
            && claims["exp"].as_i64() > claims["iat"].as_i64()
    });
    let client = json!({"secret": null, "certificate": key.serialize_pem()});
    apple.register(
        &app,
        "corp",
        json!({"type": "apple", "team_id": "TEAM", "kid": "KEY", "client": client}),
    );

    let post = |user: &str| {
        let away = browser.open(START);
        assert_eq!(request_of(&away)["response_mode"], "form_post");
        let profile =
            json!({"sub": "0007.a", "email": "m@relay.example", "email_verified": "true"});
        let callback = url::Url::parse(&apple.approve(&app, &away, profile)).unwrap();
        let pairs: Vec<_> = callback.query_pairs().collect();
        let mut form: Vec<(&str, &str)> = pairs.iter().map(|(a, b)| (&**a, &**b)).collect();
        form.push(("user", user));
        let from_apple = app
            .anonymous()
            .header("Origin", "https://appleid.apple.com");
        from_apple.post_form(callback.path(), &form).is(303)
    };
    let first = post(
        r#"{"name": {"firstName": "Mira", "lastName": "Holt"}, "email": "boss@corp.example"}"#,
    );
    let stranger = app.browser();
    assert_refused(
        &stranger,
        stranger.follow(first.clone()),
        400,
        "another browser",
    );
    for relayed in [first, post("")] {
        browser.follow(relayed).has("signed in as");
        let user = user_of(&app, &browser);
        assert_eq!(
            user["name"],
            json!({"givenName": "Mira", "familyName": "Holt"})
        );
        assert_eq!(user["email"], "m@relay.example");
    }

    let order = json!({"auth-method": "asymmetric", "confirm": true});
    app.root()
        .post("/IdentityProvider/corp/$rotate-credentials", &order)
        .is(422);
    app.root()
        .get("/IdentityProvider/corp/$download-certificate")
        .is(404)
        .lacks("PRIVATE");
}

#[test]
fn yandex_has_its_own_header_word_and_claims() {
    let app = TestApp::new();
    let profile =
        json!({"id": "1000034426", "default_email": "m@yandex.example", "first_name": "Мира"});
    let (yandex, browser) = (
        plain_server(&app, "yandex", "/token", profile),
        app.browser(),
    );
    come_back(&browser);
    let user = user_of(&app, &browser);
    assert!(user["email"] == "m@yandex.example" && user["name"]["givenName"] == "Мира");
    app.root()
        .patch(
            "/IdentityProvider/corp",
            &json!({"userinfo_header": "Token"}),
        )
        .is(200);
    come_back(&browser);
    let words = yandex
        .asked("/me")
        .into_iter()
        .map(|it| it.headers["authorization"].clone());
    assert_eq!(Vec::from_iter(words), ["OAuth t-1", "Token t-1"]);
}

#[test]
fn azure_devops_takes_the_code_and_the_secret_as_assertions() {
    let app = TestApp::new();
    let profile =
        json!({"id": "d6245f20", "emailAddress": "m@corp.example", "displayName": "Mira"});
    let (azure, browser) = (
        plain_server(&app, "az-dev", "/oauth2/token", profile),
        app.browser(),
    );
    assert_eq!(
        request_of(&browser.open(START))["response_type"],
        "Assertion"
    );
    come_back(&browser);
    assert_eq!(user_of(&app, &browser)["email"], "m@corp.example");
    let sent = &azure.asked("/oauth2/token")[0].params;
    assert_eq!(
        sent["grant_type"],
        "urn:ietf:params:oauth:grant-type:jwt-bearer"
    );
    assert_eq!(
        (&*sent["assertion"], &*sent["client_assertion"]),
        ("c-1", CLIENT_SECRET)
    );
}

#[test]
fn a_profile_without_a_subject_signs_nobody_in() {
    let app = TestApp::new();
    for sub in [
        Value::Null,
        json!(""),
        json!(["a"]),
        json!("a\0b"),
        json!("x".repeat(2000)),
    ] {
        let profile = json!({"sub": sub, "email": "m@corp.example"});
        let (_server, browser) = (
            plain_server(&app, "OAuth", "/token", profile),
            app.browser(),
        );
        assert_refused(&browser, come_back(&browser), 502, "no usable `sub`");
    }
}

#[test]
fn rotated_credentials_replace_the_secret_with_an_assertion() {
    let app = TestApp::new();
    let (corp, root) = (Provider::of(&app), app.root());
    let [rotate, download] = ["$rotate-credentials", "$download-certificate"]
        .map(|operation| format!("/IdentityProvider/corp/{operation}"));
    let order = json!({"auth-method": "asymmetric", "confirm": true});
    app.anonymous().post(&rotate, &order).is(401);
    app.client("plain", json!({})).get(&download).is(403);
    root.post(&rotate, &json!({"auth-method": "asymmetric"}))
        .is(422)
        .has("confirm");
    root.post(&rotate.replace("corp", "none"), &order).is(404);
    root.get(&download).is(404);

    corp.takes_client(|asked| {
        !asked.headers.contains_key("authorization") && !asked.params.contains_key("client_secret")
    });
    let thumbprints = [0, 1].map(|round| {
        let rotated = root.post(&rotate, &order).is(200).lacks("PRIVATE KEY");
        let certificate = root.get(&download).is(200).lacks("PRIVATE KEY").text;
        assert!(certificate.starts_with("-----BEGIN CERTIFICATE-----\n"));
        user_after(&app, &corp, json!({"sub": "1"}));
        let sent = corp.asked("/token").remove(round).params;
        let assertion = Unverified::decode(&sent["client_assertion"]).unwrap();
        let stored = root
            .get("/IdentityProvider/corp")
            .text_at("/client/private-key");
        let public = VerifyingKey::from_pem(&public_half(&stored), Algorithm::RS256);
        let claims = assertion.verify_signature(&[public.unwrap()]).unwrap();
        assert!(
            claims["iss"] == CLIENT_ID && claims["sub"] == CLIENT_ID && claims["jti"].is_string()
        );
        assert_eq!(claims["aud"], corp.at("/token"));
        let thumbprint = rotated.text_at("/client/certificate-thumbprint");
        assert_eq!(assertion.header()["x5t"], thumbprint);
        thumbprint
    });
    assert_ne!(thumbprints[0], thumbprints[1]);
}
