//! What can be audited.

mod body;

use serde_json::{Value, json};

use super::Chart;
use super::change::Versions;
use crate::context::Context;
use crate::metrics::Metrics;
use crate::model::{Kind, Resource};
use crate::store::statistics::SIGN_IN;

const DICOM: &str = "http://dicom.nema.org/resources/ontology/DCM";
const EVENT_TYPES: &str = "http://terminology.hl7.org/CodeSystem/audit-event-type";
pub(super) const ENTITY_TYPES: &str = "http://terminology.hl7.org/CodeSystem/audit-entity-type";
pub(super) const OBJECT_ROLES: &str = "http://terminology.hl7.org/CodeSystem/object-role";
const INTERACTIONS: &str = "http://hl7.org/fhir/restful-interaction";
/// The system of the subtypes for which no standard has a code.
pub(super) const OWN: &str = "urn:wardkey:audit";
/// The further subtype of a write that changes who may do what.
pub const RIGHTS: &str = "rights";
pub const ACCESS_REVIEWED: &str = "access-reviewed";
const LONGEST_METHOD: usize = 32;
const LONGEST_ADDRESS: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interaction {
    Create,
    Read,
    Update,
    Delete,
    Search,
}

impl Interaction {
    /// Its subtype code, its `action` and the end of its profile's URL.
    fn codes(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Interaction::Create => ("create", "C", "Create"),
            Interaction::Read => ("read", "R", "Read"),
            Interaction::Update => ("update", "U", "Update"),
            Interaction::Delete => ("delete", "D", "Delete"),
            Interaction::Search => ("search", "E", "Query"),
        }
    }
}

/// Something that happened. It holds ids and the names of fields and Roles. The only typed text in
/// it is what someone wrote for the trail, such as a reason.
#[derive(Clone)]
pub struct Event {
    category: Value,
    subtypes: Vec<Value>,
    action: &'static str,
    interaction: Option<Interaction>,
    /// The type that it concerns, and the resource if it is about one.
    entity: Option<(Kind, Option<String>)>,
    /// The method, and the host and path, of a request for another server.
    address: Option<(String, String)>,
    /// The entities of a request to the FHIR upstream.
    clinical: Option<Vec<Value>>,
    refusal: Option<&'static str>,
    notes: Notes,
}

/// What an event says beyond its codes.
#[derive(Clone, Default)]
struct Notes {
    /// The name of what it concerns, if that is no resource.
    subject: Option<String>,
    /// What a write did.
    description: Option<String>,
    details: Vec<(&'static str, String)>,
    remark: Option<String>,
    /// The users whose rights a write is about.
    user_ids: Vec<String>,
}

impl Event {
    pub fn rest(interaction: Interaction, kind: Kind, id: Option<&str>) -> Event {
        let (code, action, _) = interaction.codes();
        Event {
            category: restful_operation(),
            subtypes: vec![coding(INTERACTIONS, code, code)],
            action,
            interaction: Some(interaction),
            entity: Some((kind, id.map(str::to_owned))),
            address: None,
            clinical: None,
            refusal: None,
            notes: Notes::default(),
        }
    }

    /// A resource was added, or replaced `before`.
    pub fn written(before: Option<&Resource>, after: &Resource) -> Event {
        let interaction = before.map_or(Interaction::Create, |_| Interaction::Update);
        let after_it = Some(after);
        Event::write(
            interaction,
            after,
            Versions {
                before,
                after: after_it,
            },
        )
    }

    pub fn deleted(last: &Resource) -> Event {
        let (before, after) = (Some(last), None);
        Event::write(Interaction::Delete, last, Versions { before, after })
    }

    fn write(interaction: Interaction, resource: &Resource, versions: Versions) -> Event {
        let summary = versions.summary(resource.kind);
        let mut event = Event::rest(interaction, resource.kind, Some(&resource.id));
        let rights = || coding(OWN, RIGHTS, "Change of rights");
        event.subtypes.extend(summary.is_about_rights.then(rights));
        event.notes.description = summary.words;
        event.notes.user_ids = summary.user_ids;
        event
    }

    /// Something that bears on security and is no write to a resource, such as a key's rotation.
    pub fn security(code: &str, display: &str) -> Event {
        let category = coding(DICOM, "110113", "Security Alert");
        Event::execution(category, coding(OWN, code, display))
    }

    /// Data has left the server as a file.
    pub fn export(what: &str) -> Event {
        let category = coding(DICOM, "110106", "Export");
        Event::execution(category, coding(OWN, "export", "Exported")).concerning(what)
    }

