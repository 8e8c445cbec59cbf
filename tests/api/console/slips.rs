//! Slips of the hand are put right or pointed out, and a page says what its action will come to.

use serde_json::json;

use super::{act, console, stored};
use crate::support::PASSWORD;

#[test]
fn lists_are_split_at_commas_that_are_no_part_of_an_item() {
    let (app, browser) = console();
    let fields = [
        ("name", "Chart"),
        ("id", "chart"),
        (
            "redirects",
            "https://a.example/cb, https://a.example/cb2,https://a.example/?x=1,2",
        ),
        ("scope", "read, write,patient/Observation.rs?category=a,b"),
        (
            "post_logout_redirect_uris",
            "https://a.example/x; https://a.example/y",
        ),
    ];
    let page = browser.submit(&browser.open("/admin/add/Client/smart"), &fields);
    page.is(200).has("PKCE").has("must send a code_challenge");
    let client = stored(&app, "/Client/chart");
    let flow = &client["auth"]["authorization_code"];
    assert_eq!(flow["redirect_uri"], "https://a.example/cb");
    assert_eq!(
        flow["redirect_uris"],
        json!(["https://a.example/cb2", "https://a.example/?x=1,2"])
    );
    assert_eq!(
        client["scope"],
        json!(["read", "write", "patient/Observation.rs?category=a,b"])
    );
    assert_eq!(
        client["post_logout_redirect_uris"],
        json!(["https://a.example/x", "https://a.example/y"])
    );
}

#[test]
fn what_is_no_address_and_two_roles_on_a_line_are_refused() {
    let (app, browser) = console();
    let smart = [("name", "A"), ("redirects", "https://a.example/cb")];
    let google = [("title", "G"), ("client.id", "i"), ("client.secret", "s")];
    let ldap = [
        ("title", "L"),
        ("id", "l"),
        ("servers", "ldaps://l.example"),
        ("baseDn", "dc=l"),
    ];
    for (page, valid, slip, message) in [
        (
            "Client/smart",
            &smart[..],
            ("launch", "nope"),
            "Give a whole address",
        ),
        (
            "Client/smart",
            &smart,
            ("launch", "localhost:3000/go"),
            "Give a whole address",
        ),
        (
            "Client/smart",
            &smart,
            ("launch", "javascript://a/%0a1"),
            "Give a whole address",
        ),
        (
            "Client/smart",
            &smart,
            ("client_uri", "nope"),
            "client_uri-error",
        ),
        (
            "Client/service",
            &smart[..1],
            ("jwks_uri", "nope"),
            "jwks_uri-error",
        ),
        (
            "Client/smart",
            &smart,
            ("other_roles", "nurse, doctor"),
            "name of one role",
        ),
        (
            "IdentityProvider/google/g",
            &google,
            ("roles.map", "A = x, B = y"),
            "of its own",
        ),
        (
            "IdentityProvider/google/g",
            &google,
            ("roles.map", "A = x, y"),
            "name of one role",
        ),
        (
            "directory/openldap",
            &ldap,
            ("roles", "A -> x, B -> y"),
            "of its own",
        ),
    ] {
        let form = browser.open(&format!("/admin/add/{page}"));
        browser
            .submit(&form, &[valid, &[slip]].concat())
            .is(422)
            .has(message);
    }
    assert_eq!(app.root().get("/Client").resources().len(), 1);
    assert!(app.root().get("/IdentityProvider").resources().is_empty());
}

#[test]
fn a_role_that_is_spelt_like_another_is_questioned_and_can_be_insisted_on() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    let role = json!({"name": "helpdesk", "user": {"reference": "User/admin"}});
    app.put("/Role/r", role);
    for (page, fields) in [
        ("User/ada", &[("name", "HelpDesk")][..]),
        ("add/Role", &[("name", "help desk"), ("user", "ada")]),
        ("help-desk", &[("name", "help-desk")]),
        ("add/Client/web", &[("other_roles", "Helpdesk")]),
        ("emergency-rule", &[("holder", "Help_Desk")]),
    ] {
        let page = browser.submit(&browser.open(&format!("/admin/{page}")), fields);
        page.is(422).has("Did you mean “helpdesk”?");
    }
    assert_eq!(app.root().get("/Role").resources().len(), 1);
    let name = ("name", "HelpDesk");
    let asked = browser.submit(&browser.open("/admin/User/ada"), &[name]);
    let given = browser.submit(&asked, &[name, ("as_typed", "on")]);
    let page = given.has("The role is given");
    browser
        .submit(&page, &[("name", "helpdesk")])
        .has("The role is given");
}

#[test]
fn the_last_sign_in_name_cannot_be_removed() {
    let (app, browser) = console();
    let before = app.user("ada", json!({"userName": "lovelace"}));
    let edit = |fields| browser.submit(&browser.open("/admin/User/ada/edit"), fields);
    edit(&[("email", " "), ("userName", "")][..])
        .is(422)
        .has("to sign in with");
    let editor = browser.open("/admin/User/ada/yaml");
    browser
        .submit(&editor, &[("yaml", "title: Nurse")])
        .is(422)
        .has("to sign in with");
    assert_eq!(stored(&app, "/User/ada"), before);
    edit(&[("email", ""), ("userName", "lovelace")]).has("Saved");

    app.put("/User/nameless", json!({}));
    let form = browser.open("/admin/User/nameless/edit");
    browser.submit(&form, &[("title", "Porter")]).has("Saved");
}

#[test]
fn the_form_sets_a_language_by_its_code() {
    let (app, browser) = console();
    let add = |language| {
        let fields = [("userName", "ada"), ("preferredLanguage", language)];
        browser.submit(&browser.open("/admin/add/User"), &fields)
    };
    add("Spanish").is(422).has("such as es");
    let page = add("es-MX").is(200).has("es-MX");
    let address = page.url.strip_prefix("/admin").unwrap();
    assert_eq!(stored(&app, address)["preferredLanguage"], "es-MX");
}

#[test]
fn a_reset_link_that_will_not_let_them_in_says_so_beforehand() {
    let (app, browser) = console();
    for (more, warning) in [
        (json!({"inactive": true}), "is deactivated"),
        (
            json!({"period": {"end": "2001-01-31"}}),
            "has ended (Until 2001-01-31)",
        ),
        (
            json!({"period": {"start": "2999-01-01"}}),
            "has not started yet",
        ),
    ] {
        app.user("ada", more);
        browser.open("/admin/User/ada/do/reset").has(warning);
        act(&browser, "/User/ada", "reset")
            .has("token=")
            .has(warning);
    }
    app.user("ada", json!({}));
    browser
        .open("/admin/User/ada/do/reset")
        .lacks("cannot sign in");
}

#[test]
fn a_users_page_says_whether_they_are_throttled() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    let page = || browser.open("/admin/User/ada");
    let fail = || drop(app.try_password("ada", "wrong"));
    (0..4).for_each(|_| fail());
    page().has("Not throttled");
    fail();
    page()
        .has(">Throttled<")
        .has("1 second")
        .has("Let them try again now");
    app.try_password("ada", PASSWORD).is(429);
    app.advance(2);
    page().has("Not throttled");
    fail();
    page().has(">Throttled<");
    act(&browser, "/User/ada", "lift-throttle").has("Not throttled");
}
