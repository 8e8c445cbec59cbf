//! The REST request that would do what the console is about to do.

use serde_json::Value;

use crate::model::{Kind, params};
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::{guard, routes};

pub struct Twin {
    method: &'static str,
    address: String,
    body: Option<Value>,
}

impl Twin {
    pub fn new(method: &'static str, address: impl Into<String>) -> Twin {
        Twin {
            method,
            address: address.into(),
            body: None,
        }
    }

    /// A request to one resource.
    pub fn on(method: &'static str, kind: Kind, id: &str) -> Twin {
        Twin::new(method, address(kind, id))
    }

    /// A request to a type: a search, a create or a conditional write.
    pub fn on_type(method: &'static str, kind: Kind, query: &[(&str, &str)]) -> Twin {
        Twin::new(method, with_query(&format!("/{kind}"), query))
    }

    pub fn with(self, body: Value) -> Twin {
        Twin {
            body: Some(body),
            ..self
        }
    }

    /// For what is about to be done. A refusal is audited.
    pub fn authorize(&self, call: &Call) -> Result<(), Problem> {
        guard::authorize(
            call,
            &routes::find(self.method, &self.address)?,
            self.body.as_ref(),
        )
    }

    /// For what a page may show or offer.
    pub fn is_permitted(&self, call: &Call) -> Result<bool, Problem> {
        guard::permits(
            call,
            &routes::find(self.method, &self.address)?,
            self.body.as_ref(),
        )
    }
}

/// `/User/ada`: a resource's address in the API, and below `/admin`.
pub fn address(kind: Kind, id: &str) -> String {
    format!("/{kind}/{}", routes::segment(id))
}

pub fn with_query(path: &str, query: &[(&str, &str)]) -> String {
    match query {
        [] => path.to_owned(),
        _ => format!("{path}?{}", params::encode(query.iter().copied())),
    }
}
