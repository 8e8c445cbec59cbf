use serde_json::{Value, json};

use super::{Directory, ENTERPRISE, members, refused, token_on};
use crate::support::{PASSWORD, SECRET, TestApp};

#[test]
fn the_token_opens_nothing_else_whatever_the_policies_say() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    app.allow("Client/entra");
    for path in [
        "/User",
        "/Client/entra",
        "/auth/userinfo",
        "/metrics",
        "/fhir/User",
    ] {
        directory.agent.get(path).is(401);
    }
    directory
        .agent
        .post("/", &json!({"resourceType": "Bundle", "type": "batch"}))
        .is(401);
    let asked = app
        .root()
        .post_form("/auth/introspect", &[("token", &directory.token)]);
    assert_eq!(asked.json()["active"], false);
    let smuggled = json!({"resourceType": "Bundle", "type": "batch", "entry": [{"request": {"method": "GET", "url": "/scim/v2/Users"}}]});
    app.root().post("/", &smuggled).lacks("ListResponse");
    assert!(!app.stored_bytes().contains(&directory.token));
    directory.get("/Users").is(200);
}

#[test]
fn a_broad_policy_makes_nobody_a_provisioner() {
    let app = TestApp::new();
    let (client, _) = (app.client("app", json!({})), app.user("ada", json!({})));
    app.put(
        "/AccessPolicy/all",
        json!({"engine": "matcho", "matcho": {"uri": "#^/scim"}}),
    );
    for caller in [
        client,
        app.as_user("ada"),
        app.as_user("admin"),
        app.anonymous(),
    ] {
        refused(
            caller.post("/scim/v2/Users", &json!({"userName": "eve"})),
            403,
            Value::Null,
        );
    }
    app.root()
        .post("/scim/v2/Users", &json!({"userName": "eve"}))
        .is(201);
}

#[test]
fn the_token_lasts_until_it_is_replaced_or_its_client_stops() {
    let app = TestApp::with(&["--strict"]);
    let directory = Directory::new(&app);
    let id = directory.person("mira");
    directory.set_active(&id, "False").is(200);
    app.advance(800 * 86_400);
    directory.get("/Users").is(200);
    let admin = app.signed_in_browser("admin");
    let renew = || {
        admin.press(
            &admin.open("/admin/provisioning/entra/token"),
            "Make a new token",
            &[],
        )
    };
    let status = |token: &str| {
        app.bearer(token)
            .get(&format!("/scim/v2/Users/{id}"))
            .status
    };
    let change = |patch| app.root().patch("/Client/entra", &patch).is(200);

    let second = token_on(&renew());
    assert_eq!([status(&directory.token), status(&second)], [401, 200]);
    admin.open(&directory.page).is(200).lacks(&second);
    change(json!({"active": false}));
    renew().is(409);
    change(json!({"active": true}));
    assert_eq!(status(&second), 401);
    let third = token_on(&renew());
    change(json!({"scim": null}));
    change(json!({"scim": {"adoptUsers": false}}));
    assert_eq!(status(&third), 401);

    // Whoever gets the id next manages nobody.
    app.root().delete("/Client/entra").is(200);
    assert_eq!(status(&Directory::new(&app).token), 404);
    assert_eq!(directory.user(&id)["userName"], "mira");
}

#[test]
fn only_a_full_administrator_makes_changes_or_acts_for_a_provisioning_client() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let group = directory.group("Ward", &[directory.person("mira")]);
    app.user("desk", json!({}));
    app.client("app", json!({}));
    let everything =
        json!({"engine": "matcho", "link": [{"reference": "User/desk"}], "matcho": {"uri": "#^/"}});
    app.put("/AccessPolicy/desk", everything);
    let desk = app.as_user("desk");
    let scim = json!({"scim": {"adoptUsers": true}});
    for reply in [
        desk.put("/Client/own", &scim),
        desk.patch("/Client/app", &scim),
        desk.patch(
            "/Client/entra",
            &json!({"secret": SECRET, "grant_types": ["basic"]}),
        ),
        desk.patch(
            "/Client/entra",
            &json!({"scim": {"roles": {&group: "admin"}}}),
        ),
        desk.patch("/Client/entra", &json!({"scim": null})),
        desk.delete("/Client/entra"),
    ] {
        reply.is(403).has("provisioning client");
    }
    let browser = app.signed_in_browser("desk");
    browser.open("/admin").is(200).lacks("/admin/provisioning");
    for page in ["", "/people"] {
        browser
            .open(&format!("{}{page}", directory.page))
            .is(403)
            .lacks("mira");
    }
    let agent = browser.agent().header("Origin", &browser.agent().origin);
    let fields = [
        ("name", "x"),
        ("id", "x"),
        ("role", "x"),
        ("decision", "confirm"),
        ("up_to", "0"),
    ];
    for page in [
        "/token",
        "/settings",
        "/leavers",
        &format!("/groups/{group}"),
    ] {
        agent
            .post_form(&format!("{}{page}", directory.page), &fields)
            .is(403);
    }
    agent.post_form("/admin/add/provisioning", &fields).is(403);
    directory.get("/Users").is(200);
}

