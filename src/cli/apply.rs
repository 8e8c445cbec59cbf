//! `wardkey apply`: reads files of resources, loads them, and prints what changes.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use similar::TextDiff;

use super::data_file::DataFile;
use super::outcome::{Error, Outcome, warn};
use crate::model::document::{self, Format};
use crate::resource::load::{self, Change, Effect, Report};

const EFFECTS: [&str; 4] = ["created", "updated", "deleted", "unchanged"];

#[derive(Args)]
pub(super) struct Apply {
    /// Files, or folders whose .json, .yaml and .yml files are read in the order of their names
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print what would change, and store nothing
    #[arg(long)]
    dry_run: bool,
}

impl Apply {
    pub(super) fn run(self, data_file: DataFile) -> Result<Outcome, Error> {
        let (mut documents, mut sources) = (Vec::new(), Vec::new());
        for path in &self.paths {
            for file in files_at(path)? {
                documents.extend(read(&file)?);
                sources.resize(documents.len(), file);
            }
        }
        if documents.is_empty() {
            return Err(Error::refused(
                "there is no JSON or YAML document in these paths",
            ));
        }
        let report = data_file.with_any(self.dry_run, |cx| {
            // The loader would give a busy file as the fault of a resource.
            cx.store.write(|_| Ok::<_, Error>(()))?;
            let outcome = load::apply(cx, documents, self.dry_run);
            outcome.map_err(|cause| Error::refused(with_file_name(cause, &sources)))
        })?;
        report.warning().inspect(|it| warn(it));
        Ok(self.describe(&report))
    }

    fn describe(&self, report: &Report) -> Outcome {
        let mut lines: Vec<String> = report.changes.iter().flat_map(lines_about).collect();
        let total = |effect| {
            let count = report
                .changes
                .iter()
                .filter(|it| effect_of(it) == effect)
                .count();
            format!("{count} {effect}")
        };
        lines.push(EFFECTS.map(total).join(", ") + ".");
        lines.extend(
            self.dry_run
                .then(|| "This was a dry run; nothing was stored.".into()),
        );
        let change = |it: &Change| json!({"resourceType": it.kind.name(), "id": it.id, "effect": effect_of(it)});
        let changes: Value = report.changes.iter().map(change).collect();
        let json = json!({"stored": !self.dry_run, "changes": changes, "skipped": report.skipped});
        Outcome::of_lines(lines, json)
    }
}

/// Hidden entries are passed over: they are an editor's or Git's, or Kubernetes' copies.
fn files_at(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = fs::read_dir(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| Error::in_file(path, error))?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut files = Vec::new();
    for inner in entries.iter().map(fs::DirEntry::path) {
        if inner.is_dir() || format_of(&inner).is_some() {
            files.extend(files_at(&inner)?);
        }
    }
    Ok(files)
}

fn format_of(path: &Path) -> Option<Format> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "json" => Some(Format::Json),
        "yaml" | "yml" => Some(Format::Yaml),
        _ => None,
    }
}

/// A file with another ending, such as a pipe, may be either.
fn read(file: &Path) -> Result<Vec<Value>, Error> {
    let bytes = fs::read(file).map_err(|error| Error::in_file(file, error))?;
    let parse = |format| document::parse_all(&bytes, format);
    let documents = match format_of(file) {
        Some(format) => parse(format),
        None => parse(Format::Json).or_else(|_| parse(Format::Yaml)),
    };
    documents.map_err(|error| Error::in_file(file, error))
}

/// The loader counts documents, where the operator knows files.
fn with_file_name(cause: String, sources: &[PathBuf]) -> String {
    let renamed = || {
        let (number, rest) = cause.strip_prefix("document ")?.split_once(", ")?;
        let index = number.parse::<usize>().ok()?.checked_sub(1)?;
        let file = sources.get(index)?;
        let within = sources.iter().take(index).filter(|it| *it == file).count() + 1;
        Some(format!("{}: document {within}, {rest}", file.display()))
    };
    match sources {
        [only] => format!("{}: {cause}", only.display()),
        _ => renamed().unwrap_or(cause),
    }
}

fn effect_of(change: &Change) -> &'static str {
    match change.effect {
        Effect::Created => "created",
        Effect::Updated { .. } => "updated",
        Effect::Deleted => "deleted",
        Effect::Unchanged => "unchanged",
    }
}

/// A secret field that changes is named, and never shown.
fn lines_about(change: &Change) -> Vec<String> {
    let mut lines = vec![format!(
        "{} {}/{}",
        effect_of(change),
        change.kind,
        change.id
    )];
    match &change.effect {
        Effect::Unchanged => lines.clear(),
        Effect::Created | Effect::Deleted => {}
        Effect::Updated {
            before,
            after,
            secrets,
        } => {
            let [before, after] =
                [before, after].map(|it| document::render(it, Format::Yaml, true));
            let diff = TextDiff::from_lines(&before, &after);
            for operation in diff.grouped_ops(2).iter().flatten() {
                let each = diff.iter_changes(operation);
                lines.extend(each.map(|it| format!("  {} {}", it.tag(), it.value().trim_end())));
            }
            lines.extend(secrets.iter().map(|field| format!("  ~ {field} changes")));
        }
    }
    lines
}
