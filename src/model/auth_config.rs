//! What the fields of an AuthConfig mean, and what holds where there is none.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde_json::Value;

use super::emergency::Rule;
use super::look::{self, Look};
use super::{Fields, Resource};
use crate::crypto::Secret;
use crate::time::DAY;

const DEFAULT_COOKIE_LIFE: i64 = 5 * DAY;
/// RFC 6238 §5.2: one earlier step allows for the time it takes to type a code.
const DEFAULT_PAST_STEPS: u32 = 1;
/// The brand of a server that has none of its own.
pub const PRODUCT: &str = "Wardkey";

/// The AuthConfig in force, or the defaults.
#[derive(Clone, Default)]
pub struct AuthConfig {
    stored: Option<Resource>,
    /// Shared by all copies, so that a logo is decoded once.
    look: Arc<OnceLock<Look>>,
}

/// Where the codes of users with a `twoFactor.transport` are posted.
pub struct Webhook {
    pub endpoint: String,
    pub headers: Vec<(String, Secret)>,
    pub timeout: Option<Duration>,
}

impl From<Option<Resource>> for AuthConfig {
    fn from(stored: Option<Resource>) -> AuthConfig {
        let look = Arc::default();
        AuthConfig { stored, look }
    }
}

impl AuthConfig {
    /// The seconds that a browser's sign-in lasts.
    pub fn cookie_life(&self) -> i64 {
        self.integer("asidCookieMaxAge")
            .unwrap_or(DEFAULT_COOKIE_LIFE)
    }

    /// The seconds without use after which a browser's sign-in ends; `None` for never.
    pub fn idle_timeout(&self) -> Option<i64> {
        self.integer("idleTimeout").filter(|seconds| *seconds > 0)
    }

    pub fn emergency_rules(&self) -> Vec<Rule> {
        self.stored.as_ref().map(Rule::all_in).unwrap_or_default()
    }

    pub fn brand(&self) -> &str {
        self.text(look::BRAND).unwrap_or(PRODUCT)
    }

    pub fn title(&self) -> Option<&str> {
        self.text(look::TITLE)
    }

    pub fn look(&self) -> &Look {
        let read = || self.stored.as_ref().map(Look::of).unwrap_or_default();
        self.look.get_or_init(read)
    }

    /// The language of pages and mails for people whose own is unknown or not on offer.
    pub fn default_language(&self) -> Option<&str> {
        self.text("defaultLanguage")
    }

    pub fn style_url(&self) -> Option<&str> {
        self.text(look::STYLE_URL)
    }

    pub fn forgot_password_url(&self) -> Option<&str> {
        self.text(look::FORGOT_PASSWORD_URL)
    }

    /// The name under which an authenticator app lists the key.
    pub fn totp_issuer(&self) -> &str {
        self.text("twoFactor.issuerName").unwrap_or(self.brand())
    }

    /// How many codes before the present one still count.
    pub fn past_totp_steps(&self) -> u32 {
        let configured = self.integer("twoFactor.validPastTokensCount");
        let steps = configured.and_then(|count| u32::try_from(count).ok());
        steps.unwrap_or(DEFAULT_PAST_STEPS)
    }

    pub fn webhook(&self) -> Option<Webhook> {
        let body = self.stored.as_ref()?.body_with_secrets();
        let webhook = body.at("twoFactor.webhook")?;
        let header = |(name, value): (&String, &Value)| {
            let text = value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned);
            (name.clone(), Secret::new(text))
        };
        let headers = webhook["headers"].as_object().into_iter().flatten();
        let millis = webhook["timeout"].as_u64().filter(|it| *it > 0);
        Some(Webhook {
            endpoint: webhook.text("endpoint").unwrap_or_default().to_owned(),
            headers: headers.map(header).collect(),
            timeout: millis.map(Duration::from_millis),
        })
    }

    fn text(&self, path: &str) -> Option<&str> {
        self.stored.as_ref()?.text(path)
    }

    fn integer(&self, path: &str) -> Option<i64> {
        self.stored.as_ref()?.integer(path)
    }
}
