//! Bundles and lists of resources, read as the requests that they hold.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::{Request, ResourceError};
use crate::memory;
use crate::model::params::Params;
use crate::model::{Fields, Kind};

/// The most in one request. Each takes some kilobytes of memory, however short it is.
const ENTRIES_PER_GIBIBYTE: usize = 100_000;

pub struct Bundle<'a> {
    /// Whether the entries stand or fall together.
    pub is_transaction: bool,
    /// An entry that cannot be read fails by itself in a batch.
    pub entries: Vec<Result<Entry<'a>, ResourceError>>,
}

pub struct Entry<'a> {
    pub method: String,
    /// Such as `User/ada` or `User?email=…`, without a leading slash or `fhir/`.
    pub url: String,
    pub body: Option<&'a Value>,
    pub full_url: Option<&'a str>,
    request: Option<&'a Value>,
}

impl<'a> Bundle<'a> {
    /// Whether a document is meant as a Bundle. Those in use often leave out `resourceType`.
    pub fn is_one(document: &Value) -> bool {
        match document.text("resourceType") {
            Some(name) => name == "Bundle",
            None => document.at("entry").or(document.at("type")).is_some(),
        }
    }

    /// Refuses a request's Bundle or list that is too long. The operator's files may be of any length.
    pub fn check_length(document: &Value) -> Result<&Value, ResourceError> {
        let entries = document.get("entry").unwrap_or(document).as_array();
        match memory::limit_passed(entries.map_or(0, Vec::len), ENTRIES_PER_GIBIBYTE) {
            Some(limit) => Err(ResourceError::malformed(format_args!(
                "A request may have at most {limit} entries. Send several"
            ))),
            None => Ok(document),
        }
    }

    /// `base` is the server's base URL, with which an entry's address may start.
    pub fn read(document: &'a Value, base: &str) -> Result<Bundle<'a>, ResourceError> {
        let kind = document.text("type").filter(|_| Bundle::is_one(document));
        let Some(kind @ ("transaction" | "batch" | "collection")) = kind else {
            return Err(ResourceError::malformed(
                "Expected a Bundle whose type is transaction, batch or collection",
            ));
        };
        if document
            .at("entry")
            .is_some_and(|it| !it.is_array() && !it.is_null())
        {
            return Err(ResourceError::malformed("Bundle.entry must be a list"));
        }
        let read = |entry: &'a Value| match (kind, entry.at("resource")) {
            ("collection", Some(resource)) => Entry::storing(resource),
            _ => Entry::read(entry, base),
        };
        let entries = document
            .at("entry")
            .and_then(Value::as_array)
            .into_iter()
            .flatten();
        Ok(Bundle {
            is_transaction: kind == "transaction",
            entries: entries.map(read).collect(),
        })
    }

    /// A transaction that stores each of `resources` under its own type and id.
    pub fn storing(resources: &'a [Value]) -> Bundle<'a> {
        Bundle {
            is_transaction: true,
            entries: resources.iter().map(Entry::storing).collect(),
        }
    }
}

impl<'a> Entry<'a> {
    fn read(entry: &'a Value, base: &str) -> Result<Entry<'a>, ResourceError> {
        let (Some(method), Some(url)) = (entry.text("request.method"), entry.text("request.url"))
        else {
            return Err(ResourceError::malformed(
                "The entry needs request.method and request.url",
            ));
        };
        let own = url
            .strip_prefix(base.trim_end_matches('/'))
            .filter(|it| it.starts_with('/'));
        let url = own.unwrap_or(url).trim_start_matches('/');
        Ok(Entry {
            method: method.to_ascii_uppercase(),
            url: url.strip_prefix("fhir/").unwrap_or(url).to_owned(),
            body: entry.at("resource"),
            full_url: entry.text("fullUrl"),
            request: entry.at("request"),
        })
    }

    fn storing(resource: &'a Value) -> Result<Entry<'a>, ResourceError> {
        let text = |key| resource.text(key).filter(|it| !it.is_empty());
        let (Some(kind), Some(id)) = (text("resourceType"), text("id")) else {
            return Err(ResourceError::malformed(
                "The resource needs a resourceType and an id, both strings",
            ));
        };
        let segment = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
        Ok(Entry {
            method: "PUT".into(),
            url: format!("{}/{}", segment(kind), segment(id)),
            body: Some(resource),
            full_url: None,
            request: None,
        })
    }

    /// The first segment of the address.
    pub fn type_name(&self) -> &str {
        self.url.split(['/', '?']).next().unwrap_or_default()
    }

    /// Whether the entry is about a type that some FHIR server has, but not this one.
    pub fn is_foreign(&self) -> bool {
        let name = self.type_name();
        name.starts_with(|c: char| c.is_ascii_uppercase())
            && name.chars().all(|c| c.is_ascii_alphanumeric())
            && Kind::parse(name).is_none()
    }

    /// A precondition that is passed over would let through what it is there to stop.
    pub fn precondition(&self, key: &str) -> Result<Option<&'a str>, ResourceError> {
        match self.request.and_then(|it| it.get(key)) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.as_str())),
            Some(_) => Err(ResourceError::malformed(format_args!(
                "request.{key} must be a string"
            ))),
        }
    }

    /// The request that this entry makes, given what its address means.
    pub fn to_request<'r>(
        &'r self,
        kind: Kind,
        id: Option<&'r str>,
        query: &'r Params,
    ) -> Result<Request<'r>, ResourceError> {
        Ok(Request {
            query: Some(query),
            if_match: self.precondition("ifMatch")?,
            if_none_match: self.precondition("ifNoneMatch")?,
            if_none_exist: self.precondition("ifNoneExist")?,
            ..Request::plain(&self.method, kind, id, self.body)
        })
    }
}
