//! Errors as HTTP. The caller gets a status and a safe sentence; the cause of a fault of ours goes
//! to the log.

use std::cell::OnceCell;

use rouille::{Request, Response};
use serde_json::{Value, json};

use super::reply;
use super::route::Surface;
use crate::account::credentials::CredentialError;
use crate::failure::Failure;
use crate::model::fields::Fault;
use crate::resource::ResourceError;
use crate::text::Text;

#[derive(Clone)]
pub struct Problem {
    pub status: u16,
    /// In English, for programs and the console.
    pub message: String,
    text: OnceCell<Box<Text>>,
    /// The write path refused what policies had admitted, so the guard has not audited it.
    pub is_beyond_policies: bool,
    /// The FHIR issue type.
    code: &'static str,
    faults: Box<[Fault]>,
    headers: Vec<(&'static str, String)>,
    /// The position of the entry of a transaction that failed.
    entry: Option<u32>,
}

impl Problem {
    pub fn new(status: u16, message: impl Into<String>) -> Problem {
        let code = match status {
            401 => "unauthorized",
            403 => "forbidden",
            404 => "not-found",
            405 | 406 | 415 | 501 => "not-supported",
            408 | 504 => "timeout",
            409 | 412 => "conflict",
            410 => "deleted",
            413 | 414 | 431 => "too-long",
            429 => "throttled",
            500 => "exception",
            502 | 503 => "transient",
            _ => "invalid",
        };
        let (faults, headers, entry) = Default::default();
        Problem {
            status,
            message: message.into(),
            text: OnceCell::new(),
            is_beyond_policies: false,
            code,
            faults,
            headers,
            entry,
        }
    }

    /// A problem that people meet, and so has a text in each language.
    pub fn told(status: u16, text: Text) -> Problem {
        Problem::new(status, text.to_string()).shown_as(text)
    }

    /// The same for a text that has no variables.
    pub fn keyed(status: u16, key: &'static str) -> Problem {
        Problem::told(status, Text::new(key))
    }

    /// Gives a page other words than a program gets.
    pub fn shown_as(self, text: Text) -> Problem {
        let text = Box::new(text).into();
        Problem { text, ..self }
    }

    /// What a page says.
    pub fn text(&self) -> &Text {
        (self.text).get_or_init(|| Text::of_english(&self.message).into())
    }

    pub fn forbidden() -> Problem {
        Problem::new(403, "Forbidden").shown_as(Text::new("problem-forbidden"))
    }

