use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;

const PASSWORD: &str = "Gr\u{fc}ne-Wiese-41";
const DECOMPOSED: &str = "Gru\u{308}ne-Wiese-41";
/// Hashes of `PASSWORD`, made by Python's hashlib, bcrypt, argon2-cffi and passlib.
const HASHES: &str = include_str!("hashes.txt");
const AIDBOX_HASH: &str =
    "$s0$f0801$AAECAwQFBgcICQoLDA0ODw==$nDIOcj3k/+/vwb2TZLpZl6E1P7a6AwTBCMRS0T2mdoc=";

fn hasher(cost: &str) -> Hasher {
    Hasher::new(cost.parse().unwrap())
}

fn verifies(typed: &str, stored: &str) -> bool {
    let verdict = hasher("4,8,1").verify(&Secret::new(typed), Some(stored));
    verdict.unwrap()
}

/// Appends a well-formed salt and a key of 32 bytes.
fn completed(start: &str) -> String {
    let (salt, key) = (".".repeat(22), ".".repeat(31));
    if start.starts_with("$2") {
        format!("{start}${salt}{key}")
    } else {
        format!("{start}${}${}", "A".repeat(22), "A".repeat(43))
    }
}

#[test]
fn hashes_from_other_libraries_verify_their_password_and_no_other() {
    assert_eq!(HASHES.lines().count(), 16);
    for hash in HASHES.lines() {
        assert_eq!(classify(hash), Ok(Written::Hash), "{hash}");
        assert!(verifies(PASSWORD, hash), "{hash}");
        assert!(verifies(DECOMPOSED, hash), "{hash}");
        for wrong in ["Grune-Wiese-41", "", "\0", hash] {
            assert!(!verifies(wrong, hash), "{hash}");
        }
    }
}

#[test]
fn the_vectors_of_aidbox_rfc_7914_and_rfc_6070_verify() {
    assert!(verifies("tidy-otter-41", AIDBOX_HASH));
    let rfc_7914 = "$s0$a0810$TmFDbA==$/bq+HJ00cgB4VucZDQHp/nxq18vII3gw53N2Y0s3MWIurzDZLiKjiG/x\
                    CSedmDDaxyevuUqD7m2DYMvfoswGQA==";
    assert!(verifies("password", rfc_7914));
    let rfc_6070 = "$pbkdf2$4096$c2FsdA$SwB5AbdlSJq+rUnZJvch0GWkKcE";
    assert!(verifies("password", rfc_6070));
}

#[test]
fn a_new_hash_has_the_default_cost_and_aidboxs_shape() {
    let hash = Hasher::new(Cost::default()).hash(&Secret::new(PASSWORD));
    let hash = hash.unwrap();
    assert!(hash.starts_with("$s0$f0803$"));
    assert_eq!(hash.len(), AIDBOX_HASH.len());
}

#[test]
fn a_new_hash_is_salted_and_normalised() {
    let hash = || hasher("4,8,1").hash(&Secret::new(DECOMPOSED)).unwrap();
    assert_ne!(hash(), hash());
    assert!(verifies(PASSWORD, &hash()));
    assert!(verifies(DECOMPOSED, &hash()));
}

#[test]
fn an_imported_hash_is_also_tried_against_the_bytes_as_typed() {
    let of_decomposed = "$2b$04$6/TkwORtJ5L1JxVm61vZEOwj8NJHRw9TunNf.6jqT9eGnyAheylT2";
    assert!(verifies(DECOMPOSED, of_decomposed));
}

#[test]
fn nothing_verifies_without_a_usable_hash() {
    assert_eq!(hasher("4,8,1").verify(&Secret::new(""), None), Ok(false));
    for stored in ["", "plain text", "$s0$", &completed("$s0$ff0801")] {
        assert!(!verifies(stored, stored));
    }
}

#[test]
fn a_full_queue_refuses_known_and_unknown_users_alike() {
    let hasher = Hasher {
        queue: Queue::new(1, 0),
        ..Hasher::new(Cost::default())
    };
    let typed = Secret::new(PASSWORD);
    let _turn = hasher.queue.wait_for_turn().unwrap();
    assert_eq!(hasher.hash(&typed), Err(Busy));
    assert_eq!(hasher.verify(&typed, None), Err(Busy));
    assert_eq!(hasher.verify(&typed, Some(AIDBOX_HASH)), Err(Busy));
}

