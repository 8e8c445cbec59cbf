//! What was typed outlives the Session, for its author alone and without its secrets.

use serde_json::json;

use super::{console, stored, yaml_in};
use crate::support::{Browser, PASSWORD, Reply, TestApp};

const EDITOR: &str = "/admin/User/ada/yaml";
const TYPED: &str = "# Mine\nemail: ada@clinic.example\ntitle: Matron\n";
const KEPT: &str = "Here is what you had typed";

/// Sends the page's form after the Session has ended, and gives the login page.
fn send_late(app: &TestApp, browser: &Browser, page: &str, fields: &[(&str, &str)]) -> Reply {
    let page = browser.open(page).is(200);
    for session in app.root().get("/Session").resources() {
        let id = session["id"].as_str().unwrap();
        app.root().delete(&format!("/Session/{id}")).is(200);
    }
    let login = browser.submit(&page, fields);
    assert!(login.url.starts_with("/auth/login"), "{login:?}");
    login
}

fn sign_in(browser: &Browser, login: &Reply, name: &str) -> Reply {
    browser.submit(login, &[("username", name), ("password", PASSWORD)])
}

#[test]
fn yaml_comes_back_after_signing_in_and_is_saved_only_when_sent_again() {
    let (app, browser) = console();
    let before = app.user("ada", json!({}));
    let login = send_late(&app, &browser, EDITOR, &[("yaml", TYPED)]).lacks("Matron");
    let editor = sign_in(&browser, &login, "admin").has(KEPT);
    assert_eq!(yaml_in(&editor), TYPED);
    assert_eq!(stored(&app, "/User/ada"), before);
    assert!(!app.stored_bytes().contains("Matron"));
    browser.open(EDITOR).lacks("Matron").lacks(KEPT);
    browser.submit(&editor, &[("yaml", TYPED)]).has("Saved");
}

#[test]
fn it_does_not_replace_a_version_that_came_meanwhile() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    let login = send_late(&app, &browser, EDITOR, &[("yaml", TYPED)]);
    app.user("ada", json!({"title": "Theirs"}));
    let editor = sign_in(&browser, &login, "admin");
    browser.submit(&editor, &[("yaml", TYPED)]).is(409);
}

#[test]
fn it_goes_to_no_other_user_and_no_other_browser_and_is_gone_after_an_hour() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    app.allow("User/ada");
    let login = send_late(&app, &browser, EDITOR, &[("yaml", TYPED)]);
    sign_in(&browser, &login, "ada")
        .has("<textarea")
        .lacks("Matron");
    app.signed_in_browser("admin").open(EDITOR).lacks("Matron");
    sign_in(&browser, &browser.open("/auth/login"), "admin");
    browser.open(EDITOR).has("Matron");

    let login = send_late(&app, &browser, EDITOR, &[("yaml", TYPED)]);
    app.advance(3600);
    sign_in(&browser, &login, "admin")
        .has("<textarea")
        .lacks("Matron");
}

#[test]
fn no_secret_comes_back_from_any_form() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    for (page, fields) in [
        (EDITOR, &[("yaml", "title: Matron\npassword: hunter2")][..]),
        (EDITOR, &[("yaml", "password: hunter2\ntitle: [Matron")]),
        (
            "/admin/new/Client",
            &[("yaml", "{name: Matron, secret: hunter2}")],
        ),
        (
            "/admin/add/directory/openldap",
            &[("title", "Matron"), ("bindPassword", "hunter2")],
        ),
        (
            "/admin/add/IdentityProvider/google/g",
            &[("title", "Matron"), ("client.secret", "hunter2")],
        ),
    ] {
        let login = send_late(&app, &browser, page, fields);
        let form = sign_in(&browser, &login, "admin").has(KEPT).has("Matron");
        form.has("type it again").lacks("hunter2");
    }
}

