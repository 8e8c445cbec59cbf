//! A provider as a form, and the changes that a sent form makes to it.

use serde_json::{Value, json};

use super::settings::*;
use super::sorts::Sort;
use crate::model::{Fields, Object};
use crate::web::console::edit::Changes;
use crate::web::console::parts::{Field, Form, lists};
use crate::web::console::roles::Spelling;

/// What stands before and after the tenant in Entra ID's issuer.
const ENTRA: (&str, &str) = ("https://login.microsoftonline.com/", "/v2.0");

pub fn tenant_of(provider: &impl Fields) -> Option<&str> {
    let rest = provider.text("base_url")?.strip_prefix(ENTRA.0)?;
    rest.strip_suffix(ENTRA.1)
}

/// A provider that was written in YAML may do without what the form would ask of a new one.
pub fn form(sort: &Sort, provider: &impl Fields, is_new: bool) -> Form {
    let field = |(heading, setting): (&'static str, Setting)| {
        let field = Field::text(setting.path, setting.label).hint(setting.hint);
        let field = field.under(heading).holding(shown(setting, provider));
        match setting.shape {
            Shape::Required | Shape::Tenant if is_new || provider.at(setting.path).is_some() => {
                field.required()
            }
            Shape::Secret if is_new => field.of_type("password").required(),
            Shape::Secret => field.of_type("password"),
            Shape::Tick => field.tick(),
            Shape::Map => field.lines(),
            _ => field,
        }
    };
    Form::new(settings(sort).map(field))
}

/// The merge patch that makes `provider` what the form says. What cannot be read is marked.
pub fn changes(sort: &Sort, provider: &impl Fields, form: &mut Form, spelling: &Spelling) -> Value {
    let mut changes = Changes::to(provider);
    for (_, setting) in settings(sort) {
        let (path, typed) = (setting.path, form.get(setting.path).map(str::to_owned));
        match (setting.shape, typed) {
            (Shape::Tick, typed) => changes.set_flag(path, typed.is_some()),
            (_, typed) if typed.as_deref().unwrap_or_default() == shown(setting, provider) => {}
            (_, None) => changes.set(path, Value::Null),
            (shape, Some(text)) => match read(shape, &text, provider.at(path)) {
                Ok(value) => changes.set(path, value),
                Err(fault) => form.refuse(path, &fault),
            },
        }
    }
    let patch = changes.patch();
    if let Some(map) = patch.at(MAP.path) {
        spelling.check_map(form, MAP.path, map, provider.at(MAP.path));
    }
    patch
}

/// Each with the heading that it starts, if any.
fn settings(sort: &Sort) -> impl Iterator<Item = (&'static str, Setting)> {
    let first = [&[TITLE], sort.connection, &[SCOPES, ACTIVE]].concat();
    let rest = [
        ("Roles from groups", CLAIM),
        ("", MAP),
        ("Link to users who exist already", SOURCE),
        ("", ID_CLAIM),
        ("", NUMBER),
        ("", DOMAINS),
        ("", OWN),
    ];
    first.into_iter().map(|it| ("", it)).chain(rest)
}

fn shown(setting: Setting, provider: &impl Fields) -> String {
    let path = setting.path;
    match setting.shape {
        Shape::Text | Shape::Required => provider.text(path).unwrap_or_default().into(),
        Shape::Tenant => tenant_of(provider).unwrap_or_default().into(),
        Shape::Words => Vec::from_iter(provider.texts(path)).join(" "),
        Shape::Tick if provider.flag(path) == Some(true) => "on".into(),
        Shape::Tick | Shape::Secret => String::new(),
        Shape::Map => {
            let entries = provider.at(path).and_then(Value::as_object);
            let line = |(group, role): (&String, &Value)| {
                format!("{group} = {}", role.as_str().unwrap_or_default())
            };
            Vec::from_iter(entries.into_iter().flatten().map(line)).join("\n")
        }
    }
}

fn read(shape: Shape, text: &str, stored: Option<&Value>) -> Result<Value, String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.');
    match shape {
        Shape::Tenant if text.chars().all(is_plain) => Ok(json!([ENTRA.0, text, ENTRA.1].concat())),
        Shape::Tenant => Err("Give only the tenant's ID or name, without https://".into()),
        Shape::Words => Ok(json!(lists::words(text))),
        Shape::Map => map_patch(text, stored),
        _ => Ok(text.into()),
    }
}

/// A group's name may hold `=`, as a distinguished name does.
fn map_patch(text: &str, stored: Option<&Value>) -> Result<Value, String> {
    let earlier = stored.and_then(Value::as_object).into_iter().flatten();
    let mut patch: Object = earlier
        .map(|(group, _)| (group.clone(), Value::Null))
        .collect();
    for (number, line) in (1..)
        .zip(text.lines())
        .filter(|(_, it)| !it.trim().is_empty())
    {
        let parts = line
            .rsplit_once('=')
            .map(|(group, role)| (group.trim(), role.trim()));
        let Some((group, role)) =
            parts.filter(|(group, role)| !group.is_empty() && !role.is_empty())
        else {
            return Err(format!(
                "Write line {number} as a group, an equals sign and a role"
            ));
        };
        if group.contains(" = ") && group.contains([',', ';']) {
            return Err(format!(
                "Put each group of line {number} on a line of its own"
            ));
        }
        if patch
            .insert(group.into(), role.into())
            .is_some_and(|it| !it.is_null())
        {
            return Err(format!(
                "Line {number} names a group again. A group gives one role"
            ));
        }
    }
    Ok(patch.into())
}
