//! Hosts and paths, brought to the one spelling that policies see.

use std::fmt;

use percent_encoding::percent_decode_str;
use url::form_urlencoded;

/// A method, a path and a query.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RequestLine {
    /// In lower case, as policies spell it.
    pub method: String,
    /// Decoded.
    pub path: String,
    pub query_string: String,
    /// Decoded, in order, with repeats.
    pub query: Vec<(String, String)>,
}

impl RequestLine {
    pub fn new(method: &str, decoded_path: &str, query_string: &str) -> RequestLine {
        let query = form_urlencoded::parse(query_string.as_bytes());
        RequestLine {
            method: method.to_ascii_lowercase(),
            path: decoded_path.to_owned(),
            query_string: query_string.to_owned(),
            query: query.into_owned().collect(),
        }
    }
}

/// A host name or address in lower case, with its port if one was given.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Host {
    name: String,
    port: Option<u16>,
}

impl Host {
    /// Reads `host[:port]` (RFC 9110 §7.2).
    pub fn parse(text: &str) -> Option<Host> {
        let (name, port) = match text.rsplit_once(':') {
            Some((name, port)) if !text.ends_with(']') => (name, Some(port_number(port)?)),
            _ => (text, None),
        };
        let is_plain = |b: u8| b.is_ascii_alphanumeric() || b"-._[]:".contains(&b);
        if !name.bytes().all(is_plain) {
            return None;
        }
        let name = url::Host::parse(name.strip_suffix('.').unwrap_or(name)).ok()?;
        let name = name.to_string();
        Some(Host { name, port })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether this entry of a policy's `hosts` names `host`. Without a port it names every port.
    pub fn includes(&self, host: &Host) -> bool {
        self.name == host.name && (self.port.is_none() || self.port == host.port)
    }

    pub(super) fn port(&self) -> Option<u16> {
        self.port
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.port.map_or(Ok(()), |port| write!(f, ":{port}"))
    }
}

fn port_number(digits: &str) -> Option<u16> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

/// Decodes a path, or names what in it a server could read in more than one way.
pub(super) fn decode_path(raw: &str) -> Result<String, &'static str> {
    let segments = raw.strip_prefix('/').ok_or("no leading slash")?;
    if raw.contains("//") {
        return Err("an empty segment");
    }
    segments
        .split('/')
        .try_fold(String::new(), |path, segment| {
            Ok(path + "/" + &decode_segment(segment)?)
        })
}

fn decode_segment(raw: &str) -> Result<String, &'static str> {
    let segment = percent_decode_str(raw)
        .decode_utf8()
        .map_err(|_| "an escape that is not UTF-8")?;
    // A `%` is left by a broken escape, or by `%25`, which a second decoding would act on.
    if segment.contains(['/', '\\', ';', '?', '#', '%']) {
        return Err(r"one of / \ ; ? # % inside a segment");
    }
    if segment.contains(char::is_control) {
        return Err("a control character");
    }
    // Covers `.` and `..`, and the dots and spaces that some servers trim.
    if segment.ends_with('.') || segment.trim() != segment {
        return Err("a segment that ends in a dot, or has a space at either end");
    }
    Ok(segment.into_owned())
}
