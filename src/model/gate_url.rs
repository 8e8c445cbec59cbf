//! `Client.gate.url`: the addresses of an app behind the gate, which are that URL and all below it.

use url::Url;

const LONGEST: usize = 500;
/// Where, below the app's address, a browser comes back from signing in. The gate answers it.
const RETURN: &str = "/_wardkey/return";

#[derive(Clone, PartialEq, Eq)]
pub struct GateUrl {
    is_https: bool,
    host: String,
    port: u16,
    /// Without a trailing slash, so it is empty for a whole host.
    path: String,
}

impl GateUrl {
    /// The error completes a sentence about the field.
    pub fn parse(text: &str) -> Result<GateUrl, &'static str> {
        const NOT_WEB: &str = "must be an http or https address";
        if text.len() > LONGEST {
            return Err("must not be longer than 500 characters");
        }
        let url = Url::parse(text).map_err(|_| NOT_WEB)?;
        let ("http" | "https", Some(host), Some(port)) =
            (url.scheme(), url.host_str(), url.port_or_known_default())
        else {
            return Err(NOT_WEB);
        };
        if !url.username().is_empty() || url.password().is_some() {
            return Err("must not hold a user name or password");
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err("must not have a ?query or a #fragment");
        }
        let is_plain = |text: &str, marks: &str| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || marks.contains(c);
            !text.is_empty() && !text.ends_with('.') && text.chars().all(is_allowed)
        };
        if !is_plain(host, "-._[]:") {
            return Err("must name one host, with no wildcard and no dot at its end");
        }
        // A browser compares a cookie's path letter for letter, so it must have only one spelling.
        let path = url.path().strip_suffix('/').unwrap_or(url.path());
        if !path.split('/').skip(1).all(|it| is_plain(it, "-._~")) {
            return Err(
                "may have only letters, digits and - . _ ~ between the slashes of its path",
            );
        }
        Ok(GateUrl {
            is_https: url.scheme() == "https",
            host: host.to_owned(),
            port,
            path: path.to_owned(),
        })
    }

    pub fn is_https(&self) -> bool {
        self.is_https
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    /// As a browser writes it in `Origin`.
    pub fn origin(&self) -> String {
        match self.port == self.default_port() {
            true => format!("{}://{}", self.scheme(), self.host),
            false => format!("{}://{}:{}", self.scheme(), self.host, self.port),
        }
    }

    pub fn home(&self) -> String {
        format!("{}{}/", self.origin(), self.path)
    }

    pub fn return_address(&self) -> String {
        format!("{}{}{RETURN}", self.origin(), self.path)
    }

    pub fn is_return(&self, path: &str) -> bool {
        path.strip_prefix(&self.path) == Some(RETURN)
    }

    /// Whether a request could be meant for both.
    pub fn overlaps(&self, other: &GateUrl) -> bool {
        self.could_cover(other) || other.could_cover(self)
    }

    /// Whether some server could take `other` for this address, or for one below it.
    pub fn could_cover(&self, other: &GateUrl) -> bool {
        self.shares_site(&other.host, Some(other.port)) && self.resembles_path(&other.path)
    }

    /// One site usually answers on both of the default ports, so those count as one.
    pub fn shares_site(&self, host: &str, port: Option<u16>) -> bool {
        let is_default = |port| matches!(port, None | Some(80 | 443));
        let port_fits = port == Some(self.port) || is_default(port) && is_default(Some(self.port));
        host == self.host && port_fits
    }

    /// Whether a request to the same site has exactly this scheme and port, as far as it says.
    pub fn has_origin(&self, scheme: Option<&str>, port: Option<u16>) -> bool {
        scheme.is_none_or(|it| it == self.scheme())
            && port.unwrap_or(self.default_port()) == self.port
    }

    pub fn has_path(&self, path: &str) -> bool {
        is_below(path, &self.path)
    }

    /// The same for a server that ignores case.
    pub fn resembles_path(&self, decoded: &str) -> bool {
        is_below(
            &decoded.to_uppercase().to_lowercase(),
            &self.path.to_lowercase(),
        )
    }

    fn scheme(&self) -> &'static str {
        if self.is_https { "https" } else { "http" }
    }

    fn default_port(&self) -> u16 {
        if self.is_https { 443 } else { 80 }
    }
}

/// Whether `path` is `folder` or lies below it. `folder` has no trailing slash.
pub fn is_below(path: &str, folder: &str) -> bool {
    let rest = path.strip_prefix(folder);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
