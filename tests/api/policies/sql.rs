//! `POST /$sql` on the real schema.

use super::*;

#[test]
fn the_published_session_query_runs_as_written_and_is_audited() {
    let app = clinic(&[]);
    app.as_user("ada");
    app.advance(1);
    app.as_user("bo");
    let query = "select cts, resource#>>'{user,id}' from session order by cts desc limit 10";
    let rows = app.root().post("/$sql", &json!(query)).is(200).json();
    assert_eq!([&rows[0]["?column?"], &rows[1]["?column?"]], ["bo", "ada"]);
    assert_eq!(app.audit_events("sql").len(), 1);
    let as_yaml = app.root().send("POST", "/$sql", Some(("text/yaml", query)));
    assert_eq!(as_yaml.is(200).json(), rows);
}

#[test]
fn parameters_are_bound() {
    let app = clinic(&[]);
    let find = |id| {
        let body = json!([r#"select id from "user" where id = ?"#, id]);
        app.root().post("/$sql", &body).is(200).json()
    };
    assert_eq!(find("ada"), json!([{"id": "ada"}]));
    assert_eq!(find("x' or '1' = '1"), json!([]));
}

#[test]
fn every_resource_table_can_be_read_and_no_other() {
    let app = clinic(&[]);
    app.user("ada", json!({"password": "another-one-52"}));
    let db = rusqlite::Connection::open(app.db()).unwrap();
    let sql = "SELECT name, sql LIKE '%resource_type%' FROM sqlite_schema WHERE type = 'table'";
    let mut tables = db.prepare(sql).unwrap();
    let tables = tables.query_map([], |row| <(String, bool)>::try_from(row));
    for (table, is_public) in tables.unwrap().map(Result::unwrap) {
        let reply = app
            .root()
            .post("/$sql", &json!(format!(r#"select * from "{table}""#)));
        reply
            .is(if is_public { 200 } else { 422 })
            .lacks("$s0$")
            .lacks("PRIVATE KEY");
    }
}

#[test]
fn writes_secrets_and_untranslatable_queries_are_refused() {
    let app = clinic(&[]);
    for query in [
        r#"select secrets from "user""#,
        r#"delete from "user""#,
        r#"select 1; delete from "user""#,
        "attach ':memory:' as other",
        "pragma user_version",
        "select * from sqlite_schema",
    ] {
        app.root().post("/$sql", &json!(query)).is(422);
    }
    app.root()
        .post("/$sql", &json!("select md5('a')"))
        .is(422)
        .has("md5");
    app.root()
        .post("/$sql", &json!({"sql": "select 1"}))
        .is(400);
    app.root().get("/User/ada").is(200);
}

#[test]
fn a_policy_reads_the_text_at_body_sql_in_both_forms() {
    let app = clinic(&[]);
    let ada = app.as_user("ada");
    ada.post("/$sql", &json!("select 1")).is(403);
    set_policy(
        &app,
        matcho(json!({"uri": "/$sql", "body": {"sql": "#^(?is)(?!.*session)"}})),
    );
    ada.post("/$sql", &json!("select 1")).is(200);
    ada.post("/$sql", &json!(["select 1"])).is(200);
    ada.post("/$sql", &json!("select id from Session")).is(403);
    ada.post("/$sql", &json!(["select id\nfrom session"]))
        .is(403);
}
