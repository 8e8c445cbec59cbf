use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[test]
fn java_syntax_keeps_its_meaning() {
    for (source, text, found) in [
        ("/Grant", "/fhir/Grant/g4", true),
        ("^(?i)(?!.*wipe).*", "list rows", true),
        ("^(?i)(?!.*wipe).*", "then WIPE rows", false),
        (r"^\/\$sql$", "/$sql", true),
        (r"^\d+$", "42", true),
        (r"^\d+$", "٤٢", false),
        (r"^[\w-]+$", "a-b_c", true),
        (r"^[\w-]+$", "é", false),
        (r"^[^\W]$", "a", true),
        (r"^\S\s\D$", "a b", true),
        (r"a\hb", "a b", true),
        (r"a\hb", "afb", false),
        (r"a\vb", "a\nb", true),
        (r"^\p{Alpha}\P{Alpha}\p{Punct}$", "aé!", true),
        (r"^\p{L}$", "é", true),
        (r"^\Qa.b(\E+$", "a.b((", true),
        (r"^\Qa.b", "axb", false),
        (r"\<b\>", "<b>", true),
        (r"\<b\>", "a b c", false),
        (r"\\d", r"\d", true),
        ("^a*+a$", "aaa", false),
        (r"^(?<x>a)\k<x>$", "aa", true),
        ("^[a-z&&[^b]]$", "b", false),
        ("^admin$", "admin\n", false),
    ] {
        let pattern = Pattern::anywhere(source).unwrap();
        assert_eq!(pattern.is_match(text), Ok(found), "{source} on {text:?}");
    }
}

#[test]
fn a_pattern_that_cannot_work_is_refused_by_name() {
    for source in ["(", "[a", "a\\", "(?U)a", "((a{999}){999}){999}"] {
        let error = Pattern::anywhere(source).unwrap_err().to_string();
        assert!(error.contains(&format!("{source:?}")), "{error}");
    }
    assert!(Pattern::anywhere(&"a".repeat(SOURCE_LIMIT + 1)).is_err());
}

#[test]
fn runaway_backtracking_is_an_error() {
    let pattern = Pattern::anywhere(r"^(a|aa|(?=a)a)+\1b").unwrap();
    let text = format!("{}cb", "a".repeat(60));
    assert_eq!(pattern.is_match(&text), Err(MatchError::Backtracking));
}

#[test]
fn only_a_backtracking_pattern_refuses_long_text() {
    let text = "a".repeat(BACKTRACKING_TEXT_LIMIT + 1);
    let attempt = |source| Pattern::anywhere(source).unwrap().is_match(&text);
    assert_eq!(attempt("(?!.*b)c"), Err(MatchError::TextTooLong));
    assert_eq!(attempt("^(a|[bc])+$"), Ok(true));
}

#[test]
fn an_audience_is_exact_or_matches_whole() {
    let entries = ["https://a.test/fhir", r"#https://b\.test/\d+|urn:c"];
    let audiences = Audiences::parse(entries).unwrap();
    for (audience, allowed) in [
        ("https://a.test/fhir", true),
        ("https://aXtest/fhir", false),
        ("https://a.test/fhir/", false),
        ("https://b.test/12", true),
        ("https://b.test/12.other.test", false),
        ("https://b.test/12\n", false),
        ("urn:c", true),
        ("x-urn:c", false),
    ] {
        assert_eq!(audiences.allows(audience), allowed, "{audience}");
    }
    assert!(!audiences.is_empty());
    assert!(Audiences::parse([]).unwrap().is_empty());
}

#[test]
fn an_audience_pattern_cannot_escape_its_anchors() {
    assert!(Audiences::parse(["#a)|(b"]).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_whole_match_is_also_found_anywhere(
        source in r"([ab.*+?|^$()\[\]é]|\\[dwQE1pb<]|\(\?[=!>i]|\{2\}){0,8}",
        text in "[abé1]{0,6}",
    ) {
        if Pattern::whole(&source).is_ok_and(|whole| whole.is_match(&text) == Ok(true)) {
            prop_assert_ne!(Pattern::anywhere(&source).unwrap().is_match(&text), Ok(false));
        }
    }
}
