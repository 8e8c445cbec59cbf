//! OAuth 2.0, OpenID Connect and SMART on FHIR.

mod admission;
mod assertions;
mod authorize;
mod backchannel;
mod code;
mod consent;
mod consent_memory;
mod entry;
mod every_way;
pub mod flow;
mod idle;
mod keys;
mod logout;
mod openid;
mod pending;
mod prompt;
mod provider_age;
mod real_apps;
mod rotation;
mod shared_computer;
mod smart;
mod token_exchange;
mod token_status;
