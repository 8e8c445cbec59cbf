//! Responses in the format that a request asks for.

use rouille::{Request, Response};
use serde::Serialize;

use crate::model::document::{self, Format};
use crate::model::params::Params;

const JSON: &str = "application/json";
const FHIR_JSON: &str = "application/fhir+json";
const YAML: &str = "text/yaml";
const HTML: &str = "text/html";

/// `_format` wins over `Accept`, and JSON is the default.
pub fn document(request: &Request, status: u16, value: &impl Serialize) -> Response {
    let query = Params::parse(request.raw_query_string());
    let media_type = match query.get("_format") {
        Some(format) if format.ends_with("yaml") => YAML,
        Some(format) if format.contains("fhir") => FHIR_JSON,
        Some(_) => JSON,
        None => preferred(
            request,
            &[
                JSON,
                FHIR_JSON,
                YAML,
                "application/yaml",
                "application/x-yaml",
            ],
        ),
    };
    let format = if media_type.ends_with("yaml") {
        Format::Yaml
    } else {
        Format::Json
    };
    let text = document::render_packed(value, format, query.get("_pretty") == Some("true"));
    Response::from_data(media_type, text).with_status_code(status)
}

/// Whether a person at a browser is asking.
pub fn wants_page(request: &Request) -> bool {
    preferred(request, &[JSON, HTML]) == HTML
}

/// RFC 9700 §4.12: after a POST only 303 makes sure that the form is not sent on.
pub fn redirect(request: &Request, location: String) -> Response {
    match request.method() {
        "GET" | "HEAD" => Response::redirect_302(location),
        _ => Response::redirect_303(location),
    }
}

/// The first of `offers` unless `Accept` prefers another.
fn preferred(request: &Request, offers: &[&'static str]) -> &'static str {
    let mut best = (JSON, 0.0);
    for (media_type, quality) in
        rouille::input::parse_priority_header(request.header("Accept").unwrap_or_default())
    {
        let offer = offers
            .iter()
            .find(|offer| offer.eq_ignore_ascii_case(media_type));
        if let Some(offer) = offer.filter(|_| quality > best.1) {
            best = (offer, quality);
        }
    }
    best.0
}