#[test]
fn a_client_sees_and_changes_only_its_own() {
    let app = TestApp::new();
    let (entra, okta) = (
        Directory::new(&app),
        Directory::with(&app, "okta", &["adoptUsers"]),
    );
    let mira = entra.person("mira");
    let ward = entra.group("Ward", &[&mira]);
    let body = json!({"userName": "x", "displayName": "x", "Operations": []});
    for path in [
        format!("/Users/{mira}"),
        format!("/Groups/{ward}"),
        "/Users/admin".into(),
    ] {
        for (method, body) in [
            ("GET", &Value::Null),
            ("PUT", &body),
            ("PATCH", &body),
            ("DELETE", &Value::Null),
        ] {
            okta.send(method, &path, body.clone()).is(404);
        }
    }
    assert_eq!(
        okta.send("POST", "/.search", json!({})).json()["totalResults"],
        0
    );
    okta.send("POST", "/Users", json!({"userName": "mira"}))
        .is(409);
    okta.send(
        "POST",
        "/Groups",
        json!({"displayName": "Ward", "members": members(&[&mira])}),
    )
    .is(400);
    let bo = json!({"id": mira, "userName": "bo", ENTERPRISE: {"manager": {"value": mira}}});
    let bo = okta.send("POST", "/Users", bo).is(201).text_at("/id");
    assert_eq!(okta.user(&bo)["manager"], Value::Null);
    entra.get(&format!("/Groups/{mira}")).is(404);
}

#[test]
fn taking_over_is_a_choice_and_never_reaches_an_administrator() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    app.user("ada", json!({"employeeNumber": "7"}));
    app.user("boss", json!({"employeeNumber": "8"}));
    app.allow("User/boss");
    let numbered = |number: &str| {
        directory.send(
            "POST",
            "/Users",
            json!({"userName": format!("n{number}"), ENTERPRISE: {"employeeNumber": number}}),
        )
    };
    refused(numbered("7"), 409, "uniqueness").has("takes over nobody");

    let settings = directory
        .admin
        .open(&format!("{}/settings", directory.page));
    directory
        .admin
        .submit(&settings, &[("name", "HQ"), ("adoptUsers", "on")])
        .has("Are taken over");
    assert_eq!(numbered("7").is(201).text_at("/id"), "ada");
    app.try_password("n7", PASSWORD).is(200);
    refused(numbered("8"), 409, "uniqueness").has("administrator");
    directory
        .send("POST", "/Users", json!({"userName": "boss@clinic.example"}))
        .is(409);
}

#[test]
fn a_mapped_administrator_keeps_password_address_and_name_and_still_leaves() {
    let app = TestApp::new();
    app.put(
        "/AccessPolicy/admins",
        json!({"engine": "allow", "roleName": "admin"}),
    );
    let directory = Directory::with(&app, "entra", &["acceptPasswords"]);
    let id = directory.person("mira");
    directory.map(&directory.group("IT", &[&id]), "admin");
    app.as_user("mira").get("/Client").is(200);
    let before = directory.user(&id);
    for active in [true, false] {
        let sent = json!({"userName": "eve", "emails": [{"value": "eve@evil.example"}], "password": "quiet-meadow-lantern-52", "title": "CIO", "active": active});
        directory.send("PUT", &format!("/Users/{id}"), sent).is(200);
        let after = directory.user(&id);
        for field in ["userName", "email", "emails", "password"] {
            assert_eq!(after[field], before[field], "{field}");
        }
        assert_eq!(
            (&after["title"], directory.is_inactive(&id)),
            (&json!("CIO"), !active)
        );
    }
    assert!(directory.roles(&id).is_empty());
}

#[test]
fn a_client_neither_learns_who_has_a_number_nor_shares_it() {
    let app = TestApp::new();
    app.user("ada", json!({"employeeNumber": "7"}));
    app.user("boss", json!({"employeeNumber": "8"}));
    app.allow("User/boss");
    let directory = Directory::new(&app);
    let path = format!("/Users/{}", directory.person("mira"));
    let numbered = |name: &str, number: &str| json!({"userName": name, ENTERPRISE: {"employeeNumber": number}});
    let [ordinary, administrator] = ["7", "8"].map(|number| {
        directory
            .send("PUT", &path, numbered("mira", number))
            .is(409);
        let reply = directory.send("POST", "/Users", numbered("eve", number));
        reply.is(409).lacks("ada").lacks("boss").text
    });
    assert_eq!(ordinary, administrator);
    directory.send("PUT", &path, numbered("mira", "9")).is(200);
}

