//! The clinic's look: the parts of `AuthConfig.theme` that Wardkey serves itself.

pub mod color;
pub mod logo;
pub mod mistakes;
#[cfg(test)]
mod tests;

use super::Fields;
use crate::crypto::Digest;
use color::Color;

pub const BRAND: &str = "theme.brand";
pub const TITLE: &str = "theme.title";
pub const LOGO: &str = "theme.logo";
pub const COLOR: &str = "theme.color";
pub const CSS: &str = "theme.css";
pub const STYLE_URL: &str = "theme.styleUrl";
pub const FORGOT_PASSWORD_URL: &str = "theme.forgotPasswordUrl";

pub const MAX_CSS_BYTES: usize = 128 << 10;

/// What cannot be read is left out, so that a page always has a look.
#[derive(Default)]
pub struct Look {
    pub color: Option<Color>,
    pub logo: Option<Asset>,
    pub css: Option<Asset>,
}

/// A file that pages load.
#[derive(Clone)]
pub struct Asset {
    pub media_type: &'static str,
    pub content: Vec<u8>,
    /// It changes whenever the content does.
    pub tag: String,
}

impl Look {
    pub fn of(config: &impl Fields) -> Look {
        Look {
            color: config.text(COLOR).and_then(Color::parse),
            logo: config.text(LOGO).and_then(|it| logo::read(it).ok()),
            css: config.text(CSS).map(Asset::stylesheet),
        }
    }
}

impl Asset {
    pub fn new(media_type: &'static str, content: impl Into<Vec<u8>>) -> Asset {
        let content = content.into();
        Asset {
            media_type,
            tag: format!("{:.16}", Digest::of(&content).base64url()),
            content,
        }
    }

    pub fn stylesheet(css: impl Into<Vec<u8>>) -> Asset {
        Asset::new("text/css; charset=utf-8", css)
    }
}

/// A stylesheet as it is stored. A form or an editor that changes only its line ends changes nothing.
pub fn tidy_css(css: &str) -> String {
    let css = css.trim_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
    css.replace("\r\n", "\n").replace('\r', "\n")
}
