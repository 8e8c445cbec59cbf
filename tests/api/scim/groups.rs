use serde_json::{Value, json};

use super::{Directory, members, refused};
use crate::support::{TestApp, at_once};

#[test]
fn members_come_and_go_in_the_forms_of_entra_and_okta() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let people = directory.people(3);
    let (a, b, c) = (&people[0], &people[1], &people[2]);
    let group = directory.group("Ward", &[a]);
    directory.map(&group, "nurse");
    let path = format!("/Groups/{group}");
    for (operation, expected) in [
        (
            json!({"op": "Add", "path": "members", "value": [{"$ref": null, "value": b}, {"value": a}]}),
            vec![a, b],
        ),
        (
            json!({"op": "Remove", "path": "members", "value": [{"$ref": null, "value": a}]}),
            vec![b],
        ),
        (
            json!({"op": "replace", "value": {"id": group, "displayName": "Ward A"}}),
            vec![b],
        ),
        (
            json!({"op": "add", "path": "members", "value": [{"value": c, "display": "c"}]}),
            vec![b, c],
        ),
        (
            json!({"op": "remove", "path": format!("members[value eq \"{b}\"]")}),
            vec![c],
        ),
        (
            json!({"op": "remove", "path": format!("members[value eq \"{b}\"]")}),
            vec![c],
        ),
        (
            json!({"op": "replace", "path": "members", "value": members(&[a, b])}),
            vec![a, b],
        ),
        (json!({"op": "remove", "path": "members"}), vec![]),
    ] {
        directory.patch(&path, json!([operation])).is(204);
        let shown = directory.get(&path);
        for id in &people {
            let is_member = expected.contains(&id);
            assert_eq!(shown.text.contains(id), is_member, "{operation}");
            assert_eq!(directory.roles(id) == ["nurse"], is_member, "{operation}");
            let filter = format!("id eq \"{group}\" and members eq \"{id}\"");
            let found = directory.find("/Groups", &filter).is(200).lacks("members");
            assert_eq!(found.json()["totalResults"], u8::from(is_member));
        }
    }
    directory
        .send(
            "PUT",
            &path,
            json!({"displayName": "Ward", "members": members(&[c])}),
        )
        .is(200);
    assert_eq!(
        directory.get(&format!("/Users/{c}")).json()["groups"][0]["display"],
        "Ward"
    );
    directory.send("DELETE", &path, Value::Null).is(204);
    assert!(directory.roles(c).is_empty());
    assert_eq!(app.audit_events("scim-group-deleted").len(), 1);
}

#[test]
fn no_name_gains_a_group_a_role() {
    let app = TestApp::new();
    app.put(
        "/AccessPolicy/admins",
        json!({"engine": "allow", "roleName": "admin"}),
    );
    let directory = Directory::new(&app);
    let (mira, bo) = (directory.person("mira"), directory.person("bo"));
    let (ward, other) = (
        directory.group("Ward", &[&mira]),
        directory.group("admin", &[&bo]),
    );
    directory.map(&ward, "nurse");
    let rename = |id: &str, name: &str| {
        let operation = json!({"op": "Replace", "path": "displayName", "value": name});
        directory.patch(&format!("/Groups/{id}"), json!([operation]))
    };
    refused(rename(&other, "ward"), 409, "uniqueness");
    rename(&ward, "Old ward").is(204);
    for name in ["Ward", "nurse", &ward] {
        rename(&other, name).is(204);
    }
    assert_eq!(directory.roles(&mira), ["nurse"]);

    directory
        .send("DELETE", &format!("/Groups/{ward}"), Value::Null)
        .is(204);
    let again = json!({"id": ward, "externalId": ward, "displayName": "Old ward", "members": members(&[&bo])});
    assert_ne!(
        directory
            .send("POST", "/Groups", again)
            .is(201)
            .text_at("/id"),
        ward
    );
    app.server.catch_up();
    assert!(directory.roles(&bo).is_empty() && directory.roles(&mira).is_empty());
}

#[test]
fn a_changed_map_reaches_present_members_and_takes_only_what_it_gave() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let people = directory.people(30);
    let (ward, night) = (
        directory.group("Ward", &people),
        directory.group("Night", &people[..1]),
    );
    app.put(
        "/Role/own",
        json!({"name": "nurse", "user": {"reference": format!("User/{}", people[1])}}),
    );
    let holders = |name: &str| {
        app.server.catch_up();
        app.root()
            .get(&format!("/Role?name={name}&_count=100"))
            .resources()
            .len()
    };
    directory.map(&ward, "nurse");
    directory.map(&night, "nurse");
    assert_eq!(holders("nurse"), 30);
    directory
        .admin
        .open(&format!("{}/groups/{ward}?page=2", directory.page))
        .has("30 in all")
        .has(">p29<");

    app.root()
        .patch(
            "/Client/entra",
            &json!({"scim": {"roles": {&ward: "carer"}}}),
        )
        .is(200);
    assert_eq!((holders("nurse"), holders("carer")), (2, 30));
    for (verb, expected) in [("remove", 0), ("add", 30)] {
        let operation = json!({"op": verb, "path": "members", "value": members(&people)});
        directory
            .patch(&format!("/Groups/{ward}"), json!([operation]))
            .is(204);
        assert_eq!(holders("carer"), expected);
    }
    directory
        .send("DELETE", &format!("/Groups/{ward}"), Value::Null)
        .is(204);
    directory.map(&night, "");
    assert_eq!((holders("nurse"), holders("carer")), (1, 0));
    app.root()
        .patch("/Client/entra", &json!({"scim": {"roles": {&night: 7}}}))
        .has("needs the name of a Role");
}

#[test]
fn a_patch_is_stored_whole_or_not_at_all_and_none_is_lost_among_others() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let people = directory.people(8);
    let group = directory.group("Ward", &people[..0]);
    let path = format!("/Groups/{group}");
    let add = |id: &str| json!({"op": "add", "path": "members", "value": members(&[id])});
    for stranger in ["admin", &group] {
        refused(
            directory.patch(&path, json!([add(&people[0]), add(stranger)])),
            400,
            "invalidValue",
        )
        .has(stranger);
    }
    directory.get(&path).lacks("members");
    at_once(8, |n| {
        directory.patch(&path, json!([add(&people[n])])).is(204)
    });
    assert_eq!(
        directory.get(&path).json()["members"]
            .as_array()
            .unwrap()
            .len(),
        8
    );
}

#[test]
fn deleting_a_member_is_a_change_to_the_group() {
    let app = TestApp::new();
    let directory = Directory::new(&app);
    let mira = directory.person("mira");
    let group = format!("/Groups/{}", directory.group("Ward", &[&mira]));
    let modified = || directory.get(&group).text_at("/meta/lastModified");
    let before = modified();
    app.advance(60);
    directory
        .send("DELETE", &format!("/Users/{mira}"), Value::Null)
        .is(204);
    assert!(modified() > before);
}
