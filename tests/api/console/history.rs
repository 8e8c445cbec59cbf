use serde_json::{Value, json};

use super::{act, console, stored};
use crate::support::{Browser, PASSWORD, Reply};

fn question(browser: &Browser, version: &Value) -> Reply {
    let [kind, id, number] = ["/resourceType", "/id", "/meta/versionId"]
        .map(|at| version.pointer(at).unwrap().as_str().unwrap());
    browser
        .open(&format!("/admin/{kind}/{id}/restore/{number}"))
        .is(200)
}

fn restore(browser: &Browser, version: &Value) -> Reply {
    browser
        .press(&question(browser, version), "Restore", &[])
        .has("is restored")
}

#[test]
fn history_says_who_changed_what_on_every_page() {
    let (app, browser) = console();
    for n in 0..12 {
        app.put("/User/ada", json!({"title": format!("Grade {n}")}));
    }
    let first = browser
        .open("/admin/User/ada/history")
        .has("Changed by <a href=\"/admin/Client/root\">root</a>");
    first
        .has("<time")
        .has("<del>title: Grade 1</del><ins>title: Grade 2</ins>")
        .lacks("Grade 0");
    browser
        .open("/admin/User/ada/history?page=2")
        .has("Added by")
        .has("<ins>title: Grade 0</ins>");
}

#[test]
fn restoring_a_user_leaves_the_password_and_second_factor_alone() {
    let (app, browser) = console();
    let plain = app.user("ada", json!({"title": "Nurse", "password": "the-old-one"}));
    let guarded = app.user_with_totp("ada");
    restore(&browser, &plain);
    let ada = stored(&app, "/User/ada");
    assert_eq!(ada["title"], "Nurse");
    assert_eq!(
        [&ada["password"], &ada["twoFactor"]],
        [&guarded["password"], &guarded["twoFactor"]]
    );

    act(&browser, "/User/ada", "clear-second-factor");
    restore(&browser, &guarded);
    assert_eq!(stored(&app, "/User/ada").get("twoFactor"), None);
    app.try_password("ada", PASSWORD).is(200);
}

#[test]
fn restoring_keeps_todays_list_of_keys_whole() {
    let (app, browser) = console();
    let with = |iss: &str, keys: &[&str]| {
        let key =
            |k: &&str| json!({"kty": "OCT", "alg": "HS256", "format": "plain", "k": k.repeat(32)});
        json!({"type": "jwt", "jwt": {"iss": iss, "keys": keys.iter().map(key).collect::<Vec<_>>()}})
    };
    let old = app.put("/TokenIntrospector/t", with("https://old.example", &["a"]));
    let new = app.put(
        "/TokenIntrospector/t",
        with("https://new.example", &["b", "c"]),
    );
    restore(&browser, &old);
    let now = stored(&app, "/TokenIntrospector/t");
    assert_eq!(
        [&now["jwt"]["iss"], &now["jwt"]["keys"]],
        [&old["jwt"]["iss"], &new["jwt"]["keys"]]
    );
}

#[test]
fn a_deleted_client_comes_back_locked_until_it_gets_a_new_secret() {
    let (app, browser) = console();
    let client = app.client("lab", json!({}));
    let version = stored(&app, "/Client/lab");
    act(&browser, "/Client/lab", "delete");
    browser
        .open("/admin/AuditEvent")
        .has("/admin/Client/lab/history");
    browser
        .open("/admin/Client/lab/yaml")
        .has("Deleted by")
        .has("Restore this version");
    restore(&browser, &version);
    client.password_grant("admin", PASSWORD).is(401);
    let bare = [
        ("client_id", "lab"),
        ("username", "admin"),
        ("password", PASSWORD),
    ];
    app.anonymous().grant("password", &bare).is(401);
}

#[test]
fn a_restore_does_not_replace_a_version_that_came_meanwhile() {
    let (app, browser) = console();
    let first = app.put("/User/ada", json!({"title": "First"}));
    app.put("/User/ada", json!({"title": "Second"}));
    let question = question(&browser, &first);
    app.put("/User/ada", json!({"title": "Third"}));
    browser.press(&question, "Restore", &[]).is(409);
    assert_eq!(stored(&app, "/User/ada")["title"], "Third");
}

#[test]
fn restoring_a_user_brings_no_removed_identifier_back() {
    let (app, browser) = console();
    let linked = app.user(
        "ada",
        json!({"title": "Dr", "identifier": [{"system": "corp", "value": "7"}]}),
    );
    app.user("ada", json!({}));
    restore(&browser, &linked);
    let now = stored(&app, "/User/ada");
    assert_eq!((&now["title"], now.get("identifier")), (&json!("Dr"), None));
}

#[test]
fn a_deleted_client_comes_back_public_only_if_it_was() {
    let (app, browser) = console();
    let grants = json!({"grant_types": ["password"]});
    let waiving =
        json!({"grant_types": ["password"], "auth": {"password": {"secret_required": false}}});
    let with_secret = |client: &Value| {
        let mut client = client.clone();
        client["secret"] = "harbor-lamp-7".into();
        client
    };
    // Its versions, of which the first is restored, and whether it is public then.
    for (versions, is_public) in [
        (vec![grants.clone()], true),
        (vec![with_secret(&grants)], false),
        (vec![waiving.clone(), grants.clone()], true),
        (vec![with_secret(&grants), grants.clone()], false),
        (vec![with_secret(&waiving)], false),
    ] {
        let stored_versions =
            Vec::from_iter(versions.iter().map(|it| app.put("/Client/app", it.clone())));
        app.root().delete("/Client/app").is(200);
        let said = if is_public {
            "comes back without one"
        } else {
            "secret that nobody knows"
        };
        question(&browser, &stored_versions[0]).has(said);
        restore(&browser, &stored_versions[0]);
        let has_secret = stored(&app, "/Client/app").get("secret").is_some();
        assert_eq!(has_secret, !is_public, "{versions:?}");
        app.root().delete("/Client/app").is(200);
    }
}

#[test]
fn every_page_of_a_deleted_id_leads_to_its_history() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    app.client("lab", json!({}));
    for (address, pages) in [
        ("/User/ada", ["", "/edit", "/do/reset"]),
        ("/Client/lab", ["", "/sandbox", "/access"]),
    ] {
        app.root().delete(address).is(200);
        for page in pages {
            let page = browser.open(&format!("/admin{address}{page}")).is(410);
            page.has(&format!("href=\"/admin{address}/history\""));
        }
    }
    browser.open("/admin/User/never").is(404).lacks("/history");
}
