use serde_json::{Value, json};

use super::super::{SqlError, Template};
use super::{AMPLE_TIME, Fixture, assert_refused, now};

fn request() -> Value {
    json!({
        "user": {"id": "ada", "data": {"team": "red", "level": 10, "admin": true}},
        "jwt": {"groups": ["a", "b"]},
        "params": {"resource/type": "Role", "resource/id": "r1", "odd": "a\" or \"?'"},
    })
}

fn admits(fixture: &Fixture, text: &str, request: &Value) -> Result<bool, SqlError> {
    let bound = Template::parse(text)?.bind(request)?;
    fixture.sandbox.admits(&bound, now(), AMPLE_TIME)
}

#[test]
fn placeholders_take_the_requests_values_and_are_null_without_them() {
    let fixture = Fixture::new();
    for text in [
        "SELECT {{user}} IS NOT NULL;",
        "select {{user.data.admin}}",
        "select {{user}}::jsonb->>'id' = 'ada'",
        "select {{jwt.groups}} @> '[\"a\"]'",
        "select {{jwt.groups}} ?? 'b'",
        "select {{ jwt.groups.1 }}='b'",
        "select {{user.data.level}} > 9 and {{user.data.level}} + {{user.data.level}} = 20",
        "select {{user.data.team}} = resource#>>'{data,team}' from \"user\" where id = 'cy'",
        "select 1 from role where resource->'user' @> jsonb_build_object('id', {{user.id}}::text)",
        "select count(*) from role where resource#>>'{user,id}' = {{user.id}}",
    ] {
        assert_eq!(admits(&fixture, text, &request()), Ok(true), "{text}");
        assert_ne!(admits(&fixture, text, &json!({})), Ok(true), "{text}");
    }
}

#[test]
fn only_true_or_a_positive_integer_in_every_row_admits() {
    let fixture = Fixture::new();
    for (text, expected) in [
        ("select true", true),
        ("select 1", true),
        ("select true from role", true),
        ("select false", false),
        ("select null", false),
        ("select 0", false),
        ("select 'true'", false),
        ("select true from client", false),
        ("select id = 'r1' from role", false),
    ] {
        assert_eq!(admits(&fixture, text, &request()), Ok(expected), "{text}");
    }
    let two_columns = admits(&fixture, "select true, true", &request());
    assert_refused(two_columns, "one column");
}

#[test]
fn an_identifier_is_lowered_and_quoted_as_one_name() {
    let fixture = Fixture::new();
    let text = "select true from {{!params.resource/type}} where id = {{params.resource/id}}";
    let bound = Template::parse(text).unwrap().bind(&request()).unwrap();
    assert_eq!(bound.text, "select true from \"role\" where id = ?");
    assert_eq!(bound.parameters, [json!("r1")]);
    assert!(!format!("{bound:?}").contains("r1"));
    assert_eq!(admits(&fixture, text, &request()), Ok(true));
    assert_refused(admits(&fixture, text, &json!({})), "params.resource/type");

    let odd = admits(&fixture, "select true from {{!params.odd}}", &request());
    assert_eq!(odd, Err(SqlError::UnknownTable("a\" or \"?'".into())));
}

#[test]
fn a_policy_on_a_clinical_table_is_saved_and_admits_nothing() {
    let text = "select true from patient where id = {{params.resource/id}}";
    assert!(Template::parse(text).is_ok());
    let result = admits(&Fixture::new(), text, &request());
    assert_eq!(result, Err(SqlError::UnknownTable("patient".into())));
}

#[test]
fn a_policy_that_can_never_work_is_refused_when_it_is_saved() {
    for (text, cause) in [
        ("select true from patient where", "syntax error"),
        ("delete from role", "DELETE"),
        ("select md5({{user.id}}) = 'a'", "md5"),
        ("select secrets = {{user.id}} from role", "secrets"),
        ("select id = 1 and id = {{user.id}} from role", "text and"),
        ("select '{{user.id}}' = 'ada'", "inside quotes"),
        ("select '{{!user.id}}' = 'ada'", "inside quotes"),
        ("select true /* {{!user.id}} */", "comment"),
        ("select $1 = '{{!user.id}}'", "not ? or $1"),
        ("select {{user}} ? 'id'", "??"),
    ] {
        assert_refused(Template::parse(text), cause);
    }
}

#[test]
fn templates_and_sandboxes_can_be_shared_between_threads() {
    let Fixture { sandbox, .. } = &Fixture::new();
    let template = Template::parse("select true from role where txid = {{n}}").unwrap();
    std::thread::scope(|threads| {
        for txid in 15..25 {
            let bound = template.bind(&json!({"n": txid})).unwrap();
            threads.spawn(move || {
                let admitted = sandbox.admits(&bound, now(), AMPLE_TIME);
                assert_eq!(admitted, Ok((20..=22).contains(&txid)));
            });
        }
    });
}
