//! Who may enter an app, and what more it may ask of them.

use serde_json::{Value, json};

use super::flow::*;
use crate::support::*;

const OPENID: (&str, &str) = ("scope", "openid");

fn role(name: &str) -> Value {
    json!({"name": name, "user": {"reference": "User/ada"}})
}

fn ward() -> Scene {
    let grants = json!(["code", "implicit", "password", "client_credentials"]);
    Scene::new(json!({
        "name": "Ward <b>board", "first_party": true, "grant_types": grants,
        "allowedRoles": ["nurse", "doctor"],
    }))
}

fn app_sessions(scene: &Scene) -> Value {
    scene.app.root().get("/Session?client=app").json()["total"].clone()
}

fn amr(scene: &Scene, back: &Reply) -> Value {
    claims(&scene.redeem(&code_in(back), &[]).text_at("/id_token"))["amr"].clone()
}

#[test]
fn only_holders_of_an_allowed_role_enter_by_any_grant() {
    let scene = ward();
    scene.app.put("/Role/r", role("clerk"));
    for response_type in ["code", "token"] {
        let page = scene.open(&[("response_type", response_type)]).is(403);
        let page = page
            .has("You cannot open Ward &#60;b&#62;board")
            .has("ask your manager");
        assert_eq!(page.header("Location"), None);
    }
    assert_refused(&scene.open(&[("prompt", "none")]), "access_denied");
    let by_password = || scene.client.password_grant("ada", PASSWORD);
    by_password()
        .fails_with(400, "invalid_grant")
        .has("no Role");
    assert_eq!(app_sessions(&scene), 0);

    scene.app.put("/Role/r", role("doctor"));
    scene.userinfo(&scene.tokens(&[])).is(200);
    by_password().is(200);
    let events = scene.app.audit_events("app-entry");
    let count = |outcome| events.iter().filter(|it| it["outcome"] == outcome).count();
    assert_eq!((count("4"), count("0")), (4, 2));
    for event in &events {
        assert_eq!(event["agent"][0]["altId"], "ada");
        assert_eq!(event["agent"][1]["who"]["id"], "app");
    }
    // A client that acts for itself lets no user in.
    scene.client.grant("client_credentials", &[]).is(200);
}

#[test]
fn a_list_that_names_no_role_is_refused() {
    let scene = ward();
    for list in [
        json!([]),
        json!([""]),
        json!([null]),
        json!(""),
        json!(null),
    ] {
        let client = json!({"allowedRoles": list});
        let reply = scene.app.root().put("/Client/other", &client);
        reply.is(422).has("Client.allowedRoles");
    }
    let emptied = json!([{"op": "remove", "path": "/allowedRoles/0"}, {"op": "remove", "path": "/allowedRoles/0"}]);
    scene.app.root().patch("/Client/app", &emptied).is(422);
}

#[test]
fn losing_the_last_allowed_role_ends_that_apps_sessions_for_good() {
    let losses: [fn(&Agent) -> Reply; 5] = [
        |root| root.delete("/Role/r"),
        |root| root.patch("/Role/r", &json!({"name": "clerk"})),
        |root| root.patch("/Role/r", &json!({"user": {"id": "admin"}})),
        |root| root.patch("/Role/r", &json!({"period": {"end": "2020-01-01"}})),
        |root| root.patch("/Client/app", &json!({"allowedRoles": ["doctor"]})),
    ];
    for lose in losses {
        let scene = ward();
        scene.app.put("/Role/r", role("nurse"));
        let (tokens, code) = (scene.tokens(&[]), scene.code(&[]));
        let elsewhere = scene.app.as_user("ada");
        lose(&scene.app.root()).is(200);
        assert_eq!(app_sessions(&scene), 0);
        scene.app.put("/Role/again", role("doctor"));
        scene.userinfo(&tokens).is(401);
        scene.refresh(&tokens, &[]).fails_with(400, "invalid_grant");
        scene.redeem(&code, &[]).fails_with(400, "invalid_grant");
        elsewhere.get("/auth/userinfo").is(200);
        assert!(scene.is_signed_in());
    }
}