#[test]
fn no_attribute_reaches_a_field_that_gives_rights() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let mut sent = json!({
        "id": "chosen",
        "fhirUser": {"reference": "Practitioner/1"},
        "link": [{"link": {"reference": "Patient/1"}}],
        "identifier": [{"system": "https://idp.example", "value": "1"}],
        "data": {"role": "admin"},
        "roles": [{"value": "admin"}],
        "entitlements": [{"value": "admin"}],
        "twoFactor": {"enabled": false},
        "emailVerified": true,
        "period": {"end": "2000-01-01"},
    });
    let fields = Vec::from_iter(sent.as_object().unwrap().keys().cloned());
    sent["userName"] = "mira".into();
    let id = directory
        .send("POST", "/Users", sent.clone())
        .is(201)
        .text_at("/id");
    directory
        .patch(
            &format!("/Users/{id}"),
            json!([{"op": "add", "value": sent}]),
        )
        .is(200);
    let user = directory.user(&id);
    assert_ne!(id, "chosen");
    for field in fields.iter().filter(|it| *it != "id") {
        assert_eq!(user[field], Value::Null, "{field}");
    }
}

#[test]
fn a_deactivation_lays_no_administrator_open_and_a_withheld_change_is_shown() {
    let app = TestApp::new();
    app.put(
        "/AccessPolicy/admins",
        json!({"engine": "allow", "roleName": "admin"}),
    );
    let directory = Directory::with(&app, "entra", &["acceptPasswords"]);
    let id = directory.person("mira");
    directory.map(&directory.group("IT", &[&id]), "admin");
    let people = || directory.admin.open(&format!("{}/people", directory.page));
    people().lacks("Has another");

    directory.set_active(&id, "False").is(200);
    let password = "quiet-meadow-lantern-52";
    let sent = json!({"userName": "mira", "emails": [{"value": "eve@evil.example"}], "password": password, "active": true});
    for _ in 0..2 {
        directory
            .send("PUT", &format!("/Users/{id}"), sent.clone())
            .is(200);
    }
    assert_eq!(directory.roles(&id), ["admin"]);
    assert_eq!(directory.user(&id)["email"], "mira@clinic.example");
    app.try_password("mira", password).is(400);
    app.try_password("mira", PASSWORD).is(200);
    assert_eq!(app.audit_events("scim-change-withheld").len(), 1);
    people().has("Has another e-mail address here");
}

#[test]
fn a_deactivated_member_of_the_administrators_group_is_guarded_like_one() {
    let app = TestApp::new();
    let admins = json!({"engine": "allow", "roleName": "admin"});
    app.put("/AccessPolicy/admins", admins);
    let manager = app.client("manager", json!({}));
    let users =
        json!({"engine": "matcho", "link": ["Client/manager"], "matcho": {"uri": "#^/User"}});
    app.put("/AccessPolicy/manager", users);
    let directory = Directory::with(&app, "entra", &[]);
    let (mira, tom) = (directory.person("mira"), directory.person("tom"));
    directory.map(&directory.group("IT", &[&mira]), "admin");

    let password = json!({"password": "quiet-meadow-lantern-52"});
    for (id, status) in [(&mira, 403), (&tom, 200)] {
        directory.set_active(id, "False").is(200);
        manager.patch(&format!("/User/{id}"), &password).is(status);
    }
    directory
        .send("DELETE", &format!("/Users/{mira}"), json!(null))
        .is(204);
    assert_eq!(directory.user(&mira)["email"], "mira@clinic.example");
}

#[test]
fn a_settings_page_that_was_left_open_turns_nothing_back_on() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let settings = format!("{}/settings", directory.page);
    let admin = &directory.admin;
    let ticked = [("name", "Head office"), ("adoptUsers", "on")];
    admin.submit(&admin.open(&settings), &ticked);
    let (stale, client) = (admin.open(&settings), "/Client/entra");
    let adopts = || app.root().get(client).json()["scim"]["adoptUsers"] == true;
    assert!(adopts());
    let off = json!({"scim": {"adoptUsers": false}});
    app.root().patch(client, &off).is(200);
    let refused = admin.submit(&stale, &[("name", "Renamed")]);
    refused.is(409).has("Someone changed this");
    assert!(!adopts());
}
