//! Finding a request's route in the route table. The path is decoded once, here, so the
//! router and the policies see the same one.

use percent_encoding::percent_decode_str;
use rouille::Request;

use super::problem::Problem;
use super::route::Route;
use crate::model::params::Params;
use crate::model::scope::is_type_name;
use crate::model::{Kind, fields};
use crate::policy::gate::is_id;
use crate::settings::BaseUrl;

/// Finds routes in a table that it is given, and knows none itself.
#[derive(Clone, Copy)]
pub struct Router {
    areas: &'static [&'static [&'static [Route]]],
    has_upstream: bool,
}

/// A method and an address, and the route that they lead to.
pub struct Target {
    /// The table in which the route was found.
    pub router: Router,
    pub route: &'static Route,
    /// Decoded, without the base path and without a trailing slash.
    pub path: String,
    pub query_string: String,
    pub query: Params,
    /// The route was reached under `/fhir`.
    pub is_fhir: bool,
}

impl Target {
    pub fn operation(&self) -> &'static str {
        let under_fhir = self.route.fhir_operation.filter(|_| self.is_fhir);
        under_fhir.unwrap_or(self.route.operation)
    }

    /// The segment that stands where the route's path has `{name}`.
    pub fn capture(&self, name: &str) -> Option<&str> {
        let mut pairs = self.route.path.rsplit('/').zip(self.path.rsplit('/'));
        let (_, segment) = pairs.find(|(pattern, _)| capture_name(pattern) == Some(name))?;
        Some(segment)
    }

    pub fn kind(&self) -> Option<Kind> {
        Kind::parse(self.capture("type")?)
    }
}

impl Router {
    pub const fn new(areas: &'static [&'static [&'static [Route]]]) -> Router {
        Router {
            areas,
            has_upstream: false,
        }
    }

    /// Whether the routes of the FHIR upstream exist.
    pub fn with_upstream(self, has_upstream: bool) -> Router {
        Router {
            has_upstream,
            ..self
        }
    }

    pub fn all(self) -> impl Iterator<Item = &'static Route> {
        let all = self.areas.iter().copied().flatten().copied().flatten();
        all.filter(move |route| self.has_upstream || !route.is_upstream)
    }

    /// A proxy may pass the base path on or strip it, so both forms are served.
    pub fn find_request(self, base: &BaseUrl, request: &Request) -> Result<Target, Problem> {
        let method = match request.method() {
            "HEAD" => "GET",
            method => method,
        };
        let (path, query) = split_query(request.raw_url());
        let Some(route) = base.route_of(path).filter(|_| !base.path().is_empty()) else {
            return self.locate(method, path, query);
        };
        self.locate(method, route, query)
            .or_else(|problem| self.locate(method, path, query).map_err(|_| problem))
    }

    /// Routes an address relative to the base URL, such as `/User/ada?_format=yaml`.
    pub fn find(self, method: &str, address: &str) -> Result<Target, Problem> {
        let (path, query) = split_query(address);
        self.locate(method, path, query)
    }

    fn locate(self, method: &str, raw_path: &str, query_string: &str) -> Result<Target, Problem> {
        let path = decode(raw_path)?;
        let query = Params::parse(query_string);
        let under_fhir = match path.strip_prefix("/fhir") {
            Some("") => Some("/"),
            rest => rest.filter(|rest| rest.starts_with('/')),
        };
        let way_in = |route: &Route| match under_fhir.filter(|_| route.fhir_operation.is_some()) {
            Some(rest) => fits(route.path, rest).then_some(true),
            None => fits(route.path, &path).then_some(false),
        };
        let mut candidates = self
            .all()
            .filter(|route| route.method == method && (route.when)(&query));
        if let Some((route, is_fhir)) = candidates.find_map(|route| Some((route, way_in(route)?))) {
            let query_string = query_string.to_owned();
            return Ok(Target {
                router: self,
                route,
                path,
                query_string,
                query,
                is_fhir,
            });
        }

        let mut allowed: Vec<&str> = self
            .all()
            .filter(|it| way_in(it).is_some())
            .map(|it| it.method)
            .collect();
        allowed.sort_unstable();
        allowed.dedup();
        Err(match allowed.as_slice() {
            [] => Problem::new(404, "There is no such route or resource type"),
            _ if allowed.contains(&method) => {
                Problem::new(400, "This route needs other query parameters")
            }
            _ => Problem::new(405, "This route does not take that method")
                .with_header("Allow", allowed.join(", ")),
        })
    }
}

fn split_query(address: &str) -> (&str, &str) {
    address.split_once('?').unwrap_or((address, ""))
}

/// Refuses what a proxy in front of us, or a policy's pattern, might read as another path.
fn decode(raw_path: &str) -> Result<String, Problem> {
    let trimmed = raw_path.strip_prefix('/').unwrap_or(raw_path);
    let trimmed = trimmed.strip_suffix('/').unwrap_or(trimmed);
    if trimmed.is_empty() {
        return Ok("/".into());
    }
    let mut path = String::with_capacity(raw_path.len() + 1);
    for raw in trimmed.split('/') {
        let segment = percent_decode_str(raw).decode_utf8().unwrap_or_default();
        let is_odd = |c: char| c.is_control() || matches!(c, '/' | '\\');
        if matches!(&*segment, "" | "." | "..") || segment.contains(is_odd) {
            let message = "The path has an empty or dot segment, an encoded slash, a control character or invalid UTF-8";
            return Err(Problem::new(400, message));
        }
        path.extend(["/", &segment]);
    }
    Ok(path)
}

fn fits(pattern: &str, path: &str) -> bool {
    // Most patterns differ from the path before their first capture.
    let mut pairs = pattern.bytes().zip(path.bytes());
    let difference = pairs.find(|(wanted, given)| wanted != given || *wanted == b'{');
    if difference.is_some_and(|(wanted, _)| wanted != b'{') {
        return false;
    }
    let mut segments = path.split('/');
    let mut wanted = pattern.split('/');
    wanted.all(|wanted| match (capture_name(wanted), segments.next()) {
        (_, None) => false,
        (None, Some(segment)) => wanted == segment,
        (Some("type"), Some(segment)) => Kind::parse(segment).is_some(),
        (Some("id"), Some(segment)) => fields::is_valid_id(segment),
        (Some("clinical" | "compartment"), Some(segment)) => {
            is_type_name(segment) && Kind::parse(segment).is_none()
        }
        (Some("record" | "version"), Some(segment)) => is_id(segment),
        (Some("operation"), Some(segment)) => segment.strip_prefix('$').is_some_and(is_id),
        (Some(_), Some(segment)) => !segment.is_empty(),
    }) && segments.next().is_none()
}

fn capture_name(pattern: &str) -> Option<&str> {
    pattern.strip_prefix('{')?.strip_suffix('}')
}

/// Writes an id as a segment of a path.
pub fn segment(id: &str) -> impl std::fmt::Display + '_ {
    const RESERVED: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'.')
        .remove(b'_')
        .remove(b'~');
    percent_encoding::utf8_percent_encode(id, RESERVED)
}
