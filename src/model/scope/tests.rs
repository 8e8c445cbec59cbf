use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[test]
fn a_list_keeps_its_order_and_loses_its_repeats() {
    assert_eq!(split(" b a  b c "), ["b", "a", "c"]);
    assert!(split("").is_empty());
}

#[test]
fn both_smart_versions_and_foreign_scopes_are_well_formed() {
    let list = "user.read openid launch/patient https://api.test/read patient/*.rs user/*.* \
        system/Patient.write patient/Observation.read user/Task.cruds system/*.s \
        patient/Observation.rs?category=laboratory \
        user/Observation.rs?code:in=http://x.test/vs?a=b&category=http://x.test/cs|lab";
    for scope in split(list) {
        assert!(is_well_formed(&scope), "{scope}");
    }
}

#[test]
fn a_malformed_scope_is_refused() {
    for scope in [
        "",
        "a b",
        "a\"b",
        "a\\b",
        "é",
        "a\tb",
        "patient/",
        "patient/Observation",
        "patient/Observation.",
        "patient/.rs",
        "patient/observation.rs",
        "patient/Observation.sr",
        "patient/Observation.rr",
        "patient/Observation.rx",
        "patient/Observation.rs?",
        "patient/Observation.rs?category",
        "patient/Observation.rs?category=",
        "patient/Observation.rs?a=b&",
        "patient/Observation.read?category=lab",
        "user/Observation.rs?_include=Observation:subject",
        "user/Observation.rs?%5Frevinclude:iterate=x",
        "user/Patient.rs?_has:Group:member:_id=1",
    ] {
        assert!(!is_well_formed(scope), "{scope}");
    }
}

#[test]
fn a_scope_covers_only_what_it_includes() {
    for (granted, asked, covered) in [
        ("openid", "openid", true),
        ("launch", "launch/patient", false),
        ("patient/*.read", "patient/Observation.rs?category=x", true),
        ("patient/*.rs", "patient/*.read", true),
        ("patient/*.r", "patient/*.read", false),
        ("user/*.*", "user/Task.cud", true),
        ("user/*.write", "user/Task.r", false),
        ("user/*.*", "patient/Task.r", false),
        ("user/*.*", "system/Task.r", false),
        ("user/Task.rs", "user/*.rs", false),
        ("user/Task.rs", "user/Flag.rs", false),
        ("user/Task.rs?a=1", "user/Task.rs", false),
        ("user/Task.rs?a=1", "user/Task.rs?a=1,2", false),
        ("user/Task.rs?a=x|1", "user/Task.s?b=2&a=x%7C1", true),
        ("user/*.*", "user/Task.sr", false),
    ] {
        assert_eq!(covers(granted, asked), covered, "{granted} over {asked}");
    }
}

#[test]
fn a_token_permits_by_type_and_letter() {
    let scopes = ResourceScopes::parse(["openid", "user/Task.write", "patient/*.r"]).unwrap();
    let unconfined = |resource_type, permission| -> Vec<bool> {
        let found = scopes.permitting(resource_type, permission);
        found.map(ResourceScope::is_unconfined).collect()
    };
    assert_eq!(unconfined("Task", Permission::Delete), [true]);
    assert_eq!(unconfined("Task", Permission::Read), [false]);
    assert!(unconfined("Task", Permission::Search).is_empty());
    assert!(unconfined("*", Permission::Delete).is_empty());
}

#[test]
fn one_invalid_scope_spoils_the_token() {
    let error = ResourceScopes::parse(["user/*.*", "system/Task.read?a=1"]).unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"invalid scope "system/Task.read?a=1": a query needs permissions in cruds form"#
    );
}

#[test]
fn standard_scopes_have_plain_words() {
    for (scope, words) in [
        ("email", "See your e-mail address"),
        ("system/*.s", "Search all records on the server"),
        (
            "user/MedicationRequest.write",
            "Create, update and delete medication request records that you have access to",
        ),
        (
            "patient/Flag.rs?status=active",
            "Read and search flag records of the selected patient, where status is active",
        ),
    ] {
        assert_eq!(describe(scope).unwrap().to_string(), words);
    }
    assert_eq!(describe("user.read"), None);
    assert_eq!(describe("user/Task.x"), None);
}

const SCOPE: &str = r"(patient|user)/(\*|Task|Flag)\.(read|\*|c?r?s?)(\?a=[12](&b=1)?)?";

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_well_formed_resource_scope_has_words(scope in r"user/(Task\.r)?[*.?&=%:rsAé\x00]{0,8}") {
        let described = describe(&scope).is_some();
        prop_assert!(described || !is_well_formed(&scope));
    }

    #[test]
    fn covering_is_transitive(scopes in prop::collection::vec(SCOPE, 12)) {
        for a in &scopes {
            for b in scopes.iter().filter(|b| covers(a, b)) {
                prop_assert!(scopes.iter().all(|c| !covers(b, c) || covers(a, c)));
            }
        }
    }
}
