//! PATCH (RFC 7644 §3.5.2), in the RFC's form and in those that Entra ID and Okta send.

use std::collections::HashSet;
use std::time::Instant;

use serde_json::{Value, json};

use super::filter::Filter;
use super::schema::{self, Attribute, MEMBERS, Path};
use super::{ScimError, TIME_LIMIT, document};
use crate::model::Fields;
use crate::store::scim::ResourceType;

const MOST_OPERATIONS: usize = 1000;

pub struct Patch {
    resource_type: ResourceType,
    operations: Vec<Operation>,
}

struct Operation {
    verb: Verb,
    target: Target,
    /// In the form in which it is stored.
    value: Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verb {
    Add,
    Replace,
    Remove,
}

struct Target {
    parents: Path,
    attribute: &'static Attribute,
    /// Which items of a list are meant, and which part of each.
    filter: Option<Filter>,
    sub: Option<&'static Attribute>,
}

impl Patch {
    pub fn read(resource_type: ResourceType, message: &Value) -> Result<Patch, ScimError> {
        let sent = document::part(message, "Operations").and_then(Value::as_array);
        let lacking = || ScimError::InvalidSyntax("The body needs a list of Operations".into());
        let mut operations = Vec::new();
        for operation in sent.ok_or_else(lacking)? {
            operations.extend(Operation::read(schema::root(resource_type), operation)?);
            if operations.len() > MOST_OPERATIONS {
                let message = format!("The patch has over {MOST_OPERATIONS} operations");
                return Err(ScimError::TooMany(message));
            }
        }
        Ok(Patch {
            resource_type,
            operations,
        })
    }

    /// The whole resource as the patch leaves it.
    pub fn apply(&self, mut resource: Value) -> Result<Value, ScimError> {
        let began = Instant::now();
        for operation in &self.operations {
            if began.elapsed() > TIME_LIMIT {
                let message = "The patch takes too long; send fewer operations at once";
                return Err(ScimError::TooMany(message.into()));
            }
            operation.apply(&mut resource)?;
        }
        document::read(self.resource_type, &resource)
    }

    pub fn touches(&self, name: &str) -> bool {
        self.operations
            .iter()
            .any(|it| it.target.attribute.name == name)
    }

    /// The only members of a group that it can add or remove; `None` if it may remove any.
    pub fn members(&self) -> Option<Vec<&str>> {
        let mut named = Vec::new();
        for operation in self
            .operations
            .iter()
            .filter(|it| it.target.attribute.name == MEMBERS)
        {
            match (&operation.target.filter, operation.verb, &operation.value) {
                (Some(filter), ..) => named.extend(filter.values()?),
                (None, Verb::Add | Verb::Remove, Value::Array(items)) => {
                    named.extend(items.iter().filter_map(|it| it.text("value")))
                }
                _ => return None,
            }
        }
        Some(named)
    }
}

/// What a User's patch, as it was sent, last sets `active` to.
pub fn says_active(message: &Value) -> Option<bool> {
    let root = schema::root(ResourceType::User);
    let operations = document::part(message, "Operations")?.as_array()?;
    operations.iter().rev().find_map(|operation| {
        Verb::of(operation).filter(|it| *it != Verb::Remove)?;
        let value = document::part(operation, "value")?;
        match path_of(root, operation) {
            Some(path) => document::sets_active(path, value),
            None => document::says_active(value),
        }
    })
}

/// `None` if the operation is about the whole resource.
fn path_of<'a>(root: &Attribute, operation: &'a Value) -> Option<&'a str> {
    let path = document::part(operation, "path")?.as_str()?.trim();
    Some(path).filter(|it| !it.is_empty() && !it.eq_ignore_ascii_case(root.name))
}

impl Verb {
    fn of(operation: &Value) -> Option<Verb> {
        let name = document::part(operation, "op")?.as_str()?;
        match name.to_ascii_lowercase().as_str() {
            "add" => Some(Verb::Add),
            "replace" => Some(Verb::Replace),
            "remove" => Some(Verb::Remove),
            _ => None,
        }
    }
}

impl Operation {
    /// One without a path stands for one for each attribute of its value.
    fn read(root: &Attribute, sent: &Value) -> Result<Vec<Operation>, ScimError> {
        let unknown = || ScimError::InvalidSyntax("op must be add, replace or remove".into());
        let verb = Verb::of(sent).ok_or_else(unknown)?;
        match (path_of(root, sent), verb, document::part(sent, "value")) {
            (None, Verb::Remove, _) => Err(ScimError::NoTarget("remove needs a path".into())),
            (Some(path), Verb::Remove, value) | (Some(path), _, value @ Some(_)) => {
                let value = value.unwrap_or(&Value::Null);
                Ok(vec![Operation::new(
                    verb,
                    Target::parse(root, path)?,
                    value,
                )?])
            }
            (None, _, Some(Value::Object(parts))) => {
                // As in a whole resource, what is unknown or read-only is passed over. Okta sends `id`.
                let is_known = |path: &str| root.resolve(path.split('[').next().unwrap_or(path));
                let is_writable = |path: Path| !path.iter().any(|it| it.is_read_only());
                let parts = document::parts_of(root, parts)
                    .into_iter()
                    .filter(|(path, _)| is_known(path).is_some_and(is_writable));
                parts
                    .map(|(path, value)| Operation::new(verb, Target::parse(root, path)?, value))
                    .collect()
            }
            _ => Err(ScimError::InvalidValue(
                "add and replace need a value, which must be an object if there is no path".into(),
            )),
        }
    }

