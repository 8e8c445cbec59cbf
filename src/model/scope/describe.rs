//! Scopes in plain words, for the person who is asked to grant them.

use super::{Level, Permission, ResourceScope};
use crate::text::Text;

/// One line for a consent page, or `None` for a scope that has no standard meaning.
pub fn describe(scope: &str) -> Option<Text> {
    match well_known(scope) {
        Some(key) => Some(Text::new(key)),
        None => Some(resource_access(&ResourceScope::parse(scope).ok()??)),
    }
}

fn well_known(scope: &str) -> Option<&'static str> {
    Some(match scope {
        "openid" => "scope-openid",
        "profile" => "scope-profile",
        "email" => "scope-email",
        "phone" => "scope-phone",
        "address" => "scope-address",
        "groups" => "scope-groups",
        "fhirUser" => "scope-fhir-user",
        "launch" => "scope-launch",
        "launch/patient" => "scope-launch-patient",
        "launch/encounter" => "scope-launch-encounter",
        "offline_access" => "scope-offline",
        "online_access" => "scope-online",
        _ if scope.starts_with("launch/") => "scope-launch-other",
        _ => return None,
    })
}

fn resource_access(scope: &ResourceScope) -> Text {
    let records = match scope.resource_type.as_str() {
        "*" => Text::new("scope-all-records"),
        name => Text::new("scope-records")
            .with("type", Text::Word(name.to_owned()))
            .with("words", words(name)),
    };
    let whose = Text::new(match scope.level {
        Level::Patient => "scope-of-patient",
        Level::User => "scope-of-user",
        Level::System => "scope-of-system",
    });
    let verbs = Text::list(scope.permissions.iter().copied().map(verb), "list-and");
    let mut line = whose.with("verbs", verbs).with("records", records);
    if !scope.query.is_empty() {
        let filters = (scope.query.iter()).map(|(name, value)| {
            Text::new("scope-filter")
                .with("name", name)
                .with("value", value)
        });
        line = Text::new("scope-where")
            .with("access", line)
            .with("filters", Text::list(filters, "list-and"));
    }
    Text::Capitalized(line.into())
}

fn verb(permission: Permission) -> Text {
    Text::new(match permission {
        Permission::Create => "scope-create",
        Permission::Read => "scope-read",
        Permission::Update => "scope-update",
        Permission::Delete => "scope-delete",
        Permission::Search => "scope-search",
    })
}

/// `MedicationRequest` as `medication request`.
fn words(type_name: &str) -> String {
    let mut words = String::new();
    for letter in type_name.chars() {
        if letter.is_ascii_uppercase() && !words.is_empty() {
            words.push(' ');
        }
        words.push(letter.to_ascii_lowercase());
    }
    words
}
