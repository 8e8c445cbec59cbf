//! What the pages say when there is a date to show, or something is wrong.

use serde_json::json;

use super::{browser_in, is_in};
use crate::account::found;
use crate::oauth::flow::{Scene, request, sign_in};
use crate::support::*;

#[test]
fn the_account_page_has_the_clinics_time_and_translates_the_trail() {
    let app = TestApp::with(&["--timezone", "Europe/Berlin"]);
    // 5 March 2041, 09:30 UTC.
    app.advance(2_246_088_600 - app.now());
    app.user("ada", json!({}));
    app.try_password("ada", "no");
    let browser = browser_in(&app, "de");
    sign_in(&browser, &browser.open("/auth/login"), "ada");
    (browser
        .open("/auth/account")
        .has("5. März 2041, 10:3")
        .has(" CET<"))
    .has("Falsches Passwort");
}

#[test]
fn a_cause_without_a_translation_is_marked_as_english() {
    let app = TestApp::new();
    let browser = browser_in(&app, "es");
    is_in("es", browser.open(&request(&[]))).has("El cliente es desconocido o está inactivo.");
    let twice = browser.open("/auth/authorize?client_id=a&client_id=b");
    twice.has(r#"no está bien configurada. Detalle técnico: <span lang="en">client_id or"#);
}

#[test]
fn a_signed_in_user_who_meets_403_or_404_is_led_home() {
    let app = TestApp::new();
    app.user("ada", json!({"preferredLanguage": "fr"}));
    let browser = app.browser();
    browser.open("/no/such/page").is(404).has("Back to login");
    sign_in(&browser, &browser.open("/auth/login"), "ada");
    for (address, status) in [
        ("/admin", 403),
        ("/no/such/page", 404),
        ("/auth/signup", 404),
    ] {
        is_in("fr", browser.open(address).is(status))
            .has(r#"href="/">Aller à votre page d’accueil"#)
            .lacks("Retour à la connexion");
    }
}

#[test]
fn a_session_whose_end_signs_this_browser_out_says_so() {
    let warning = "Ending this session also signs you out in this browser";
    for is_first_party in [true, false] {
        let scene = Scene::new(json!({"first_party": is_first_party}));
        scene.tokens(&[]);
        let page = scene.browser.open("/auth/account");
        assert_eq!(
            found(&format!("({warning})"), &page.text).len(),
            usize::from(is_first_party)
        );
        scene.browser.press(&page, "End session", &[]);
        assert_eq!(scene.is_signed_in(), !is_first_party);
    }
}

#[test]
fn the_reset_page_tells_a_deactivated_user_beforehand() {
    let app = TestApp::new();
    let new = [
        ("newPassword", "brisk-heron-77"),
        ("confirmPassword", "brisk-heron-77"),
    ];
    for (id, is_barred, user) in [
        ("ada", false, json!({})),
        ("bo", true, json!({"inactive": true})),
        ("cy", true, json!({"period": {"end": "2020-01-31"}})),
    ] {
        app.user(id, user);
        let link = (app.root()).post("/auth/force-reset-password", &json!({"userId": id}));
        let browser = app.browser();
        let page = browser.open(&link.text_at("/data/resetUrl")).is(200);
        let after = browser.submit(&page, &new).has("Your password is set");
        assert_eq!(
            page.text.contains("cannot sign in at present"),
            is_barred,
            "{id}"
        );
        assert_eq!(
            after.text.contains("Sign in with it now"),
            !is_barred,
            "{id}"
        );
    }
}