    fn new(verb: Verb, target: Target, sent: &Value) -> Result<Operation, ScimError> {
        let attribute = target.attribute;
        let is_fixed = match verb {
            Verb::Remove => attribute.is_name || attribute.name == MEMBERS && target.sub.is_some(),
            _ => attribute.name == MEMBERS && !target.is_whole(),
        };
        if is_fixed {
            let message = format!("{} cannot be changed in this way", attribute.name);
            return Err(ScimError::Mutability(message));
        }
        let value = match (verb, target.sub, &target.filter) {
            (Verb::Remove, ..) if !(attribute.is_multi_valued && target.is_whole()) => Value::Null,
            (_, Some(sub), _) => json!({sub.name: document::value(sub, sent)?}),
            (_, None, Some(_)) => document::single(attribute, sent)?,
            (_, None, None) => document::value(attribute, sent)?,
        };
        Ok(Operation {
            verb,
            target,
            value,
        })
    }

    fn apply(&self, resource: &mut Value) -> Result<(), ScimError> {
        let Target {
            parents, attribute, ..
        } = &self.target;
        let parent = parents.iter().fold(resource, |it, next| &mut it[next.name]);
        let slot = &mut parent[attribute.name];
        if !attribute.is_multi_valued {
            // What is left of one manager must not describe the next.
            if self.value.at("value").is_some() {
                slot.take();
            }
            json_patch::merge(slot, &self.value);
            return Ok(());
        }
        let mut items = match slot.take() {
            Value::Array(items) => items,
            _ => Vec::new(),
        };
        let was_primary = items.iter().find(|it| document::is_primary(it)).cloned();
        match self.target.is_whole() {
            true => self.change_list(&mut items),
            false => self.change_items(&mut items)?,
        }
        // RFC 7644 §3.5.2: a new primary item takes the mark from the old one.
        if items.iter().filter(|it| document::is_primary(it)).count() > 1
            && let Some(old) = items
                .iter_mut()
                .find(|it| Some(&**it) == was_primary.as_ref())
        {
            old["primary"] = false.into();
        }
        document::check_length(attribute, &items)?;
        *slot = items.into();
        Ok(())
    }

    fn change_list(&self, items: &mut Vec<Value>) {
        let given = self.value.as_array().map_or(&[][..], Vec::as_slice);
        match self.verb {
            Verb::Add => {
                let present: HashSet<&Value> = items.iter().collect();
                let new = Vec::from_iter(given.iter().filter(|it| !present.contains(it)).cloned());
                items.extend(new);
            }
            // Entra ID names the members to remove in the value. By the RFC alone, all would go.
            Verb::Remove if self.value.is_array() => {
                let gone: HashSet<&str> = given.iter().filter_map(|it| it.text("value")).collect();
                items.retain(|it| it.text("value").is_none_or(|it| !gone.contains(it)));
            }
            Verb::Replace | Verb::Remove => *items = given.to_vec(),
        }
    }

    fn change_items(&self, items: &mut Vec<Value>) -> Result<(), ScimError> {
        let Target { filter, sub, .. } = &self.target;
        let is_meant = |item: &Value| filter.as_ref().is_none_or(|it| it.matches(item));
        let change = match (self.verb, sub) {
            // An address without its value is no address.
            (Verb::Remove, Some(sub)) if sub.name != "value" => &json!({sub.name: null}),
            (Verb::Remove, _) => {
                items.retain(|it| !is_meant(it));
                return Ok(());
            }
            _ => &self.value,
        };
        if self.verb != Verb::Remove && !items.iter().any(is_meant) {
            // Entra ID sets `emails[type eq "work"].value` whether or not there is such an item.
            let parts = filter.iter().flat_map(Filter::equalities);
            let new = Value::from_iter(parts.map(|(name, value)| (name, value.clone())));
            if !is_meant(&new) {
                return Err(ScimError::NoTarget(
                    "No item matches the path's filter".into(),
                ));
            }
            items.push(new);
        }
        for item in items.iter_mut().filter(|it| is_meant(it)) {
            if self.verb == Verb::Replace && sub.is_none() {
                item.take();
            }
            json_patch::merge(item, change);
        }
        Ok(())
    }
}

impl Target {
    /// `name.givenName`, or `emails[type eq "work"].value`.
    fn parse(root: &Attribute, text: &str) -> Result<Target, ScimError> {
        let unknown = || ScimError::InvalidPath(format!("The path {text} names no attribute"));
        let (name, selection) = text
            .split_once('[')
            .map_or((text, None), |(a, b)| (a, Some(b)));
        let mut parents = root.resolve(name.trim()).ok_or_else(unknown)?;
        if parents.iter().any(|it| it.is_read_only()) {
            return Err(ScimError::Mutability(format!("{name} is read-only")));
        }
        let mut sub = match parents[..] {
            [list, _] if list.is_multi_valued && selection.is_none() => parents.pop(),
            _ => None,
        };
        let attribute = parents.pop().ok_or_else(unknown)?;
        let mut filter = None;
        if let Some(selection) = selection {
            let parts = selection
                .rsplit_once(']')
                .filter(|_| attribute.is_multi_valued);
            let (condition, rest) = parts.ok_or_else(unknown)?;
            filter = Some(Filter::parse(attribute, condition).map_err(ScimError::InvalidFilter)?);
            if !rest.is_empty() {
                let named = rest.strip_prefix('.').and_then(|it| attribute.sub(it));
                sub = Some(named.ok_or_else(unknown)?);
            }
        }
        Ok(Target {
            parents,
            attribute,
            filter,
            sub,
        })
    }

    fn is_whole(&self) -> bool {
        self.filter.is_none() && self.sub.is_none()
    }
}
