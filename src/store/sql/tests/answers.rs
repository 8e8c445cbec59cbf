use serde_json::{Value, json};

use super::super::{Query, SqlError};
use super::{AMPLE_TIME, Fixture, assert_refused, now};

/// A query, its parameters, and PostgreSQL's rows unless it gave an error.
pub fn recorded() -> Vec<(&'static str, Vec<Value>, Option<Value>)> {
    let lines = include_str!("answers.txt").lines();
    let lines: Vec<_> = (lines.filter(|line| !line.is_empty() && !line.starts_with('#'))).collect();
    let cases = lines.chunks(2).map(|case| {
        let (sql, parameters) = case[0].split_once(" -- with ").unwrap_or((case[0], "[]"));
        let answer = case[1].strip_prefix("  => ").unwrap();
        let rows = (!answer.starts_with("error: ")).then(|| serde_json::from_str(answer).unwrap());
        (sql, serde_json::from_str(parameters).unwrap(), rows)
    });
    cases.collect()
}

#[test]
fn every_answer_is_the_one_postgresql_gave() {
    let fixture = Fixture::new();
    let mut differences = Vec::new();
    for (sql, parameters, expected) in recorded() {
        let found = fixture.run(sql, &parameters, AMPLE_TIME);
        if found.as_ref().ok() != expected.as_ref() {
            let found = found.map(|rows| rows.to_string());
            let expected = expected.map(|rows| rows.to_string());
            differences.push(format!("{sql}\n  found {found:?}\n  wanted {expected:?}"));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn a_star_gives_the_seven_columns_in_order() {
    let rows = Fixture::new().rows("select * from role").unwrap();
    let names: Vec<_> = rows[0].as_object().unwrap().keys().cloned().collect();
    assert_eq!(
        names.join(" "),
        "id txid cts ts resource_type status resource"
    );
}

#[test]
fn now_is_the_instant_that_the_caller_gives() {
    let sql = "select id, now() from session where cts > now() - interval '1 hour'";
    let expected = json!([{"id": "s2", "now": now().to_string()}]);
    assert_eq!(Fixture::new().rows(sql), Ok(expected));
}

#[test]
fn numbered_placeholders_repeat_and_leave_the_question_mark_an_operator() {
    let sql = "select $2 || $1 || $2 as a, '{\"x\":1}'::jsonb ? $1 as b, '?' as c -- ?";
    let rows = Fixture::new().run(sql, &[json!("x"), json!("y")], AMPLE_TIME);
    assert_eq!(rows, Ok(json!([{"a": "yxy", "b": true, "c": "?"}])));
}

#[test]
fn parameters_must_match_the_placeholders_and_are_never_echoed() {
    let fixture = Fixture::new();
    assert_refused(fixture.rows("select ?"), "1 placeholder(s) but 0");
    let run = |value| fixture.run("select ?::int", &[value], AMPLE_TIME);
    assert_refused(run(json!("a\0")), "NUL");
    let expected = SqlError::Invalid("invalid input syntax for type integer".into());
    assert_eq!(run(json!("s3cret")), Err(expected));
}

#[test]
fn a_look_up_by_id_uses_the_primary_key() {
    let fixture = Fixture::new();
    let query = Query::translate("select id from \"user\" where id = ?").unwrap();
    let plan = query.plan(&[json!("ada")]).unwrap();
    let explain = format!("EXPLAIN QUERY PLAN {}", plan.sql);
    let step = (fixture.writer).query_row(&explain, ["ada"], |row| row.get::<_, String>(3));
    assert!(step.unwrap().ends_with("(id=?)"));
}

#[test]
fn what_is_not_translated_is_refused_by_name() {
    for (sql, name) in [
        ("", "empty"),
        ("select 1 +", "syntax error"),
        ("TRUNCATE \"user\" CASCADE", "TRUNCATE"),
        ("select 1; select 2", "more than one statement"),
        (
            "with d as (delete from role returning id) select 1",
            "DELETE",
        ),
        ("select 1 into copy", "SELECT INTO"),
        ("select id from role for update", "FOR UPDATE"),
        ("select id from role fetch first row only", "FETCH"),
        ("select distinct on (status) id from role", "DISTINCT ON"),
        ("select count(*) over () from role", "OVER"),
        ("with recursive r as (select 1) select 1", "RECURSIVE"),
        ("select 1 except all select 1", "EXCEPT ALL"),
        ("select 1 from role join session using (id)", "USING"),
        ("select 1 from role, lateral (select 1) t", "LATERAL"),
        ("select 1 from role tablesample system (1)", "TABLESAMPLE"),
        ("select 1 from role group by rollup (id)", "ROLLUP"),
        ("select (select max(r.id)) from role r", "outer query"),
        ("select r from role r", "whole row"),
        ("select id from user", "double quotes"),
        ("select '10' between 1 and '9'", "BETWEEN"),
        ("select 'a'\n'b'", "syntax error"),
        ("select current_user", "current_user"),
        ("select id ~ 'a' from role", "the operator ~"),
        ("select id collate \"C\" from role", "COLLATE"),
        ("select md5('a')", "md5(unknown)"),
        ("select 1::float8", "FLOAT8"),
        ("select 'abc'::varchar(2)", "VARCHAR(2)"),
        ("select 'today'::timestamptz", "ISO 8601"),
        ("select interval '1.5 days'", "interval"),
    ] {
        assert_refused(Query::translate(sql), name);
    }
}
