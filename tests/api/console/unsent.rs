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