    pub(super) fn backup(file: &str) -> Event {
        Event {
            subtypes: vec![coding(OWN, "backup", "Backup made")],
            ..Event::export(file)
        }
    }

    /// A request to the FHIR upstream. One that is no plain interaction is an operation.
    pub fn clinical(interaction: Option<Interaction>) -> Event {
        let operation = Event::execution(
            restful_operation(),
            coding(INTERACTIONS, "operation", "operation"),
        );
        interaction.map_or(operation, |it| {
            Event::rest(it, Kind::User, None).in_general()
        })
    }

    /// The same event about clinical data, or several if there are many patients.
    pub fn about(&self, chart: &Chart) -> Vec<Event> {
        let with = |entities| Event {
            clinical: Some(entities),
            ..self.clone()
        };
        chart.entities().into_iter().map(with).collect()
    }

    /// A change to a user's credentials. `code` says which, such as `second-factor-cleared`.
    pub fn credentials(user_id: &str, code: &str, display: &str) -> Event {
        Event {
            subtypes: vec![coding(OWN, code, display)],
            interaction: None,
            ..Event::rest(Interaction::Update, Kind::User, Some(user_id))
        }
    }

    /// Something that a provisioning client did, or that was done to it.
    pub fn provisioning(client_id: &str, code: &str, display: &str) -> Event {
        Event {
            entity: Some((Kind::Client, Some(client_id.to_owned()))),
            ..Event::credentials("", code, display)
        }
    }

    /// A password was written. `how` is a further subtype, such as `password-self-reset`.
    pub fn password_changed(user_id: &str, how: Option<(&str, &str)>) -> Event {
        let mut event = Event::credentials(user_id, "", "");
        event.subtypes = vec![coding(DICOM, "110139", "User password changed")];
        event
            .subtypes
            .extend(how.map(|(code, display)| coding(OWN, code, display)));
        event
    }

    /// A sign-in. One under a name that nobody has is about no user.
    pub fn sign_in(user_id: Option<&str>) -> Event {
        Event::authentication(coding(DICOM, SIGN_IN, "Login"), user_id)
    }

    /// A wrong password, code or passkey. Floods are counted by reason, so the two sorts share none.
    pub fn wrong_credential(cx: &Context, user_id: Option<&str>, reason: &'static str) -> Event {
        match cx.actor.is_outside_sign_in {
            true => {
                Event::authentication(coding(OWN, "confirmation", "Failed confirmation"), user_id)
                    .with_detail("cause", reason)
                    .refused("Wrong credential outside a sign-in")
            }
            false => Event::sign_in(user_id).refused(reason),
        }
    }

    pub fn sign_out(user_id: Option<&str>) -> Event {
        Event::authentication(coding(DICOM, "110123", "Logout"), user_id)
    }

    /// A user is let into the app that the event's context names.
    pub fn app_entry(user_id: &str) -> Event {
        let subtype = coding(OWN, "app-entry", "Entry to an app");
        Event::execution(user_authentication(), subtype).on(Kind::User, user_id)
    }

    /// A provider signed a user in without their groups, so their Roles could not be renewed.
    pub fn group_overage(user_id: &str, provider_id: &str) -> Event {
        let display = format!("Roles not renewed: {provider_id} left out the groups, as too many");
        Event::security("group-overage", &display).on(Kind::User, user_id)
    }

    /// Sessions of a user or a client ended although nobody signed out.
    pub fn sessions_ended(kind: Kind, id: &str, why: &str) -> Event {
        Event::execution(user_authentication(), coding(OWN, "sessions-ended", why)).on(kind, id)
    }

    fn authentication(subtype: Value, user_id: Option<&str>) -> Event {
        let category = user_authentication();
        let mut event = Event::execution(category.clone(), subtype);
        // Aidbox's console finds these events by `subtype=110114`.
        event.subtypes.push(category);
        event.entity = user_id.map(|id| (Kind::User, Some(id.to_owned())));
        event
    }

    /// A query to `/$sql`. Its text is not recorded.
    pub fn sql() -> Event {
        Event::execution(
            coding(DICOM, "110112", "Query"),
            coding(OWN, "sql", "SQL query"),
        )
    }

    /// A request that no policy admitted, by the id of its operation.
    pub fn denied(
        operation: &str,
        kind: Option<Kind>,
        id: Option<&str>,
        reason: &'static str,
    ) -> Event {
        let mut event = Event::security("access-denied", operation);
        event.entity = kind.map(|kind| (kind, id.map(str::to_owned)));
        event.refused(reason)
    }

