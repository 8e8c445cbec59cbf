//! The security headers of every response.

use rouille::Response;

use crate::settings::BaseUrl;

const DEFAULTS: [(&str, &str); 5] = [
    ("Cache-Control", "no-store"),
    (
        "Content-Security-Policy",
        "default-src 'none'; frame-ancestors 'none'",
    ),
    // `no-referrer` would make browsers send our own forms with `Origin: null`.
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
];
const HSTS: (&str, &str) = ("Strict-Transport-Security", "max-age=31536000");

/// Adds each header that the handler has not set itself.
pub fn protect(base: &BaseUrl, mut response: Response) -> Response {
    for (name, value) in DEFAULTS.into_iter().chain(base.is_https().then_some(HSTS)) {
        if !response.headers.iter().any(|(set, _)| set == name) {
            response.headers.push((name.into(), value.into()));
        }
    }
    response
}
