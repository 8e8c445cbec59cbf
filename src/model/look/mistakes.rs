//! Values of a theme that are valid, and yet do not do what their author meant.

use url::{Host, Url};

use super::{CSS, FORGOT_PASSWORD_URL, STYLE_URL};
use crate::model::Fields;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    NoScheme,
    OtherScheme,
    PlainHttp,
    OtherHost,
    OneAccent,
}

impl Mistake {
    /// Each with the path of its field. `origin` is that of the server's own pages.
    pub fn all_in(config: &impl Fields, origin: &str) -> Vec<(&'static str, Mistake)> {
        let judge = |path: &'static str, of: &dyn Fn(&str) -> Option<Mistake>| {
            Some((path, of(config.text(path)?)?))
        };
        let found = [
            judge(CSS, &in_css),
            judge(STYLE_URL, &|address| in_style_url(address, origin)),
            judge(FORGOT_PASSWORD_URL, &in_link),
        ];
        found.into_iter().flatten().collect()
    }

    /// Whether the field has no effect. The other mistakes are only risks.
    pub fn is_fatal(self) -> bool {
        !matches!(self, Mistake::OtherHost | Mistake::OneAccent)
    }

    /// Completes a sentence that starts with the field's name.
    pub fn explanation(self) -> &'static str {
        match self {
            Mistake::NoScheme => "has no scheme, so it leads nowhere. Start it with https://",
            Mistake::OtherScheme => {
                "is not a web address, so it is not used. Start it with https://"
            }
            Mistake::PlainHttp => {
                "starts with http://, which browsers refuse to load into an https page. Start it with https://"
            }
            Mistake::OtherHost => {
                "is on another host. While that host is slow or down, pages appear late and without your styles. Your own stylesheet needs no other host"
            }
            Mistake::OneAccent => {
                "gives light and dark pages the same --accent, which can hardly be read on both. Use the colour setting, which finds a shade for each"
            }
        }
    }
}

fn in_link(address: &str) -> Option<Mistake> {
    if address.starts_with('/') && !address.starts_with("//") {
        return None;
    }
    let Ok(url) = Url::parse(address) else {
        return Some(Mistake::NoScheme);
    };
    // `intra.example:8443/theme.css` parses, with its host as the scheme.
    let has_port = url.path().starts_with(|it: char| it.is_ascii_digit());
    match url.scheme() {
        "http" | "https" => None,
        _ if has_port => Some(Mistake::NoScheme),
        _ => Some(Mistake::OtherScheme),
    }
}

fn in_style_url(address: &str, origin: &str) -> Option<Mistake> {
    let of_place = || {
        let url = Url::parse(address).ok()?;
        // Mixed Content §4.4 lets an https page load from the browser's own machine.
        let is_local = match url.host()? {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(address) => address.is_loopback(),
            Host::Ipv6(address) => address.is_loopback(),
        };
        if url.scheme() == "http" && origin.starts_with("https:") && !is_local {
            return Some(Mistake::PlainHttp);
        }
        (url.origin().ascii_serialization() != origin).then_some(Mistake::OtherHost)
    };
    in_link(address).or_else(of_place)
}

fn in_css(css: &str) -> Option<Mistake> {
    let mut after_name = css.split("--accent").skip(1);
    let sets_accent = after_name.any(|rest| rest.trim_start().starts_with(':'));
    let knows_schemes = css.contains("prefers-color-scheme") || css.contains("light-dark(");
    (sets_accent && !knows_schemes).then_some(Mistake::OneAccent)
}