    /// A write that policies admitted, and that only a full administrator may make.
    pub fn overstepped(operation: &str, kind: Option<Kind>, id: Option<&str>) -> Event {
        Event::denied(operation, kind, id, "No policy can allow this write")
    }

    /// A transaction that was rolled back, with the type that its failing entry was about.
    pub fn rolled_back(kind: Option<Kind>) -> Event {
        let mut event = Event::execution(
            restful_operation(),
            coding(INTERACTIONS, "transaction", "transaction"),
        );
        event.entity = kind.map(|kind| (kind, None));
        event.refused("An entry failed, so nothing was stored")
    }

    fn execution(category: Value, subtype: Value) -> Event {
        Event {
            category,
            subtypes: vec![subtype],
            action: "E",
            interaction: None,
            entity: None,
            address: None,
            clinical: None,
            refusal: None,
            notes: Notes::default(),
        }
    }

    /// The same event as an attempt that was refused.
    pub fn refused(self, reason: &'static str) -> Event {
        Event {
            refusal: Some(reason),
            ..self
        }
    }

    /// The same event about a resource.
    pub fn on(mut self, kind: Kind, id: &str) -> Event {
        self.entity = Some((kind, Some(id.to_owned())));
        self
    }

    /// The same event about something that is no resource.
    pub fn concerning(mut self, subject: &str) -> Event {
        self.notes.subject = Some(subject.to_owned());
        self
    }

    /// Adds to `entity.detail`. FHIR has no empty strings.
    pub fn with_detail(mut self, name: &'static str, value: impl Into<String>) -> Event {
        let detail = Some((name, value.into())).filter(|(_, it)| !it.is_empty());
        self.notes.details.extend(detail);
        self
    }

    /// Gives an event that is no refusal its `outcomeDesc`.
    pub fn with_remark(mut self, remark: impl Into<String>) -> Event {
        self.notes.remark = Some(remark.into()).filter(|it| !it.is_empty());
        self
    }

    /// The same event about a request for another server. `address` must be without its query.
    pub fn at_address(self, method: &str, address: &str) -> Event {
        let cut = |text: &str, most| text.chars().take(most).collect::<String>();
        let method = cut(method, LONGEST_METHOD).to_ascii_uppercase();
        Event {
            address: Some((method, cut(address, LONGEST_ADDRESS))),
            ..self
        }
    }

    /// Sign-ins are counted whether or not they are recorded.
    pub(super) fn count(&self, metrics: &Metrics) {
        if self.subtypes.iter().any(|coding| coding["code"] == SIGN_IN) {
            metrics.count_sign_in(self.refusal.is_none());
        }
    }

    /// Looking at the trail adds nothing to it.
    pub(super) fn is_auditable(&self) -> bool {
        self.refusal.is_some() || !matches!(self.entity, Some((Kind::AuditEvent, _)))
    }

    pub(super) fn refusal(&self) -> Option<&'static str> {
        self.refusal
    }

    /// The same event about no resource in particular.
    pub(super) fn in_general(&self) -> Event {
        Event {
            entity: None,
            address: None,
            clinical: None,
            notes: Notes::default(),
            ..self.clone()
        }
    }

    /// Reads of our own types are recorded only on request, and so are writes to Sessions, which
    /// are their own record.
    pub(super) fn is_recorded_by_default(&self) -> bool {
        let is_read = matches!(
            self.interaction,
            Some(Interaction::Read | Interaction::Search)
        );
        self.refusal.is_some()
            || self.clinical.is_some()
            || !is_read && !matches!(self.entity, Some((Kind::Session, _)))
    }
}

fn restful_operation() -> Value {
    coding(EVENT_TYPES, "rest", "RESTful Operation")
}

fn user_authentication() -> Value {
    coding(DICOM, "110114", "User Authentication")
}

/// The entity for a resource, or for its whole type.
pub(super) fn resource_entity(resource_type: &str, id: Option<&str>) -> Value {
    let mut entity = json!({
        "type": coding(ENTITY_TYPES, "2", "System Object"),
        "role": coding(OBJECT_ROLES, "4", "Domain Resource"),
    });
    match id {
        Some(id) => entity["what"] = json!({"resourceType": resource_type, "id": id}),
        None => entity["name"] = resource_type.into(),
    }
    entity
}

pub(super) fn coding(system: &str, code: &str, display: &str) -> Value {
    json!({"system": system, "code": code, "display": display})
}