#[test]
fn trading_one_allowed_role_for_another_ends_nothing() {
    let scene = ward();
    scene.app.put("/Role/r", role("nurse"));
    let tokens = scene.tokens(&[]);
    let trade = json!({"type": "transaction", "entry": [
        {"request": {"method": "DELETE", "url": "/Role/r"}},
        {"request": {"method": "PUT", "url": "/Role/s"}, "resource": role("doctor")},
    ]});
    scene.app.root().post("/", &trade).is(200);
    scene.app.server.catch_up();
    scene.refresh(&tokens, &[]).is(200);
}

#[test]
fn narrowing_a_busy_app_reaches_every_user() {
    let scene = ward();
    scene.app.user("bo", json!({}));
    scene.app.put("/Role/r", role("nurse"));
    scene.app.put(
        "/Role/s",
        json!({"name": "doctor", "user": {"reference": "User/bo"}}),
    );
    at_once(5, |_| {
        (0..45).for_each(|_| drop(scene.client.password_grant("bo", PASSWORD)))
    });
    let tokens = scene.tokens(&[]);
    scene.change("/Client/app", json!({"allowedRoles": ["doctor"]}));
    scene.userinfo(&tokens).is(401);
    scene.app.server.catch_up();
    assert_eq!(app_sessions(&scene), 225);
}

#[test]
fn an_app_steps_a_sign_in_up_by_enrolling_after_a_fresh_password() {
    let scene = Scene::new(json!({"first_party": true, "requireSecondFactor": true}));
    add_client(&scene.app, "other", json!({"first_party": true}));
    let other = scene.open(&[("client_id", "other"), ("response_type", "token")]);
    assert_refused(&scene.open(&[("prompt", "none")]), "login_required");

    let login = scene.open(&[OPENID]).has("Username or e-mail");
    let page = sign_in(&scene.browser, &login, "ada").has("Set up your second factor");
    let reloaded = scene.browser.open(&page.url);
    assert_eq!(reloaded.totp_key(), page.totp_key());
    let code = scene.app.totp_of(&page.totp_key());
    let codes = scene.browser.submit(&reloaded, &[("totp", &code)]);
    let query = page.url.split_once('?').unwrap().1;
    codes.has("/auth/two-factor/done?");
    let back = scene
        .browser
        .open(&format!("/auth/two-factor/done?{query}"));
    assert_eq!(amr(&scene, &back), json!(["pwd", "otp"]));

    let token = answer(&other)["access_token"].as_str().unwrap().to_owned();
    scene.app.bearer(&token).get("/auth/userinfo").is(200);
}

#[test]
fn the_password_grant_of_such_an_app_needs_the_second_factor_too() {
    let app = TestApp::new();
    let client = app.client("app", json!({"requireSecondFactor": true}));
    app.user("ada", json!({}));
    client
        .password_grant("ada", PASSWORD)
        .is(400)
        .has("mfa_required");
    app.user_with_totp("ada");
    let form = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("totp", &app.totp()),
    ];
    client.grant("password", &form).is(200);
}

#[test]
fn default_max_age_asks_again_unless_the_request_gives_its_own() {
    let scene = Scene::new(json!({"first_party": true, "default_max_age": 300}));
    let tokens = scene.tokens(&[]);
    scene.app.advance(300);
    code_in(&scene.open(&[("max_age", "1000")]));
    let login = scene.open(&[]).has("Username or e-mail");
    code_in(&sign_in(&scene.browser, &login, "ada"));
    scene.userinfo(&tokens).is(200);
}

#[test]
fn the_home_page_lists_the_apps_that_the_user_may_enter() {
    let scene = ward();
    scene.change("/Client/app", json!({"client_uri": "https://app.example/"}));
    let (open, off) = ("https://canteen.example/", "https://off.example/");
    scene
        .app
        .put("/Client/canteen", json!({"client_uri": open}));
    scene
        .app
        .put("/Client/off", json!({"client_uri": off, "active": false}));
    let home = || scene.browser.open("/").has(open).lacks(off);
    home().lacks("app.example");
    scene.app.put("/Role/r", role("nurse"));
    home().has(r#"href="https://app.example/""#).lacks("<b>");
    let script = json!({"client_uri": "javascript:alert(1)"});
    scene.app.root().patch("/Client/app", &script).is(422);
}
