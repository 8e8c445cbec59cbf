use std::time::Duration;

use serde_json::{Value, json};

use super::super::SqlError;
use super::{AMPLE_TIME, Fixture, assert_refused};

fn numbers(count: usize) -> Value {
    (0..count).collect()
}

/// Puts `core` inside `depth` pairs of `before` and `after`.
fn nest(before: &str, core: &str, after: &str, depth: usize) -> String {
    [&before.repeat(depth), core, &after.repeat(depth)].concat()
}

#[test]
fn a_slow_query_stops_at_its_time_limit_and_the_next_one_runs() {
    let fixture = Fixture::new();
    let tables: Vec<_> = (0..30).map(|n| format!("role r{n}")).collect();
    let join = format!("select count(*) from {}", tables.join(", "));
    let text = json!("a".repeat(1_000_000));
    let pattern = json!(format!("%{}b", "a".repeat(500_000)));
    for (sql, parameters) in [
        (join.as_str(), vec![]),
        ("select ? like ?", vec![text, pattern]),
        ("select $1 @> $1", vec![numbers(100_000)]),
    ] {
        let result = fixture.run(sql, &parameters, Duration::from_millis(250));
        assert_eq!(result, Err(SqlError::Limit("250 ms".into())), "{sql}");
    }
    assert_eq!(fixture.rows("select 1 as n"), Ok(json!([{"n": 1}])));
}

#[test]
fn rows_and_bytes_are_bounded() {
    let fixture = Fixture::new();
    let run = |sql: &str, parameters: &[Value]| fixture.run(sql, parameters, AMPLE_TIME);
    let each = "select 1 from jsonb_array_elements(?)";
    assert!(run(each, &[numbers(10_000)]).is_ok());
    assert_refused(run(each, &[numbers(10_001)]), "10000 rows");

    let large = [json!("a".repeat(1 << 20)), numbers(200)];
    let repeated = "select $1 from jsonb_array_elements($2)";
    assert_refused(run(repeated, &large), "bytes in the result");
    let computed = "select count($1 || n) from jsonb_array_elements_text($2) n";
    assert_refused(run(computed, &large), "bytes of large values");

    let doubling = nest("select a || a as a from (", "select 'a' as a", ") t", 40);
    assert_refused(run(&doubling, &[]), "bytes in one value");
    assert_refused(run("select 1e999999999", &[]), "400 digits");
    let deep = json!(nest("[", "", "]", 100_000));
    assert_refused(run("select ?::jsonb", &[deep]), "levels in a jsonb value");
}

#[test]
fn a_query_that_multiplies_itself_is_refused() {
    let fixture = Fixture::new();
    let steps = (1..40).map(|n| format!(", w{n} as (select 1 from w{0} a, w{0} b)", n - 1));
    let steps: String = steps.collect();
    let with = format!("with w0 as (select 1){steps} select 1 from w39");
    let grouped = nest("select (", "select 1", ") as a group by 1", 30);
    for sql in [with, grouped] {
        assert_refused(fixture.rows(&sql), "bytes of translated SQL");
    }
}

/// Shapes of query that nest or repeat, each written for a given count.
const SHAPES: [fn(usize) -> String; 15] = [
    |n| format!("select {}", nest("(", "1", ")", n)),
    |n| format!("select {}", nest("lower(", "'a'", ")", n)),
    |n| format!("select {}", nest("not ", "true", "", n)),
    |n| format!("select {}", nest("- ", "1", "", n)),
    |n| format!("select {}", nest("", "1", " + 1", n)),
    |n| format!("select {}", nest("", "1", "::int", n)),
    |n| format!("select {}", nest("", "1", " notnull", n)),
    |n| format!("select {}", nest("case when true then ", "1", " end", n)),
    |n| nest("select (", "select 1", ")", n / 2),
    |n| nest("select exists (", "select 1", ")", n / 2),
    |n| nest("select * from (", "select 1", ") t", n),
    |n| nest("with w as (", "select 1", ") select * from w", n),
    |n| nest("(", "select 1", ")", n),
    |n| format!("select * from {} t", nest("(", "select 1", ")", n)),
    |n| nest("", "select 1", " union select 1", n),
];

fn on_a_small_stack(test: fn(&Fixture)) {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    let running = thread.spawn(move || test(&Fixture::new()));
    running.unwrap().join().unwrap();
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_beyond_it() {
    on_a_small_stack(|fixture| {
        for shape in SHAPES {
            assert_eq!(fixture.rows(&shape(60)).err(), None, "{}", shape(2));
            for count in [66, 127, 1_000, 2_600, 3_990, 7_990, 100_000] {
                let result = fixture.rows(&shape(count));
                // Out of levels, the parser tries a keyword as a name, and reports that failure.
                let is_refused = result.as_ref().is_err_and(|error| {
                    matches!(error, SqlError::Limit(_)) || error.to_string().starts_with("syntax")
                });
                assert!(is_refused, "{} × {count}: {result:?}", shape(2));
            }
        }
    });
}

#[test]
fn long_lists_and_chains_fit_a_small_stack() {
    on_a_small_stack(|fixture| {
        let alternatives = nest("id = 'x' or ", "id = 'r1'", "", 1_900);
        let list = nest("'x', ", "'r1'", "", 3_900);
        for test in [alternatives, format!("id in ({list})")] {
            let rows = fixture.rows(&format!("select id from role where {test}"));
            assert_eq!(rows, Ok(json!([{"id": "r1"}])));
        }
        let sum = nest("", "1", " + 1", 3_900);
        let unions = nest("", "select 1", " union select 1", 2_600);
        for sql in [
            format!("select ({sum}) similar to 'a'"),
            format!("select ({unions}) similar to 'a'"),
            format!("select {sum} +"),
            format!("select 1 order by {sum}"),
            format!("select 1::{}", nest("", "text", "[]", 3_900)),
            format!("select 1::{}", nest("array<", "text", "> ", 2_600)),
            format!("select {}", nest("a.", "a", "", 3_900)),
            format!("select 1 from role{}", " join role".repeat(3_900)),
            format!("select 1 from role{}", " join role".repeat(64)),
            format!(
                "select 1 from role{}",
                " unpivot (a for b in (c))".repeat(780)
            ),
            format!(
                "select 1 from t match_recognize (pattern (a{}) define a as b)",
                " *".repeat(7_900)
            ),
        ] {
            assert!(fixture.rows(&sql).is_err());
        }
    });
}
