//! An event's shape as a FHIR R4 AuditEvent.

use serde_json::{Value, json};

use super::{
    DICOM, ENTITY_TYPES, Event, Interaction, Notes, OBJECT_ROLES, coding, resource_entity,
};
use crate::context::Context;
use crate::model::{Kind, Object, reference};

const PROFILES: &str = "https://profiles.ihe.net/ITI/BALP/StructureDefinition/IHE.BasicAudit.";

impl Event {
    pub(in crate::audit) fn to_body(&self, cx: &Context) -> Object {
        let mut body = Object::new();
        let mut put = |key: &str, value: Value| body.insert(key.into(), value);
        if let Some((_, _, profile)) = self.interaction.map(Interaction::codes) {
            put("meta", json!({"profile": [format!("{PROFILES}{profile}")]}));
        }
        put("type", self.category.clone());
        put("subtype", self.subtypes.clone().into());
        put("action", self.action.into());
        put("recorded", cx.now.to_string().into());
        put("outcome", self.refusal.map_or("0", |_| "4").into());
        if let Some(reason) = self.refusal.or(self.notes.remark.as_deref()) {
            put("outcomeDesc", reason.into());
        }
        put("agent", json!([requestor(cx), source_agent(cx)]));
        put(
            "source",
            json!({"site": cx.base.to_string(), "observer": {"display": "Wardkey"}}),
        );
        let own =
            (self.entity.as_ref()).map(|(kind, id)| resource_entity(kind.name(), id.as_deref()));
        if let Some(entities) = self.notes.entities(own) {
            put("entity", entities.into());
        }
        if let Some((method, address)) = &self.address {
            let kind = coding(ENTITY_TYPES, "2", "System Object");
            put(
                "entity",
                json!([{"type": kind, "name": address, "description": method}]),
            );
        }
        if let Some(entities) = self.clinical.as_ref().filter(|it| !it.is_empty()) {
            put("entity", entities.clone().into());
        }
        body
    }
}

impl Notes {
    /// What the event concerns, and then the users whom that affects.
    fn entities(&self, resource: Option<Value>) -> Option<Vec<Value>> {
        let named =
            |name| json!({"type": coding(ENTITY_TYPES, "2", "System Object"), "name": name});
        let mut first = resource.or(self.subject.as_ref().map(named))?;
        if let Some(description) = &self.description {
            first["description"] = description.as_str().into();
        }
        if !self.details.is_empty() {
            let detail =
                |(name, text): &(_, String)| json!({"type": name, "value": {"string": text}});
            first["detail"] = self.details.iter().map(detail).collect();
        }
        let user = |id: &String| {
            let role = coding(OBJECT_ROLES, "11", "Security User Entity");
            json!({"type": coding(ENTITY_TYPES, "1", "Person"), "role": role, "what": reference(Kind::User, id)})
        };
        Some(
            [first]
                .into_iter()
                .chain(self.user_ids.iter().map(user))
                .collect(),
        )
    }
}

fn requestor(cx: &Context) -> Value {
    match (&cx.actor.user_id, &cx.actor.client_id) {
        (Some(id), _) => json!({"requestor": true, "who": party(Kind::User, id), "altId": id}),
        (None, Some(id)) => json!({"requestor": true, "who": party(Kind::Client, id)}),
        (None, None) if cx.actor.is_operator => json!({"requestor": true, "name": "operator"}),
        (None, None) => json!({"requestor": true, "name": "anonymous"}),
    }
}

/// The client and the network address that the request came through.
fn source_agent(cx: &Context) -> Value {
    let role = coding(DICOM, "110153", "Source Role ID");
    let mut agent = json!({"requestor": false, "type": {"coding": [role]}});
    if let Some(id) = &cx.actor.client_id {
        agent["who"] = party(Kind::Client, id);
    }
    if let Some(address) = cx.actor.address {
        agent["network"] = json!({"address": address.to_string(), "type": "2"});
    }
    agent
}

fn party(kind: Kind, id: &str) -> Value {
    let mut who = reference(kind, id);
    who["identifier"] = json!({"value": id});
    who
}
