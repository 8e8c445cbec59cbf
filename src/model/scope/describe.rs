//! Scopes in plain words, for the person who is asked to grant them.

use super::{Level, ResourceScope};

/// One line for a consent page, or `None` for a scope that has no standard meaning.
///
/// The line may quote the scope's query, so a page must escape it.
pub fn describe(scope: &str) -> Option<String> {
    match well_known(scope) {
        Some(words) => Some(words.to_owned()),
        None => Some(resource_access(&ResourceScope::parse(scope).ok()??)),
    }
}

fn well_known(scope: &str) -> Option<&'static str> {
    Some(match scope {
        "openid" => "Confirm who you are",
        "profile" => "See your name and profile",
        "email" => "See your e-mail address",
        "phone" => "See your phone number",
        "address" => "See your postal address",
        "groups" => "See the groups you belong to",
        "fhirUser" => "Know which health record describes you",
        "launch" => "Know what was open when the app was launched",
        "launch/patient" => "Know which patient is selected",
        "launch/encounter" => "Know which visit is selected",
        "offline_access" => "Keep its access after you leave the app",
        "online_access" => "Keep its access while you stay signed in",
        _ if scope.starts_with("launch/") => "Know which other records are selected",
        _ => return None,
    })
}

fn resource_access(scope: &ResourceScope) -> String {
    let verbs: Vec<_> = scope.permissions.iter().map(|p| p.verb()).collect();
    let records = match scope.resource_type.as_str() {
        "*" => "all records".to_owned(),
        name => format!("{} records", words(name)),
    };
    let whose = match scope.level {
        Level::Patient => "of the selected patient",
        Level::User => "that you have access to",
        Level::System => "on the server",
    };
    let mut line = format!("{} {records} {whose}", listed(&verbs));
    if !scope.query.is_empty() {
        let filters = scope.query.iter();
        let filters: Vec<_> = filters.map(|(k, v)| format!("{k} is {v}")).collect();
        line = format!("{line}, where {}", filters.join(" and "));
    }
    if let Some(initial) = line.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    line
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

fn listed(items: &[&str]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}
