use std::time::Duration;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner, contextualize_config};
use serde_json::json;

use super::super::Template;
use super::answers::recorded;
use super::{AMPLE_TIME, Fixture};

fn check<S: Strategy>(inputs: S, test: impl Fn(S::Value)) {
    let mut runner = TestRunner::new(contextualize_config(Config {
        cases: 3_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }));
    let result = runner.run(&inputs, |input| {
        test(input);
        Ok(())
    });
    result.unwrap();
}

/// SQLite would catch a function's panic and report it as an error, so the error is inspected.
fn assert_ends_cleanly(result: Result<serde_json::Value, super::SqlError>) {
    if let Err(error) = result {
        assert!(!error.is_unavailable() && !error.to_string().contains("panic"));
    }
}

#[test]
fn no_damaged_query_panics_or_hangs() {
    let fixture = Fixture::new();
    let cases = recorded();
    let words: Vec<_> = cases.iter().flat_map(|case| case.0.split(' ')).collect();
    let word = prop_oneof![
        4 => select(words).prop_map(str::to_owned),
        1 => "[-?$'\"(){}!:;*/<>=é0-9]{0,4}",
    ];
    let edits = prop::collection::vec((any::<Index>(), word), 1..3);
    check((select(cases), edits), |((sql, parameters, _), edits)| {
        let mut words: Vec<_> = sql.split(' ').collect();
        for (place, word) in &edits {
            *place.get_mut(&mut words) = word;
        }
        let sql = words.join(" ");
        assert_ends_cleanly(fixture.run(&sql, &parameters, Duration::from_secs(2)));
        if let Ok(template) = Template::parse(&sql.replace('?', "{{a}}")) {
            assert!(template.bind(&json!({"a": 1})).is_ok());
        }
    });
}

#[test]
fn no_value_makes_a_function_panic() {
    let fixture = Fixture::new();
    let queries = select(vec![
        "select $1::numeric / $2::numeric, $1::numeric % $2::numeric, $1::numeric::bigint",
        "select $1::bigint / $2::bigint, $1::bigint % $2::bigint, $1::bigint * $2::bigint",
        "select to_timestamp($1::bigint), split_part($2, $2, $1::int)",
        "select $1::jsonb #> $2, $1::jsonb -> 0",
        "select $1::jsonb @> $2::jsonb, $1::jsonb < $2::jsonb",
        "select now() - $1::interval, -$1::interval, $1::interval * $2::bigint",
        "select date_trunc('week', $1::timestamptz), $1::timestamptz + $2::interval",
        "select $1 ilike $2, upper($1)",
    ]);
    let value = || {
        prop_oneof![
            "-?(0|1|2147483648|9223372036854775807|9223372036854775808)",
            "-?[0-9]{0,20}(\\.[0-9]{0,9})?(e-?[0-9]{1,3})?",
            "-?[0-9]{1,13} (year|mon|day|hour|s)( -?[0-9]{1,11}:[0-5]9(:07.5)?)?",
            "(0000|0001|2024|9999)-(01|12)-(01|31)([T ]23:59(:[56]0)?(Z|[-+][0-9é:]{1,5})?)?",
            "[\\[\\]{}\",:\\\\%_1aé ]{0,8}",
            "\\PC{0,8}",
        ]
    };
    check((queries, value(), value()), |(sql, a, b)| {
        assert_ends_cleanly(fixture.run(sql, &[json!(a), json!(b)], AMPLE_TIME));
    });
}
