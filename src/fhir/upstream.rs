//! Calls to the FHIR server. A reply leaves here parsed, within its limits, and without the
//! server's address. Of the caller's request, only what is set here reaches the server.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::Refusal;
use super::address::Addresses;
use super::budget::{Budget, Share};
use super::json::{Document, Node};
use crate::context::Services;
use crate::crypto::Secret;
use crate::crypto::seal::Sealer;
use crate::model::caller::Caller;
use crate::model::scope;
use crate::outbound::http::{Call, CallError, Client};
use crate::policy::Rights;
use crate::policy::smart::Claims;
use crate::store::dry_run;
use crate::time::Timestamp;

pub const FHIR_JSON: &str = "application/fhir+json";
/// The budget holds this many replies of the largest size.
const LARGEST_AT_ONCE: usize = 2;
const SMALL_REPLY: usize = 256 << 10;
const SMALL_REPLIES: usize = 16 << 20;
const MAX_WAITING: usize = 256;
const KEPT_CONNECTIONS: usize = 64;

pub struct Upstream {
    pub(super) addresses: Addresses,
    pub(super) sealer: Sealer,
    /// Our CapabilityStatement, and when it was made.
    pub(super) statement: Mutex<Option<(Timestamp, Arc<str>)>>,
    authorization: Option<Secret>,
    client: Client,
    memory: Arc<Budget>,
    places: Arc<Budget>,
}

/// A request to the upstream.
#[derive(Default)]
pub(super) struct Outgoing {
    /// In upper case.
    pub method: String,
    /// Below the base, such as `/Observation/o1`.
    pub path: String,
    pub query: String,
    /// A media type and a text.
    pub body: Option<(String, String)>,
    pub if_match: Option<String>,
    pub if_none_exist: Option<String>,
    /// The whole address of a further page, which takes the place of the path and the query.
    pub page: Option<String>,
}

impl Outgoing {
    pub fn get(path: String) -> Outgoing {
        Outgoing {
            method: "GET".into(),
            path,
            ..Outgoing::default()
        }
    }

    pub fn page(url: String) -> Outgoing {
        Outgoing {
            page: Some(url),
            ..Outgoing::get(String::new())
        }
    }

    pub fn below_base(&self) -> String {
        let mark = if self.query.is_empty() { "" } else { "?" };
        format!("{}{mark}{}", self.path, self.query)
    }
}

/// What a reply, or an entry of a transaction's, says beside its body.
#[derive(Clone, Default)]
pub struct Head {
    pub status: u16,
    pub location: Option<String>,
    pub etag: Option<String>,
    pub last_modified: Option<String>,
}

pub(super) struct Fetched {
    pub head: Head,
    pub document: Option<Document>,
    pub url: String,
    pub share: Share,
}

impl Fetched {
    pub fn root(&self) -> Option<Node<'_>> {
        self.document.as_ref().map(Document::root)
    }
}

impl Upstream {
    /// `None` unless the settings name one. The error says what to do.
    pub fn configured(services: &Services) -> Result<Option<Upstream>, String> {
        let settings = &services.settings.fhir;
        let Some(base) = &settings.fhir_upstream else {
            return Ok(None);
        };
        let public = services.fhir_base();
        if [&public, &services.base.url("/fhir")].contains(&&base.to_string()) {
            return Err(
                "WARDKEY_FHIR_UPSTREAM is the address that apps use: give the FHIR \
                server's own address there, and leave WARDKEY_FHIR_BASE_URL unset"
                    .into(),
            );
        }
        let authorization = settings.fhir_upstream_authorization.clone();
        if (authorization.as_ref()).is_some_and(|it| it.reveal().contains(char::is_control)) {
            return Err("WARDKEY_FHIR_UPSTREAM_AUTHORIZATION must be one line".into());
        }
        let largest = settings.fhir_upstream_max_body;
        // A stalled upstream must leave connections for sign-ins.
        let connections = services.settings.limits.max_connections.get();
        let client = Client::new(settings.fhir_upstream_timeout, largest).trusting(&services.roots);
        Ok(Some(Upstream {
            addresses: Addresses::new(base, &public.parse()?),
            sealer: Sealer::generate().ok_or("cannot make a key for paging links")?,
            statement: Mutex::default(),
            authorization: authorization.filter(|it| !it.is_empty()),
            client: client.keeping(KEPT_CONNECTIONS),
            memory: Budget::new(
                largest.saturating_mul(LARGEST_AT_ONCE),
                SMALL_REPLIES,
                SMALL_REPLY,
            ),
            places: Budget::new(MAX_WAITING.min(connections.div_ceil(2)), 0, 0),
        }))
    }

