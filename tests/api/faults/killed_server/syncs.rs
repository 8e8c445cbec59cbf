//! A staff list, an LDAP directory and a SCIM client that keep changing their people.
//!
//! Each sends numbered editions. The list and the directory give a person the edition as their
//! department, and a Role that follows from it, so a person who is half stored shows. The SCIM group has
//! the edition as its name, and has members in the odd ones.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use rusqlite::Connection;
use serde_json::{Value, json};

use super::writes::Fact;
use super::{Scene, count};
use crate::faults::clinic::{Clinic, call};
use crate::faults::wait_until;
use crate::ldap::provider_at;
use crate::ldap::stand_in::StandIn;
use crate::scim::{members, token_on};
use crate::support::{Browser, Reply};

const PEOPLE: i64 = 6;
const WARDS: i64 = 3;
/// More than get their Roles during the request.
const MEMBERS: i64 = 27;

#[derive(Clone, Copy, Debug)]
pub enum Source {
    List,
    Directory,
    Group,
}

pub struct Sources {
    admin: Browser,
    ad: StandIn,
    scim_token: String,
    group: String,
    members: Vec<String>,
    /// The latest of each source.
    editions: [AtomicI64; 3],
}

impl Sources {
    pub fn set_up(clinic: &Clinic) -> Sources {
        let (admin, ad) = (clinic.console(), StandIn::with(&[]));
        (0..PEOPLE).for_each(|n| ad.add_person(&format!("ad{n}")));
        let mut provider = provider_at(&ad.url);
        for ward in (0..WARDS).map(|n| format!("ward-{n}")) {
            provider["roles"]["map"][&ward] = ward.clone().into();
        }
        clinic.root().put("/IdentityProvider/ad", &provider).is(201);

        let form = admin.open("/admin/add/provisioning");
        let scim_token = token_on(&admin.submit(&form, &[("name", "Entra"), ("id", "entra")]));
        let add = |path, body: Value| {
            let reply = clinic.bearer(&scim_token).post(path, &body);
            reply.is(201).text_at("/id")
        };
        let member = |n| add("/scim/v2/Users", json!({"userName": format!("scim-{n}")}));
        let members = (0..MEMBERS).map(member).collect();
        let group = add("/scim/v2/Groups", json!({"displayName": "0"}));
        let page = admin.open(&format!("/admin/provisioning/entra/groups/{group}"));
        admin.submit(&page, &[("role", "member")]).has("Saved");
        let editions = Default::default();
        Sources {
            admin,
            ad,
            scim_token,
            group,
            members,
            editions,
        }
    }

    fn next_edition(&self, source: Source) -> i64 {
        self.editions[source as usize].fetch_add(1, Relaxed) + 1
    }
}

impl Source {
    /// Whether all its people are as this edition or a later one has them.
    pub fn has_reached(self, edition: i64, file: &Connection) -> bool {
        let people = |name| {
            let sql = format!(
                "SELECT count(*) FROM user WHERE resource ->> 'email' LIKE '{name}_@%'
                 AND CAST(resource ->> 'department' AS INTEGER) >= {edition}"
            );
            count(file, &sql)
        };
        let group = "SELECT CAST(display_name AS INTEGER) FROM scim_record WHERE type = 'Group'";
        match self {
            Source::List => people("hr") == PEOPLE,
            Source::Directory => people("ad") == PEOPLE,
            Source::Group => count(file, group) >= edition,
        }
    }
}

fn ward_of(person: i64, edition: i64) -> String {
    format!("ward-{}", (person + edition) % WARDS)
}

fn admin_of(scene: &Scene) -> Browser {
    (scene.sources.admin.snapshot()).at(scene.clinic.anonymous.clone())
}

fn outcome(source: Source, edition: i64, reply: Option<Reply>) -> Option<Fact> {
    Some(reply.map_or(Fact::Syncing, |_| Fact::Synced(source, edition)))
}

