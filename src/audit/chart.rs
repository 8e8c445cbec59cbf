//! What a request to the FHIR upstream was about, as the entities of its events.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::event::{ENTITY_TYPES, OBJECT_ROLES, coding, resource_entity};

/// An event names at most this many patients, so a wider reply gets several events.
const PATIENTS_EACH: usize = 200;

#[derive(Clone, Default)]
pub struct Chart {
    pub resource_type: Option<String>,
    pub id: Option<String>,
    pub patients: BTreeSet<String>,
}

impl Chart {
    /// The entities of each event that it takes. There is at least one.
    pub(super) fn entities(&self) -> Vec<Vec<Value>> {
        let patient = |id: &String| {
            json!({
                "type": coding(ENTITY_TYPES, "1", "Person"),
                "role": coding(OBJECT_ROLES, "1", "Patient"),
                "what": {"resourceType": "Patient", "id": id},
            })
        };
        let name = self.resource_type.as_deref();
        let resource = name.map(|name| resource_entity(name, self.id.as_deref()));
        let mut patients = self.patients.iter().map(patient).peekable();
        let mut events = Vec::new();
        while events.is_empty() || patients.peek().is_some() {
            let some = patients.by_ref().take(PATIENTS_EACH);
            events.push(resource.iter().cloned().chain(some).collect());
        }
        events
    }
}
