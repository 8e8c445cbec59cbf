//! Taking the secrets out of a form that was typed, whose YAML may not even parse.

use serde_json::Value;

use super::Unsent;
use crate::model::Kind;
use crate::model::document::{self, Format};
use crate::model::fields::{self, MASK};
use crate::model::params::{self, Params};

/// `kind` is the type of the resource in the field `yaml`, if the form has that field.
pub fn without_secrets(form: &[(&str, &str)], kind: Option<Kind>) -> Unsent {
    let hidden = Vec::from_iter(form.iter().map(|&(name, typed)| {
        let key = name.rsplit('.').next().unwrap_or(name);
        let is_secret = Kind::ALL.iter().any(|it| fields::is_secret_key(*it, key));
        match kind.filter(|_| name == "yaml") {
            Some(kind) => hide_in_yaml(kind, typed),
            None => (is_secret && !typed.is_empty()).then(|| MASK.to_owned()),
        }
    }));
    let pairs = form.iter().zip(&hidden);
    let pairs = pairs.map(|(&(name, typed), hidden)| (name, hidden.as_deref().unwrap_or(typed)));
    Unsent {
        fields: Params::parse(params::encode(pairs)),
        lacks_secret: hidden.iter().any(Option::is_some),
    }
}

/// `None` if the text holds no secret.
fn hide_in_yaml(kind: Kind, text: &str) -> Option<String> {
    let Ok(Value::Object(mut body)) = document::parse(text.as_bytes(), Format::Yaml) else {
        return hide_by_line(kind, text);
    };
    let secrets = fields::split_secrets(kind, &mut body);
    secrets.values().any(|it| it != MASK).then(|| {
        fields::mask_secrets(&mut body, &secrets);
        document::render(&body.into(), Format::Yaml, true)
    })
}

/// Hides all that follows a key which may be a secret's: the rest of its line, and the deeper lines below.
fn hide_by_line(kind: Kind, text: &str) -> Option<String> {
    let (mut kept, mut has_hidden, mut hiding_below) = (String::new(), false, None);
    for line in text.lines() {
        let depth = line.len() - line.trim_start().len();
        if hiding_below.is_some_and(|key| depth > key || line.trim().is_empty()) {
            has_hidden |= !line.trim().is_empty();
            continue;
        }
        let parts = split_at_secret(kind, line).filter(|(_, value)| !is_mask(value));
        hiding_below = parts.map(|_| depth);
        has_hidden |= parts.is_some();
        match parts {
            Some((key, _)) => kept.extend([key, ": '", MASK, "'\n"]),
            None => kept.extend([line, "\n"]),
        }
    }
    has_hidden.then_some(kept)
}

fn split_at_secret(kind: Kind, line: &str) -> Option<(&str, &str)> {
    let mut splits = line.match_indices(':').map(|(at, _)| line.split_at(at));
    splits.find(|(before, _)| {
        let before = before.trim_end_matches([' ', '"', '\'']);
        let mut words = before.rsplit(|c: char| !c.is_alphanumeric() && !matches!(c, '-' | '_'));
        words
            .next()
            .is_some_and(|it| fields::is_secret_key(kind, it))
    })
}

fn is_mask(value: &str) -> bool {
    value.trim_matches([':', ' ', '"', '\'']) == MASK
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_however_it_is_written_and_the_rest_stays() {
        for (kind, text) in [
            (Kind::User, "title: Stays\npassword: hunter2"),
            (Kind::User, r#"{"password":"hunter2","title":"Stays"}"#),
            (Kind::User, "title: Stays\n  password: hunter2"),
            (Kind::User, "password:hunter2\ntitle: Stays"),
            (Kind::User, "password: |\n  a\n\n  hunter2\ntitle: [Stays"),
            (Kind::Client, "{name: Stays, \"secret\" : hunter2"),
            (Kind::AuthConfig, "headers:\n  A: hunter2\nid: [Stays"),
        ] {
            let kept = hide_in_yaml(kind, text).unwrap();
            assert!(
                !kept.contains("hunter2") && kept.contains("Stays"),
                "{kept}"
            );
        }
    }

    #[test]
    fn a_text_without_secrets_is_left_as_it_is() {
        for (kind, text) in [
            (Kind::User, "# A comment\npassword: '********'"),
            (Kind::User, "password: \"********\"\ntitle: ["),
            (Kind::Client, "auth:\n  password:\n    secret_required: ["),
            (Kind::AccessPolicy, "matcho:\n  headers:\n    a: ["),
        ] {
            assert_eq!(hide_in_yaml(kind, text), None, "{text}");
        }
    }
}
