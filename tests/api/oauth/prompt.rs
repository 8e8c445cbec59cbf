//! When a user who is signed in must sign in again.

use serde_json::json;

use super::flow::*;
use crate::support::*;

const LOGIN: &str = "Username or e-mail";
const OPENID: (&str, &str) = ("scope", "openid");

fn auth_time(scene: &Scene, back: &Reply) -> i64 {
    let id_token = scene.redeem(&code_in(back), &[]).text_at("/id_token");
    claims(&id_token)["auth_time"].as_i64().unwrap()
}

#[test]
fn prompt_none_shows_no_page() {
    let scene = Scene::new(json!({}));
    let silent = [OPENID, ("prompt", "none")];
    assert_refused(
        &scene.app.browser().open(&request(&silent)),
        "login_required",
    );
    assert_refused(&scene.open(&silent), "consent_required");
    scene.code(&[OPENID]);
    code_in(&scene.open(&silent));
    scene.app.advance(100);
    assert_refused(
        &scene.open(&[silent[1], ("max_age", "50")]),
        "login_required",
    );
}

#[test]
fn a_new_sign_in_is_asked_for_once_and_cannot_be_skipped() {
    let demands = [
        ("prompt", "login"),
        ("prompt", "select_account"),
        ("max_age", "0"),
        ("max_age", "30"),
    ];
    for demand in demands {
        let scene = Scene::new(json!({}));
        scene.app.advance(100);
        let asked_at = scene.app.now();
        let login = scene.open(&[OPENID, demand]).has(LOGIN);
        for route in ["/auth/authorize", "/auth/grant"] {
            scene
                .browser
                .open(&login.url.replace("/auth/login", route))
                .has(LOGIN);
        }
        let consent_form = login.url.replace("/auth/login", "/auth/grant");
        let from_us = scene.browser.agent().header("Origin", &scene.client.origin);
        scene
            .browser
            .follow(from_us.post_form(&consent_form, &[("decision", "allow")]))
            .has(LOGIN);

        let consent = sign_in(&scene.browser, &login, "ada");
        scene.app.advance(90);
        let back = scene.browser.submit(&consent, &[("decision", "allow")]);
        assert!(auth_time(&scene, &back) >= asked_at);
    }
}

#[test]
fn the_note_of_one_new_sign_in_serves_no_other_request_and_not_for_long() {
    let scene = Scene::new(json!({"first_party": true}));
    let login = scene.open(&[("prompt", "login")]);
    code_in(&sign_in(&scene.browser, &login, "ada"));
    let noted = login.url.replace("/auth/login", "/auth/authorize");
    scene
        .browser
        .open(&noted.replace("state=s1", "state=s2"))
        .has(LOGIN);
    scene
        .open(&[("prompt", "login"), ("login_asked", "0")])
        .has(LOGIN);
    scene.app.advance(601);
    scene.browser.open(&noted).has(LOGIN);
}

#[test]
fn a_sign_in_within_max_age_is_kept_with_its_auth_time() {
    let scene = Scene::new(json!({"first_party": true}));
    let first = auth_time(&scene, &scene.open(&[OPENID]));
    scene.app.advance(100);
    assert_eq!(
        auth_time(&scene, &scene.open(&[OPENID, ("max_age", "10000")])),
        first
    );
}

#[test]
fn id_token_hint_admits_only_its_own_user() {
    let scene = Scene::new(json!({"first_party": true}));
    let id_token = scene.tokens(&[OPENID]).text_at("/id_token");
    let hint = ("id_token_hint", id_token.as_str());
    scene.app.advance(7200);
    code_in(&scene.open(&[hint, ("prompt", "none")]));

    scene.app.user("bob", json!({}));
    let browser = scene.app.signed_in_browser("bob");
    assert_refused(
        &browser.open(&request(&[hint, ("prompt", "none")])),
        "login_required",
    );
    let login = browser.open(&request(&[hint])).has(LOGIN);
    assert_refused(&sign_in(&browser, &login, "bob"), "login_required");
    code_in(&sign_in(&browser, &login, "ada"));
}

#[test]
fn a_second_factor_that_is_owed_since_the_sign_in_is_asked_for() {
    let scene = Scene::new(json!({"first_party": true}));
    scene.change(
        "/User/ada",
        json!({"twoFactor": {"enabled": true, "secretKey": TOTP_KEY}}),
    );
    let code_page = sign_in(&scene.browser, &scene.open(&[OPENID]), "ada");
    let back = scene
        .browser
        .submit(&code_page, &[("totp", &scene.app.totp())]);
    let id_token = scene.redeem(&code_in(&back), &[]).text_at("/id_token");
    assert_eq!(claims(&id_token)["amr"], json!(["pwd", "otp"]));
}
