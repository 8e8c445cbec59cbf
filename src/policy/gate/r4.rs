//! What FHIR R4 says about its resource types and how each refers to a patient.

use std::collections::HashMap;
use std::sync::LazyLock;

pub(super) struct ResourceType {
    pub in_patient_compartment: bool,
    /// Search parameters that can only name a patient, so a bare id is enough.
    pub patient_params: Vec<&'static str>,
    /// Search parameters of the compartment for which a bare id could be a Group's or a Device's.
    pub reference_params: Vec<&'static str>,
}

static TYPES: LazyLock<HashMap<&str, ResourceType>> = LazyLock::new(|| {
    let lines = include_str!("fhir-r4.tsv").lines();
    lines
        .filter(|l| !l.starts_with('#'))
        .filter_map(row)
        .collect()
});

pub(super) fn resource_type(name: &str) -> Option<&'static ResourceType> {
    TYPES.get(name)
}

fn row(line: &'static str) -> Option<(&'static str, ResourceType)> {
    let names = |cell: &'static str| cell.split(' ').filter(|name| *name != "-").collect();
    let mut cells = line.split('\t');
    let name = cells.next()?;
    let resource_type = ResourceType {
        in_patient_compartment: cells.next()? == "yes",
        patient_params: names(cells.next()?),
        reference_params: names(cells.next()?),
    };
    Some((name, resource_type))
}
