//! The request that a proxy asks about, read from the headers that it forwards.
//!
//! A proxy sets one family of headers and passes the caller's own along, so a caller can add the
//! other family. All that are present must therefore agree.

use url::Url;

use super::address::{Host, RequestLine, decode_path};
use crate::model::gate_url::is_below;

const METHOD: &[&str] = &["X-Forwarded-Method", "X-Original-Method"];
const URI: &[&str] = &["X-Forwarded-Uri", "X-Original-URI"];
const HOST: &[&str] = &["X-Forwarded-Host"];
const SCHEME: &[&str] = &["X-Forwarded-Proto"];
/// Some frameworks act on these instead of the method that was sent.
const METHOD_OVERRIDES: &[&str] = &[
    "X-HTTP-Method-Override",
    "X-HTTP-Method",
    "X-Method-Override",
];

/// Why the gate will not judge a request.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ForwardingError {
    #[error("the proxy sent no {}", .0.join(" or "))]
    Missing(&'static [&'static str]),
    #[error("the values of {} contradict each other", .0.join(" and "))]
    Contradiction(&'static [&'static str]),
    #[error("the forwarded {0} is malformed")]
    Malformed(&'static str),
    #[error("the request asks the server to act on another method than the one it was sent with")]
    MethodOverride,
    #[error("the request has a header that a server could take for one of the X-Auth headers")]
    MimickedIdentity,
    #[error("the forwarded path is ambiguous: it has {0}")]
    AmbiguousPath(&'static str),
}

/// A request on its way to another server, as its caller spelt it.
pub struct OriginalRequest<'a> {
    /// `http` or `https`, if the proxy said.
    pub scheme: Option<&'static str>,
    pub host: Host,
    pub method: &'a str,
    /// The path and the query.
    pub uri: &'a str,
}

/// The same request in the one reading that policies judge.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Forwarded {
    pub scheme: Option<&'static str>,
    pub host: Host,
    pub line: RequestLine,
}

impl<'a> OriginalRequest<'a> {
    /// Reads the headers of a request that came from a trusted proxy.
    pub fn read(headers: &[(&str, &'a str)]) -> Result<OriginalRequest<'a>, ForwardingError> {
        let method = agreed(headers, METHOD)?.ok_or(ForwardingError::Missing(METHOD))?;
        let uri = agreed(headers, URI)?.ok_or(ForwardingError::Missing(URI))?;
        let host = match agreed(headers, HOST)? {
            Some(host) => host,
            None => agreed(headers, &["Host"])?.ok_or(ForwardingError::Missing(HOST))?,
        };
        if method.is_empty() || !method.bytes().all(|b| b.is_ascii_alphabetic() || b == b'-') {
            return Err(ForwardingError::Malformed("method"));
        }
        if uri.contains(|c: char| c == '#' || c.is_whitespace() || c.is_control()) {
            return Err(ForwardingError::Malformed("URI"));
        }
        if headers.iter().any(|(name, _)| mimics_identity(name)) {
            return Err(ForwardingError::MimickedIdentity);
        }
        Ok(OriginalRequest {
            scheme: agreed(headers, SCHEME)?.map(scheme).transpose()?,
            host: Host::parse(host).ok_or(ForwardingError::Malformed("host"))?,
            method,
            uri,
        })
    }

    pub fn path(&self) -> &'a str {
        self.uri.split_once('?').map_or(self.uri, |(path, _)| path)
    }

    pub fn query(&self) -> &'a str {
        self.uri.split_once('?').map_or("", |(_, query)| query)
    }
}

impl Forwarded {
    pub fn read(headers: &[(&str, &str)]) -> Result<Forwarded, ForwardingError> {
        Forwarded::of(OriginalRequest::read(headers)?, headers)
    }

    /// Refuses a request that its server could read differently.
    pub fn of(
        original: OriginalRequest,
        headers: &[(&str, &str)],
    ) -> Result<Forwarded, ForwardingError> {
        let method = original.method;
        let path = decode_path(original.path()).map_err(ForwardingError::AmbiguousPath)?;
        let line = RequestLine::new(method, &path, original.query());
        let is_other = |named: &str| !named.eq_ignore_ascii_case(method);
        if values(headers, METHOD_OVERRIDES).any(is_other)
            || line
                .query
                .iter()
                .any(|(name, value)| name == "_method" && is_other(value))
        {
            return Err(ForwardingError::MethodOverride);
        }
        Ok(Forwarded {
            scheme: original.scheme,
            host: original.host,
            line,
        })
    }

    /// Whether `audience` is the URL of this address, or of a folder above it.
    pub fn fits(&self, audience: &str) -> bool {
        let Ok(url) = Url::parse(audience) else {
            return false;
        };
        let Ok(default_port) = scheme(url.scheme()).map(|s| if s == "https" { 443 } else { 80 })
        else {
            return false;
        };
        let is_above = |base: String| is_below(&self.line.path, base.trim_end_matches('/'));
        self.scheme.is_none_or(|scheme| scheme == url.scheme())
            && url.host_str() == Some(self.host.name())
            && url.port().unwrap_or(default_port) == self.host.port().unwrap_or(default_port)
            && url.query().is_none()
            && decode_path(url.path()).is_ok_and(is_above)
    }
}

/// A proxy replaces `X-Auth-User` but passes `X_Auth_User` on, and CGI-style servers merge the two.
/// Some turn a dot, or any other mark, into an underscore as well.
fn mimics_identity(name: &str) -> bool {
    let is_mark = |c: char| !c.is_ascii_alphanumeric() && c != '-';
    name.contains(is_mark)
        && name
            .to_ascii_lowercase()
            .replace(is_mark, "-")
            .starts_with("x-auth-")
}

fn scheme(text: &str) -> Result<&'static str, ForwardingError> {
    match text.to_ascii_lowercase().as_str() {
        // Traefik names the scheme of a WebSocket handshake after the socket.
        "http" | "ws" => Ok("http"),
        "https" | "wss" => Ok("https"),
        _ => Err(ForwardingError::Malformed("scheme")),
    }
}

fn values<'a>(headers: &[(&str, &'a str)], names: &[&str]) -> impl Iterator<Item = &'a str> {
    let is_named = |header: &str| names.iter().any(|name| name.eq_ignore_ascii_case(header));
    let named = headers.iter().filter(move |(header, _)| is_named(header));
    named.map(|(_, value)| *value)
}

fn agreed<'a>(
    headers: &[(&str, &'a str)],
    names: &'static [&'static str],
) -> Result<Option<&'a str>, ForwardingError> {
    let mut values = values(headers, names);
    let first = values.next();
    if values.any(|value| Some(value) != first) {
        return Err(ForwardingError::Contradiction(names));
    }
    Ok(first)
}
