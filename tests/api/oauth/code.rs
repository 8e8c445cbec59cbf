//! Redeeming an authorization code.

use serde_json::json;

use super::flow::*;
use crate::support::*;

#[test]
fn a_browser_signs_in_consents_and_brings_the_app_a_code_for_tokens() {
    let scene = Scene::new(json!({}));
    let browser = scene.app.browser();
    let login = browser.open(&request(&[("state", "a b&c=é"), ("login_hint", "ada")]));
    let consent = sign_in(&browser, &login.has(r#"value="ada""#), "ada");
    let back = browser.submit(&consent, &[("decision", "allow")]).is(303);
    assert!(
        back.header("Location")
            .unwrap()
            .starts_with("https://app.example/cb?code=")
    );
    assert_eq!(answer(&back)["state"], "a b&c=é");
    assert_eq!(answer(&back)["iss"], scene.app.server.base_url());

    let tokens = scene
        .redeem(&code_in(&back), &[])
        .is(200)
        .lacks("null")
        .lacks("id_token");
    assert_eq!(
        tokens.json()["userinfo"],
        scene.userinfo(&tokens).is(200).json()
    );
    scene.app.advance(3600);
    scene.userinfo(&tokens).is(200);
    scene.userinfo(&scene.refresh(&tokens, &[]).is(200)).is(200);
}

#[test]
fn a_code_lives_for_sixty_seconds() {
    let scene = Scene::new(json!({}));
    let (early, late) = (scene.code(&[]), scene.code(&[]));
    scene.app.advance(45);
    scene.redeem(&early, &[]).is(200);
    scene.app.advance(15);
    scene.redeem(&late, &[]).fails_with(400, "invalid_grant");
}

#[test]
fn a_code_is_bound_to_its_client_its_address_and_its_verifier() {
    let scene = Scene::new(code_options(
        json!({"redirect_uris": ["https://app.example/other"]}),
    ));
    let other = add_client(&scene.app, "other", json!({}));
    let code = &*scene.code(&[PKCE[0], PKCE[1], ("redirect_uri", CALLBACK)]);
    let (address, verifier) = (("redirect_uri", CALLBACK), ("code_verifier", VERIFIER));
    let refusals = [
        other.grant("authorization_code", &[("code", code), address, verifier]),
        scene.redeem(
            code,
            &[("redirect_uri", "https://app.example/other"), verifier],
        ),
        scene.redeem(
            code,
            &[address, ("code_verifier", &VERIFIER.to_lowercase())],
        ),
        scene.redeem(code, &[address, ("code_verifier", PKCE[0].1)]),
        scene.redeem(code, &[address]),
    ];
    for refusal in refusals {
        refusal.fails_with(400, "invalid_grant");
    }
    scene.redeem(code, &[address, verifier]).is(200);
}

#[test]
fn a_verifier_is_refused_for_a_code_that_had_no_challenge() {
    let scene = Scene::new(json!({}));
    let refusal = scene.redeem(&scene.code(&[]), &[("code_verifier", VERIFIER)]);
    refusal.fails_with(400, "invalid_grant");
}

#[test]
fn a_replayed_code_ends_its_session_however_late_and_leaves_the_browser_signed_in() {
    let scene = Scene::new(json!({"first_party": true}));
    for delay in [0, 600] {
        let code = scene.code(&[]);
        let tokens = scene.redeem(&code, &[]).is(200);
        scene.app.advance(delay);
        scene.redeem(&code, &[]).fails_with(400, "invalid_grant");
        scene.userinfo(&tokens).is(401);
        scene.refresh(&tokens, &[]).fails_with(400, "invalid_grant");
    }
    assert!(scene.is_signed_in());
}

#[test]
fn of_twenty_parallel_redemptions_one_succeeds_and_none_after_a_restart() {
    let scene = Scene::new(json!({}));
    let code = scene.code(&[]);
    let statuses = at_once(20, |_| scene.redeem(&code, &[]).status);
    assert_eq!(statuses.iter().filter(|it| **it == 200).count(), 1);
    assert_eq!(statuses.iter().filter(|it| **it == 400).count(), 19);

    let code = scene.code(&[]);
    scene.redeem(&code, &[]).is(200);
    let app = scene.app.restart(&[]);
    let again = app
        .anonymous()
        .basic("app", SECRET)
        .grant("code", &[("code", &code)]);
    again.fails_with(400, "invalid_grant");
}

#[test]
fn a_code_is_no_token_and_a_token_is_no_code() {
    let scene = Scene::new(json!({}));
    let code = scene.code(&[]);
    scene.app.bearer(&code).get("/auth/userinfo").is(401);
    let refreshed = scene
        .client
        .grant("refresh_token", &[("refresh_token", &code)]);
    refreshed.fails_with(400, "invalid_grant");
    assert_eq!(scene.introspect(&code), json!({"active": false}));
    let token = scene.tokens(&[]).text_at("/access_token");
    scene.redeem(&token, &[]).fails_with(400, "invalid_grant");
}

#[test]
fn a_client_with_a_secret_gives_it_unless_secret_required_is_false() {
    let cases = [
        (json!({}), 401),
        (code_options(json!({"secret_required": false})), 200),
        (json!({"secret": null}), 200),
        (
            json!({"secret": null, "auth": {"authorization_code": {"secret_required": true}}}),
            401,
        ),
    ];
    for (client, status) in cases {
        let scene = Scene::new(client);
        let form = [("client_id", "app"), ("code", &scene.code(&[]))];
        scene
            .app
            .anonymous()
            .grant("authorization_code", &form)
            .is(status);
    }
    let scene = Scene::new(json!({}));
    let form = [
        ("client_id", "app"),
        ("client_secret", SECRET),
        ("code", &scene.code(&[])),
    ];
    scene
        .app
        .anonymous()
        .grant("authorization_code", &form)
        .is(200);
}

#[test]
fn a_first_party_app_and_the_browser_share_one_sign_in() {
    let scene = Scene::new(json!({"first_party": true}));
    let tokens = scene.tokens(&[]);
    scene
        .app
        .bearer(&tokens.text_at("/access_token"))
        .delete("/Session")
        .is(200);
    assert!(!scene.is_signed_in());

    sign_in(&scene.browser, &scene.open(&[]), "ada");
    let tokens = scene.tokens(&[]);
    scene
        .browser
        .press(&scene.browser.open("/auth/logout"), "Sign out", &[]);
    scene.userinfo(&tokens).is(401);
}

#[test]
fn a_third_party_app_does_not_get_its_users_powers() {
    let scene = Scene::new(json!({}));
    scene.app.allow("User/ada");
    let as_app = scene
        .app
        .bearer(&scene.tokens(&[]).text_at("/access_token"));
    as_app.get("/User/ada").is(403);
    let change = json!({"currentPassword": PASSWORD, "newPassword": "another-otter-42"});
    as_app.post("/auth/change-password", &change).is(403);
    as_app.delete("/Session").is(200);
    assert!(scene.is_signed_in());
}

#[test]
fn only_a_public_client_may_refresh_without_naming_itself() {
    let scene = Scene::new(json!({}));
    let form = [(
        "refresh_token",
        &*scene.tokens(&[]).text_at("/refresh_token"),
    )];
    let unnamed = || scene.app.anonymous().grant("refresh_token", &form);
    unnamed().fails_with(401, "invalid_client");
    scene.change(
        "/Client/app",
        code_options(json!({"secret_required": false})),
    );
    unnamed().is(200);
}
