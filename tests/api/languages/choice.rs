//! Which language a page is in.

use serde_json::json;

use super::{browser_in, is_in, switch_to};
use crate::account::found;
use crate::oauth::flow::{self, add_client, request, sign_in};
use crate::support::*;

#[test]
fn the_switch_wins_and_then_the_app_the_user_the_browser_and_the_clinic() {
    let app = TestApp::new();
    app.user("ada", json!({"preferredLanguage": "de-AT"}));
    is_in("en", browser_in(&app, "tr").open("/auth/login"));
    app.put("/AuthConfig/main", json!({"defaultLanguage": "fr"}));
    is_in("fr", browser_in(&app, "tr").open("/auth/login")).has("Se connecter");

    let browser = browser_in(&app, "tr, es-MX;q=0.9, en;q=0.8");
    let login = is_in("es", browser.open("/auth/login"));
    let mut varies = login.headers.get_all("Vary").iter();
    assert!(varies.any(|it| it == "Accept-Language, Cookie"));
    is_in("de", sign_in(&browser, &login, "ada")).has("Guten Tag");
    is_in("de", browser.open("/auth/account?ui_locales=tr"));
    let asked = is_in("en", browser.open("/auth/account?ui_locales=tr+en"));
    is_in("fr", switch_to(&browser, &asked, "fr")).has("Votre compte");
    is_in("fr", browser.open("/"));
}

#[test]
fn the_switch_keeps_the_apps_request_and_lasts_through_it() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    add_client(&app, "app", json!({}));
    let browser = app.signed_in_browser("ada");
    let login = browser.open(&request(&[("prompt", "login"), ("scope", "openid")]));
    let wrong = browser.submit(&login, &[("username", "ada"), ("password", "no")]);
    let login = is_in("es", switch_to(&browser, &wrong, "es"));
    let consent = is_in("es", sign_in(&browser, &login, "ada")).has("Confirmar quién es usted");
    let consent = is_in("de", switch_to(&browser, &consent, "de"));
    let answer = flow::answer(&browser.submit(&consent, &[("decision", "allow")]));
    assert!(
        answer["code"].is_string() && answer["state"] == "s1",
        "{answer}"
    );
}

#[test]
fn the_switch_leads_only_to_our_own_pages_under_the_base_path() {
    let app = TestApp::with(&["--base-url", "https://intra.example/id/"]);
    let page = app.anonymous().get("/id/auth/login?login_hint=ada");
    let link = found(r#"href="([^"]*)" lang="es""#, &page.text).remove(0);
    let reply = app.anonymous().get(&link.replace("&#38;", "&"));
    assert_eq!(
        reply.header("Location"),
        Some("/id/auth/login?login_hint=ada")
    );

    let away = data_encoding::BASE64URL.encode(b"//other.example/");
    let reply = (app.anonymous()).get(&format!("/id/auth/language?to=x%0Ay&redirect_to={away}"));
    assert_eq!(reply.header("Location"), Some("/id/"));
    assert_eq!(reply.header("Set-Cookie"), None);
}

#[test]
fn ui_locales_holds_through_a_long_request_and_through_signing_out() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    add_client(&app, "app", json!({}));
    let discovery = app.anonymous().get("/.well-known/openid-configuration");
    assert_eq!(
        discovery.json()["ui_locales_supported"],
        json!(["en", "es", "fr", "de"])
    );

    let (browser, state) = (browser_in(&app, "de"), "s".repeat(5000));
    let scope = (
        "scope",
        "patient/Observation.rs?category=laboratory user/Flag.r",
    );
    app.root()
        .patch(
            "/User/ada",
            &json!({"fhirUser": {"reference": "Patient/p1"}}),
        )
        .is(200);
    let login = browser.open(&request(&[
        ("ui_locales", "fr-CA en"),
        ("state", &state),
        scope,
    ]));
    let code = is_in("fr", sign_in(&browser, &is_in("fr", login), "ada"));
    is_in("fr", browser.submit(&code, &[("totp", &app.totp())]))
        .has("Lire et rechercher les mesures et résultats du patient sélectionné, lorsque category vaut laboratory")
        .has("Lire les données de type Flag");

    let question = is_in(
        "es",
        browser.open("/auth/end-session?client_id=app&ui_locales=es"),
    );
    is_in("es", browser.press(&question, "Cerrar sesión", &[])).has("Ha cerrado la sesión.");
    is_in("de", browser.open("/auth/login"));
}

#[test]
fn a_users_language_shows_only_once_they_have_proved_who_they_are() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    app.root()
        .patch("/User/ada", &json!({"preferredLanguage": "de"}))
        .is(200);
    let browser = browser_in(&app, "es");
    let login = is_in("es", browser.open("/auth/login?login_hint=ada"));
    for name in ["ada", "nobody"] {
        let page = browser.submit(&login, &[("username", name), ("password", "no")]);
        is_in("es", page).has("El usuario o la contraseña son incorrectos.");
    }
    is_in("de", sign_in(&browser, &login, "ada")).has("Code eingeben");
}

#[test]
fn the_next_person_at_a_shared_computer_does_not_inherit_the_switch() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let browser = app.browser();
    let login = switch_to(&browser, &browser.open("/auth/login"), "es");
    let fields = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("shared", "on"),
    ];
    let home = is_in("es", browser.submit(&login, &fields));
    is_in("en", browser.press(&home, "Cerrar sesión", &[]));
}

#[test]
fn programs_and_the_console_get_english() {
    let app = TestApp::new();
    app.put("/AuthConfig/main", json!({"defaultLanguage": "es"}));
    let client = app
        .client("tool", json!({}))
        .header("Accept-Language", "es");
    let refusal = client.password_grant("admin", "no").json();
    assert_eq!(
        refusal["error_description"],
        "The username or password is wrong"
    );
    let browser = browser_in(&app, "es");
    sign_in(&browser, &browser.open("/auth/login"), "admin");
    is_in("en", browser.open("/admin")).lacks("Español");
}
