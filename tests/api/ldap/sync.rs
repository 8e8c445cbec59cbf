//! Keeping users and Roles in step with a directory.

use serde_json::{Value, json};

use super::stand_in::Fault;
use super::{ADDRESS, Clinic, WRONG};
use crate::account::found;
use crate::support::{PASSWORD, TestApp};

const STAFF: [&str; 6] = ["mira", "bo", "cy", "di", "ed", "flo"];

#[test]
fn a_sync_and_a_sign_in_give_the_same_roles() {
    for is_synced in [false, true] {
        let clinic = Clinic::of(&STAFF);
        clinic
            .ad
            .add_group("Ward A", &["cy", "di", "ed", "Nursing", "mira"]);
        clinic.ad.add_group("Nursing", &["Ward A"]);
        clinic.ad.add_group("nurse", &["bo"]);
        clinic.ad.add_group("Everyone", &[]);
        clinic
            .ad
            .set("Everyone", "objectSid", b"\x01\x05\xff\x01\x02\0\0");
        clinic
            .ad
            .set("bo", "objectSid", b"\x01\x05\xff\x50\x04\0\0");
        clinic.ad.set("bo", "primaryGroupID", "513");
        clinic.ad.add_group("Lab", &["bo"]);
        clinic.ad.add(
            "cn=Lab,dc=clinic,dc=test",
            &[("objectClass", "group"), ("sAMAccountName", "lab")],
        );
        let map = json!({"NURSING": "nurse", "CN=Everyone, OU=Staff,DC=clinic,DC=test": "staff", "Lab": "lab"});
        clinic.configure(json!({"roles": {"map": map}}));
        if is_synced {
            clinic.says("sync", 0, "Several groups are called Lab");
        } else {
            drop(["mira", "bo"].map(|name| clinic.sign_in(name).is(200)));
        }
        assert_eq!(
            ["mira", "bo"].map(|it| clinic.roles_of(it)),
            [["nurse"], ["staff"]]
        );
        clinic.ad.remove("Ward A");
        clinic.sign_in("mira").is(200);
        assert!(clinic.roles_of("mira").is_empty());
    }
}

#[test]
fn a_disabled_expired_or_vanished_account_is_signed_out_and_may_return() {
    let clinic = Clinic::of(&["mira", "bo", "cy", "gone"]);
    clinic.ad.set("gone", "userAccountControl", "514");
    clinic.ad.set("cy", "accountExpires", i64::MAX.to_string());
    clinic.says("sync --dry-run", 0, "3 joiners");
    assert_eq!(clinic.user("mira"), Value::Null);
    let leaves = |name, change: &dyn Fn()| {
        let agent = clinic
            .app
            .bearer(&clinic.sign_in(name).text_at("/access_token"));
        agent.get("/auth/userinfo").is(200);
        change();
        clinic.says("sync", 0, "1 leaver,");
        agent.get("/auth/userinfo").is(401);
        clinic.sign_in(name).is(400);
    };
    leaves("mira", &|| {
        clinic.ad.set("mira", "userAccountControl", "66050")
    });
    leaves("bo", &|| {
        clinic.ad.set("bo", "accountExpires", "130000000000000000")
    });
    leaves("cy", &|| clinic.ad.remove("cy"));
    assert_eq!(clinic.user("gone"), Value::Null);
    clinic.ad.set("bo", "accountExpires", "0");
    clinic.sign_in("bo").is(200);
}

#[test]
fn an_account_whose_state_cannot_be_read_does_not_come_back() {
    let clinic = Clinic::of(&STAFF);
    clinic.run("sync", 0);
    clinic.ad.set("mira", "userAccountControl", "514");
    clinic.says("sync", 0, "1 leaver,");
    clinic.ad.hide("mira", "userAccountControl");
    clinic.says("sync", 0, "cannot read its userAccountControl");
    clinic.says("sync --test", 1, "FAILED  Reading the people");
    clinic.sign_in("mira").is(400);
    assert_eq!(clinic.user("mira")["inactive"], true);
}

#[test]
fn a_mapped_group_makes_an_administrator_who_keeps_her_address_and_can_leave() {
    let clinic = Clinic::of(&STAFF);
    clinic.app.put(
        "/AccessPolicy/it",
        json!({"engine": "allow", "roleName": "it"}),
    );
    clinic.ad.add_group("IT", &["mira"]);
    clinic.configure(json!({"roles": {"map": {"IT": "it"}}}));
    let agent = clinic
        .app
        .bearer(&clinic.sign_in("mira").text_at("/access_token"));
    agent.get("/Client").is(200);
    clinic.ad.set("mira", "mail", "other@clinic.example");
    clinic.sign_in("mira").is(200);
    assert_eq!(clinic.user("mira")["email"], "mira@clinic.example");
    clinic.ad.set("mira", "userAccountControl", "514");
    clinic.says("sync", 0, "1 leaver,");
    agent.get("/Client").is(401);
}

