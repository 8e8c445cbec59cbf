use proptest::prelude::*;
use serde_json::{Value, json};

use super::filter::Filter;
use super::patch::Patch;
use super::schema::{self, ENTERPRISE};
use super::{document, mapping};
use crate::store::scim::ResourceType::{Group, User};

fn mira() -> Value {
    json!({
        "userName": "Mira.Holt",
        "externalId": "Ab-1",
        "name": {"givenName": "Mira", "familyName": "O'Holt \"Jr\""},
        "active": true,
        "emails": [
            {"value": "mira@clinic.example", "type": "work", "primary": true},
            {"value": "mira@home.example", "type": "home"},
        ],
        ENTERPRISE: {"department": "Lab", "manager": {"value": "m1", "displayName": "Ada"}},
    })
}

fn patched(operation: Value) -> Result<Value, &'static str> {
    let patch = Patch::read(User, &json!({"Operations": [operation]}));
    patch
        .and_then(|it| it.apply(mira()))
        .map_err(|it| it.scim_type().unwrap())
}

#[test]
fn filters_match_as_the_rfc_says() {
    let mut user = mira();
    user["meta"] = json!({"lastModified": "2026-03-01T10:00:00.000000Z"});
    let extension = format!("{ENTERPRISE}:department eq \"lab\"");
    for (text, expected) in [
        (r#"USERNAME Eq "mira.holt""#, true),
        (
            r#"urn:ietf:params:scim:schemas:core:2.0:User:userName sw "M""#,
            true,
        ),
        (r#"externalId eq "ab-1""#, false),
        ("externalId eq Ab-1", true),
        (r#"name.familyName co "'holt \"j""#, true),
        ("title pr", false),
        ("title eq null", true),
        (r#"title ne "x""#, true),
        (r#"emails.type ne "work""#, true),
        (r#"not (emails.type eq "work")"#, false),
        (r#"userName ne "mira.holt""#, false),
        (r#"active eq "True""#, true),
        (r#"emails ew "@home.example""#, true),
        (r#"emails[type eq "work" and value co "home"]"#, false),
        (r#"emails.type eq "work" and emails.value co "home""#, true),
        (
            r#"emails[type eq "work"].value eq "mira@clinic.example""#,
            true,
        ),
        (
            r#"emails[type eq "home"].value eq "mira@clinic.example""#,
            false,
        ),
        ("userName pr or title pr and nickName pr", true),
        ("(userName pr or title pr) and nickName pr", false),
        ("not(title pr) and not (active eq false)", true),
        (r#"meta.lastModified gt "2026-03-01T10:30:00+01:00""#, true),
        (r#"meta.lastModified lt "2026-03-01T10:00:00Z""#, false),
        (r#"manager eq "m1""#, true),
        (&extension, true),
    ] {
        let filter =
            Filter::parse(schema::root(User), text).unwrap_or_else(|it| panic!("{text}: {it}"));
        assert_eq!(filter.matches(&user), expected, "{text}");
    }
}

#[test]
fn a_bad_filter_is_refused_with_its_cause() {
    let deep = format!("{}title pr{}", "(".repeat(17), ")".repeat(17));
    let long = vec!["title pr"; 400].join(" or ");
    for (text, cause) in [
        ("", "lacks the name"),
        ("userName", "needs an operator"),
        ("userName eq", "lacks a value"),
        (r#"userName eq "a"#, "closing quote"),
        (r#"userName eq "a" title pr"#, "should end"),
        (r#"password sw "a""#, "no attribute"),
        ("shoeSize pr", "no attribute"),
        ("active gt true", "cannot be compared"),
        (r#"meta.created gt "soon""#, "cannot be compared"),
        ("emails[type pr", "lacks a `]`"),
        ("not title pr", "needs parentheses"),
        (&deep, "16 levels"),
        (&long, "4096 bytes"),
    ] {
        let refusal = Filter::parse(schema::root(User), text)
            .err()
            .unwrap_or_default();
        assert!(refusal.contains(cause), "{text}: {refusal}");
    }
}

#[test]
fn patches_apply_in_every_form_that_directories_send() {
    let manager = format!("/{ENTERPRISE}/manager");
    for (operation, pointer, expected) in [
        (
            json!({"op": "Replace", "path": "active", "value": "False"}),
            "/active",
            json!(false),
        ),
        (
            json!({"op": "replace", "value": {"id": "x", "active": false}}),
            "/active",
            json!(false),
        ),
        (
            json!({"op": "replace", "value": {"name.givenName": "M"}}),
            "/name/givenName",
            json!("M"),
        ),
        (
            json!({"op": "replace", "value": {"name": {"familyName": null}}}),
            "/name",
            json!({"givenName": "Mira"}),
        ),
        (
            json!({"op": "Replace", "path": "emails[type eq \"work\"].value", "value": "a@b.example"}),
            "/emails/0/value",
            json!("a@b.example"),
        ),
        (
            json!({"op": "Add", "path": "phoneNumbers[type eq \"mobile\"].value", "value": 5550100}),
            "/phoneNumbers",
            json!([{"type": "mobile", "value": "5550100"}]),
        ),
        (
            json!({"op": "Add", "path": "roles[primary eq \"True\"].value", "value": "x"}),
            "/roles",
            json!([{"primary": true, "value": "x"}]),
        ),
        (
            json!({"op": "add", "path": "emails", "value": {"value": "n@b.example", "primary": true}}),
            "/emails/0/primary",
            json!(false),
        ),
        (
            json!({"op": "add", "path": "emails", "value": mira()["emails"]}),
            "/emails",
            mira()["emails"].clone(),
        ),
        (
            json!({"op": "Remove", "path": "emails[type eq \"work\"].value"}),
            "/emails/0/type",
            json!("home"),
        ),
        (
            json!({"op": "remove", "path": "emails[type eq \"other\"]"}),
            "/emails",
            mira()["emails"].clone(),
        ),
        (
            json!({"op": "remove", "path": "emails", "value": []}),
            "/emails",
            mira()["emails"].clone(),
        ),
        (
            json!({"op": "remove", "path": "emails"}),
            "/emails",
            Value::Null,
        ),
        (
            json!({"op": "Add", "path": format!("{ENTERPRISE}:manager"), "value": "m2"}),
            &manager,
            json!({"value": "m2"}),
        ),
        (
            json!({"op": "Add", "path": "manager", "value": [{"$ref": null, "value": "m2"}]}),
            &manager,
            json!({"value": "m2"}),
        ),
        (
            json!({"op": "Remove", "path": ENTERPRISE}),
            &manager,
            Value::Null,
        ),
    ] {
        let user = patched(operation.clone()).unwrap_or_else(|it| panic!("{operation}: {it}"));
        assert_eq!(
            user.pointer(pointer).unwrap_or(&Value::Null),
            &expected,
            "{operation}"
        );
    }
}

#[test]
fn a_bad_patch_is_refused_with_its_type() {
    let many = Vec::from_iter((0..99).map(|n| json!({"value": n})));
    for (operation, scim_type) in [
        (json!({"op": "move", "path": "title"}), "invalidSyntax"),
        (json!({"op": "remove"}), "noTarget"),
        (json!({"op": "add", "path": "title"}), "invalidValue"),
        (
            json!({"op": "add", "path": "shoeSize", "value": "9"}),
            "invalidPath",
        ),
        (
            json!({"op": "add", "path": "name[givenName pr]", "value": {}}),
            "invalidPath",
        ),
        (
            json!({"op": "add", "path": "emails[type]", "value": {}}),
            "invalidFilter",
        ),
        (
            json!({"op": "add", "path": "groups", "value": [{"value": "g"}]}),
            "mutability",
        ),
        (json!({"op": "remove", "path": "userName"}), "mutability"),
        (
            json!({"op": "replace", "path": "userName", "value": " "}),
            "invalidValue",
        ),
        (
            json!({"op": "replace", "path": "active", "value": "no"}),
            "invalidValue",
        ),
        (
            json!({"op": "replace", "path": "emails[value co \"zz\"].type", "value": "x"}),
            "noTarget",
        ),
        (
            json!({"op": "add", "path": "emails", "value": many}),
            "invalidValue",
        ),
    ] {
        assert_eq!(patched(operation.clone()), Err(scim_type), "{operation}");
    }
}

#[test]
fn a_patch_that_names_members_needs_no_others() {
    let needed = |operation| {
        let patch = Patch::read(Group, &json!({"Operations": [operation]})).unwrap();
        patch.members().map(|it| it.join(" "))
    };
    for (operation, members) in [
        (
            json!({"op": "Add", "path": "members", "value": [{"value": "a"}]}),
            Some("a"),
        ),
        (
            json!({"op": "Remove", "path": "members", "value": [{"value": "a"}]}),
            Some("a"),
        ),
        (
            json!({"op": "remove", "path": "members[value eq \"a\" or value eq \"b\"]"}),
            Some("a b"),
        ),
        (
            json!({"op": "replace", "value": {"displayName": "x"}}),
            Some(""),
        ),
        (
            json!({"op": "remove", "path": "members[value ne \"a\"]"}),
            None,
        ),
        (json!({"op": "remove", "path": "members"}), None),
        (json!({"op": "replace", "value": {"members": []}}), None),
    ] {
        assert_eq!(needed(operation.clone()).as_deref(), members, "{operation}");
    }
}

#[test]
fn a_user_loses_only_the_fields_that_the_client_had_set() {
    let new = json!({"userName": "mira", "name": {"givenName": "Mira"}, "title": " ", "roles": [{"value": "admin"}]});
    let expected = json!({
        "userName": "mira",
        "name": {"givenName": "Mira", "familyName": null},
        "email": null,
        "emails": null,
        "department": null,
        "manager": null,
    });
    assert_eq!(mapping::patch(&mira(), &new), expected);
}

proptest! {
    #[test]
    fn no_path_or_filter_panics(
        text in r#"(emails|name|members|manager|value|type|pr|eq|not|and|null|[ .:\[\]()"\\é]){0,12}"#,
        verb in "add|replace|remove",
        value in prop::sample::select(vec![json!("x"), json!(null), json!([null, "x"]), json!({"value": []}), json!([[]])]),
    ) {
        if let Ok(filter) = Filter::parse(schema::root(User), &text) {
            filter.matches(&mira());
        }
        if let Ok(user) = patched(json!({"op": verb, "path": text, "value": value})) {
            prop_assert_eq!(document::read(User, &user).ok(), Some(user));
        }
    }
}

#[test]
fn a_deactivation_is_seen_in_every_spelling_that_a_patch_applies() {
    for value in [
        json!({"active": ["False"]}),
        json!({"urn:ietf:params:scim:schemas:core:2.0:User:active": false}),
        json!({"active": true, "Active": false}),
        json!({" active ": false}),
        json!({"urn:ietf:params:scim:schemas:core:2.0:User": {"active": false}}),
    ] {
        let message = json!({"Operations": [{"op": "replace", "value": value}]});
        let after = Patch::read(User, &message).unwrap().apply(mira()).unwrap();
        assert_eq!(after["active"], false, "{value}");
        assert_eq!(super::patch::says_active(&message), Some(false), "{value}");
    }
}

#[test]
fn a_whole_resource_may_name_its_attributes_with_their_schema() {
    let urn = schema::root(User).name;
    let plain = json!({"userName": "mira", "active": false, ENTERPRISE: {"department": "Lab"}});
    for sent in [
        json!({"userName": "mira", urn: {"userName": "mira", "active": false}, ENTERPRISE: {"department": "Lab"}}),
        json!({"userName": "mira", format!("{urn}:active"): false, ENTERPRISE: {"department": "Lab"}}),
    ] {
        assert_eq!(document::read(User, &sent).ok().as_ref(), Some(&plain));
        assert_eq!(document::says_active(&sent), Some(false), "{sent}");
    }
}

#[test]
fn a_deactivation_is_seen_in_a_resource_that_gives_active_twice() {
    let sent = json!({"userName": "mira", "active": null, "Active": false});
    assert!(document::read(User, &sent).is_err());
    assert_eq!(document::says_active(&sent), Some(false));
}
