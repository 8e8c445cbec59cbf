//! The routes that read and write resources.

pub mod crud;

use serde_json::Value;

use super::call::Call;
use super::route::Route;
use crate::model::{Resource, fields};
use crate::resource;

pub const TABLES: &[&[Route]] = &[crud::ROUTES];

/// A resource as a reply shows it: in the FHIR or the Aidbox format, with its secrets or masks.
pub fn present(call: &Call, is_fhir: bool, resource: &Resource) -> Value {
    let whole = resource::reveal(&call.cx, resource);
    if !is_fhir {
        return whole;
    }
    let created_at_url = &call.cx.settings.resources.created_at_url;
    fields::to_fhir(resource.kind, whole, created_at_url)
}
