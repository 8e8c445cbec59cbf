//! The consent page, and the Grants that it stores.

use serde_json::json;

use super::flow::*;
use crate::support::*;

const ASKS: &str = "asks for access";

#[test]
fn the_page_names_the_client_and_each_scope_as_text() {
    let scene = Scene::new(json!({"name": "<i>Charts</i>", "description": "Draws lab results"}));
    let label = json!({"scope": "user.read", "title": "Read <b>users</b>", "description": "All colleagues"});
    scene.app.put("/Scope/users", label);
    let scope = "user.read other patient/*.rs patient/Observation.rs?category=laboratory";
    let page = scene
        .open(&[("scope", scope)])
        .has("Charts")
        .has("Draws lab results")
        .lacks("<i>");
    let page = page
        .has("All colleagues")
        .lacks("<b>")
        .has("app.example")
        .has(r#"value="other""#);
    page.has("Read and search all records of the selected patient")
        .has("where category is laboratory");
    assert_eq!(scene.tokens(&[("scope", scope)]).json()["scope"], scope);
}

#[test]
fn unticked_scopes_are_withheld_and_the_grant_says_so() {
    let scene = Scene::new(json!({}));
    let page = scene.open(&[("scope", "openid email profile offline_access")]);
    let tokens = scene.redeem(&code_in(&scene.allow_only(&page, "profile phone")), &[]);
    let tokens = tokens.lacks("refresh_token").lacks("clinic.example");
    assert_eq!(tokens.json()["scope"], "openid profile");
    let grant = &scene.grants()[0];
    assert_eq!(
        [
            &grant["user"]["id"],
            &grant["client"]["id"],
            &grant["scope"]
        ],
        ["ada", "app", "openid profile"]
    );
    assert_eq!(
        grant["requested-scope"],
        json!(["openid", "email", "profile", "offline_access"])
    );
    assert_eq!(grant["provided-scope"], json!(["openid", "profile"]));
}

#[test]
fn denying_or_unticking_everything_gives_and_stores_nothing() {
    let scene = Scene::new(json!({}));
    let page = scene.open(&[("scope", "email")]);
    assert_refused(
        &scene.browser.submit(&page, &[("decision", "deny")]),
        "access_denied",
    );
    assert_refused(&scene.browser.submit(&page, &[]), "access_denied");
    assert_refused(&scene.allow_only(&page, ""), "access_denied");
    assert!(scene.grants().is_empty());
}

#[test]
fn a_grant_spares_the_page_for_what_it_covers_and_the_newest_answer_wins() {
    let scene = Scene::new(json!({}));
    scene.code(&[("scope", "email user/*.rs")]);
    code_in(&scene.open(&[("scope", "user/Observation.r")]));
    scene.open(&[("scope", "email phone")]).has(ASKS);
    scene.code(&[("scope", "phone")]);
    code_in(&scene.open(&[("scope", "email phone")]));

    let again = scene.open(&[("scope", "email user/Observation.r"), ("prompt", "consent")]);
    code_in(&scene.allow_only(&again, "email"));
    scene.open(&[("scope", "user/Observation.r")]).has(ASKS);
    assert_eq!(scene.grants().len(), 1);
}

#[test]
fn consent_to_scopes_and_consent_to_the_whole_record_are_separate() {
    let scene = Scene::new(json!({}));
    scene.code(&[("scope", "openid")]);
    scene.open(&[]).has("See your whole user record");
    scene.code(&[]);
    code_in(&scene.open(&[]));
    scene
        .open(&[("scope", "email")])
        .has(ASKS)
        .lacks("whole user record");
}

#[test]
fn a_deleted_grant_leaves_neither_consent_nor_tokens() {
    let scene = Scene::new(json!({}));
    let (tokens, code) = (
        scene.tokens(&[("scope", "email")]),
        scene.code(&[("scope", "email")]),
    );
    let grant = format!("/Grant/{}", scene.grants()[0]["id"].as_str().unwrap());
    scene.app.root().delete(&grant).is(200);
    scene.open(&[("scope", "email")]).has(ASKS);
    scene.userinfo(&tokens).is(401);
    scene.redeem(&code, &[]).fails_with(400, "invalid_grant");
}

#[test]
fn a_first_party_client_needs_no_consent() {
    let scene = Scene::new(json!({"first_party": true}));
    code_in(&scene.open(&[("scope", "email"), ("prompt", "consent")]));
    assert!(scene.grants().is_empty());
}

#[test]
fn only_the_scopes_that_the_client_may_have_are_offered() {
    let app = TestApp::new();
    app.put("/Scope/mail", json!({"scope": "email", "title": "Mail"}));
    let bounds =
        json!({"scope": ["user/Observation.rs"], "allowed-scopes": [{"reference": "Scope/mail"}]});
    let scene = Scene::on(app, bounds);
    let page = scene
        .open(&[("scope", "email phone user/*.rs")])
        .lacks("phone number");
    let back = scene.allow_only(&page, "email phone user/*.rs user/Observation.rs");
    assert_eq!(
        scene.redeem(&code_in(&back), &[]).json()["scope"],
        "email user/Observation.rs"
    );
    assert_refused(&scene.open(&[("scope", "phone")]), "invalid_scope");
}

#[test]
fn another_site_cannot_answer_for_the_user() {
    let scene = Scene::new(json!({}));
    let (form, allow) = (scene.open(&[]).url, [("decision", "allow")]);
    scene
        .browser
        .agent()
        .header("Origin", "https://app.example")
        .post_form(&form, &allow)
        .is(403);
    scene.browser.agent().post_form(&form, &allow).is(403);
    scene.open(&allow).has(ASKS);
    assert!(scene.grants().is_empty());
}

#[test]
fn a_page_that_was_left_open_asks_whoever_is_signed_in_now() {
    let scene = Scene::new(json!({}));
    scene.app.user("bob", json!({}));
    let (browser, page) = (&scene.browser, scene.open(&[]));
    browser.press(&browser.open("/auth/logout"), "Sign out", &[]);
    let login = browser.submit(&page, &[("decision", "allow")]);
    sign_in(browser, &login, "bob").has(ASKS);
    browser
        .submit(&page, &[("decision", "allow")])
        .has(ASKS)
        .has("bob@clinic.example");
    assert!(scene.grants().is_empty());
}

#[test]
fn the_operators_own_page_may_post_the_answer_or_write_the_grant() {
    let flags = [
        "--grant-page-url",
        "https://portal.example/consent",
        "--cors-origins",
        "https://portal.example",
    ];
    let scene = Scene::on(TestApp::with(&flags), json!({}));
    let away = scene.open(&[("scope", "email")]);
    let query = away
        .header("Location")
        .unwrap()
        .strip_prefix("https://portal.example/consent?");
    let portal = scene
        .browser
        .agent()
        .header("Origin", "https://portal.example");
    let form = [("decision", "allow"), ("scope", "email")];
    code_in(&portal.post_form(&format!("/auth/grant?{}", query.unwrap()), &form));

    let grant = json!({"user": {"reference": "User/ada"}, "client": {"reference": "Client/app"}, "scope": "phone"});
    scene.app.put("/Grant/phone", grant);
    code_in(&scene.open(&[("scope", "phone")]));
}

#[test]
fn withholding_a_scope_ends_the_tokens_that_had_it() {
    let scene = Scene::new(json!({}));
    let tokens = scene.tokens(&[("scope", "email profile")]);
    let page = scene.open(&[("scope", "email profile"), ("prompt", "consent")]);
    let code = code_in(&scene.allow_only(&page, "profile"));
    scene.refresh(&tokens, &[]).fails_with(400, "invalid_grant");
    assert_eq!(scene.redeem(&code, &[]).text_at("/scope"), "profile");
}

#[test]
fn a_user_cannot_give_system_scopes_or_an_unlisted_audience() {
    let scene = Scene::new(json!({}));
    assert_refused(&scene.open(&[("scope", "system/*.rs")]), "invalid_scope");
    assert_eq!(
        scene
            .tokens(&[("scope", "system/*.rs email")])
            .text_at("/scope"),
        "email"
    );
    assert_refused(
        &scene.open(&[("audience", "another-app")]),
        "invalid_target",
    );
}

#[test]
fn a_consent_page_of_the_operators_may_answer_with_fewer_scopes() {
    let app = TestApp::with(&["--grant-page-url", "https://portal.example/consent"]);
    let scene = Scene::on(app, json!({}));
    let asked = [("scope", "email profile"), ("prompt", "consent")];
    let is_asked = || {
        scene
            .open(&asked)
            .header("Location")
            .unwrap()
            .starts_with("https://portal.example/")
    };
    assert!(is_asked());
    let grant = json!({
        "user": "User/ada", "client": "Client/app",
        "requested-scope": ["email", "profile"], "provided-scope": ["email"],
    });
    scene.app.put("/Grant/g", grant);
    assert_eq!(
        scene
            .redeem(&code_in(&scene.open(&asked)), &[])
            .text_at("/scope"),
        "email"
    );
    scene.app.advance(60);
    assert!(is_asked());
}

#[test]
fn ending_its_session_tells_an_app_nothing_beyond_its_scopes() {
    let scene = Scene::new(json!({}));
    let token = scene
        .tokens(&[("scope", "openid")])
        .text_at("/access_token");
    scene
        .app
        .bearer(&token)
        .delete("/Session")
        .is(200)
        .lacks("127.0.0.1");
}