    /// The reply is a success or a 4xx. Anything else is the upstream's fault, and a refusal.
    pub(super) fn send(
        &self,
        caller: &Caller,
        outgoing: Outgoing,
        deadline: Instant,
    ) -> Result<Fetched, Refusal> {
        if dry_run::withholds_call() {
            return Err(Refusal::new(
                502,
                "The FHIR server is not asked in a dry run",
            ));
        }
        let (mut place, mut share) = (self.places.empty_share(), self.memory.empty_share());
        let left = deadline.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Err(too_slow());
        } else if !place.grow(1) {
            return Err(failed(CallError::Crowded));
        }
        let url = outgoing.page.clone();
        let url = url.unwrap_or_else(|| self.addresses.url(&outgoing.below_base()));
        let call = self.call(caller, &url, outgoing).within(left);
        let reply = self.client.send_within(call, |length| share.grow(length));
        let reply = reply.map_err(failed)?;
        let header = |name| Some(self.addresses.outward(reply.header(name)?.to_owned()));
        let head = Head {
            status: reply.status,
            location: header("Location"),
            etag: header("ETag"),
            last_modified: header("Last-Modified"),
        };
        match head.status {
            200..300 | 400 | 402..500 => {}
            // A 401 is about our credential, and not the app's.
            status => return Err(Refusal::garbled(&format!("its status is {status}"))),
        }
        let text = String::from_utf8(reply.body).map_err(|_| "it is not UTF-8");
        let parsed = text.and_then(|text| match text.is_empty() {
            true => Ok(None),
            false => Document::parse(self.addresses.outward(text)).map(Some),
        });
        let document = match parsed {
            Err(cause) if head.status < 300 => return Err(Refusal::garbled(cause)),
            parsed => parsed.unwrap_or_default(),
        };
        Ok(Fetched {
            head,
            document,
            url,
            share,
        })
    }

    fn call(&self, caller: &Caller, url: &str, outgoing: Outgoing) -> Call {
        let mut call = Call::get(url).header("Accept", FHIR_JSON);
        let is_write = outgoing.method != "GET" && !outgoing.path.ends_with("/_search");
        if let Some((media_type, text)) = outgoing.body {
            call = call.with_body(&media_type, self.addresses.inward(text));
        }
        let mut claims = Claims::of(caller);
        claims.scopes.retain(|it| scope::is_well_formed(it));
        let prefer = match is_write {
            true => "return=representation",
            // A policy may count on a parameter, so a server that does not know one should say so.
            false => "handling=strict",
        };
        let headers = [
            (
                "Authorization",
                self.authorization.as_ref().map(|it| it.reveal().into()),
            ),
            ("If-Match", outgoing.if_match),
            ("If-None-Exist", outgoing.if_none_exist),
            ("Prefer", Some(prefer.into())),
            ("X-Auth-User", caller.user_id().map(Into::into)),
            ("X-Auth-Client", caller.client_id().map(Into::into)),
            ("X-Auth-Scope", Some(claims.scopes.join(" "))),
            (
                "X-Auth-Patient",
                Some(Rights::patient_of(caller).ids().join(",")),
            ),
        ];
        for (name, value) in headers {
            if let Some(value) = value.filter(|it| !it.is_empty()) {
                call = call.header(name, value);
            }
        }
        call.by(&outgoing.method)
    }
}

fn too_slow() -> Refusal {
    Refusal::new(504, "The FHIR server did not answer in time")
}

/// The error names the host, so only the log gets it.
fn failed(error: CallError) -> Refusal {
    tracing::warn!(%error, "a call to the FHIR upstream failed");
    match error {
        CallError::Timeout { .. } => too_slow(),
        CallError::Crowded => Refusal::new(
            503,
            "Too many requests to the FHIR server are under way. Try again shortly",
        ),
        CallError::TooLarge { limit, .. } => Refusal::new(
            502,
            format!("The FHIR server's reply is over the limit of {limit} bytes"),
        ),
        CallError::Header { .. } => Refusal::new(400, "A precondition has a forbidden character"),
        _ => Refusal::new(502, "The FHIR server cannot be reached"),
    }
}
