//! What some fields demand beyond their type.

use serde_json::Value;
use unic_langid::LanguageIdentifier;

use super::primitive::absolute_url;
use crate::model::gate_url::GateUrl;
use crate::model::look::color::{self, Color};
use crate::model::look::{self, MAX_CSS_BYTES, logo};

const SCRIPT_SCHEMES: [&str; 3] = ["javascript", "data", "vbscript"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Positive,
    Between(i64, i64),
    Redirect,
    /// An address that we call.
    Endpoint,
    /// An address that a page may link to.
    Link,
    /// The address of an app behind the gate.
    Gate,
    Trimmed,
    /// Trimmed, and in lower case.
    Folded,
    /// An empty value is refused rather than stripped, because leaving it out removes a guard:
    /// an unset variable in a template must not make a client public or a policy global.
    NotEmpty,
    /// A plain string stands for `{query: ...}`.
    BareQuery,
    /// Null is refused too: in YAML, that is what an unquoted `#1a237e` comes to.
    Color,
    Logo,
    Stylesheet,
    /// A BCP 47 tag.
    Language,
}

impl Rule {
    pub fn of(owner: &str, path: &str, type_name: &str) -> Option<Rule> {
        let name = path.rsplit('.').next()?;
        Some(match (owner, path) {
            ("User", "email" | "emails.value") => Rule::Folded,
            ("User", "userName") => Rule::Trimmed,
            ("AccessPolicy", "sql") => Rule::BareQuery,
            ("AccessPolicy", "link" | "hosts" | "roleName" | "and" | "or") => Rule::NotEmpty,
            ("Client", "allowedRoles") => Rule::NotEmpty,
            ("Client", "default_max_age") => Rule::Between(0, i32::MAX.into()),
            ("Client", "gate") => Rule::NotEmpty,
            ("Client", "gate.url") => Rule::Gate,
            ("Client", "client_uri") => Rule::Link,
            ("AuthConfig", "asidCookieMaxAge" | "twoFactor.webhook.timeout") => Rule::Positive,
            ("AuthConfig", "twoFactor.validPastTokensCount") => Rule::Between(0, 20),
            ("AuthConfig", "idleTimeout") => Rule::Positive,
            ("AuthConfig", "defaultLanguage") => Rule::Language,
            ("AuthConfig", look::COLOR) => Rule::Color,
            ("AuthConfig", look::LOGO) => Rule::Logo,
            ("AuthConfig", look::CSS) => Rule::Stylesheet,
            ("Client", "backchannel_logout_uri") => Rule::Endpoint,
            ("IdentityProvider", "tenants") => Rule::NotEmpty,
            ("IdentityProvider", "ldap.userFilter") => Rule::NotEmpty,
            ("IdentityProvider", "ldap.syncInterval") => Rule::Between(0, 604_800),
            ("TokenIntrospector", "cache_ttl") => Rule::Between(1, 86_400),
            _ if name.ends_with("_expiration") => Rule::Positive,
            _ if name.contains("redirect_uri") => Rule::Redirect,
            _ if matches!(type_name, "password" | "sha256Hash") => Rule::NotEmpty,
            _ => return None,
        })
    }

    /// Rewrites a value as it is stored, before it is checked.
    pub fn tidy(self, value: Value) -> Value {
        match (self, value) {
            (Rule::Trimmed, Value::String(text)) => text.trim().into(),
            (Rule::Folded, Value::String(text)) => text.trim().to_lowercase().into(),
            (Rule::BareQuery, Value::String(query)) => serde_json::json!({ "query": query }),
            (Rule::Color, Value::String(text)) => color::tidy(&text).into(),
            (Rule::Logo, Value::String(text)) => logo::tidy(&text).into(),
            (Rule::Stylesheet, Value::String(text)) => look::tidy_css(&text).into(),
            (_, value) => value,
        }
    }

    /// What is wrong with a value that has the right type.
    pub fn objection(self, value: &Value) -> Option<String> {
        match self {
            Rule::Positive if value.as_i64()? < 1 => Some("must be greater than 0".to_owned()),
            Rule::Between(min, max) if !(min..=max).contains(&value.as_i64()?) => {
                Some(format!("must be between {min} and {max}"))
            }
            Rule::Link if !matches!(absolute_url(value.as_str()?)?.scheme(), "http" | "https") => {
                Some("must be an http or https address".to_owned())
            }
            Rule::Color if Color::parse(value.as_str()?).is_none() => {
                Some("must be a colour in hex digits, such as #1a237e".to_owned())
            }
            Rule::Logo => logo::read(value.as_str()?).err(),
            Rule::Stylesheet if value.as_str()?.len() > MAX_CSS_BYTES => {
                Some(format!("must not be over {} KiB", MAX_CSS_BYTES >> 10))
            }
            Rule::Language if !is_language_tag(value.as_str()?) => {
                Some("must be a language tag, such as es or de-AT".to_owned())
            }
            Rule::Endpoint => endpoint_objection(value.as_str()?).map(str::to_owned),
            Rule::Gate => GateUrl::parse(value.as_str()?).err().map(str::to_owned),
            Rule::Redirect => redirect_objection(value.as_str()?).map(str::to_owned),
            _ => None,
        }
    }
}

/// RFC 5646 §2.2.1 keeps codes of over three letters in reserve, so `german` is a mistake.
fn is_language_tag(text: &str) -> bool {
    let tag = text.parse::<LanguageIdentifier>();
    tag.is_ok_and(|it| it.language.as_str().len() <= 3)
}

/// RFC 6749 §3.1.2: absolute, with no fragment. RFC 8252 §7.1: native apps bring their own scheme.
fn redirect_objection(address: &str) -> Option<&'static str> {
    match absolute_url(address) {
        None => Some("must be an absolute URL"),
        Some(url) if SCRIPT_SCHEMES.contains(&url.scheme()) => {
            Some("must not be a javascript:, data: or vbscript: address")
        }
        Some(url) => url.fragment().map(|_| "must not have a #fragment"),
    }
}

/// OpenID Connect Back-Channel Logout §2.2. Whoever reads the Client would see a password in it.
fn endpoint_objection(address: &str) -> Option<&'static str> {
    match absolute_url(address).filter(|url| matches!(url.scheme(), "http" | "https")) {
        None => Some("must be an http or https URL"),
        Some(_) if address.len() > 2000 => Some("must not be longer than 2,000 characters"),
        Some(url) if !url.username().is_empty() || url.password().is_some() => {
            Some("must not hold a user name or password")
        }
        Some(url) => url.fragment().map(|_| "must not have a #fragment"),
    }
}
