//! Checks the `$ref`s and `$data`s of a schema before the library compiles it.
//!
//! A schema may not refer back to itself and must stay small when expanded, so the time that
//! validation takes is proportional to the size of the request.

use std::ptr;

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};

use crate::policy::Flaw;

/// Levels of subschemas, with every `$ref` expanded.
const DEPTH_LIMIT: usize = 64;
/// Subschemas, with every `$ref` expanded.
const SIZE_LIMIT: usize = 10_000;

/// Returns the pointers of the schema's `$data`s.
pub(super) fn check(schema: &Value) -> Result<Vec<String>, Flaw> {
    let mut walk = Walk {
        root: schema,
        open: Vec::new(),
        visited: 0,
        data_pointers: Vec::new(),
    };
    walk.visit(schema)?;
    walk.data_pointers.sort();
    walk.data_pointers.dedup();
    Ok(walk.data_pointers)
}

/// The pointer of a well-formed `{"$data": "#/user/id"}`.
pub(super) fn data_pointer(value: &Value) -> Option<&str> {
    let only = value.as_object().filter(|entries| entries.len() == 1)?;
    let pointer = only.get("$data")?.as_str()?;
    pointer.starts_with("#/").then_some(pointer)
}

/// Follows a JSON Pointer in its URI fragment form (RFC 6901 §6).
pub(super) fn resolve<'a>(root: &'a Value, fragment: &str) -> Option<&'a Value> {
    let pointer = percent_decode_str(fragment.strip_prefix('#')?);
    root.pointer(&pointer.decode_utf8().ok()?)
}

struct Walk<'a> {
    root: &'a Value,
    /// The subschemas from the root to the current one.
    open: Vec<&'a Value>,
    visited: usize,
    data_pointers: Vec<String>,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, schema: &'a Value) -> Result<(), Flaw> {
        let Value::Object(keywords) = schema else {
            return Ok(());
        };
        if self.open.iter().any(|open| ptr::eq(*open, schema)) {
            return Err(Flaw::new("refers to itself"));
        }
        self.visited += 1;
        if self.visited > SIZE_LIMIT || self.open.len() > DEPTH_LIMIT {
            return Err(Flaw::new(format!(
                "expands to over {SIZE_LIMIT} subschemas or {DEPTH_LIMIT} levels"
            )));
        }
        self.open.push(schema);
        for (keyword, argument) in keywords {
            self.keyword(keywords, keyword, argument)
                .map_err(|flaw| flaw.under(keyword))?;
        }
        self.open.pop();
        Ok(())
    }

    fn keyword(
        &mut self,
        siblings: &Map<String, Value>,
        keyword: &str,
        argument: &'a Value,
    ) -> Result<(), Flaw> {
        match keyword {
            "$ref" => self.reference(argument),
            "$id" | "$schema" if self.open.len() > 1 && changes_base(argument) => {
                Err(Flaw::new("is allowed only at the root of the schema"))
            }
            "constant" if siblings.contains_key("$ref") => {
                Err(Flaw::new("would be ignored beside $ref; use allOf"))
            }
            "const" | "constant" => self.constant(argument),
            "enum" if mentions_data(argument) => Err(misplaced_data()),
            "$data" => Err(misplaced_data()),
            "allOf"
            | "anyOf"
            | "oneOf"
            | "not"
            | "if"
            | "then"
            | "else"
            | "items"
            | "additionalItems"
            | "contains"
            | "additionalProperties"
            | "propertyNames" => self.one_or_list(argument),
            "properties" | "patternProperties" | "dependencies" | "definitions" => {
                self.named(argument)
            }
            _ => Ok(()),
        }
    }

    fn reference(&mut self, target: &Value) -> Result<(), Flaw> {
        let found = target.as_str().and_then(|text| resolve(self.root, text));
        let schema = found.ok_or_else(|| {
            Flaw::new(format!(
                "{target} is not a pointer into this schema, such as \"#/definitions/name\""
            ))
        })?;
        self.visit(schema)
    }

    fn constant(&mut self, argument: &Value) -> Result<(), Flaw> {
        match data_pointer(argument) {
            Some(pointer) => self.data_pointers.push(pointer.to_owned()),
            None if mentions_data(argument) => return Err(misplaced_data()),
            None => {}
        }
        Ok(())
    }

    fn one_or_list(&mut self, argument: &'a Value) -> Result<(), Flaw> {
        let Value::Array(schemas) = argument else {
            return self.visit(argument);
        };
        schemas
            .iter()
            .enumerate()
            .try_for_each(|(index, schema)| self.visit(schema).map_err(|f| f.under(index)))
    }

    fn named(&mut self, argument: &'a Value) -> Result<(), Flaw> {
        let mut schemas = argument.as_object().into_iter().flatten();
        schemas.try_for_each(|(name, schema)| self.visit(schema).map_err(|f| f.under(name)))
    }
}

/// A nested `$id` or `$schema` would make the library read a `$ref` differently from this walk.
fn changes_base(argument: &Value) -> bool {
    argument.as_str().is_some_and(|uri| !uri.starts_with('#'))
}

fn mentions_data(value: &Value) -> bool {
    match value {
        Value::Object(map) => map.contains_key("$data") || map.values().any(mentions_data),
        Value::Array(items) => items.iter().any(mentions_data),
        _ => false,
    }
}

fn misplaced_data() -> Flaw {
    Flaw::new(r##"$data works only as a whole const, as in {"const": {"$data": "#/user/id"}}"##)
}
