//! What the fields of a User mean.

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;
use url::Url;
use uuid::Uuid;

use super::typed::typed;
use super::{Fields, Period, Phase};
use crate::crypto::Secret;
use crate::time::LocalTime;

/// Where a User keeps its password hash.
pub const PASSWORD: &str = "/password";
/// Where a User keeps its TOTP key.
pub const TOTP_KEY: &str = "/twoFactor/secretKey";
/// The field that says that a User's `email` is known to be theirs.
pub const EMAIL_VERIFIED: &str = "emailVerified";

/// A subject that is longer than this is a random id.
const LEGIBLE: usize = 20;

/// What a provider's claims say that the person signs in as there.
pub fn login_in(claims: &Value) -> Option<&str> {
    let names = [
        "preferred_username",
        "upn",
        "unique_name",
        "login",
        "username",
        "nickname",
        "email",
    ];
    let logins = names.into_iter().filter_map(|name| claims.text(name));
    logins
        .map(str::trim)
        .find(|it| (1..=256).contains(&it.len()))
}

/// The form in which a sign-in name is filed: trimmed, lower case and composed.
pub fn fold_case(name: &str) -> String {
    name.trim().to_lowercase().nfc().collect()
}

/// The form in which sign-in names are compared: as filed, with a punycode domain in Unicode.
pub fn fold_name(name: &str) -> String {
    let name = fold_case(name);
    let decoded = name
        .rsplit_once('@')
        .filter(|(_, domain)| domain.contains("xn--"));
    match decoded.map(|(local, domain)| (local, idna::domain_to_unicode(domain))) {
        Some((local, (domain, Ok(())))) => format!("{local}@{domain}"),
        _ => name,
    }
}

/// The forms under which this name may be filed, beginning with its own.
pub fn spellings(name: &str) -> Vec<String> {
    let (own, folded) = (fold_case(name), fold_name(name));
    let international = folded
        .rsplit_once('@')
        .filter(|(_, domain)| !domain.is_ascii());
    let ascii = international.and_then(|(local, domain)| {
        Some(format!("{local}@{}", idna::domain_to_ascii(domain).ok()?))
    });
    let ascii = ascii.filter(|it| *it != own && fold_name(it) == folded);
    let folded = Some(folded).filter(|it| *it != own);
    [Some(own), folded, ascii].into_iter().flatten().collect()
}

typed! {
    /// A person's account.
    User
}

impl User {
    pub fn id(&self) -> &str {
        &self.0.id
    }

    pub fn user_name(&self) -> Option<&str> {
        self.0.text("userName")
    }

    pub fn email(&self) -> Option<&str> {
        self.0.text("email")
    }

    /// Whether `email` is known to be the user's. It says nothing about `emails`.
    pub fn is_email_verified(&self) -> bool {
        self.email().is_some() && self.0.flag(EMAIL_VERIFIED) == Some(true)
    }

    /// As written: a tag, or a list of them as in `Accept-Language` (RFC 7643 §4.1.1).
    pub fn preferred_language(&self) -> Option<&str> {
        self.0.text("preferredLanguage")
    }

    pub fn employee_number(&self) -> Option<&str> {
        self.0.text("employeeNumber")
    }

    /// Each name that the user can sign in with, after the field that holds it.
    pub fn sign_in_names(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let names = [
            ("userName", self.user_name()),
            ("email", self.email()),
            ("id", Some(self.id())),
        ];
        names
            .into_iter()
            .filter_map(|(field, name)| Some((field, name?)))
    }

    /// The name that the user most likely signs in with.
    pub fn account_name(&self) -> &str {
        self.user_name().or(self.email()).unwrap_or(self.id())
    }

    /// What a page says that the user is signed in as. Nobody knows themselves by a UUID.
    pub fn known_as(&self) -> String {
        match self.account_name() {
            name if name == self.id() && Uuid::try_parse(name).is_ok() => self.display_name(),
            name => name.to_owned(),
        }
    }

