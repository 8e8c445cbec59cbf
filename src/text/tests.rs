use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use fancy_regex::Regex;
use fluent_bundle::FluentResource;
use proptest::prelude::*;

use super::file::variables_by_key;
use super::languages::TRANSLATIONS;
use super::*;
use crate::time::{LocalTime, Timestamp};

/// Words and patterns that are rightly the same as in English.
const SAME: [(&str, &str); 3] = [
    ("es", "list-comma sentence date date-time"),
    (
        "fr",
        "list-comma sentence date date-time code account-sessions",
    ),
    (
        "de",
        "list-comma sentence date-time name code passkeys passkey-unnamed",
    ),
];

/// The files of a folder that hold people's texts or their keys, each up to any tests.
fn files_in(folder: &str, extension: &str) -> Vec<(PathBuf, String)> {
    let mut waiting = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)];
    let mut found = Vec::new();
    while let Some(path) = waiting.pop() {
        if path
            .file_stem()
            .is_some_and(|it| it == "tests" || it == "console")
        {
            continue;
        } else if path.is_dir() {
            waiting.extend(fs::read_dir(path).unwrap().map(|it| it.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == extension) {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            found.push((path, code.to_owned()));
        }
    }
    found
}

fn all_code() -> String {
    let files = [files_in("src", "rs"), files_in("templates", "html")].concat();
    files.into_iter().map(|(_, code)| code).collect()
}

fn captured(pattern: &str, text: &str) -> BTreeSet<String> {
    let regex = Regex::new(pattern).unwrap();
    let all = regex.captures_iter(text);
    all.map(|it| it.unwrap()[1].to_owned()).collect()
}

fn one_line_messages(source: &str) -> BTreeSet<(&str, &str)> {
    let lines = source.lines().filter(|it| !it.starts_with('#'));
    lines.filter_map(|it| it.split_once(" = ")).collect()
}

fn with_files(files: &[(&str, &str)]) -> Result<Languages, String> {
    let files = files
        .iter()
        .map(|(name, text)| LocaleFile::new(Path::new(name), text));
    let files: Result<_, _> = files.collect();
    files.and_then(Languages::with).map_err(|it| it.to_string())
}

fn built_in() -> Languages {
    with_files(&[]).unwrap()
}

#[test]
fn each_translation_has_the_english_keys_with_the_same_variables() {
    assert!(FluentResource::try_new(ENGLISH_FILE.to_owned()).is_ok());
    let mut english = variables_by_key(ENGLISH_FILE);
    // English makes words of a type's name, and the others look it up.
    english.insert("scope-records".into(), ["type".to_owned()].into());
    for (tag, source) in TRANSLATIONS {
        with_files(&[(&format!("{tag}.ftl"), source)]).unwrap();
        let translated = variables_by_key(source);
        for key in english.keys().chain(translated.keys()) {
            assert_eq!(translated.get(key), english.get(key), "{key} in {tag}");
        }
    }
}

#[test]
fn no_translation_repeats_the_english() {
    let english = one_line_messages(ENGLISH_FILE);
    for ((tag, source), (_, allowed)) in TRANSLATIONS.into_iter().zip(SAME) {
        let translated = one_line_messages(source);
        let same: BTreeSet<&str> = english.intersection(&translated).map(|it| it.0).collect();
        assert_eq!(same, BTreeSet::from_iter(allowed.split(' ')), "{tag}");
    }
}

#[test]
fn every_key_is_used() {
    let code = all_code();
    let english = one_line_messages(ENGLISH_FILE);
    let is_used = |key: &String| match english.iter().find(|it| it.0 == key) {
        Some((_, sentence)) if key.starts_with("known-") => {
            code.contains(&format!("\"{sentence}\""))
        }
        _ => code.contains(&format!("\"{key}\"")) || code.contains(&format!("{{{{{key}}}}}")),
    };
    let keys = variables_by_key(ENGLISH_FILE).into_keys();
    assert_eq!(Vec::from_iter(keys.filter(|it| !is_used(it))), [""; 0]);
}

#[test]
fn every_key_that_is_named_exists() {
    let (code, keys) = (all_code(), variables_by_key(ENGLISH_FILE));
    let calls = r#"(?:Text::new\(|Unavailable\(\s*|\.t\(|\.link\(|keyed\(\s*\d+,\s*|Account \w+ => |heading: |button: |purpose: )"([\w-]+)""#;
    let mut named = captured(calls, &code);
    named.extend(captured(r"\{\{(mail-[\w-]+)\}\}", &code));
    assert!(named.len() > 300, "{}", named.len());
    named.retain(|it| !keys.contains_key(it));
    assert_eq!(named, BTreeSet::new());
}

#[test]
fn no_template_of_the_people_has_words_of_its_own() {
    let askama = r"(?s)\{% block width %\}\w+|\{#.*?#\}|\{%-? macro marks.*?endmacro %\}|\{%.*?%\}|\{\{.*?\}\}";
    let (askama, tag) = (Regex::new(askama).unwrap(), Regex::new("<[^>]*>").unwrap());
    let templates = files_in("templates", "html");
    assert!(templates.len() > 30);
    for (path, template) in templates {
        let html = askama.replace_all(&template, "");
        let mut words = captured(r#"\s(?:aria-label|alt|title|placeholder)="([^"]+)""#, &html);
        words.extend(captured(r"(\pL+)", &tag.replace_all(&html, "")));
        assert_eq!(words, BTreeSet::new(), "{}", path.display());
    }
}

#[test]
fn the_best_wish_that_can_be_met_wins() {
    let languages = with_files(&[
        ("pt_br.ftl", "language-name = Português"),
        ("zh-Hans.ftl", "language-name = 简体中文"),
        ("zh-Hant.ftl", "language-name = 繁體中文"),
    ])
    .unwrap();
    for (wishes, expected) in [
        ("zh-TW", Some("zh-Hant")),
        ("zh-CN", Some("zh-Hans")),
        ("es-MX,es;q=0.9,en;q=0.8", Some("es")),
        ("en;q=0.3, DE-at;q=0.7, tr", Some("de")),
        ("fr-CA de", Some("fr")),
        ("de;q=0, fr;q=0.1", Some("fr")),
        ("es_ES", Some("es")),
        ("de-DE-u-co-phonebk", Some("de")),
        ("pt-PT", Some("pt-BR")),
        (" español ", Some("es")),
        ("de;q=NaN, ;;, <b>, fr;q", None),
        ("tr, *, und", None),
        ("", None),
    ] {
        assert_eq!(
            languages.find(wishes).map(|it| it.tag()),
            expected,
            "{wishes}"
        );
    }
}

#[test]
fn a_built_in_language_is_parsed_only_when_someone_reads_it() {
    let languages = built_in();
    let [es, de] = ["es", "de"].map(|it| languages.choose([it]));
    assert_eq!(
        (de.name(), es.say(&Text::new("cancel"))),
        ("Deutsch", "Cancelar".into())
    );
    assert!(es.is_parsed() && !de.is_parsed());
}

#[test]
fn a_file_falls_back_on_its_language_and_then_on_english() {
    let languages = with_files(&[
        (
            "de-CH.ftl",
            "language-name = Schweiz\ncancel = Lieber\n  nicht",
        ),
        ("ca.ftl", "language-name = Català\nadd = { add }"),
        ("de.ftl", "-app = Los\ncontinue = { -app }"),
        ("en.ftl", "cancel = Never mind"),
    ]);
    let languages = languages.unwrap();
    for (tag, key, expected) in [
        ("de-CH", "cancel", "Lieber nicht"),
        ("de-CH", "continue", "Los"),
        ("de-CH", "remove", "Entfernen"),
        ("de", "cancel", "Abbrechen"),
        ("de", "language-name", "Deutsch"),
        ("ca", "cancel", "Never mind"),
        ("ca", "add", "Add"),
    ] {
        assert_eq!(languages.choose([tag]).say(&Text::new(key)), expected);
    }
    assert_eq!(Text::new("cancel").to_string(), "Cancel");
}

#[test]
fn a_broken_file_is_refused_with_its_line_and_cause() {
    let deep = format!("add = {}", "{".repeat(100_000));
    let calls = format!("add = {{ {}", "A(".repeat(100_000));
    for (name, text, expected) in [
        (
            "es.ftl",
            "add = Más\r\ncancel: No\r\n",
            "es.ftl, line 2: Expected a token",
        ),
        (
            "es.ftl",
            "# é\n\ncancle = No",
            "line 3: Wardkey has no text cancle",
        ),
        ("es.ftl", "add = a\nadd = b", "line 2: add is defined twice"),
        (
            "es.ftl",
            "home-hello =\n  { $nombre }",
            "line 2: this text has no variable $nombre; it has $name",
        ),
        (
            "es.ftl",
            "home-hello = { name }",
            "a variable is written $name",
        ),
        (
            "es.ftl",
            "add = { -brand }",
            "the term -brand is not in this file",
        ),
        (
            "es.ftl",
            "date = { DATETIME($day) }",
            "there is no function DATETIME",
        ),
        (
            "es.ftl",
            "add =\n  .label = Más",
            "must have a text and no attributes",
        ),
        ("es.ftl", &deep, "line 1: brackets are nested over 16 deep"),
        ("es.ftl", &calls, "line 1: brackets are nested over 16 deep"),
        ("ca.ftl", "add = Més", "needs the text language-name"),
        ("spanish.ftl", "", "name it after its language"),
        ("es (1).ftl", "", "name it after its language"),
    ] {
        let error = with_files(&[(name, text)]).err().unwrap();
        assert!(error.contains(expected), "{error}");
    }
    let twice = with_files(&[("es.ftl", ""), ("ES.ftl", "")]).err().unwrap();
    assert!(twice.contains("another file is for es too"), "{twice}");
}

#[test]
fn a_name_is_isolated_where_two_directions_could_meet() {
    let languages = with_files(&[(
        "he.ftl",
        "language-name = עברית\nhome-hello = שלום { $name }",
    )]);
    let (languages, hello) = (languages.unwrap(), |it: &str| {
        Text::new("home-hello").with("name", it)
    });
    let [en, he] = ["en", "he"].map(|it| languages.choose([it]));
    assert_eq!((en.direction(), he.direction()), ("ltr", "rtl"));
    assert_eq!(en.say(&hello("Ada")), "Hello, Ada");
    assert_eq!(he.say(&hello("Ada")), "שלום \u{2068}Ada\u{2069}");
    assert_eq!(
        en.say(&hello("\u{2069}\u{202e}a")),
        "Hello, \u{2068}\u{202e}a\u{2069}"
    );
    assert_eq!(hello("עדה").to_string(), "Hello, עדה");
}

#[test]
fn dates_and_durations_follow_the_language() {
    let twelve = "language-name = US\ndate-time = { $date } { $hour12 }:{ $minute } { $half }";
    let languages = with_files(&[("en-US.ftl", twelve)]).unwrap();
    let instant = Timestamp::parse("2030-03-04T23:05:00Z").unwrap();
    let time = dates::date_time(
        LocalTime {
            instant,
            offset: 3600,
        },
        "CET",
    );
    for (tag, text, expected) in [
        ("en", &time, "5 Mar 2030, 00:05 CET"),
        ("de", &time, "5. März 2030, 00:05 CET"),
        ("en-US", &time, "5 Mar 2030 12:05 am"),
        ("fr", &dates::fhir_date("1961-04-02"), "2 avr. 1961"),
        ("fr", &dates::fhir_date("1961-04"), "1961-04"),
        ("es", &dates::duration(3600), "1 hora"),
        ("es", &dates::duration(5400), "90 minutos"),
        ("de", &dates::wait(1), "einer Sekunde"),
        ("en", &dates::wait(91), "2 minutes"),
    ] {
        assert_eq!(languages.choose([tag]).say(text), expected);
    }
}

proptest! {
    #[test]
    fn a_value_is_never_read_as_fluent(name in "[\\PC{}$\u{fdd0}\u{fdd1}\n]{0,20}", wishes in ".{0,40}") {
        let text = Text::new("recovery-for").with("account", &name).with("brand", "B");
        prop_assert_eq!(text.to_string(), format!("For {name} at B"));
        built_in().choose([wishes.as_str()]);
    }
}
