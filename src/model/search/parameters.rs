//! The named search parameters of each type.

use super::{Operand, Path, Reading};
use crate::model::Kind;

pub struct Parameter {
    pub name: &'static str,
    pub(super) of: Type,
    /// Where its values are in the stored form. `[]` marks a list.
    pub(super) paths: &'static [&'static str],
}

#[derive(Clone, Copy)]
pub(super) enum Type {
    /// Matched by its start, ignoring case and accents.
    String,
    /// Matched whole. A bar in it is no separator.
    Token,
    /// A sign-in name: matched whole, ignoring case.
    Name,
    /// A code of this one system.
    Code(&'static str),
    Coding,
    Identifier,
    Uri,
    Date,
    Reference,
    /// A field that can refer to no other type.
    ReferenceTo(&'static str),
    /// Those of a field's references that lead to this type.
    ReferenceIf(&'static str),
}

const fn parameter(name: &'static str, of: Type, paths: &'static [&'static str]) -> Parameter {
    Parameter { name, of, paths }
}

const USER: Parameter = parameter("user", Type::ReferenceTo("User"), &["user"]);
const CLIENT: Parameter = parameter("client", Type::ReferenceTo("Client"), &["client"]);
const PATIENT: Parameter = parameter("patient", Type::Reference, &["patient"]);
const NAME: Parameter = parameter("name", Type::String, &["name"]);
const TYPE: Parameter = parameter("type", Type::Token, &["type"]);

const OF_ALL: &[Parameter] = &[
    parameter("_id", Type::Token, &["id"]),
    parameter("_lastUpdated", Type::Date, &["meta.lastUpdated"]),
    parameter("_createdAt", Type::Date, &["meta.createdAt"]),
    parameter("_profile", Type::Uri, &["meta.profile[]"]),
    parameter("_tag", Type::Coding, &["meta.tag[]"]),
    parameter("_security", Type::Coding, &["meta.security[]"]),
];

/// The fields that hold what a user is called.
pub const NAME_PARTS: &[&str] = &[
    "name.familyName",
    "name.givenName",
    "name.middleName",
    "name.formatted",
    "displayName",
];

const OF_USER: &[Parameter] = &[
    parameter("email", Type::Name, &["email"]),
    parameter("userName", Type::Name, &["userName"]),
    parameter("identifier", Type::Identifier, &["identifier[]"]),
    parameter("name", Type::String, NAME_PARTS),
];

const ACTIONS: Type = Type::Code("http://hl7.org/fhir/audit-event-action");
const OUTCOMES: Type = Type::Code("http://hl7.org/fhir/audit-event-outcome");
const PARTIES: &[&str] = &["agent[].who", "entity[].what"];

/// The set that FHIR R4 defines.
const OF_AUDIT_EVENT: &[Parameter] = &[
    parameter("action", ACTIONS, &["action"]),
    parameter("address", Type::String, &["agent[].network.address"]),
    parameter("agent", Type::Reference, &["agent[].who"]),
    parameter("agent-name", Type::String, &["agent[].name"]),
    parameter("agent-role", Type::Coding, &["agent[].role[].coding[]"]),
    parameter("altid", Type::Token, &["agent[].altId"]),
    parameter("date", Type::Date, &["recorded"]),
    parameter("entity", Type::Reference, &["entity[].what"]),
    parameter("entity-name", Type::String, &["entity[].name"]),
    parameter("entity-role", Type::Coding, &["entity[].role"]),
    parameter("entity-type", Type::Coding, &["entity[].type"]),
    parameter("outcome", OUTCOMES, &["outcome"]),
    parameter("patient", Type::ReferenceIf("Patient"), PARTIES),
    parameter("policy", Type::Uri, &["agent[].policy[]"]),
    parameter("site", Type::Token, &["source.site"]),
    parameter("source", Type::Reference, &["source.observer"]),
    parameter("subtype", Type::Coding, &["subtype[]"]),
    parameter("type", Type::Coding, &["type"]),
];

const OF_ACCESS_POLICY: &[Parameter] = &[
    parameter("engine", Type::Token, &["engine"]),
    parameter("link", Type::Reference, &["link[]"]),
];

const OF_STRUCTURE_DEFINITION: &[Parameter] = &[NAME, TYPE, parameter("url", Type::Uri, &["url"])];

impl Parameter {
    pub fn of(kind: Kind) -> impl Iterator<Item = &'static Parameter> {
        let own: &[Parameter] = match kind {
            Kind::AccessPolicy => OF_ACCESS_POLICY,
            Kind::AuditEvent => OF_AUDIT_EVENT,
            Kind::Client => &[NAME],
            Kind::Grant => &[USER, CLIENT, PATIENT],
            Kind::Role => &[NAME, USER],
            Kind::Session => &[USER, CLIENT, PATIENT, TYPE],
            Kind::StructureDefinition => OF_STRUCTURE_DEFINITION,
            Kind::User => OF_USER,
            _ => &[],
        };
        own.iter().chain(OF_ALL)
    }

    pub(super) fn find(kind: Kind, name: &str) -> Option<&'static Parameter> {
        Parameter::of(kind).find(|parameter| parameter.name == name)
    }

    /// Its type as FHIR names it.
    pub fn type_name(&self) -> &'static str {
        match self.of {
            Type::String => "string",
            Type::Token | Type::Name | Type::Code(_) | Type::Coding | Type::Identifier => "token",
            Type::Uri => "uri",
            Type::Date => "date",
            Type::Reference | Type::ReferenceTo(_) | Type::ReferenceIf(_) => "reference",
        }
    }

    /// A resource with several values sorts by the first.
    pub(super) fn sort_operand(&self) -> Operand {
        let path = self.paths.first().unwrap_or(&"id");
        let path = Path::new(&path.replace("[]", ".0"));
        match self.of {
            Type::String | Type::Name => path.read_as(Reading::Plain),
            Type::Token | Type::Code(_) | Type::Uri => path.read_as(Reading::Text),
            Type::Date => path.read_as(Reading::Instant),
            Type::Coding => path.join("code").read_as(Reading::Text),
            Type::Identifier => path.join("value").read_as(Reading::Text),
            Type::Reference | Type::ReferenceTo(_) | Type::ReferenceIf(_) => {
                path.join("id").read_as(Reading::Text)
            }
        }
    }
}
