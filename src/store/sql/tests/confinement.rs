use rusqlite::ErrorCode;
use serde_json::json;

use super::super::sandbox::Reader;
use super::{Fixture, assert_refused};

#[test]
fn the_translator_knows_no_private_table_or_column() {
    let fixture = Fixture::new();
    for column in ["secrets", "author", "user_id", "rowid"] {
        let sql = format!("select {column} from role");
        assert_refused(fixture.rows(&sql), "does not exist");
    }
    for table in ["key", "sqlite_master", "session_history", "json_each"] {
        let sql = format!("select count(*) from {table}");
        assert_refused(fixture.rows(&sql), "does not exist");
    }
}

#[test]
fn the_authorizer_holds_without_the_translator() {
    let fixture = Fixture::new();
    let reader = Reader::open(&fixture.path).unwrap();
    let run = |sql: &str| reader.connection.execute_batch(sql);
    let copy = fixture.path.with_file_name("copy.db");
    run("select count(*), max(resource) from user_history").unwrap();
    for sql in [
        "select * from user",
        "select secrets from user",
        "select id from user where secrets = 'hash'",
        "select id from user_history order by author",
        "select user_id from role",
        "select rowid from role",
        "select id from key",
        "select count(*) from key",
        "select name from sqlite_master",
        "select count(*) from sqlite_schema",
        "select name from pragma_table_info('user')",
        "select name from dbstat",
        "select zeroblob(10)",
        "with recursive r(n) as (select 1 union select n from r) select n from r",
        "pragma user_version",
        "attach ':memory:' as other",
        "begin",
        "delete from role",
        "update role set status = 'x'",
        "insert into role (id) values ('x')",
        "create temp table t (a)",
        "drop table role",
        &format!("vacuum into '{}'", copy.display()),
    ] {
        let error = run(sql).expect_err(sql);
        let is_denial = error.sqlite_error_code()
            == Some(ErrorCode::AuthorizationForStatementDenied)
            || error.to_string().contains("not authorized");
        assert!(is_denial, "{sql}: {error}");
    }
    assert!(!copy.exists());
}

#[test]
fn a_query_sees_what_was_committed_and_nothing_else() {
    let fixture = Fixture::new();
    let count = || fixture.rows("select count(*) from role").unwrap();
    let write = |sql| fixture.writer.execute_batch(sql).unwrap();
    write("BEGIN; DELETE FROM role");
    assert_eq!(count(), json!([{"count": 3}]));
    write("COMMIT");
    assert_eq!(count(), json!([{"count": 0}]));
}

#[test]
fn a_locked_database_is_not_the_fault_of_the_query() {
    let fixture = Fixture::new();
    let lock = "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE";
    fixture.writer.execute_batch(lock).unwrap();
    let error = fixture.rows("select id from role").unwrap_err();
    assert!(error.is_unavailable(), "{error}");
}
