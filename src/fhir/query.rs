//! The parameters that a caller with limits may send. A parameter that looks into other resources
//! would let it learn about them from which of its own are found, so only known ones pass.

use super::{Ask, Front, Refusal};
use crate::model::params;
use crate::model::scope::Permission;
use crate::policy::gate::{Interaction, is_word, r4};

/// Some servers drop the parameters past a limit of their own.
const MAX_PARAMETERS: usize = 100;
const MAX_COUNT: u32 = 1000;
/// They are about our reply, or about nothing.
const OURS: [&str; 3] = ["_format", "_pretty", "_"];

pub type Pairs = Vec<(String, String)>;

/// The request's parameters, without those that the upstream has no use for.
pub fn forwarded<'a>(ask: &'a Ask) -> impl Iterator<Item = &'a (String, String)> {
    (ask.line.query.iter()).filter(|(name, _)| !OURS.contains(&name.as_str()))
}

pub fn has_includes(ask: &Ask) -> bool {
    let is_include = |name: &str| name.starts_with("_include") || name.starts_with("_revinclude");
    ask.route.interaction == Interaction::Operation || forwarded(ask).any(|it| is_include(&it.0))
}

/// Whether the reply's resources may lack elements.
pub fn is_trimmed(ask: &Ask) -> bool {
    forwarded(ask).any(|(name, _)| name.starts_with("_elements") || name.starts_with("_summary"))
}

/// Whether the search has terms that could be aimed at a record that the caller may not see.
pub fn can_single_out(ask: &Ask, permission: Permission) -> bool {
    let patient = &ask.rights.patient;
    let is_term = |(name, value): &(String, String)| {
        let bare = name.split(':').next().unwrap_or_default();
        let is_own = matches!(name.as_str(), "patient" | "subject")
            && (patient.has_id(value) || patient.has_reference(value));
        !(is_own
            || matches!(
                bare,
                "_count" | "_total" | "_sort" | "_include" | "_revinclude"
            ))
    };
    let is_of_other = (ask.route.compartment).is_some_and(|(_, id)| !patient.has_id(id));
    ask.route.id.is_none()
        && !ask.rights.is_unconfined(ask.resource_type(), permission)
        && (is_of_other || forwarded(ask).any(is_term))
}

/// `permission` is the one that the request needs on its own type.
pub fn checked(ask: &Ask, permission: Permission) -> Result<Pairs, Refusal> {
    if ask.line.query.len() > MAX_PARAMETERS {
        return Err(Refusal::new(
            400,
            format!("A request may have at most {MAX_PARAMETERS} parameters"),
        ));
    }
    // No resource needs a look then, so parts may be missing from it, and counts tell nothing.
    let sees_all = ask.rights.is_unconfined(ask.resource_type(), permission) && !has_includes(ask);
    let is_query = !matches!(
        ask.route.interaction,
        Interaction::Read | Interaction::VersionRead
    );
    let mut pairs = Pairs::new();
    for (name, value) in forwarded(ask) {
        let (bare, modifier) = name.split_once(':').unwrap_or((name, "none"));
        let mut value = value.clone();
        let is_allowed = match bare {
            _ if !is_word(modifier) => false,
            "_summary" if value == "false" => continue,
            "_elements" | "_summary" | "_offset" | "_page" => sees_all,
            _ if !is_query => false,
            "_include" | "_revinclude" | "_type" => ask.is_safe(),
            "_count" => value.parse::<u32>().is_ok_and(|count| {
                value = count.min(MAX_COUNT).to_string();
                count > 0 || sees_all
            }),
            "_sort" => value
                .split(',')
                .all(|it| is_word(it.trim_start_matches(['-', '_']))),
            "_id" | "_lastUpdated" | "_tag" | "_profile" | "_security" | "_source" | "_text"
            | "_content" | "_total" | "_since" | "_at" => true,
            _ => is_word(bare),
        };
        if !is_allowed {
            return Err(Refusal::forbidden(format_args!(
                "the parameter {name}, or this value of it, is not supported for a token that \
                 its scopes limit, because the reply could not be checked"
            )));
        }
        pairs.push((name.clone(), value));
    }
    Ok(pairs)
}

/// Asks the upstream for no more than the caller may see.
pub fn narrow(ask: &Ask, pairs: &mut Pairs) -> Result<(), Refusal> {
    let (name, rights) = (ask.resource_type(), &ask.rights);
    let mut scopes = rights.permitting(name, Permission::Search);
    if let (Some(only), None) = (scopes.next(), scopes.next()) {
        let missing = Vec::from_iter(only.query.iter().filter(|it| !pairs.contains(it)).cloned());
        pairs.extend(missing);
    }
    if !rights.is_for_patient(name, Permission::Search) {
        return Ok(());
    }
    let definition = r4::resource_type(name).filter(|_| !matches!(name, "Binary" | "Bundle"));
    let definition = definition.ok_or_else(|| {
        Refusal::forbidden(format_args!(
            "a search of {name} cannot be confined to a patient"
        ))
    })?;
    let mut names = definition
        .patient_params
        .iter()
        .chain(&definition.reference_params);
    let patient = &rights.patient;
    // Not every server takes a bare id.
    for (name, value) in pairs.iter_mut() {
        if definition.patient_params.contains(&name.as_str()) && patient.has_id(value) {
            value.insert_str(0, "Patient/");
        }
    }
    let pins = |(name, value): &(String, String)| {
        names.clone().any(|it| it == name) && patient.has_reference(value)
    };
    let pin = match name {
        "Patient" => Some(("_id", patient.ids().join(","))),
        _ if pairs.iter().any(pins) => None,
        _ => (names.next()).map(|it| (*it, Vec::from_iter(patient.references()).join(","))),
    };
    let pin = pin.map(|(name, value)| (name.to_owned(), value));
    pairs.extend(pin.filter(|it| !pairs.contains(it)));
    Ok(())
}

impl Front<'_> {
    /// Everything is encoded anew, so that no server splits it otherwise than the policies did.
    pub(super) fn encode<'p>(
        &self,
        pairs: impl IntoIterator<Item = &'p (String, String)>,
    ) -> String {
        let inward = |value: &String| self.upstream.addresses.inward(value.clone());
        let pairs = Vec::from_iter(pairs.into_iter().map(|(name, value)| (name, inward(value))));
        params::encode(
            pairs
                .iter()
                .map(|(name, value)| (name.as_str(), value.as_str())),
        )
    }
}