#[test]
fn other_algorithms_and_cheaper_scrypt_are_outdated() {
    let hasher = Hasher::new(Cost::default());
    for start in ["$s0$f0801", "$2b$14", "$pbkdf2-sha256$600000", "plain"] {
        assert!(hasher.is_outdated(&completed(start)), "{start}");
    }
    for start in ["$s0$f0803", "$s0$110801"] {
        assert!(!hasher.is_outdated(&completed(start)), "{start}");
    }
}

#[test]
fn each_cost_limit_admits_its_bound_and_nothing_above() {
    for (bound, above) in [
        ("$s0$120801", "$s0$120901"),
        ("$s0$f0840", "$s0$f0841"),
        ("$2b$16", "$2b$17"),
        ("$argon2i$m=262144,t=1,p=4", "$argon2i$m=262145,t=1,p=4"),
        ("$argon2i$m=65536,t=64,p=1", "$argon2i$m=65536,t=65,p=1"),
        ("$pbkdf2-sha256$10000000", "$pbkdf2-sha256$10000001"),
        ("$pbkdf2$i=5000000", "$pbkdf2$i=5000001"),
    ] {
        assert_eq!(classify(&completed(bound)), Ok(Written::Hash), "{bound}");
        let refusal = classify(&completed(above));
        assert!(
            matches!(refusal, Err(UnusableHash::TooCostly(_))),
            "{above}"
        );
    }
}

#[test]
fn text_that_only_begins_like_a_hash_is_refused() {
    let bad_parameters = [
        "$s0$f0001",
        "$s0$10f0801",
        "$2y$03",
        "$argon2id$v=20$m=64,t=1,p=1",
        "$argon2id$v=19$m=64,t=1",
        "$pbkdf2$0",
        "$pbkdf2-sha256$i=10,l=31",
    ]
    .map(completed);
    let cut_short = [
        "$s0$",
        "$2a$10$abc",
        "pbkdf2_sha256$1$s$",
        &AIDBOX_HASH[..45],
    ];
    for text in bad_parameters.iter().map(String::as_str).chain(cut_short) {
        let refusal = classify(text);
        assert!(matches!(refusal, Err(UnusableHash::Malformed(_))), "{text}");
    }
}

#[test]
fn any_other_text_is_a_password() {
    for text in ["", "$", "$s0", "$ecret$", "pa$s0$", "pbkdf2_sha256"] {
        assert_eq!(classify(text), Ok(Written::Plain), "{text}");
    }
}

#[test]
fn a_cost_setting_must_be_one_that_verifies() {
    assert_eq!(" 15, 8 ,3".parse(), Ok(Cost::default()));
    assert_eq!(Cost::default().to_string(), "15,8,3");
    for text in ["", "15,8", "15,8,3,1", "0,8,1", "4,256,1", "32768,8,1"] {
        assert_eq!(text.parse::<Cost>(), Err(InvalidCost::Malformed), "{text}");
    }
    for text in ["19,8,1", "18,8,9", "255,255,255"] {
        assert_eq!(text.parse::<Cost>(), Err(InvalidCost::TooHigh), "{text}");
    }
}

/// A real hash with up to three characters replaced by `with`.
fn damaged_hash(with: &'static str) -> impl Strategy<Value = String> {
    let hashes = select(HASHES.lines().collect::<Vec<_>>());
    (hashes, any::<Index>(), 0..4usize, with).prop_map(|(hash, at, length, with)| {
        let (before, after) = hash.split_at(at.index(hash.len()));
        format!("{before}{with}{}", after.get(length..).unwrap_or(""))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_damage_makes_reading_a_hash_panic(text in damaged_hash("[0-9f]{0,12}|[$,=é+-]{0,3}|.*")) {
        let outdated = hasher("4,8,1").is_outdated(&text);
        prop_assert!(outdated || classify(&text) == Ok(Written::Hash));
    }

    // No digits are put in, which keeps the costs low.
    #[test]
    fn no_damaged_hash_admits_a_wrong_password(text in damaged_hash("[$,=é+/.g-z-]{0,4}")) {
        prop_assert!(!verifies("wrong", &text));
    }
}
