//! Tests that use Wardkey as its clients do: each starts its own server, on its own data file and clock.

mod account;
mod cli;
mod console;
mod faults;
mod federation;
mod fhir;
mod formats;
mod forms;
mod languages;
mod layers;
mod ldap;
mod manual;
mod oauth;
mod passkeys;
mod policies;
mod resources;
mod scim;
mod search;
mod server;
mod sign_in;
mod support;
