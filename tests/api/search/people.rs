//! Finding people in the console, which forgives more than the API's `_text`.

use serde_json::json;

use super::{assert_finds, encoded};
use crate::support::TestApp;

const PEOPLE: [(&str, &str, &str, &str); 9] = [
    ("u1", "Niamh", "D'Arcy-Lee", "n1@mail.north.example"),
    ("u2", "Søren", "Kjær", "n2@north.example"),
    ("u3", "Łucja", "Weiß", "n3@south.example"),
    ("u4", "Đorđe", "Yıldız", "n4@müller.example"),
    ("u5", "Annemarie", "van der Berg", "n5@south.example"),
    ("u6", "Jörg", "Mueller", "j.stein@south.example"),
    ("u7", "Kaʻiulani", "O’Neill", "n7@holt.example"),
    ("u8", "Mira", "Holt", "n8@holt.example"),
    ("u9", "İpek", "Þórsdóttir", "n9@south.example"),
];

const TYPED: &str = "
    darcy => u1
    D’Arcy => u1
    d`arcy lee => u1
    Lee-D'Arcy => u1
    Lee, Niamh => u1
    arcy => u1
    Soren => u2
    kjaer SOEREN => u2
    lucja weiss => u3
    Djordje yildiz => u4
    dorde => u4
    Anne-Marie vanderberg => u5
    Müller => u6
    joerg stein => u6
    Ka'iulani O'Neill => u7
    ipek thorsdottir => u9
    north.example => u1 u2
    @mail.north => u1
    @xn--mller-kva.example => u4
    soren north.example => u2
    holt.example => u7 u8
    n8@holt => u8
    olt =>
    example =>
    ' =>";

fn clinic() -> TestApp {
    let app = TestApp::new();
    for (id, given, family, email) in PEOPLE {
        let name = json!({"givenName": given, "familyName": family});
        app.put(
            &format!("/User/{id}"),
            json!({"name": name, "email": email}),
        );
    }
    app
}

#[track_caller]
fn assert_lists(app: &TestApp, route: &str, table: &str) {
    let browser = app.signed_in_browser("admin");
    for line in table.trim().lines() {
        let (typed, expected) = line.split_once("=>").unwrap();
        let address = encoded(&format!("{route}?q={}", typed.trim())).replace('`', "%60");
        let page = browser.open(&address).is(200);
        let ids = PEOPLE.iter().map(|it| it.0);
        let found = ids.filter(|id| page.text.contains(&format!("/admin/User/{id}")));
        assert_eq!(Vec::from_iter(found).join(" "), expected.trim(), "{typed}");
    }
}

#[test]
fn a_name_is_found_however_it_is_typed_also_once_its_user_is_deleted() {
    let app = clinic();
    assert_lists(&app, "/admin/User", TYPED);
    for (id, ..) in PEOPLE {
        app.root().delete(&format!("/User/{id}")).is(200);
    }
    assert_lists(&app, "/admin/deleted/User", TYPED);
}

#[test]
fn a_bare_word_is_a_domain_only_if_it_is_nobodys_name() {
    assert_lists(&clinic(), "/admin/User", "holt => u8\nnorth => u1 u2");
}

#[test]
fn a_new_name_or_address_replaces_the_old_one() {
    let app = clinic();
    let change = json!({"name": {"familyName": "O'Hara"}, "email": "n1@west.example"});
    app.root().patch("/User/u1", &change).is(200);
    assert_lists(
        &app,
        "/admin/User",
        "darcy =>\nohara @west => u1\n@north => u2",
    );
}

#[test]
fn the_audit_trail_finds_people_in_the_same_way() {
    let app = clinic();
    let trail = app
        .signed_in_browser("admin")
        .open("/admin/AuditEvent?about=darcy");
    trail.has("/admin/User/u1").lacks("/admin/User/u2");
}

#[test]
fn the_api_finds_what_it_always_has() {
    let table = "
        /User?_text=darcy =>
        /User?_text=d'arcy => u1
        /User?_text=soren =>
        /User?_text=north.example =>";
    assert_finds(&clinic(), table);
}

#[test]
fn the_members_of_a_role_are_found_in_the_same_way() {
    let app = clinic();
    for id in ["u1", "u3"] {
        app.put(
            &format!("/Role/{id}"),
            json!({"name": "nurse", "user": format!("User/{id}")}),
        );
    }
    let browser = app.signed_in_browser("admin");
    for typed in ["darcy", "north.example"] {
        let page = browser.open(&format!("/admin/role?name=nurse&member={typed}"));
        page.has("/admin/User/u1")
            .lacks("/admin/User/u2")
            .lacks("/admin/User/u3");
    }
}
