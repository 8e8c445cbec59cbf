use std::collections::HashMap;

use fancy_regex::Regex;
use proptest::prelude::*;
use serde_json::json;

use super::color::{Color, Scheme};
use super::logo;
use super::mistakes::Mistake;

const OURS: &str = include_str!("../../../static/wardkey.css");
const SAMPLE: &str = include_str!("../../../docs/examples/theme.css");
const BACKGROUNDS: &[&str] = &["page", "surface", "accent-soft"];
/// Each colour of text, and what it stands on.
const PAIRS: [(&str, &[&str]); 6] = [
    ("text", BACKGROUNDS),
    ("muted", BACKGROUNDS),
    ("accent", BACKGROUNDS),
    ("accent-hover", BACKGROUNDS),
    ("on-accent", &["accent", "accent-hover"]),
    ("bad", &["page", "surface", "bad-soft"]),
];

type Properties = HashMap<String, Color>;

/// The colours that a stylesheet sets for light pages, and for dark ones.
fn properties(css: &str) -> [Properties; 2] {
    thread_local! {
        static PROPERTY: Regex = Regex::new(r"--([a-z-]+): (#[0-9a-f]+);").unwrap();
    }
    let light = css.split("@media (prefers-color-scheme: dark)").next();
    [light.unwrap(), css].map(|text| {
        PROPERTY.with(|property| {
            let found = property.captures_iter(text).map(Result::unwrap);
            found
                .map(|it| (it[1].to_owned(), Color::parse(&it[2]).unwrap()))
                .collect()
        })
    })
}

/// The pairs that miss WCAG's level AA once `theme` is laid over our own stylesheet.
fn unreadable(theme: &str) -> Vec<String> {
    let mut found = Vec::new();
    for (mut colors, themed) in properties(OURS).into_iter().zip(properties(theme)) {
        assert!(themed.contains_key("accent"), "{theme}");
        colors.extend(themed);
        for (text, backgrounds) in PAIRS {
            for &behind in backgrounds {
                if colors[text].contrast(colors[behind]) < 4.5 {
                    found.push(format!("{text} on {behind} {}", colors[behind]));
                }
            }
        }
    }
    found
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn any_colour_can_be_read_in_both_schemes(color in any::<[u8; 3]>().prop_map(Color)) {
        prop_assert_eq!(unreadable(&color.stylesheet()), [""; 0]);
    }

    #[test]
    fn no_file_makes_the_check_of_a_logo_panic(text in r"(<\?|\?>|<!--|-->|<!DOCTYPE|<svg|[\[\]> é]){0,12}") {
        prop_assert!(logo::media_type(text.as_bytes()).is_err());
    }
}

#[test]
fn so_can_the_extremes_and_the_sample_stylesheet() {
    let levels = [0, 1, 127, 254, 255];
    for index in 0..125 {
        let color = Color([1, 5, 25].map(|place| levels[index / place % 5]));
        assert_eq!(unreadable(&color.stylesheet()), [""; 0], "{color}");
    }
    assert_eq!(unreadable(SAMPLE), [""; 0]);
    assert!(!unreadable(":root { --accent: #1a237e; }").is_empty());
}

#[test]
fn a_colour_that_can_be_read_is_used_as_it_is() {
    for (text, scheme) in [("#1a237e", Scheme::Light), ("#ffe082", Scheme::Dark)] {
        let color = Color::parse(text).unwrap();
        assert_eq!(color.palette(scheme).accent, color);
    }
    let contrast = Color([0x76; 3]).contrast(Color([0xff; 3]));
    assert!((4.54..4.55).contains(&contrast), "{contrast}");
}

#[test]
fn a_colour_is_read_as_people_write_it() {
    for text in ["#11AA33", " 11aa33 ", "#1a3"] {
        assert_eq!(Color::parse(text).unwrap().to_string(), "#11aa33");
    }
    for text in [
        "",
        "#",
        "navy",
        "#11aa3",
        "#11aa33ff",
        "#+1aa33",
        "#ééé",
        "#111;}",
    ] {
        assert_eq!(Color::parse(text), None, "{text}");
    }
}

#[test]
fn a_logo_is_known_by_its_content() {
    let svg = r#"<svg xmlns="http://www.w3.org/2000/svg"/>"#;
    let exported = format!(
        "\u{feff}<?xml version=\"1.0\"?>\r\n<!-- <html> -->\r\n<!DOCTYPE svg [ <!ENTITY a \"b\"> ]>\r\n{svg}"
    );
    let in_html = format!("<!DOCTYPE html><html>{svg}");
    let cases: [(&[u8], Option<&str>); 11] = [
        (b"\x89PNG\r\n\x1a\n....", Some("image/png")),
        (b"\xff\xd8\xff\xe0", Some("image/jpeg")),
        (b"GIF89a..", Some("image/gif")),
        (b"RIFF....WEBPVP8 ", Some("image/webp")),
        (svg.as_bytes(), Some(logo::SVG)),
        (exported.as_bytes(), Some(logo::SVG)),
        (in_html.as_bytes(), None),
        (b"<svg></svg>", None),
        (b"RIFF....WAVEfmt ", None),
        (b"%PDF-1.7", None),
        (b"", None),
    ];
    for (content, expected) in cases {
        assert_eq!(logo::media_type(content).ok(), expected, "{content:?}");
    }
}

#[test]
fn mistakes_in_an_address_are_told_apart() {
    for (address, expected) in [
        ("https://id.example/theme.css", None),
        ("/theme.css", None),
        ("theme.css", Some(Mistake::NoScheme)),
        ("intra.example/theme.css", Some(Mistake::NoScheme)),
        ("intra.example:8443/theme.css", Some(Mistake::NoScheme)),
        ("//intra.example/theme.css", Some(Mistake::NoScheme)),
        ("file:///srv/theme.css", Some(Mistake::OtherScheme)),
        ("http://id.example/theme.css", Some(Mistake::PlainHttp)),
        ("http://localhost/theme.css", Some(Mistake::OtherHost)),
        ("https://intra.example/theme.css", Some(Mistake::OtherHost)),
    ] {
        let config = json!({"theme": {"styleUrl": address}});
        let found = Mistake::all_in(&config, "https://id.example").pop();
        assert_eq!(found.map(|(_, it)| it), expected, "{address}");
    }
}