#[test]
fn an_action_that_came_too_late_is_asked_again_and_another_site_plants_nothing() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    let question = browser.open("/admin/User/ada/do/delete");
    app.root().delete("/Session?user=admin").is(200);
    let login = browser.press(&question, "Cancel", &[]);
    let planted = [("form_id", "1.a"), ("form_owner", "admin"), ("yaml", TYPED)];
    let foreign = browser.agent().header("Origin", "https://evil.example");
    foreign.post_form(EDITOR, &planted).is(403);
    sign_in(&browser, &login, "admin").has("Delete?");
    browser.open(EDITOR).is(200).lacks("Matron");
}

#[test]
fn a_secret_is_hidden_in_every_style_and_the_rest_stays_as_typed() {
    let (app, browser) = console();
    for (kind, text) in [
        ("User", r#"{"password":"a\",hunter2","title":"Stays"}"#),
        (
            "User",
            "{\"password\"\n:\n\"hunter2\",\n\"title\": \"Stays\"}",
        ),
        ("User", "{password:\nhunter2,\ntitle: Stays}"),
        ("User", r#"{"pass\u0077ord": "hunter2", "title": "Stays"}"#),
        ("User", "? password\n: hunter2\ntitle: Stays"),
        ("User", "password: 'é''s,\nb: hunter2'\ntitle: Stays"),
        (
            "User",
            "password: >-\r\n  a: b\r\n\r\n  #hunter2\r\n# Stays",
        ),
        ("User", "password: '********'\n  hunter2\ntitle: Stays"),
        ("User", "title: Stays\npassword: \"open\nb: hunter2"),
        ("AuthConfig", "headers: {A: \"}\",\nB: hunter2}\nid: Stays"),
        ("AuthConfig", "headers:\n# Note\n  A: hunter2\nid: Stays"),
        ("TokenIntrospector", "keys:\n- k: hunter2\n  kty: Stays"),
        ("TokenIntrospector", "keys:\n- k: hunter2\n- kty: Stays"),
    ] {
        let login = send_late(
            &app,
            &browser,
            &format!("/admin/new/{kind}"),
            &[("yaml", text)],
        );
        let editor = sign_in(&browser, &login, "admin").has("type it again");
        editor.has("Stays").lacks("hunter2");
    }
}

#[test]
fn aliases_are_never_expanded_and_what_grows_too_large_is_not_kept() {
    let (app, browser) = console();
    let resumed = |kind: &str, text: &str| {
        let login = send_late(
            &app,
            &browser,
            &format!("/admin/new/{kind}"),
            &[("yaml", text)],
        );
        sign_in(&browser, &login, "admin")
    };
    let aliases = "a: &a hunter2\nb: [*a, *a]\n";
    assert_eq!(yaml_in(&resumed("User", aliases)), aliases);
    let editor = resumed("User", &format!("{aliases}password: *a"));
    editor.has("Your text was not kept").lacks("hunter2");
    let editor = resumed("TokenIntrospector", &"#k: a\n".repeat(15_000));
    assert_eq!(yaml_in(&editor), "#k: \"********\"\n");
    // Each mask is longer than what it hides.
    let editor = resumed("TokenIntrospector", &"k: a\n".repeat(25_000));
    editor.has("<textarea").lacks(KEPT);
}

#[test]
fn a_document_in_the_place_of_a_form_is_not_read() {
    let (app, browser) = console();
    app.root().delete("/Session?user=admin").is(200);
    let body = Some((
        "text/yaml",
        "{form_id: 1.a, form_owner: admin, yaml: Matron}",
    ));
    browser.agent().send("POST", "/admin/new/User", body);
    let login = browser.open("/admin/new/User");
    sign_in(&browser, &login, "admin")
        .has("<textarea")
        .lacks("Matron");
}

#[test]
fn the_sign_in_settings_come_back() {
    let (app, browser) = console();
    let typed = [("idleTimeout", "47 minutes"), ("defaultLanguage", "fr")];
    let login = send_late(&app, &browser, "/admin/settings", &typed);
    let form = sign_in(&browser, &login, "admin").has(KEPT);
    form.has("47 minutes").has("value=\"fr\" selected");
}
