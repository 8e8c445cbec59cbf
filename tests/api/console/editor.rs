use serde_json::json;

use super::{console, stored, yaml_in};
use crate::support::{PASSWORD, TOTP_KEY};

#[test]
fn secrets_are_masked_and_saving_the_masks_keeps_them() {
    let (app, browser) = console();
    let before = app.user_with_totp("ada");
    let editor = browser
        .open("/admin/User/ada/yaml")
        .has("********")
        .lacks("$s0$")
        .lacks(TOTP_KEY);
    let yaml = yaml_in(&editor).replace('\n', "\r\n") + "\r\ntitle: Nurse";
    browser.submit(&editor, &[("yaml", &yaml)]).has("Saved.");
    let after = stored(&app, "/User/ada");
    assert_eq!(after["title"], "Nurse");
    assert_eq!(
        [&after["password"], &after["twoFactor"]],
        [&before["password"], &before["twoFactor"]]
    );
    browser
        .open("/admin/User/ada/history")
        .lacks("$s0$")
        .lacks(TOTP_KEY);
}

#[test]
fn a_fault_is_named_and_the_text_is_kept() {
    let (app, browser) = console();
    let before = app.user("ada", json!({}));
    let editor = browser.open("/admin/User/ada/yaml");
    for (yaml, fault) in [
        ("title: [unclosed", "line 1"),
        ("emial: typo", "User.emial"),
        ("id: other", "cannot be changed"),
        ("- a list", "yaml-error"),
        ("", "is empty"),
    ] {
        browser
            .submit(&editor, &[("yaml", yaml)])
            .is(422)
            .has(fault)
            .has(yaml);
    }
    assert_eq!(stored(&app, "/User/ada"), before);
}

#[test]
fn checking_shows_the_change_and_stores_nothing() {
    let (app, browser) = console();
    let before = app.user("ada", json!({}));
    let editor = browser.open("/admin/User/ada/yaml");
    let page = browser.submit(
        &editor,
        &[
            ("yaml", "userName: ada\ntitle: Nurse\npassword: another-one"),
            ("check", "on"),
        ],
    );
    page.is(200)
        .has("This is valid")
        .has("<ins>title: Nurse</ins>")
        .lacks("<ins>password: another-one");
    assert_eq!(stored(&app, "/User/ada"), before);
    assert!(app.audit_events("update").is_empty());
    app.try_password("ada", PASSWORD).is(200);
}

#[test]
fn a_save_does_not_replace_a_version_that_its_author_has_not_seen() {
    let (app, browser) = console();
    app.put("/Scope/notes", json!({"scope": "notes", "title": "First"}));
    let editor = browser.open("/admin/Scope/notes");
    app.put("/Scope/notes", json!({"scope": "notes", "title": "Theirs"}));
    let mine = [("yaml", "scope: notes\ntitle: Mine")];
    let conflict = browser
        .submit(&editor, &mine)
        .is(409)
        .has("<del>title: Theirs</del>");
    assert_eq!(stored(&app, "/Scope/notes")["title"], "Theirs");
    browser.submit(&conflict, &mine).has("Saved.");
    assert_eq!(stored(&app, "/Scope/notes")["title"], "Mine");
}

#[test]
fn the_draft_of_a_new_policy_is_valid_and_replaces_no_other() {
    let (app, browser) = console();
    let editor = browser.open("/admin/new/AccessPolicy");
    let draft = yaml_in(&editor);
    browser.submit(&editor, &[("yaml", &draft)]).has("Saved.");
    assert_eq!(
        stored(&app, "/AccessPolicy/reception-reads-users")["engine"],
        "matcho"
    );
    browser
        .submit(&browser.open(&editor.url), &[("yaml", &draft)])
        .is(409)
        .has("exists already");
}

#[test]
fn every_type_has_a_list_and_the_servers_records_cannot_be_written() {
    let (app, browser) = console();
    let types = browser.open("/admin/resources").text;
    let links: Vec<&str> = types.split("class=\"card\" href=\"").skip(1).collect();
    assert_eq!(links.len(), 15);
    for link in links {
        browser.open(link.split('"').next().unwrap()).is(200);
    }
    browser.open("/admin/new/AuditEvent").is(404);
    browser.open("/admin/User/nobody").is(404);
    let id = app.audit_events("110122")[0]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    browser
        .open(&format!("/admin/AuditEvent/{id}"))
        .has("110122")
        .lacks("<textarea");
}
