//! How a command ends: what it prints for a person or for a script, and its exit code.
//!
//! Results go to standard output and everything else to standard error. Text that users have
//! written cannot steer the terminal.

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use serde_json::{Value, json};

use crate::failure::Failure;
use crate::resource::ResourceError;
use crate::store::OpenError;
use crate::store::maintenance::FileError;

#[derive(Clone, Copy)]
pub(super) enum Status {
    Done = 0,
    Failed = 1,
    Usage = 2,
    Refused = 3,
    Busy = 4,
    Findings = 5,
}

pub(super) struct Outcome {
    pub lines: Vec<String>,
    pub json: Value,
    pub status: Status,
}

pub(super) struct Error {
    status: Status,
    message: String,
}

impl Outcome {
    pub(super) fn new(line: impl Into<String>, json: Value) -> Outcome {
        Outcome::of_lines(vec![line.into()], json)
    }

    pub(super) fn of_lines(lines: Vec<String>, json: Value) -> Outcome {
        let status = Status::Done;
        Outcome {
            lines,
            json,
            status,
        }
    }

    /// Of a command that has written its output itself.
    pub(super) fn silent() -> Outcome {
        Outcome::of_lines(Vec::new(), Value::Null)
    }

    pub(super) fn report(self, as_json: bool) -> ExitCode {
        let mut out = io::stdout().lock();
        let written = match (as_json, &self.json) {
            (true, Value::Null) => Ok(()),
            (true, json) => writeln!(out, "{json:#}"),
            (false, _) => (self.lines.iter()).try_for_each(|it| writeln!(out, "{}", harmless(it))),
        };
        match written {
            // A reader such as `head` may leave once it has seen enough.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Error::failed(format!("cannot print the result: {error}")).report(false)
            }
            _ => ExitCode::from(self.status as u8),
        }
    }
}

impl Error {
    pub(super) fn new(status: Status, message: impl ToString) -> Error {
        let message = message.to_string();
        Error { status, message }
    }

    pub(super) fn failed(message: impl ToString) -> Error {
        Error::new(Status::Failed, message)
    }

    pub(super) fn refused(message: impl ToString) -> Error {
        Error::new(Status::Refused, message)
    }

    /// A file that the operator has named cannot be used.
    pub(super) fn in_file(path: &Path, cause: impl ToString) -> Error {
        Error::refused(format!("{}: {}", path.display(), cause.to_string()))
    }

    pub(super) fn report(self, as_json: bool) -> ExitCode {
        warn(&self.message);
        let mut outcome = Outcome::of_lines(Vec::new(), json!({"error": self.message}));
        outcome.status = self.status;
        outcome.report(as_json)
    }
}

pub(super) fn warn(line: &str) {
    // There is nowhere left to say that this failed.
    let _ = writeln!(io::stderr(), "wardkey: {}", harmless(line));
}

/// Lines up rows under their headings.
pub(super) fn table<const N: usize>(headings: [&str; N], rows: Vec<[String; N]>) -> Vec<String> {
    let all = [headings.map(str::to_owned)].into_iter().chain(rows);
    let rows: Vec<[String; N]> = all.map(|row| row.map(|cell| harmless(&cell))).collect();
    let width_of = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width_of(column).unwrap_or(0).min(60));
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths);
        let padded: String = cells
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect();
        padded.trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// `1 row`, `2 rows`.
pub(super) fn counted(count: impl ToString, noun: &str) -> String {
    match count.to_string().as_str() {
        "1" => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

fn harmless(text: &str) -> String {
    let is_steering =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(is_steering, "\u{fffd}")
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        match failure {
            Failure::Unavailable(_) => Error::new(Status::Busy, failure.to_string()),
            failure => Error::failed(failure),
        }
    }
}

impl From<ResourceError> for Error {
    fn from(error: ResourceError) -> Error {
        match error {
            ResourceError::Failure(failure) => failure.into(),
            refusal => Error::refused(refusal),
        }
    }
}

impl From<OpenError> for Error {
    fn from(error: OpenError) -> Error {
        let status = if error.is_in_use() {
            Status::Busy
        } else {
            Status::Failed
        };
        Error::new(status, error)
    }
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Error {
        match error {
            _ if error.is_in_use() => {
                Error::new(Status::Busy, format!("{error}; stop the server first"))
            }
            _ if error.is_taken() => Error::refused(format!("{error}; give --force to replace it")),
            _ => Error::failed(error),
        }
    }
}
