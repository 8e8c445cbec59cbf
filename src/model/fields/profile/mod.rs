//! StructureDefinitions that constrain our types: cardinality, length, and fixed and pattern values.
//!
//! Reading one fails on every constraint that checking would not enforce.

mod element;

use serde_json::Value;

use super::{Fault, Object};
use crate::model::{Fields, Kind};

pub struct Profile {
    pub url: String,
    pub kind: Kind,
    /// The URL of the definition that this one adds to.
    pub base: Option<String>,
    version: Option<String>,
    constraints: Vec<Constraint>,
}

struct Constraint {
    /// Field names of the stored form, below the type's.
    path: Vec<String>,
    demand: Demand,
}

enum Demand {
    Min(u64),
    Max(u64),
    MaxLength(u64),
    Fixed(Value),
    Pattern(Value),
}

impl Profile {
    /// Reads the body of a StructureDefinition.
    pub fn read(definition: &Object) -> Result<Profile, Vec<Fault>> {
        let fault = |path: &str, message: &str| {
            vec![Fault::new(format!("StructureDefinition.{path}"), message)]
        };
        let kind = definition.text("type").and_then(Kind::parse);
        let kind = kind.filter(|kind| *kind != Kind::StructureDefinition);
        let kind =
            kind.ok_or_else(|| fault("type", "must be a type that is stored here, such as User"))?;
        if definition
            .at("derivation")
            .is_some_and(|it| it != "constraint")
        {
            return Err(fault(
                "derivation",
                "must be constraint; a profile cannot add fields",
            ));
        }
        if definition
            .at("baseDefinition")
            .is_some_and(|it| !it.is_string())
        {
            return Err(fault("baseDefinition", "must be a URL"));
        }
        let elements = match definition.at("differential.element") {
            Some(Value::Array(elements)) => elements.as_slice(),
            None if definition
                .at("snapshot")
                .or(definition.at("differential"))
                .is_none() =>
            {
                &[]
            }
            _ => {
                return Err(fault(
                    "differential.element",
                    "must be a list; a snapshot is not read",
                ));
            }
        };
        let (mut constraints, mut faults) = (Vec::new(), Vec::new());
        for (index, element) in elements.iter().enumerate() {
            match element::read(kind, element) {
                Ok(read) => constraints.extend(read),
                Err((key, message)) => {
                    faults.extend(fault(
                        &format!("differential.element[{index}].{key}"),
                        &message,
                    ));
                }
            }
        }
        if !faults.is_empty() {
            return Err(faults);
        }
        let text = |path| definition.text(path).map(str::to_owned);
        Ok(Profile {
            url: text("url").unwrap_or_default(),
            kind,
            base: text("baseDefinition"),
            version: text("version"),
            constraints,
        })
    }

    /// Whether a canonical URL, which may end in `|version`, names this profile.
    pub fn is_named(&self, canonical: &str) -> bool {
        match canonical.split_once('|') {
            Some((url, version)) => url == self.url && self.version.as_deref() == Some(version),
            None => canonical == self.url,
        }
    }

    /// What a resource in the stored form lacks of this profile, not counting its base.
    pub fn check(&self, resource: &Value) -> Vec<Fault> {
        let mut faults = Vec::new();
        for Constraint { path, demand } in &self.constraints {
            visit(resource, self.kind.name(), path, &mut |at, values| {
                if let Some(unmet) = demand.unmet_by(values) {
                    faults.push(Fault::new(at, format!("{unmet} (profile {})", self.url)));
                }
            });
        }
        faults
    }
}

/// Gives `found` the values at `path`, once for each parent that is there (FHIR R4 §5.1.0.6).
fn visit(parent: &Value, at: &str, path: &[String], found: &mut impl FnMut(&str, &[Value])) {
    let [name, rest @ ..] = path else { return };
    let (at, values) = (format!("{at}.{name}"), parent.items(name));
    if rest.is_empty() {
        return found(&at, values);
    }
    let is_list = parent.get(name).is_some_and(Value::is_array);
    for (index, value) in values.iter().enumerate() {
        let position = if is_list {
            format!("[{index}]")
        } else {
            String::new()
        };
        visit(value, &format!("{at}{position}"), rest, found);
    }
}

impl Demand {
    fn unmet_by(&self, values: &[Value]) -> Option<String> {
        let mut present = values.iter().filter(|value| !value.is_null());
        let count = present.clone().count() as u64;
        let is_longer = |value: &Value, limit: u64| {
            value
                .as_str()
                .is_some_and(|text| text.chars().count() as u64 > limit)
        };
        Some(match self {
            Demand::Min(1) if count == 0 => "is required".into(),
            Demand::Min(min) if count < *min => format!("must have at least {min} items"),
            Demand::Max(0) if count > 0 => "is not allowed".into(),
            Demand::Max(max) if count > *max => format!("must have no more items than {max}"),
            Demand::MaxLength(limit) if present.any(|it| is_longer(it, *limit)) => {
                format!("must be at most {limit} characters long")
            }
            Demand::Fixed(fixed) if present.any(|it| it != fixed) => format!("must be {fixed}"),
            Demand::Pattern(pattern) if present.any(|it| !contains(it, pattern)) => {
                format!("must match {pattern}")
            }
            _ => return None,
        })
    }
}

/// Whether `value` has all that `pattern` has. Each item of a list must match some item.
fn contains(value: &Value, pattern: &Value) -> bool {
    match (value, pattern) {
        (Value::Object(value), Value::Object(pattern)) => (pattern.iter())
            .all(|(key, wanted)| value.get(key).is_some_and(|it| contains(it, wanted))),
        (Value::Array(items), Value::Array(pattern)) => {
            (pattern.iter()).all(|wanted| items.iter().any(|it| contains(it, wanted)))
        }
        _ => value == pattern,
    }
}
