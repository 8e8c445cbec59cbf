//! What a caller may do with the upstream's resources, once a policy has admitted the request.
//!
//! Every caller's rights are written as SMART scopes, so that one check serves them all. A caller
//! whom no scope binds has `system/*.cruds`, and is limited by policies alone.

use super::gate::{FhirRoute, Interaction, PatientContext, ScopeDenial, needs};
use super::smart::{Claims, Uncovered};
use crate::model::Fields;
use crate::model::caller::{Caller, Credential};
use crate::model::scope::{Level, Permission, ResourceScope, ResourceScopes};
use crate::model::session::PICKED;

const UNBOUND: &str = "system/*.cruds";

pub struct Rights {
    scopes: ResourceScopes,
    /// Whom the `patient/` scopes are about.
    pub patient: PatientContext,
    own_record: Option<(String, String)>,
    /// Some scope is the user's to lend, so the user must have the right too.
    pub(super) is_lent: bool,
}

impl Rights {
    /// All that the token claims. It is still to be asked whether the user can lend it.
    pub(super) fn claimed(caller: &Caller) -> Result<Rights, Uncovered> {
        Rights::of(caller, true)
    }

    /// What is left if the user may not make the request without the app.
    pub(super) fn without_lent(caller: &Caller) -> Result<Rights, Uncovered> {
        Rights::of(caller, false)
    }

    /// The patients whom the token is about, by its launch or because its user is one.
    pub fn patient_of(caller: &Caller) -> PatientContext {
        Rights::claimed(caller).map_or_else(|_| Default::default(), |it| it.patient)
    }

    fn of(caller: &Caller, keeps_lent: bool) -> Result<Rights, Uncovered> {
        let claims = Claims::of(caller);
        // The `smart-on-fhir` engine admits by scopes without `atv`, so those must bind too.
        // So do those that a refresh has left out, or the narrower token would be the wider one.
        let had_scopes = (caller.session.as_ref())
            .is_some_and(|it| !ResourceScopes::parse(it.scopes()).is_ok_and(|it| it.is_empty()));
        let is_bound = claims.is_binding || claims.has_fhir_scopes()? || had_scopes;
        let own = own_patient(caller);
        let patient = match &own {
            Some(id) if !claims.patient().allows_only(id) => return Err(Uncovered::OtherPatient),
            Some(id) => PatientContext::from_claim(&id.as_str().into()),
            None => claims.patient(),
        };
        let held = match is_bound {
            true => claims.scopes.as_slice(),
            false => &[UNBOUND],
        };
        // A `fhirUser` that is an address may be on another server, where the id is somebody else's.
        let is_named = !claims.patient().is_empty()
            || (caller.user.as_ref()).is_some_and(|it| it.patient_id().is_some());
        let (mut kept, mut is_lent) = (Vec::new(), false);
        for scope in held {
            let (lends, rest) = match scope.split_once('/') {
                Some(("patient", _)) if patient.is_empty() => continue,
                Some(("patient", rest)) => (is_picked(caller) || !is_named, rest),
                Some(("user", rest)) => (true, rest),
                Some(("system", rest)) => (is_bound && caller.user.is_some(), rest),
                _ => continue,
            };
            is_lent |= lends;
            if keeps_lent || !lends {
                kept.push(match own {
                    Some(_) => format!("patient/{rest}"),
                    None => (*scope).to_owned(),
                });
            }
        }
        Ok(Rights {
            scopes: ResourceScopes::parse(kept.iter().map(String::as_str))?,
            own_record: claims.own_record.map(|(kind, id)| (kind.into(), id.into())),
            patient,
            is_lent,
        })
    }

    pub fn permitting(
        &self,
        resource_type: &str,
        permission: Permission,
    ) -> impl Iterator<Item = &ResourceScope> {
        self.scopes.permitting(resource_type, permission)
    }

    /// Whether the caller has `permission` on every resource of a type, or of all types for `*`.
    pub fn is_unconfined(&self, resource_type: &str, permission: Permission) -> bool {
        let mut scopes = self.permitting(resource_type, permission);
        scopes.any(ResourceScope::is_unconfined)
    }

    /// Whether the caller has `permission` on a type for the token's patient at most.
    pub fn is_for_patient(&self, resource_type: &str, permission: Permission) -> bool {
        let mut scopes = self.permitting(resource_type, permission);
        scopes.all(|it| it.level == Level::Patient)
    }

    /// Whether this is the user's `fhirUser`, and the token has that scope.
    pub fn is_own_record(&self, resource_type: &str, id: &str) -> bool {
        let own = self.own_record.as_ref();
        own.is_some_and(|it| it.0 == resource_type && it.1 == id)
    }

    /// Whether some scope could cover the request. What it reads or writes is checked later.
    pub(super) fn cover(&self, route: Option<FhirRoute>, method: &str) -> Result<(), Uncovered> {
        let route = route.ok_or(ScopeDenial::NotFhir)?;
        let (permissions, resource_type) = match route.interaction {
            // Each entry is a request of its own.
            Interaction::Transaction => return Ok(()),
            Interaction::Read
                if (route.resource_type.zip(route.id))
                    .is_some_and(|(kind, id)| self.is_own_record(kind, id)) =>
            {
                return Ok(());
            }
            Interaction::Operation if route.resource_type == Some("Patient") => {
                (&[Permission::Read][..], "Patient")
            }
            _ => needs(&route, method),
        };
        let lacks = |it: &&Permission| self.permitting(resource_type, **it).next().is_none();
        match permissions.iter().find(lacks) {
            Some(&lacking) => Err(ScopeDenial::NoScope(lacking, resource_type.into()).into()),
            None => Ok(()),
        }
    }
}

pub(super) fn is_picked(caller: &Caller) -> bool {
    let launch = caller.session.as_ref().and_then(|it| it.launch());
    launch.is_some_and(|it| it.flag(PICKED) == Some(true))
}

/// The patient that a token's user is. A browser's own sign-in is no app, and is not confined.
fn own_patient(caller: &Caller) -> Option<String> {
    if caller.credential == Credential::Cookie {
        return None;
    }
    let user = caller.user.as_ref();
    let foreign = [&caller.introspection, &caller.jwt].into_iter().flatten();
    let mut addresses = (user.and_then(|it| it.fhir_user_uri()).into_iter())
        .chain(foreign.filter_map(|claims| claims.text("fhirUser")));
    let by_address = addresses.find_map(|it| it.rsplit_once("Patient/")?.1.split('/').next());
    let id = user.and_then(|it| it.patient_id()).or(by_address);
    id.map(str::to_owned)
}

/// The same user at a browser, with no app and no scopes.
pub(super) fn without_app(caller: &Caller) -> Caller {
    let user = caller.user.clone();
    if caller.credential != Credential::Foreign {
        let credential = Credential::Cookie;
        return Caller {
            credential,
            user,
            ..Caller::default()
        };
    }
    // Policies know such a user by the token's other claims.
    let of_user = |claims: &Option<serde_json::Value>| {
        let mut claims = claims.as_ref()?.as_object()?.clone();
        claims.retain(|key, _| !matches!(&**key, "scope" | "scp" | "atv" | "azp" | "client_id"));
        Some(claims.into())
    };
    Caller {
        credential: Credential::Foreign,
        user,
        jwt: of_user(&caller.jwt),
        introspection: of_user(&caller.introspection),
        is_audience_checked: caller.is_audience_checked,
        ..Caller::default()
    }
}