#[test]
fn a_rename_is_no_new_person_and_a_reused_name_is() {
    let clinic = Clinic::of(&STAFF);
    clinic.run("sync", 0);
    let id = clinic.id_of("mira");
    clinic.ad.set("mira", "sAMAccountName", "mira.lind");
    clinic.says("sync", 0, "0 joiners, 1 mover, 0 leavers");
    assert_eq!(clinic.id_of("mira.lind"), id);

    clinic.ad.remove("bo");
    clinic.ad.add_person("bo");
    clinic.says("sync", 0, "conflict: cn=bo,ou=Staff");
    clinic.sign_in("bo").is(400).has(WRONG);
    clinic.says("doctor", 5, "could not follow all");
}

#[test]
fn people_who_share_a_mailbox_or_have_a_bad_address_get_their_accounts() {
    let clinic = Clinic::of(&["mira", "bo", "cy"]);
    clinic.ad.set("bo", "mail", "Mira@clinic.example");
    clinic.ad.set("cy", "mail", "none");
    drop(["mira", "bo"].map(|name| clinic.sign_in(name).is(200)));
    clinic.says("sync", 0, "is someone else's too");
    for name in ["mira", "bo", "cy"] {
        clinic.sign_in(name).is(200);
    }
    assert_eq!(clinic.user("cy").get("email"), None);
}

#[test]
fn a_read_that_fails_part_way_changes_nothing() {
    let clinic = Clinic::of(&STAFF);
    clinic.ad.add_group("Ward A", &STAFF);
    clinic.configure(json!({"roles": {"map": {"Ward A": "nurse"}}}));
    clinic.says("sync", 0, "6 joiners");
    let before = ["/User", "/Role"].map(|it| clinic.find(it));
    for (fault, cause) in [
        (Fault::HangsUp, "closed the connection"),
        (Fault::SizeLimit, "cut the result short"),
        (Fault::Referral, "refers to another"),
        (Fault::LosesRange, "did not send member;range=2-*"),
        (Fault::Garbled, "not LDAP"),
    ] {
        clinic.ad.state().fault = Some(fault);
        clinic.says("sync --force", 1, cause);
    }
    assert_eq!(["/User", "/Role"].map(|it| clinic.find(it)), before);
    clinic.says("doctor", 5, "The last sync of Clinic AD failed");
}

#[test]
fn an_entry_that_paging_skips_or_repeats_changes_nothing() {
    let clinic = Clinic::of(&STAFF);
    clinic.says("sync", 0, "6 joiners");
    let before = clinic.find("/User");
    for fault in [Fault::Skips, Fault::Repeats] {
        clinic.ad.state().fault = Some(fault);
        clinic.says("sync", 0, "6 unchanged");
    }
    assert_eq!(clinic.find("/User"), before);
}

#[test]
fn the_periodic_sync_holds_a_mass_deactivation_until_it_is_confirmed() {
    let clinic = Clinic::of(&STAFF);
    clinic.run("sync", 0);
    clinic.configure(json!({"ldap": {"syncInterval": 3600}}));
    let an_hour_passes = || {
        clinic.app.advance(3600);
        clinic.app.server.catch_up();
    };
    clinic.ad.remove("flo");
    clinic.app.server.catch_up();
    assert_eq!(clinic.user("flo").get("inactive"), None);
    an_hour_passes();
    assert_eq!(clinic.user("flo")["inactive"], true);

    clinic.ad.remove("di");
    clinic.ad.remove("ed");
    an_hour_passes();
    assert_eq!(clinic.user("ed").get("inactive"), None);
    let browser = clinic.app.signed_in_browser("admin");
    browser.open("/admin").has("The sync of Clinic AD is held");
    clinic.says("sync", 3, "confirm with --force");
    let preview = || {
        browser
            .open("/admin/directories/ad/preview")
            .has("over a fifth")
    };
    browser
        .press(&preview(), "Sync now", &[])
        .is(409)
        .has("Tick the box");
    let stale = preview();
    clinic.ad.remove("cy");
    browser
        .press(&stale, "Sync now", &[("force", "on")])
        .is(409)
        .has("has changed since");
    browser
        .press(&preview(), "Sync now", &[("force", "on")])
        .has("is synced")
        .lacks("is held");
    assert_eq!(clinic.user("ed")["inactive"], true);
}

