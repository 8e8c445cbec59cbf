use serde_json::json;

use super::{act, console, signed_in, stored, yaml_in};
use crate::support::PASSWORD;

const WARNING: &str = "lock the last administrator out";
const POLICY: &str = "/AccessPolicy/user-admin-full-access";

#[test]
fn each_way_to_lock_the_last_administrator_out_is_stopped_with_a_warning() {
    let (app, browser) = console();
    let before = [stored(&app, "/User/admin"), stored(&app, POLICY)];
    for (address, action) in [
        ("/User/admin", "deactivate"),
        ("/User/admin", "reset"),
        ("/User/admin", "delete"),
        (POLICY, "delete"),
    ] {
        act(&browser, address, action).is(409).has(WARNING);
    }
    for (address, from, to) in [
        (POLICY, "engine: allow", "engine: allow\nroleName: x"),
        ("/User/admin", "password:", "title:"),
    ] {
        let editor = browser.open(&format!("/admin{address}/yaml"));
        let yaml = yaml_in(&editor).replace(from, to);
        browser
            .submit(&editor, &[("yaml", &yaml)])
            .is(409)
            .has(WARNING);
        browser
            .submit(&editor, &[("yaml", &yaml), ("check", "on")])
            .is(409)
            .has(WARNING);
    }
    assert_eq!([stored(&app, "/User/admin"), stored(&app, POLICY)], before);
    app.try_password("admin", PASSWORD).is(200);
}

#[test]
fn the_warning_can_be_overruled() {
    let (app, browser) = console();
    let warning = act(&browser, POLICY, "delete");
    browser.submit(&warning, &[("lockout", "on")]);
    app.root().get(POLICY).is(410);
}

#[test]
fn there_is_no_warning_while_another_administrator_can_sign_in() {
    let (app, browser) = console();
    app.user("ada", json!({}));
    act(&browser, "/User/ada", "promote")
        .has("Full administrator")
        .lacks("do/promote");
    act(&signed_in(&app, "ada"), "/User/admin", "deactivate").has("Deactivated");
}

#[test]
fn taking_away_the_role_that_gives_the_last_full_access_is_warned_of() {
    let (app, browser) = console();
    app.put(
        "/Role/owner",
        json!({"name": "owner", "user": {"reference": "User/admin"}}),
    );
    app.put(POLICY, json!({"engine": "allow", "roleName": "owner"}));
    act(&browser, "/Role/owner", "delete").is(409).has(WARNING);
    app.root().get("/Role/owner").is(200);
}
