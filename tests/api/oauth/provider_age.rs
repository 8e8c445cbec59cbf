//! `max_age` and `prompt=login`, for users who sign in at an identity provider.

use serde_json::{Value, json};

use super::flow::*;
use crate::federation::Provider;
use crate::support::*;

const CODE: &str = "code=";
const REFUSAL: &str = "error=login_required";
const MAX_AGE: (&str, &str) = ("max_age", "300");
const LOGIN: (&str, &str) = ("prompt", "login");
const OPENID: (&str, &str) = ("scope", "openid");

fn scene_with(flags: &[&str]) -> (Scene, Provider) {
    let scene = Scene::on(TestApp::with(flags), json!({"first_party": true}));
    let corp = Provider::of(&scene.app);
    (scene, corp)
}

fn asking(demand: (&str, &str)) -> String {
    request(&[OPENID, demand, PKCE[0], PKCE[1]])
}

/// The reply that sends the browser to the provider.
fn leave(scene: &Scene, demand: (&str, &str)) -> Reply {
    let address = asking(demand).replace("/auth/authorize", "/auth/redirect/corp");
    scene.browser.open(&address)
}

fn come_back(scene: &Scene, corp: &Provider, away: &Reply, auth_time: Option<Value>) -> Reply {
    let said = auth_time.map_or(
        json!({"sub": "7"}),
        |it| json!({"sub": "7", "auth_time": it}),
    );
    scene.browser.open(&corp.approve(&scene.app, away, said))
}

/// Answers the page that shows a new key.
fn enrol(app: &TestApp, browser: &Browser, page: &Reply) -> Reply {
    browser.submit(page, &[("totp", &app.totp_of(&page.totp_key()))])
}

#[track_caller]
fn assert_leads_to(reply: &Reply, part: &str) {
    let location = reply.header("Location").unwrap_or_default();
    assert!(location.contains(part), "{reply:?}");
    for answer in [CODE, REFUSAL] {
        assert_eq!(location.contains(answer), answer == part, "{reply:?}");
    }
}

#[test]
fn a_fresh_sign_in_at_a_provider_is_asked_for_once_and_dated_as_the_provider_says() {
    let scene = Scene::new(json!({"first_party": true}));
    let (corp, earlier) = (Provider::of(&scene.app), scene.app.now() - 500);
    let address = request(&[("scope", "openid"), ("prompt", "select_account")]);
    let away = scene
        .browser
        .open(&address.replace("/auth/authorize", "/auth/redirect/corp"));
    assert!(away.header("Location").unwrap().contains("prompt=login"));
    let back = corp.approve(&scene.app, &away, json!({"sub": "7", "auth_time": earlier}));
    let tokens = scene.redeem(&code_in(&scene.browser.open(&back)), &[]);
    assert_eq!(claims(&tokens.text_at("/id_token"))["auth_time"], earlier);
}

#[test]
fn a_provider_that_answers_with_too_old_a_sign_in_gets_the_app_no_code() {
    for (demand, age, expected) in [
        (LOGIN, 500, REFUSAL),
        (LOGIN, 30, CODE),
        (MAX_AGE, 500, REFUSAL),
        (("max_age", "600"), 500, CODE),
    ] {
        for has_fraction in [false, true] {
            let (scene, corp) = scene_with(&[]);
            let whole = scene.app.now() - age;
            let said = if has_fraction {
                json!(whole as f64 + 0.5)
            } else {
                json!(whole)
            };
            let back = come_back(&scene, &corp, &leave(&scene, demand), Some(said));
            assert_leads_to(&back, expected);
        }
    }
}

#[test]
fn in_strict_mode_a_provider_must_date_its_answer() {
    for (flags, demand, is_dated, expected) in [
        (&[][..], MAX_AGE, false, CODE),
        (&[], LOGIN, false, CODE),
        (&["--strict"], MAX_AGE, false, REFUSAL),
        (&["--strict"], LOGIN, false, REFUSAL),
        (&["--strict"], MAX_AGE, true, CODE),
        (&["--strict"], LOGIN, true, CODE),
    ] {
        let (scene, corp) = scene_with(flags);
        let said = is_dated.then(|| json!(scene.app.now()));
        assert_leads_to(
            &come_back(&scene, &corp, &leave(&scene, demand), said),
            expected,
        );
    }
}

#[test]
fn strict_mode_asks_for_the_date_of_a_new_sign_in() {
    assert_leads_to(&leave(&scene_with(&["--strict"]).0, LOGIN), "max_age=0");
    let away = leave(&scene_with(&[]).0, LOGIN);
    assert!(!away.header("Location").unwrap().contains("max_age"));
}

