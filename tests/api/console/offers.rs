//! A page offers only what its reader can do.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{between, let_desk, signed_in};
use crate::account::peers::Peer;
use crate::support::{Browser, TestApp};

/// Something of each kind that has a page, with an earlier version, and the user `desk`.
fn furnish(app: &TestApp) {
    app.user("desk", json!({}));
    for title in ["Old", "New"] {
        app.user("ada", json!({"title": title}));
        let client = json!({"name": title, "grant_types": ["authorization_code"]});
        app.client("wiki", client);
    }
    app.user("gone", json!({}));
    app.root().delete("/User/gone").is(200);
    let role = json!({"name": "nurse", "user": {"reference": "User/ada"}});
    app.put("/Role/r", role);
    app.put("/AuthConfig/default", json!({"idleTimeout": 3600}));
    app.put("/Client/entra", json!({"scim": {"adoptUsers": false}}));
    let provider =
        json!({"type": "google", "client": {"id": "x"}, "roles": {"map": {"A": "nurse"}}});
    app.put("/IdentityProvider/google", provider);
}

/// Follows every link, each of which must open. Gives the addresses that forms are posted to.
fn forms_within_reach(browser: &Browser) -> Vec<String> {
    let (mut seen, mut forms) = (BTreeSet::new(), BTreeSet::new());
    let mut waiting = vec![("/admin".to_owned(), String::new())];
    while let Some((url, from)) = waiting.pop() {
        // Each visit may add to the trail, so one event stands for all.
        let is_event = url.starts_with("/admin/AuditEvent/");
        let page = url.split(['?', '#']).next().unwrap();
        if !seen.insert(if is_event { "event" } else { page }.to_owned()) {
            continue;
        }
        let page = browser.open(&url);
        assert_eq!(page.status, 200, "{url}, offered by {from}");
        let values = |mark: &'static str| {
            let rests = page.text.split(mark).skip(1);
            let values = rests.map(|it| it.split('"').next().unwrap());
            values.map(|it| it.replace("&#38;", "&"))
        };
        let links = values(" href=\"").filter(|it| it.starts_with("/admin"));
        waiting.extend(links.map(|it| (it, url.clone())));
        if !page.text.contains("class=\"read-only\" disabled") {
            forms.extend(values("method=\"post\" action=\"").filter(|it| it.starts_with("/admin")));
        }
    }
    Vec::from_iter(forms)
}

#[test]
fn a_reader_is_offered_no_form_and_no_link_that_is_refused() {
    let of_users = |operations: Value| json!({"operation": {"id": {"$enum": operations}}, "params": {"resource/type": "User"}});
    for (pattern, harmless) in [
        (json!({"request-method": "get"}), &["/admin/integrity"][..]),
        (of_users(json!(["Search", "Read"])), &[]),
        (of_users(json!(["Search"])), &[]),
        (
            json!({"request-method": "get", "params": {"resource/type": "IdentityProvider"}}),
            &[],
        ),
    ] {
        let smtp = Peer::smtp();
        let app = smtp.app(&[]);
        furnish(&app);
        let_desk(&app, "reads", pattern.clone());
        let desk = signed_in(&app, "desk");
        assert_eq!(forms_within_reach(&desk), harmless, "{pattern}");
        assert!(app.audit_events("access-denied").is_empty());
    }
}

#[test]
fn a_reader_still_sees_the_values_and_an_administrator_every_button() {
    let app = TestApp::new();
    furnish(&app);
    let_desk(&app, "reads", json!({"request-method": "get"}));
    let (desk, admin) = (signed_in(&app, "desk"), signed_in(&app, "admin"));
    for (page, value, button) in [
        ("User/ada", "nurse", "Edit details"),
        ("User/ada", "nurse", "Change dates"),
        ("User/ada", "nurse", "Give role"),
        ("User/ada", "nurse", "Test their access"),
        ("User/ada/edit", "New", ">Save<"),
        ("User/ada/yaml", "title: New", ">Save<"),
        ("User/ada/history", "title: Old", "Restore this"),
        ("User/gone/history", "Deleted by", "Restore this"),
        ("Client/wiki", "Everyone", "Edit access"),
        ("IdentityProvider/google", "nurse", "Edit provider"),
        ("IdentityProvider/google", "nurse", "Unlink a user"),
    ] {
        let page = format!("/admin/{page}");
        desk.open(&page).is(200).has(value).lacks(button);
        admin.open(&page).is(200).has(button);
    }
    for page in ["add/User", "add/Role", "add/Client", "new/Scope"] {
        desk.open(&format!("/admin/{page}")).is(403);
    }
}

#[test]
fn a_help_desk_is_offered_its_two_actions_and_only_for_those_it_may_help() {
    let smtp = Peer::smtp();
    let app = smtp.app(&[]);
    furnish(&app);
    let admin = signed_in(&app, "admin");
    let fields = [("name", "help-desk"), ("user", "desk")];
    admin.submit(&admin.open("/admin/help-desk"), &fields);
    assert_eq!(
        forms_within_reach(&signed_in(&app, "desk")),
        ["lift-throttle", "mail-reset"].map(|it| format!("/admin/User/ada/do/{it}"))
    );
}

#[test]
fn what_only_a_full_administrator_may_do_is_not_offered_to_a_manager() {
    let app = TestApp::new();
    furnish(&app);
    let own = json!({"first_party": true, "grant_types": ["authorization_code"]});
    app.client("own", own);
    let_desk(&app, "manages", json!({"uri": "#^/(User|Client|auth)"}));
    let desk = signed_in(&app, "desk");
    for (plain, guarded, offers) in [
        (
            "User/ada",
            "User/admin",
            &["/dates", "/do/reset", "/do/deactivate", "/do/delete"][..],
        ),
        ("Client/wiki", "Client/own", &["/access", "/do/new-secret"]),
        ("Client/wiki", "Client/root", &["/do/switch-off"]),
        ("Client/wiki/yaml", "Client/root/yaml", &[">Save<"]),
    ] {
        for offer in offers {
            desk.open(&format!("/admin/{plain}")).has(offer);
            desk.open(&format!("/admin/{guarded}")).is(200).lacks(offer);
        }
    }
}

#[test]
fn a_right_to_some_fields_offers_only_the_forms_that_have_them() {
    let app = TestApp::new();
    furnish(&app);
    let_desk(&app, "reads", json!({"request-method": "get"}));
    let desk = signed_in(&app, "desk");
    for (body, links) in [
        (json!({"inactive": true}), ""),
        (json!({"phoneNumber": "present?"}), "edit"),
        (json!({"period": "present?"}), "dates"),
    ] {
        let pattern = json!({"request-method": "patch", "body": body});
        let_desk(&app, "writes", pattern);
        let head = between(&desk.open("/admin/User/ada"), "Details</h2>", "</header>");
        for link in ["edit", "dates"] {
            assert_eq!(head.contains(&format!("/{link}")), link == links, "{body}");
        }
    }
}