    /// The name to greet the user by.
    pub fn display_name(&self) -> String {
        let text = |path| self.0.text(path);
        if let Some(name) = text("displayName").or(text("name.formatted")) {
            return name.to_owned();
        }
        match (text("name.givenName"), text("name.familyName")) {
            (Some(given), Some(family)) => format!("{given} {family}"),
            (given, family) => match given.or(family).or(self.user_name()).or(self.email()) {
                Some(name) => name.to_owned(),
                None => self
                    .name_at_provider()
                    .unwrap_or_else(|| self.id().to_owned()),
            },
        }
    }

    /// For a provider's user, whose id is a UUID: their login there, or else the provider's name.
    fn name_at_provider(&self) -> Option<String> {
        let identifier = self.0.items("identifier").first()?;
        let login = self.0.at("data").and_then(login_in).map(str::to_owned);
        login.or_else(|| {
            // Whom an earlier release created has no `assigner`.
            let server = || {
                self.0.at("data.sub").or(self.0.at("data.id"))?;
                let url = identifier.text("system").and_then(|it| Url::parse(it).ok());
                Some(
                    url.as_ref()
                        .and_then(Url::host_str)
                        .unwrap_or("External")
                        .to_owned(),
                )
            };
            let provider = identifier.text("assigner.display").map(str::to_owned);
            let provider = provider.or_else(server)?;
            Some(
                match identifier.text("value").filter(|it| it.len() <= LEGIBLE) {
                    Some(subject) => format!("{provider} user {subject}"),
                    None => format!("{provider} user"),
                },
            )
        })
    }

    /// The `system` and `value` of each `identifier`.
    pub fn identifiers(&self) -> impl Iterator<Item = (Option<&str>, Option<&str>)> {
        let items = self.0.items("identifier").iter();
        items.map(|it| (it.text("system"), it.text("value")))
    }

    /// The type and id of the record that describes the user.
    pub fn fhir_user(&self) -> Option<(&str, &str)> {
        let text = |path| self.0.text(path);
        text("fhirUser.resourceType").zip(text("fhirUser.id"))
    }

    /// That record's address, if it is given as an absolute one.
    pub fn fhir_user_uri(&self) -> Option<&str> {
        self.0.text("fhirUser.uri")
    }

    /// The id of the Patient that the user is, which the user's Sessions carry as `patient`.
    pub fn patient_id(&self) -> Option<&str> {
        let is_patient = self.0.text("fhirUser.resourceType") == Some("Patient");
        self.0.text("fhirUser.id").filter(|_| is_patient)
    }

    pub fn is_inactive(&self) -> bool {
        self.0.flag("inactive") == Some(true)
    }

    pub fn period(&self) -> Period<'_> {
        Period::of(&self.0.body)
    }

    /// Whether the user is within their dates.
    pub fn is_in_force(&self, now: LocalTime) -> bool {
        self.period().phase(now) == Phase::Current
    }

    /// Whether the user is active and within their dates.
    pub fn may_sign_in(&self, now: LocalTime) -> bool {
        !self.is_inactive() && self.is_in_force(now)
    }

    pub fn password_hash(&self) -> Option<Secret> {
        self.0.secret(PASSWORD)
    }

    pub fn has_password(&self) -> bool {
        self.0.secrets.contains_key(PASSWORD)
    }

    /// The id of the reset link that an administrator last handed out.
    pub fn forced_link_id(&self) -> Option<Secret> {
        self.0.secret("/passwordResetJti")
    }

    /// To learn whether a user has any second factor, ask `Enrolled`.
    pub fn has_totp(&self) -> bool {
        self.0.flag("twoFactor.enabled") == Some(true)
    }

    /// The key in base32, if it is in use.
    pub fn totp_key(&self) -> Option<Secret> {
        self.0.secret(TOTP_KEY).filter(|_| self.has_totp())
    }

    /// Whether the user's codes are sent to them, and not read from an app.
    pub fn is_sent_codes(&self) -> bool {
        self.has_totp() && self.code_transport().is_some()
    }

    /// How codes are sent to the user, such as `sms`.
    pub fn code_transport(&self) -> Option<&str> {
        (self.0.text("twoFactor.transport")).filter(|it| !it.is_empty())
    }
}