pub fn upload_list(scene: &Scene, _: &str) -> Option<Fact> {
    let (admin, edition) = (admin_of(scene), scene.sources.next_edition(Source::List));
    let row = |n| {
        format!(
            "{},hr{n}@clinic.example,{edition},{}\n",
            n + 1,
            ward_of(n, edition)
        )
    };
    let rows: String = (0..PEOPLE).map(row).collect();
    let part = "--edge\r\nContent-Disposition: form-data; name=";
    let body = format!(
        "{part}\"file\"; filename=\"staff.csv\"\r\n\r\nemployeeNumber,Email,Department,Ward\n{rows}\r\n\
         {part}\"list\"\r\n\r\nhr\r\n--edge--\r\n"
    );
    let columns = admin.try_post("/admin/staff", "multipart/form-data; boundary=edge", &body);
    let preview = admin.try_submit(&columns.ok()?, &[("column-3", "role")]);
    let done = admin.try_press(&preview.ok()?, "Confirm", &[]);
    outcome(
        Source::List,
        edition,
        done.ok().map(|it| it.has("is synced")),
    )
}

pub fn sync_directory(scene: &Scene, _: &str) -> Option<Fact> {
    let (admin, ad) = (admin_of(scene), &scene.sources.ad);
    let edition = scene.sources.next_edition(Source::Directory);
    (0..PEOPLE).for_each(|n| ad.set(&format!("ad{n}"), "department", edition.to_string()));
    for ward in (0..WARDS).map(|n| ward_of(n, 0)) {
        let staff = (0..PEOPLE).filter(|&n| ward_of(n, edition) == ward);
        let names = Vec::from_iter(staff.map(|n| format!("ad{n}")));
        ad.remove(&ward);
        ad.add_group(&ward, &Vec::from_iter(names.iter().map(String::as_str)));
    }
    let preview = admin.try_open("/admin/directories/ad/preview").ok()?;
    let done = admin.try_press(&preview, "Sync now", &[]);
    outcome(
        Source::Directory,
        edition,
        done.ok().map(|it| it.has("is synced")),
    )
}

pub fn replace_group(scene: &Scene, _: &str) -> Option<Fact> {
    let sources = scene.sources;
    let edition = sources.next_edition(Source::Group);
    let chosen = &sources.members[..(edition % 2 * MEMBERS) as usize];
    let group = json!({"displayName": edition.to_string(), "members": members(chosen)});
    let path = format!("/scim/v2/Groups/{}", sources.group);
    let reply = call(
        &scene.clinic.bearer(&sources.scim_token),
        "PUT",
        &path,
        group,
    );
    outcome(Source::Group, edition, reply.map(|it| it.is(200)))
}

pub fn provision(scene: &Scene, id: &str) -> Option<Fact> {
    let (agent, name) = (
        scene.clinic.bearer(&scene.sources.scim_token),
        format!("scim-{id}"),
    );
    call(&agent, "POST", "/scim/v2/Users", json!({"userName": name}))?.is(201);
    Some(Fact::Provisioned(name))
}

/// A sync may have stored some people and not others, and a group's Roles may be noted as still due.
pub fn check_is_whole(file: &Connection) {
    let half_stored_people = format!(
        "SELECT count(*) FROM user WHERE resource ->> 'department' IS NOT NULL AND (
             id NOT IN (SELECT user_id FROM source_user)
             OR (SELECT group_concat(name) FROM role JOIN source_role ON role_id = role.id WHERE user_id = user.id)
                 IS NOT 'ward-' || ((substr(resource ->> 'email', 3, 1) + (resource ->> 'department')) % {WARDS}))"
    );
    let users_without_record = "
        SELECT count(*) FROM user WHERE resource ->> 'userName' LIKE 'scim-%'
        AND NOT EXISTS (SELECT 1 FROM scim_record WHERE user_id = user.id)";
    let missing_members = format!(
        "SELECT display_name % 2 * {MEMBERS} - (SELECT count(*) FROM scim_member)
         FROM scim_record WHERE type = 'Group'"
    );
    let forgotten_roles = "
        SELECT count(*) FROM scim_record AS it WHERE type = 'User' AND id NOT IN scim_due
        AND (SELECT count(*) FROM scim_member WHERE user_id = it.id)
            <> (SELECT count(*) FROM role WHERE user_id = it.user_id)";
    for sql in [
        &half_stored_people,
        users_without_record,
        &missing_members,
        forgotten_roles,
    ] {
        assert_eq!(count(file, sql), 0, "{sql}");
    }
}

/// Waits until the server has given the Roles that were due.
pub fn wait_for_roles(file: &Connection) {
    wait_until(|| count(file, "SELECT count(*) FROM scim_due") == 0);
    check_is_whole(file);
}