#[test]
fn local_users_are_taken_over_only_by_choice_and_never_an_administrator() {
    let clinic = Clinic::of(&["mira", "boss", "left"]);
    for id in ["mira", "boss", "left"] {
        clinic.app.user(id, json!({}));
    }
    clinic.app.allow("User/boss");
    clinic.ad.set("left", "userAccountControl", "514");
    clinic.says("sync", 0, "0 adopted");
    clinic.app.try_password("mira", PASSWORD).is(200);

    clinic.configure(json!({"ldap": {"adoptUsers": true}}));
    clinic.says("sync", 0, "1 leaver, 0 returners, 1 adopted");
    assert_eq!(clinic.id_of("mira"), "mira");
    clinic.sign_in("mira").is(200);
    clinic.app.try_password("mira", PASSWORD).is(400);
    clinic.app.try_password("left", PASSWORD).is(400);
    clinic.app.try_password("boss", PASSWORD).is(200);
    clinic.sign_in(r"CLINIC\boss").is(400);
}

#[test]
fn a_held_sync_still_signs_out_a_disabled_account_unless_there_are_many() {
    let clinic = Clinic::of(&STAFF);
    clinic.run("sync", 0);
    let inactive = || STAFF.map(|it| clinic.user(it)["inactive"] == true);
    clinic.ad.remove("ed");
    clinic.ad.remove("flo");
    clinic.ad.set("mira", "userAccountControl", "514");
    clinic.says("sync --dry-run", 0, "Nothing was stored");
    assert_eq!(inactive(), [false; 6]);
    clinic.says("sync", 3, "Only the disabled and expired");
    assert_eq!(inactive(), [true, false, false, false, false, false]);

    clinic.ad.set("bo", "userAccountControl", "514");
    clinic.ad.set("cy", "userAccountControl", "514");
    clinic.says("sync", 3, "Nothing was stored");
    assert_eq!(inactive(), [true, false, false, false, false, false]);
}

#[test]
fn a_sync_is_held_when_a_group_seems_to_have_lost_everyone() {
    let clinic = Clinic::of(&STAFF);
    for group in ["Ward A", "Lab", "Desk"] {
        clinic.ad.add_group(group, &STAFF);
    }
    let map = json!({"Ward A": "nurse", "Lab": "lab", "Desk": "desk"});
    clinic.configure(json!({"roles": {"map": map}}));
    clinic.run("sync", 0);
    // Neither a change of the map nor a group that has shrunk is in doubt.
    clinic.configure(json!({"roles": {"map": {"Ward A": "nurse", "Lab": "lab"}}}));
    clinic.ad.remove("Lab");
    clinic.ad.add_group("Lab", &["bo"]);
    clinic.run("sync", 0);

    clinic.ad.hide("Ward A", "member");
    clinic.says("sync", 3, "nobody is in the groups for nurse");
    assert_eq!(clinic.roles_of("mira"), ["nurse"]);
    let browser = clinic.app.signed_in_browser("admin");
    let preview = browser.open("/admin/directories/ad/preview");
    let preview = preview.has("take Roles from 6 of");
    browser
        .press(&preview, "Sync now", &[("force", "on")])
        .has("is synced");
    assert!(clinic.roles_of("mira").is_empty());
}

#[test]
fn a_user_who_is_taken_over_keeps_no_earlier_password_or_link() {
    let clinic = Clinic::of(&["mira", "bo"]);
    let root = clinic.app.root();
    for id in ["mira", "bo"] {
        clinic.app.user(id, json!({}));
    }
    let link = clinic.run("user reset bo --link", 0);
    let token = &found(r"token=([\w.-]+)", &link)[0];
    let open = || {
        clinic
            .app
            .browser()
            .open(&format!("/auth/reset-password?token={token}"))
    };
    open().has("newPassword");
    clinic.configure(json!({"ldap": {"adoptUsers": true}}));
    clinic.says("sync", 0, "2 adopted");
    open().lacks("newPassword");
    root.delete(ADDRESS).is(200);
    clinic.app.try_password("mira", PASSWORD).is(400).has(WRONG);
}

#[test]
fn the_last_local_administrator_does_not_fall_dormant() {
    let clinic = Clinic::on(TestApp::with(&["--dormant-days", "30"]), &["mira", "bo"]);
    let policy = json!({"engine": "allow", "roleName": "it"});
    clinic.app.put("/AccessPolicy/it", policy);
    clinic.ad.add_group("IT", &["mira"]);
    clinic.configure(json!({"roles": {"map": {"IT": "it"}}}));
    clinic.run("sync", 0);
    clinic.app.advance(40 * 86_400);
    clinic.sign_in("mira").is(200);
    clinic.app.server.catch_up();
    clinic.sign_in("bo").is(400).has("inactive");
    clinic.app.try_password("admin", PASSWORD).is(200);
}