    /// RFC 6750 §3.1: a request without a credential gets no error code.
    pub fn unauthorized() -> Problem {
        Problem::new(401, "Unauthorized")
            .with_header("WWW-Authenticate", r#"Bearer realm="wardkey""#)
    }

    pub fn bad_credential() -> Problem {
        Problem::new(
            401,
            "Unauthorized: the credential is wrong, expired or revoked",
        )
        .with_header(
            "WWW-Authenticate",
            r#"Bearer realm="wardkey", error="invalid_token""#,
        )
    }

    pub fn throttled(seconds: i64, message: impl Into<String>) -> Problem {
        Problem::new(429, message).with_header("Retry-After", seconds.to_string())
    }

    pub fn with_header(mut self, name: &'static str, value: impl Into<String>) -> Problem {
        self.headers.push((name, value.into()));
        self
    }

    pub fn in_entry(self, entry: Option<usize>) -> Problem {
        let entry = entry.and_then(|it| it.try_into().ok());
        Problem { entry, ..self }
    }

    /// Outside its FHIR-compliant mode Aidbox answers an invalid resource with 400.
    pub fn in_mode(mut self, is_compliant: Option<bool>) -> Problem {
        if is_compliant == Some(false) && self.status == 422 && !self.faults.is_empty() {
            self.status = 400;
        }
        self
    }

    /// Gives a response this problem's status and headers.
    pub fn mark(&self, mut response: Response) -> Response {
        let headers = self.headers.iter().cloned();
        response
            .headers
            .extend(headers.map(|(name, value)| (name.into(), value.into())));
        response.with_status_code(self.status)
    }

    pub fn into_response(self, request: &Request, surface: Surface) -> Response {
        let body = match surface {
            Surface::OAuth => {
                json!({"error": self.oauth_code(), "error_description": self.message})
            }
            _ => self.to_outcome(),
        };
        self.mark(reply::document(request, self.status, &body))
    }

    pub fn to_outcome(&self) -> Value {
        let issue = |text: &str| {
            let mut issue = json!({"severity": "fatal", "code": self.code, "diagnostics": text});
            if let Some(entry) = self.entry {
                issue["location"] = json!([format!("Bundle.entry[{entry}]")]);
            }
            issue
        };
        let of_fault = |fault: &Fault| {
            let mut issue = issue(&fault.message);
            issue["expression"] = json!([fault.path]);
            issue
        };
        let mut outcome = json!({"resourceType": "OperationOutcome"});
        let (div, issues) = if self.faults.is_empty() {
            outcome["id"] = self.code.into();
            (self.message.as_str(), vec![issue(&self.message)])
        } else {
            (
                "Invalid resource",
                self.faults.iter().map(of_fault).collect(),
            )
        };
        // Clients show `div` as HTML, and a message may repeat what a caller sent.
        outcome["text"] =
            json!({"status": "generated", "div": div.replace('&', "&amp;").replace('<', "&lt;")});
        outcome["issue"] = issues.into();
        outcome
    }

    fn oauth_code(&self) -> &'static str {
        match self.status {
            401 => "invalid_client",
            500 => "server_error",
            503 => "temporarily_unavailable",
            _ => "invalid_request",
        }
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Problem {
        match failure {
            Failure::Unavailable(key) => {
                tracing::warn!(reason = failure.to_string(), "unavailable");
                let text = Text::new("problem-unavailable").with("reason", Text::new(key));
                Problem::told(503, text).with_header("Retry-After", "2")
            }
            Failure::Internal(cause) => {
                tracing::error!(cause, "internal error");
                Problem::keyed(500, "problem-failed")
            }
        }
    }
}

impl From<ResourceError> for Problem {
    fn from(error: ResourceError) -> Problem {
        let message = error.to_string();
        match error {
            ResourceError::Invalid(faults) => Problem {
                faults: faults.into(),
                ..Problem::new(422, message)
            },
            ResourceError::Duplicate(fault) => Problem {
                code: "duplicate",
                faults: [fault].into(),
                ..Problem::new(409, message)
            },
            ResourceError::Search(error) => error.into(),
            ResourceError::ReadsTooMuch(_) => Problem::new(413, message),
            ResourceError::Malformed(_) => Problem::new(400, message),
            ResourceError::TooManyMatches(_) => Problem {
                code: "multiple-matches",
                ..Problem::new(412, message)
            },
            ResourceError::NotFound(..) | ResourceError::NoMatch(_) => Problem::new(404, message),
            ResourceError::Deleted(..) => Problem::new(410, message),
            ResourceError::VersionMismatch => Problem::new(412, message),
            ResourceError::Overtaken => Problem::new(409, message),
            ResourceError::Forbidden(_) => Problem {
                is_beyond_policies: true,
                ..Problem::new(403, message)
            },
            ResourceError::Immutable => Problem::new(405, message).with_header("Allow", "GET"),
            ResourceError::Failure(failure) => failure.into(),
        }
    }
}

impl From<CredentialError> for Problem {
    fn from(error: CredentialError) -> Problem {
        match error {
            CredentialError::Throttled(seconds) => {
                Problem::throttled(seconds, error.to_string()).shown_as(error.text())
            }
            CredentialError::Failure(failure) => failure.into(),
            wrong => Problem::told(400, wrong.text()),
        }
    }
}
