//! What the fields of a User mean.

use unicode_normalization::UnicodeNormalization;

use super::{Fields, Resource};

/// Where a User keeps its password hash.
pub const PASSWORD: &str = "/password";
/// Where a User keeps its TOTP key.
pub const TOTP_KEY: &str = "/twoFactor/secretKey";

/// The form in which sign-in names are compared: trimmed, lower case and composed.
pub fn fold_name(name: &str) -> String {
    name.trim().to_lowercase().nfc().collect()
}

/// Each name that the user can sign in with, after the field that holds it.
pub fn sign_in_names(user: &Resource) -> impl Iterator<Item = (&'static str, &str)> {
    let fields = ["userName", "email"].into_iter();
    let named = fields.filter_map(|field| Some((field, user.text(field)?)));
    named.chain([("id", user.id.as_str())])
}

/// The name that the user most likely signs in with.
pub fn account_name(user: &Resource) -> &str {
    let name = user.text("userName").or(user.text("email"));
    name.unwrap_or(&user.id)
}

/// The name to greet the user by.
pub fn display_name(user: &Resource) -> String {
    if let Some(name) = user.text("displayName").or(user.text("name.formatted")) {
        return name.to_owned();
    }
    match (user.text("name.givenName"), user.text("name.familyName")) {
        (Some(given), Some(family)) => format!("{given} {family}"),
        (given, family) => given.or(family).unwrap_or(account_name(user)).to_owned(),
    }
}

pub fn is_inactive(user: &Resource) -> bool {
    user.flag("inactive") == Some(true)
}

pub fn has_second_factor(user: &Resource) -> bool {
    user.flag("twoFactor.enabled") == Some(true)
}
