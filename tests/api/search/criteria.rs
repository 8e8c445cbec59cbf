//! What each kind of parameter finds, and what is refused.

use serde_json::json;

use super::{assert_finds, encoded};
use crate::support::{PASSWORD, TOTP_KEY, TestApp};

/// With `admin`, which has none of these fields, there are four users.
fn clinic() -> TestApp {
    let app = TestApp::new();
    app.user(
        "mira",
        json!({
            "meta": {"tag": [{"system": "urn:site", "code": "north"}]},
            "email": "Mira.Holt@Clinic.example", "userName": "mholt",
            "name": {"givenName": "Mira", "familyName": "Holt-Reyes"},
            "identifier": [{"system": "urn:staff", "value": "7"}, {"system": "urn:badge", "value": "B|1"}],
            "emails": [{"value": "one@x.example"}, {"value": "two@x.example"}],
            "data": {"level": 9, "hired": "2020-03-01T01:00:00+02:00", "note": "50%, o'clock"},
        }),
    );
    app.user(
        "elo",
        json!({
            "userName": "mholt2", "inactive": true,
            "name": {"givenName": "Éloïse", "familyName": "van der Berg"},
            "identifier": [{"value": "7"}],
            "data": {"level": 10, "hired": "2021-06-15"},
        }),
    );
    app.user(
        "sam",
        json!({"userName": "auth0|55", "data": {"level": "high"}}),
    );
    app
}

#[test]
fn sign_in_names_match_whole_and_in_any_case() {
    assert_finds(
        &clinic(),
        "/User?email=mira.holt@clinic.example => mira
        /User?email=MIRA.HOLT@clinic.example => mira
        /User?userName:exact=MHOLT =>
        /User?email=mholt =>
        /User?userName=MHOLT => mira
        /User?userName=mira =>
        /User?userName=mholt,mholt2 => mira elo
        /User?userName=mholt&userName=mholt2 =>
        /User?userName=auth0|55 => sam
        /User?userName:starts=mh => mira elo
        /User?userName:not=mholt => admin elo sam
        /User?email:missing=true => admin",
    );
}

#[test]
fn strings_match_by_their_start_without_case_and_accents() {
    assert_finds(
        &clinic(),
        "/User?name=eloi => elo
        /User?name=MÍR => mira
        /User?name=berg =>
        /User?name:contains=DER => elo
        /User?name:ends=reyes => mira
        /User?name:exact=Eloise =>
        /User?name:exact=Éloïse => elo
        /User?name=%25 =>
        /User?name:missing=false => mira elo",
    );
}

#[test]
fn tokens_match_with_and_without_a_system() {
    assert_finds(
        &clinic(),
        r"/User?identifier=7 => mira elo
        /User?identifier=urn:staff|7 => mira
        /User?identifier=urn:badge|7 =>
        /User?identifier=|7 => elo
        /User?identifier=urn:badge| => mira
        /User?identifier=B\|1 => mira
        /User?identifier:i=urn:badge|b\|1 => mira
        /User?identifier:not=urn:staff|7 => admin elo sam
        /User?_tag=urn:site|north => mira
        /User?_security=north =>
        /User?_id=sam,elo => elo sam
        /User?_id:contains=AM => sam",
    );
}

#[test]
fn dotted_paths_compare_as_text_unless_they_are_cast() {
    assert_finds(
        &clinic(),
        r"/User?.name.givenName=Mira => mira
        /User?.name.givenName=mira =>
        /User?.name.givenName$contains=ÉLO => elo
        /User?.emails.1.value=two@x.example => mira
        /User?.emails.-1.value=two@x.example => mira
        /User?.email=Mira.Holt@Clinic.example => mira
        /User?.emails.value=two@x.example =>
        /User?.inactive=true => elo
        /User?.inactive::boolean=TRUE => elo
        /User?.data.level=9,10 => mira elo
        /User?.data.level$gt=5 => mira sam
        /User?.data.level::int$gt=5 => mira elo
        /User?.data.level::numeric$le=9.5 => mira
        /User?.data.hired::timestamptz$lt=2020-03-01 => mira
        /User?.data.hired::date=2020-02-29 => mira
        /User?.data.hired$isnull=true => admin sam
        /User?.data.note=50%25\, o'clock => mira
        /User?.data.note=' OR 1=1 -- =>
        /User?.meta.createdAt::timestamptz$gt=2000-01-01&.id=sam => sam",
    );
}

#[test]
fn free_text_takes_spaces_as_and_and_commas_as_or() {
    let app = clinic();
    assert_finds(
        &app,
        "/User?_ilike=HOLT berg => elo
        /User?_ilike=reyes,éloïse => mira elo
        /User?_ilike=m_ra =>
        /User?_ilike= => admin mira elo sam
        /User?_text=ber elo => elo
        /User?_text=REY => mira
        /User?_text=mira.holt@ => mira
        /User?_text=adm,auth0 => admin sam
        /User?_text=olt =>",
    );
    app.user("mira", json!({"name": {"familyName": "Quist"}}));
    assert_finds(&app, "/User?_text=rey =>\n/User?_text=qui => mira");
}

