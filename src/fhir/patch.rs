//! Applies a patch here, so that the version that is checked is the very one that is written.

use std::sync::{Mutex, PoisonError};

use serde_json::Value;

use super::json::{Node, Writer};
use super::{Ask, Refusal};
use crate::model::Kind;
use crate::model::patch::Patch;

/// Starts a string that stands for a number, whose digits a `Value` would not keep. FHIR's strings
/// cannot hold it.
const NUMBER: char = '\0';
/// The type for which `model::patch` has no secret fields and no references to respell.
const PLAIN: Kind = Kind::StructureDefinition;
/// The most values and keys in a resource that is patched, and so built as a tree.
const MAX_SIZE: usize = 250_000;
/// A short patch does not show how wide its resource is, so the listener cannot make it take turns.
const SIZE_FOR_A_TURN: usize = 2_000;
static TURN: Mutex<()> = Mutex::new(());

pub fn apply(ask: &Ask, stored: Node, max_bytes: usize) -> Result<String, Refusal> {
    let invalid = |message: &str| Refusal::new(400, message);
    let body = ask
        .body
        .ok_or_else(|| invalid("The request needs a patch"))?;
    if body.has("resourceType", "Parameters") {
        return Err(Refusal::forbidden(
            "FHIRPath Patch is not supported for a token that its scopes limit. Send a JSON Patch",
        ));
    }
    let unwrapped;
    let body = match body
        .text("data")
        .filter(|_| body.has("resourceType", "Binary"))
    {
        Some(data) => {
            let bytes = data_encoding::BASE64.decode(data.as_bytes()).ok();
            let text = bytes
                .and_then(|it| String::from_utf8(it).ok())
                .unwrap_or_default();
            let parsed = super::json::Document::parse(text);
            unwrapped =
                parsed.map_err(|_| invalid("Binary.data must be a JSON Patch in base64"))?;
            unwrapped.root()
        }
        None => body,
    };
    if stored.size() > MAX_SIZE {
        let message = format!("A resource with over {MAX_SIZE} values and keys cannot be patched");
        return Err(Refusal::new(422, message));
    }
    let take_turn = || TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let _turn = (stored.size() > SIZE_FOR_A_TURN).then(take_turn);
    let values = exact(body).zip(exact(stored));
    let (changes, mut resource) =
        values.ok_or_else(|| invalid("A string has a forbidden character"))?;
    let patch = Patch::parse(PLAIN, None, ask.media_type, &changes).map_err(|it| invalid(&it))?;
    let applied = patch.apply(PLAIN, &mut resource, max_bytes);
    applied.map_err(|message| Refusal::new(422, message))?;
    Ok(render(&resource))
}

fn exact(node: Node) -> Option<Value> {
    Some(match node.raw() {
        _ if node.is_object() => {
            let members = node
                .members()
                .map(|(key, value)| Some((key.to_owned(), exact(value)?)));
            Value::Object(members.collect::<Option<_>>()?)
        }
        _ if node.is_list() => node.items().map(exact).collect::<Option<_>>()?,
        _ if node.is_text() => node.as_text().filter(|it| !it.contains(NUMBER))?.into(),
        "null" => Value::Null,
        word @ ("true" | "false") => (word == "true").into(),
        digits => format!("{NUMBER}{digits}").into(),
    })
}

fn render(value: &Value) -> String {
    match value {
        Value::Object(members) => {
            let mut object = Writer::new();
            for (key, value) in members {
                // A patch's path can make any key.
                let quoted = Value::from(key.as_str()).to_string();
                object.raw(&quoted[1..quoted.len() - 1], &render(value));
            }
            object.finish()
        }
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(render)).join(",")),
        Value::String(text) if text.starts_with(NUMBER) => text[1..].to_owned(),
        other => other.to_string(),
    }
}
