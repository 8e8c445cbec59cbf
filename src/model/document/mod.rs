//! JSON and YAML text, to and from values.
//!
//! A file gives the same value however an editor saved it. Reading is bounded in depth, in width
//! and in alias expansion, and an error names its cause and position but never quotes the text,
//! which may hold passwords.

mod packed;
mod strict;
#[cfg(test)]
pub(super) mod tests;
mod text;
mod width;
mod yaml;

use std::borrow::Cow;
use std::{fmt, io};

use serde::Serialize;
use serde_json::Value;

pub use packed::{Packed, shrunk};
pub use strict::MAX_DEPTH;
use strict::Strict;
pub use text::decode_text;
pub use width::count_values;

/// Indenting can make a deep value sixty times as long.
const MAX_INDENTED_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Yaml,
}

/// Why a text could not be read, and where. Safe to show and to log.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct DocumentError {
    cause: String,
    /// Line and column, counted from 1.
    position: Option<(u64, u64)>,
}

impl DocumentError {
    fn new(cause: impl Into<String>, position: Option<(u64, u64)>) -> DocumentError {
        let cause = cause.into();
        DocumentError { cause, position }
    }
}

impl fmt::Display for DocumentError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)?;
        match self.position {
            Some((line, column)) => write!(f, " at line {line} column {column}"),
            None => Ok(()),
        }
    }
}

/// Reads a text that holds one document. One that is too wide is refused before any of it is built.
pub fn parse(bytes: &[u8], format: Format) -> Result<Value, DocumentError> {
    let text = content(bytes)?;
    if text.len() > width::MAX_VALUES {
        match format {
            Format::Json => width::count_json(&text).map(drop)?,
            Format::Yaml => width::check_yaml(&text)?,
        }
    }
    parse_one(&text, format, width::most_nodes(text.len()))
}

/// The same for a file of the operator's, which may be of any width.
pub fn parse_file(bytes: &[u8], format: Format) -> Result<Value, DocumentError> {
    parse_one(&content(bytes)?, format, usize::MAX)
}

fn parse_one(text: &str, format: Format, yaml_nodes: usize) -> Result<Value, DocumentError> {
    match format {
        Format::Json => serde_json::from_str(text)
            .map(Strict::into_value)
            .map_err(json_error),
        Format::Yaml => yaml::parse(text, yaml_nodes),
    }
}

/// About how many values [`parse`] would build, at a small part of its cost.
pub fn estimate_values(bytes: &[u8], format: Format) -> usize {
    let count = |text: Cow<str>| width::count_json(&text);
    match format {
        Format::Json => decode_text(bytes).and_then(count).unwrap_or(0),
        // With aliases, the shortest text can reach the limit.
        Format::Yaml if bytes.contains(&b'*') && width::has_alias(bytes) => {
            width::most_values(bytes.len())
        }
        Format::Yaml => values_that_fit(bytes.len()),
    }
}

/// About how many values [`parse`] builds from the densest text of this length.
pub fn values_that_fit(length: usize) -> usize {
    (length / 4).min(width::most_values(length))
}

/// Reads YAML documents parted by `---`, skipping empty ones, or JSON values that follow each other.
/// It is for the operator's files, which may be of any width.
pub fn parse_all(bytes: &[u8], format: Format) -> Result<Vec<Value>, DocumentError> {
    let text = content(bytes)?;
    match format {
        Format::Json => serde_json::Deserializer::from_str(&text)
            .into_iter()
            .map(|document| document.map(Strict::into_value).map_err(json_error))
            .collect(),
        Format::Yaml => yaml::parse_all(&text, usize::MAX),
    }
}

/// Writes a text that [`parse`] reads back as `value`. YAML is indented whatever `pretty` says.
pub fn render(value: &Value, format: Format, pretty: bool) -> String {
    render_packed(value, format, pretty)
}

/// The same for a value that may have [`Packed`] parts.
pub fn render_packed(value: &impl Serialize, format: Format, pretty: bool) -> String {
    let mut text = Indented(Vec::new());
    let is_indented = match format {
        Format::Json => pretty && serde_json::to_writer_pretty(&mut text, value).is_ok(),
        Format::Yaml => serde_saphyr::to_io_writer(&mut text, value).is_ok(),
    };
    // Compact JSON is YAML too, so it can stand in for whatever is too long or the emitter refuses.
    let indented = String::from_utf8(text.0).ok().filter(|_| is_indented);
    indented.unwrap_or_else(|| serde_json::to_string(value).expect("a JSON value can be written"))
}

struct Indented(Vec<u8>);

impl io::Write for Indented {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.len() + bytes.len() <= MAX_INDENTED_BYTES {
            true => self.0.write(bytes),
            false => Err(io::ErrorKind::FileTooLarge.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn content(bytes: &[u8]) -> Result<Cow<'_, str>, DocumentError> {
    let text = decode_text(bytes)?;
    if text.trim().is_empty() {
        return Err(DocumentError::new("the document is empty", None));
    }
    Ok(text)
}

/// serde_json's message ends with the position, and quotes nothing when any type is welcome.
fn json_error(error: serde_json::Error) -> DocumentError {
    DocumentError::new(format!("invalid JSON: {error}"), None)
}
