//! The clinic's look, as a page needs it.

use url::Url;

use crate::model::AuthConfig;

/// What `templates/theme/` shows.
pub struct Theme {
    pub style_url: Option<String>,
}

impl Theme {
    pub fn of(config: &AuthConfig) -> Theme {
        Theme {
            style_url: web_address(config.style_url()),
        }
    }

    /// There is no `form-action`: browsers apply it to the redirect back to an app too.
    pub fn content_security_policy(&self) -> String {
        let theme = self
            .style_url
            .as_deref()
            .and_then(|url| Url::parse(url).ok());
        let theme = theme.map(|url| format!(" {}", url.origin().ascii_serialization()));
        let theme = theme
            .filter(|origin| !origin.contains([';', ',']))
            .unwrap_or_default();
        format!(
            "default-src 'none'; script-src 'self'; style-src 'self'{theme}; font-src 'self'{theme}; \
             img-src 'self' data:{theme}; base-uri 'none'; frame-ancestors 'none'"
        )
    }
}

/// An http or https URL, or a relative one; never `javascript:`.
pub fn web_address(text: Option<&str>) -> Option<String> {
    let fits = |text: &&str| match Url::parse(text) {
        Ok(url) => matches!(url.scheme(), "http" | "https"),
        Err(error) => error == url::ParseError::RelativeUrlWithoutBase,
    };
    text.filter(fits).map(str::to_owned)
}