#[test]
fn in_strict_mode_an_undated_sign_in_serves_only_apps_that_set_no_age() {
    let (scene, corp) = scene_with(&["--strict"]);
    corp.sign_in(&scene.app, &scene.browser, json!({"sub": "7"}));
    let back = scene.browser.open(&asking(("nonce", "n1")));
    let tokens = scene.redeem(&code_in(&back), &[("code_verifier", VERIFIER)]);
    let id_token = tokens.text_at("/id_token");
    assert_eq!(claims(&id_token).get("auth_time"), None);
    let hinted = asking(("id_token_hint", &id_token));
    assert_leads_to(&scene.browser.open(&hinted), CODE);
    assert_leads_to(&scene.browser.agent().get(&asking(MAX_AGE)), "/auth/login?");
}

#[test]
fn in_strict_mode_taking_max_age_out_of_the_address_gains_nothing() {
    let (scene, corp) = scene_with(&["--strict"]);
    scene.app.advance(400);
    let login = scene.browser.agent().get(&asking(MAX_AGE));
    let (_, query) = login.header("Location").unwrap().split_once('?').unwrap();
    let edited = query.replace("&max_age=300", "");
    let away = scene.browser.open(&format!("/auth/redirect/corp?{edited}"));
    assert!(!away.header("Location").unwrap().contains("max_age"));
    assert_leads_to(&come_back(&scene, &corp, &away, None), REFUSAL);
}

#[test]
fn a_provider_of_type_oauth_is_asked_for_a_newer_sign_in_if_it_has_the_scope_openid() {
    for (scope, is_asked) in [("openid", true), ("email openid", true), ("profile", false)] {
        let (scene, corp) = scene_with(&[]);
        let plain = json!({
            "type": "OAuth", "scopes": [scope], "authorize_endpoint": corp.at("/authorize"),
            "token_endpoint": corp.at("/token"), "userinfo_endpoint": corp.at("/userinfo"),
        });
        corp.register(&scene.app, "corp", plain);
        let away = leave(&scene, MAX_AGE);
        assert_eq!(
            away.header("Location").unwrap().contains("max_age=300"),
            is_asked
        );
    }
}

#[test]
fn enrolling_a_second_factor_makes_a_providers_old_sign_in_no_younger() {
    for (age, expected) in [(500, REFUSAL), (30, CODE)] {
        let app = TestApp::with(&["--require-second-factor", "all"]);
        add_client(&app, "app", json!({"first_party": true}));
        let (corp, browser) = (Provider::of(&app), app.browser());
        let away = browser.open(&asking(MAX_AGE).replace("/auth/authorize", "/auth/redirect/corp"));
        let said = json!({"sub": "7", "auth_time": app.now() - age});
        let page = browser.open(&corp.approve(&app, &away, said));
        let codes = enrol(&app, &browser, &page);
        let (_, link) = codes.text.split_once("/auth/two-factor/done?").unwrap();
        let query = link.split('"').next().unwrap().replace("&#38;", "&");
        let back = browser.open(&format!("/auth/two-factor/done?{query}"));
        assert_leads_to(&back, expected);
    }
}

#[test]
fn enrolling_from_the_account_page_makes_a_providers_sign_in_no_younger() {
    for (flags, age, expected) in [
        (&[][..], Some(500), "/auth/login?"),
        (&[], Some(30), CODE),
        (&["--strict"], None, "/auth/login?"),
    ] {
        let (scene, corp) = scene_with(flags);
        let (app, browser) = (&scene.app, &scene.browser);
        let away = browser.open("/auth/redirect/corp");
        come_back(&scene, &corp, &away, age.map(|it| json!(app.now() - it)));
        let page = browser.submit(&browser.open("/auth/two-factor"), &[]);
        enrol(app, browser, &page).has("ecovery codes");
        assert_leads_to(&browser.agent().get(&asking(MAX_AGE)), expected);
    }
}

#[test]
fn an_endpoint_with_a_prompt_of_its_own_gets_no_second_one() {
    let (scene, corp) = scene_with(&[]);
    let endpoint = corp.at("/authorize?prompt=consent&p=staff");
    corp.register(&scene.app, "corp", json!({"authorize_endpoint": endpoint}));
    let away = leave(&scene, LOGIN);
    assert_leads_to(&away, "/authorize?p=staff&");
    assert_leads_to(&away, "prompt=login");
    assert_eq!(
        away.header("Location").unwrap().matches("prompt=").count(),
        1
    );
}
