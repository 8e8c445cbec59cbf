use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::Format::{Json, Yaml};
use super::*;

/// Strings that YAML would read as something else if they were written bare.
const TRICKY: &str = "true|True|no|on|null|~|1e3|1e999|007|0x1F|0o7|1_000|-0|+1|.5|.inf|.nan|12:30|\
    2030-01-31|#x|a #b|a: b|a:|- a|-|?|<<|---|...|*a|&a|!a|%a|@a|[a]|{a}|>|'|\"|\\| a|a ||\t|\
    a\nb|a\n|a\n\n|\n| a\nb|a \nb|a\r\nb|a\n---\nb|\u{feff}a|\u{85}|\u{2028}|\u{0}|\u{7f}|\u{ffff}";

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn any_text() -> BoxedStrategy<String> {
    let tricky = || prop::sample::select(TRICKY.split('|').collect::<Vec<_>>());
    prop_oneof![
        4 => tricky().prop_map(str::to_owned),
        2 => prop::collection::vec(tricky(), 2..5).prop_map(|parts| parts.concat()),
        1 => prop::collection::vec(tricky(), 30..40).prop_map(|parts| parts.join(" ")),
        1 => "[a-c \n]{70,200}",
        2 => prop::collection::vec(any::<char>(), 0..8).prop_map(String::from_iter),
    ]
    .boxed()
}

/// Any JSON value whose keys and strings come from `text`.
pub fn any_json(text: BoxedStrategy<String>) -> BoxedStrategy<Value> {
    let leaf = prop_oneof![
        1 => Just(Value::Null),
        1 => any::<bool>().prop_map(Value::from),
        1 => any::<i64>().prop_map(Value::from),
        1 => any::<u64>().prop_map(Value::from),
        1 => any::<f64>().prop_map(Value::from),
        5 => text.clone().prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((text.clone(), inner), 0..4).prop_map(Value::from_iter),
        ]
    })
    .boxed()
}

fn read(text: &str, format: Format) -> Value {
    parse(text.as_bytes(), format).unwrap_or_else(|error| panic!("{error} in {text:?}"))
}

fn assert_refused(text: impl AsRef<[u8]>, format: Format, expected: &[&str]) {
    let error = parse(text.as_ref(), format).unwrap_err();
    for part in expected {
        assert!(error.to_string().contains(part), "{part:?} in {error}");
    }
    assert!(!format!("{error:?}").contains("hunter2"), "{error}");
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    let expected = json!({"name": "Grüne", "note": "a\nb\n"});
    let json = "{\n\t\"name\": \"Grüne\",\n\t\"note\": \"a\\nb\\n\"\n}\n";
    let yaml = "name: Grüne\nnote: |\n  a\n  b\n";
    for (clean, format) in [(json, Json), (yaml, Yaml)] {
        let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        let saved: [Vec<u8>; 4] = [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
            format!("\n{clean}\n\n").into(),
        ];
        for bytes in saved {
            assert_eq!(parse(&bytes, format).as_ref(), Ok(&expected));
        }
    }
    for (before, after) in [
        ("---\n", ""),
        ("# c\n---\n", "...\n"),
        ("---\n---\n", "---\n"),
    ] {
        assert_eq!(read(&format!("{before}{yaml}{after}"), Yaml), expected);
    }
}

#[test]
fn other_encodings_are_refused_with_the_position() {
    assert_refused(b"a: 1\nb: Gr\xfcne", Yaml, &["UTF-8", "line 2 column 6"]);
    assert_refused(b"{\0}\0", Json, &["UTF-8", "line 1 column 2"]);
    assert_refused(b"\xff\xfe{\0}", Json, &["UTF-8"]);
    assert_refused(" \n", Yaml, &["empty"]);
}

#[test]
fn errors_give_cause_and_position_but_no_content() {
    for (text, format, cause) in [
        ("{\n\"a\": hunter2}", Json, "expected value"),
        ("{\n\"a\": \"hunter2\",}", Json, "trailing comma"),
        ("{}\n\"hunter2\"", Json, "trailing characters"),
        ("{\"hunter2\": 1,\n\"hunter2\": 2}", Json, "duplicate key"),
        ("hunter2: 1\nhunter2: 2", Yaml, "duplicate key"),
        ("1: hunter2\n'1': 2", Yaml, "duplicate key"),
        ("a: 1\nb: *hunter2", Yaml, "unknown a"),
        ("a: 1\nb: !hunter2", Yaml, "unknown tag"),
        ("a: 1\nb: @hunter2", Yaml, "unexpected character"),
        ("a: 1\nb: \"hunter2", Yaml, "quote"),
        ("a: 1\nb: !!int hunter2", Yaml, "no JSON equivalent"),
        ("a: 1\nb: {{hunter2}}", Yaml, "key must be text"),
        ("a: 1\n<<: hunter2", Yaml, "takes a mapping"),
        ("a: 1\nb: 12e4567", Yaml, "out of range"),
        ("a: 1\nb: &x [*x]", Yaml, "refers to itself"),
        ("a: 1\n--- hunter2", Yaml, "one document"),
    ] {
        assert_refused(text, format, &[cause, "line 2 column"]);
    }
}

#[test]
fn nesting_stops_at_64_levels() {
    let lists = |depth| "[".repeat(depth) + &"]".repeat(depth);
    let maps = |depth| "{\"a\": ".repeat(depth) + "1" + &"}".repeat(depth);
    for format in [Json, Yaml] {
        for nest in [lists, maps] {
            let deepest = read(&nest(64), format);
            assert_eq!(read(&render(&deepest, format, true), format), deepest);
            assert_refused(nest(65), format, &["64 levels"]);
            assert_refused(nest(5_000), format, &["64 levels"]);
        }
        assert_refused("[".repeat(1 << 20), format, &["64 levels"]);
    }
    assert_refused("- ".repeat(5_000), Yaml, &["64 levels"]);
    let through_alias = format!("a: &a {}\nb: [[[[*a]]]]", lists(60));
    assert_refused(through_alias, Yaml, &["64 levels"]);
}