#[test]
fn references_match_with_and_without_their_type() {
    let app = clinic();
    app.put(
        "/Role/a",
        json!({"name": "Nurse", "user": {"reference": "User/mira"}}),
    );
    app.put(
        "/Role/b",
        json!({"name": "nurse-lead", "user": {"reference": "User/sam"}}),
    );
    app.allow("User/sam");
    assert_finds(
        &app,
        "/Role?user=User/mira => a
        /fhir/Role?user=mira,sam => a b
        /Role?user:User=sam => b
        /Role?user=Client/mira =>
        /Role?.user.id=sam => b
        /Role?name=nurse => a b
        /Role?name:exact=Nurse&user=mira => a
        /AccessPolicy?link=User/sam => allow-User-sam
        /AccessPolicy?link=Client/sam =>",
    );
}

#[test]
fn sorting_puts_absent_values_last_and_numbers_in_their_order() {
    let app = clinic();
    app.root()
        .patch("/User/mira", &json!({"title": "Dr"}))
        .is(200);
    assert_finds(
        &app,
        "/User?_sort=-createdAt => sam elo mira admin
        /User?_sort=-_lastUpdated => mira sam elo admin
        /User?_sort=id => admin elo mira sam
        /User?_sort=email => elo mira sam admin
        /User?_sort=.data.level => mira elo sam admin
        /User?_sort=-.data.level::int,-_id => elo mira sam admin
        /User?_sort=name,-userName&name:missing=false => mira elo",
    );
}

#[test]
fn sessions_by_last_update_mix_the_changed_and_the_unchanged() {
    let app = TestApp::new();
    for id in ["a", "b", "c"] {
        app.put(&format!("/Session/{id}"), json!({"type": "test"}));
    }
    let changed = app.put("/Session/a", json!({"type": "test", "active": false}));
    app.put("/Session/d", json!({"type": "test"}));
    let then = changed["meta"]["lastUpdated"].as_str().unwrap();
    let table = format!(
        "/Session?type=test&_sort=-_lastUpdated => d a c b
        /Session?type=test&_sort=lastUpdated&_count=2&_page=2 => a d
        /Session?_lastUpdated={then} => a
        /Session?_lastUpdated=ge{then} => a d
        /Session?_lastUpdated=ne{then} => b c d
        /Session?_createdAt=lt{then} => a b c"
    );
    assert_finds(&app, &table);
    let counted = app
        .root()
        .get(&format!("/Session?_lastUpdated=le{then}&_count=0"));
    assert_eq!(counted.json()["total"], 3);
}

#[test]
fn what_is_not_understood_is_a_400_that_names_the_parameter() {
    let app = TestApp::new();
    let too_many = format!("_id={}", vec!["a"; 1001].join(","));
    let queries = r#"emial=a email= email=a, email:near=a email:missing=maybe .emial=a ..id=a
        .data.a"b=1 .data$like=a .data::blob=a .data::int=a _createdAt=yesterday _count=-1 _page=0
        _sort=emial _total=some _summary=text _include=Role:user _elements=a..b email=a%00"#;
    for query in queries.split_whitespace().chain([too_many.as_str()]) {
        let (name, _) = query.split_once('=').unwrap();
        let refusal = app.root().get(&encoded(&format!("/User?{query}"))).is(400);
        let diagnostics = refusal.text_at("/issue/0/diagnostics");
        assert!(diagnostics.contains(name), "{query}: {diagnostics}");
    }
}

#[test]
fn secrets_cannot_be_searched_sorted_or_matched_as_text() {
    let app = TestApp::new();
    app.user_with_totp("ada");
    let addresses = format!(
        "/User?password={PASSWORD} /User?.password$gt=a /User?.twoFactor.secretKey$isnull=true
        /User?_sort=.password /User?_sort=-twoFactor.secretKey /Client?.secret$contains=a
        /Session?.access_token=a /TokenIntrospector?.jwt.keys.0.k=a"
    );
    for address in addresses.split_whitespace() {
        app.root()
            .get(address)
            .is(400)
            .has("secret field")
            .lacks(PASSWORD);
    }
    let table = format!(
        "/User?_ilike={TOTP_KEY},$s0$ =>
        /User?.twoFactor$contains={TOTP_KEY} =>
        /User?.twoFactor$contains=enabled => ada"
    );
    assert_finds(&app, &table);
}

#[test]
fn a_search_needs_a_policy_and_shows_secrets_as_a_read_does() {
    let app = TestApp::new();
    let outsider = app.client("outsider", json!({}));
    for address in [
        "/User",
        "/User/_history",
        "/User/admin/_history",
        "/User/admin/_history/1",
    ] {
        app.anonymous().get(address).is(401);
        outsider.get(address).is(403);
    }
    app.root().get("/User").has("$s0$");
    let strict = app.restart(&["--strict"]);
    strict
        .root()
        .get("/User?_elements=password")
        .has("****")
        .lacks("$s0$");
}
