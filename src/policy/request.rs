//! A request as policies see it.

use serde_json::Value;

use crate::model::caller::Caller;
use crate::model::params::Params;

pub struct Request<'a> {
    pub caller: &'a Caller,
    /// In upper case.
    pub method: &'a str,
    /// The id of the matched route, such as `FhirRead`.
    pub operation: &'a str,
    /// The path as the router saw it: decoded, without the base path and the query.
    pub uri: &'a str,
    pub query_string: &'a str,
    pub query: &'a Params,
    /// The route's `{type}` and `{id}`.
    pub resource_type: Option<&'a str>,
    pub resource_id: Option<&'a str>,
    pub headers: Vec<(&'a str, &'a str)>,
    pub body: Option<&'a Value>,
}