#[test]
fn aliases_cannot_multiply_a_text_without_bound() {
    let mut doubling = "a0: &a0 [x, x]\n".to_owned();
    for n in 1..40 {
        doubling += &format!("a{n}: &a{n} [*a{0}, *a{0}]\n", n - 1);
    }
    assert_refused(doubling, Yaml, &["aliases expand"]);
    let wide = format!("a: &a {}\nb: [{}]", "x".repeat(50_000), "*a,".repeat(5_000));
    assert_refused(wide, Yaml, &["aliases expand"]);
}

#[test]
fn yaml_scalars_follow_version_1_2() {
    assert_eq!(
        read(
            "[no, on, Y, 007, 1_000, 12:30, 2030-01-31, true, ~, 7, 1.5]",
            Yaml
        ),
        json!([
            "no",
            "on",
            "Y",
            "007",
            "1_000",
            "12:30",
            "2030-01-31",
            true,
            null,
            7,
            1.5
        ])
    );
}

#[test]
fn merge_keys_fill_in_what_a_mapping_lacks() {
    let text = format!(
        "- &base {{a: 1, b: 2}}\n{}",
        "- {<<: *base, b: 3}\n".repeat(500)
    );
    assert_eq!(read(&text, Yaml)[500], json!({"a": 1, "b": 3}));
}

#[test]
fn parse_all_reads_each_document() {
    let expected = Ok(vec![json!({"a": 1}), json!({"b": 2})]);
    assert_eq!(
        parse_all(b"---\na: 1\n---\n---\nb: 2\n---\n", Yaml),
        expected
    );
    assert_eq!(parse_all(b"{\"a\":1}\n{\"b\":2}\n", Json), expected);
    assert_eq!(
        parse_all(&b"---\na: 1\n".repeat(2_000), Yaml)
            .unwrap()
            .len(),
        2_000
    );
}

#[test]
fn a_bundle_of_32_mib_parses() {
    let entry = format!("{{\"id\": \"a\", \"note\": \"{}\"}},\n", "x".repeat(500));
    let count = (32 << 20) / entry.len();
    let text = format!("[{}{{}}]", entry.repeat(count));
    for format in [Json, Yaml] {
        let bundle = parse(text.as_bytes(), format).unwrap();
        assert_eq!(bundle.as_array().unwrap().len(), count + 1);
    }
}

#[test]
fn width_stops_at_100_000_values_or_one_in_ten_bytes() {
    let list = |item: &str, count: usize| format!("[{}]", vec![item; count].join(","));
    read(&list("0", 99_999), Json);
    read(&list("{ }", 99_999), Json);
    assert_refused(list("0", 100_000), Json, &["too wide"]);
    read(&list(r#""a,\",[{,b\\""#, 150_000), Json);
    for format in [Json, Yaml] {
        let wide = list(r#"{"a":0}"#, 70_000);
        assert_refused(&wide, format, &["too wide", "100,000 values"]);
        let utf_16 = format!("\u{feff}{wide}");
        let utf_16 = Vec::from_iter(utf_16.encode_utf16().flat_map(u16::to_le_bytes));
        assert_refused(utf_16, format, &["too wide"]);
        assert!(parse_file(wide.as_bytes(), format).is_ok());
        assert!(parse_all(wide.as_bytes(), format).is_ok());
    }
}

#[test]
fn long_keys_survive_yaml() {
    let value = json!({"k".repeat(2_000): [1], "a": {"k ".repeat(600): {"b": 1}}});
    assert_eq!(read(&render(&value, Yaml, false), Yaml), value);
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn any_value_survives_both_formats(value in any_json(any_text()), pretty: bool) {
        for format in [Json, Yaml] {
            let text = render(&value, format, pretty);
            prop_assert_eq!(parse(text.as_bytes(), format), Ok(value.clone()), "{}", text);
        }
    }

    #[test]
    fn json_is_counted_exactly(value in any_json(any_text()), pretty: bool) {
        fn count(value: &Value) -> usize {
            1 + match value {
                Value::Array(items) => items.iter().map(count).sum(),
                Value::Object(entries) => entries.values().map(count).sum(),
                _ => 0,
            }
        }
        prop_assert_eq!(width::count_json(&render(&value, Json, pretty)), Ok(count(&value)));
    }

    #[test]
    fn any_text_is_read_or_refused_with_a_cause(text in any_text()) {
        for format in [Json, Yaml] {
            if let Err(error) = parse(text.as_bytes(), format) {
                prop_assert!(!error.cause.is_empty());
            }
        }
    }
}

#[test]
fn only_a_real_alias_makes_a_short_text_heavy() {
    let estimate = |text: &str| estimate_values(text.as_bytes(), Format::Yaml);
    assert!(estimate("description: R&D\nuri: '#^/Role.*'") < 100);
    assert_eq!(estimate("a: &x [1]\nb: *x"), 100_000);
}

#[test]
fn each_value_needs_ten_bytes_and_past_the_memory_sixteen() {
    let most = [1 << 20, 10 << 20, 1 << 60].map(width::most_values);
    assert_eq!(most, [104_857, 1 << 20, 1 << 56]);
}

#[test]
fn what_indenting_would_swell_is_written_compactly() {
    let mut deep = Value::from(vec![0; 600_000]);
    for _ in 0..60 {
        deep = Value::Array(vec![deep]);
    }
    assert!(render(&deep, Json, true) == render(&deep, Json, false));
}
