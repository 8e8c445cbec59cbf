//! `wardkey import` and `wardkey export`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use encoding_rs::Encoding;
use flate2::Compression;
use flate2::write::GzEncoder;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;

use super::data_file::DataFile;
use super::outcome::{Error, Outcome, Status, counted, table};
use super::sync;
use crate::context::Context;
use crate::directory::Key;
use crate::model::Kind;
use crate::operations::export::{self, ExportError};
use crate::operations::import::{self, Counts, DateOrder, ImportError, Mapping, Progress, Report};
use crate::store::maintenance::{self, Existing};

#[derive(Args)]
pub(super) struct Import {
    /// Gzipped or not; the content tells the format. Rows may refer to those of the other files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Report what would happen, and store nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Store the good rows even if there are bad ones
    #[arg(long)]
    pub skip_bad_rows: bool,
    /// Such as windows-1250 or macintosh [default: Unicode, else windows-1252]
    #[arg(long, value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// Treat the file as the whole staff list of this name: update its people, and deactivate those who are gone
    #[arg(long, value_name = "NAME", value_parser = import::staff::list_name)]
    sync: Option<String>,
    /// What a sync knows people by: employeeNumber, email, userName or id [default: as last time, else employeeNumber]
    #[arg(long, value_name = "FIELD", requires = "sync", value_parser = key)]
    key: Option<Key>,
    /// Sync even if that shuts out over a fifth of the list's people
    #[arg(long, requires = "sync")]
    pub force: bool,
    /// Mail an invitation to each of the file's users who has no way to sign in and no pending one
    #[arg(long)]
    pub invite: bool,
    /// What a column means, as in 'Department=role', or a status, as in 'status:Sabbatical=inactive'
    #[arg(long, value_name = "HEADING=FIELD")]
    map: Vec<String>,
    /// dmy or mdy, for a column of dates such as 03/04/2027 that fit both
    #[arg(long, value_name = "ORDER", value_parser = date_order)]
    dates: Option<DateOrder>,
}

#[derive(Args)]
pub(super) struct Export {
    /// Where to write, readable by its owner alone; gzipped if it ends in .gz [default: standard output]
    file: Option<PathBuf>,
    /// Only these resource types [default: all but Session and AuditEvent]
    #[arg(long = "type", value_name = "TYPES", value_delimiter = ',', value_parser = kind)]
    kinds: Vec<Kind>,
    /// Replace a file of that name
    #[arg(long)]
    force: bool,
}

impl Import {
    pub(super) fn run(self, data_file: DataFile) -> Result<Outcome, Error> {
        // A slip in a name should show before an hour of hashing, and create no data file.
        for file in &self.files {
            let missing = |error| Error::in_file(file, error);
            file.metadata().map_err(missing)?;
        }
        let mut mapping = Mapping::default();
        self.extend(&mut mapping)?;
        if let Some(name) = &self.sync {
            return data_file.with_any(self.dry_run, |cx| sync::run(cx, name, &self));
        }
        let bar = progress_bar();
        let import = import::Import {
            files: &self.files,
            is_dry_run: self.dry_run,
            skips_bad_rows: self.skip_bad_rows,
            encoding: self.encoding,
            lists_users: self.invite,
            mapping: &mapping,
            progress: &|progress| show(&bar, progress),
        };
        let (report, invited) = data_file.with_any(self.dry_run, |cx| {
            let report = import::run(cx, &import)?;
            let invited =
                (self.invite && report.stored).then(|| import::invite(cx, &report.user_ids));
            Ok((report, invited.transpose()?))
        })?;
        let is_refused = !self.skip_bad_rows && !report.bad_rows.is_empty();
        let mut outcome = Outcome::of_lines(self.describe(&report, is_refused), json!(report));
        if let Some(invited) = invited {
            outcome.add_invited(&invited);
        }
        if is_refused {
            outcome.status = Status::Refused;
        }
        Ok(outcome)
    }

    /// Adds what the flags say.
    pub(super) fn extend(&self, mapping: &mut Mapping) -> Result<(), Error> {
        for rule in &self.map {
            let misused = |cause| Error::new(Status::Usage, format!("--map '{rule}': {cause}"));
            mapping.add(rule).map_err(misused)?;
        }
        mapping.key = self.key.unwrap_or(mapping.key);
        mapping.dates = self.dates.or(mapping.dates);
        Ok(())
    }

    fn describe(&self, report: &Report, is_refused: bool) -> Vec<String> {
        let mut lines = Vec::new();
        for note in &report.notes {
            let times = (note.times > 1).then(|| format!(" ({} times)", note.times));
            let (file, line, times) = (&note.file, note.line, times.unwrap_or_default());
            lines.push(format!("{file}:{line}: note: {}{times}", note.message));
        }
        let bad_rows = report.bad_rows.iter();
        lines.extend(bad_rows.map(|it| format!("{}:{}: {}", it.file, it.line, it.message)));
        let bad = counted(report.bad_rows.len(), "bad row");
        if is_refused {
            lines.push(format!(
                "Nothing was stored, because of {bad}. Correct the file, or give --skip-bad-rows."
            ));
            return lines;
        }
        let row = |(kind, counts): (&&str, &Counts)| {
            let [created, updated, unchanged] =
                [counts.created, counts.updated, counts.unchanged].map(|it| it.to_string());
            [kind.to_string(), created, updated, unchanged]
        };
        let rows = report.resources.iter().map(row).collect();
        lines.extend(table(["TYPE", "CREATED", "UPDATED", "UNCHANGED"], rows));
        lines.extend((!report.bad_rows.is_empty()).then(|| format!("Skipped {bad}.")));
        lines.extend(
            self.dry_run
                .then(|| "This was a dry run; nothing was stored.".into()),
        );
        lines
    }
}

impl Outcome {
    pub(super) fn add_invited(&mut self, invited: &import::Invited) {
        self.lines.push(invited.to_string());
        self.json["invited"] = json!(invited);
    }
}

/// It is drawn only on a terminal, and is gone before the result is printed.
pub(super) fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new_spinner().with_style(style);
    bar.with_finish(ProgressFinish::AndClear)
}

fn show(bar: &ProgressBar, progress: Progress) {
    bar.set_message(match progress {
        Progress::Reading { rows } => format!("Checked {rows} rows"),
        Progress::Storing { rows, of } => format!("Storing row {rows} of {of}"),
    });
    bar.inc(1);
}

impl Export {
    pub(super) fn run(self, cx: &Context) -> Result<Outcome, Error> {
        let mut kinds = export::usual_kinds();
        if !self.kinds.is_empty() {
            kinds = Kind::ALL.to_vec();
            kinds.retain(|kind| self.kinds.contains(kind));
        }
        let Some(path) = self.file.filter(|it| it != Path::new("-")) else {
            write_to(cx, &kinds, io::stdout().lock())?;
            return Ok(Outcome::silent());
        };
        let fill = |file: &File| {
            if path.extension().is_none_or(|it| it != "gz") {
                return write_to(cx, &kinds, file);
            }
            let mut packer = GzEncoder::new(file, Compression::default());
            let count = write_to(cx, &kinds, &mut packer)?;
            packer.finish().map_err(ExportError::from)?;
            Ok(count)
        };
        let existing = Existing::replace_if(self.force);
        let count = maintenance::write_private(&cx.settings.server.db, &path, existing, fill)?;
        let file = path.to_string_lossy();
        let line = format!("Exported {} to {file}.", counted(count, "resource"));
        Ok(Outcome::new(
            line,
            json!({"file": file, "resources": count}),
        ))
    }
}

fn write_to(cx: &Context, kinds: &[Kind], out: impl Write) -> Result<u64, Error> {
    let mut out = BufWriter::new(out);
    let count = export::write(cx, kinds, &mut out)?;
    out.flush().map_err(ExportError::from)?;
    Ok(count)
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("write the name of an encoding, such as utf-8, windows-1250 or macintosh")
}

fn key(text: &str) -> Result<Key, &'static str> {
    Key::parse(text).ok_or("write employeeNumber, email, userName or id")
}

fn date_order(text: &str) -> Result<DateOrder, &'static str> {
    DateOrder::parse(text).ok_or("write dmy if the day comes first, or mdy if the month does")
}

fn kind(name: &str) -> Result<Kind, &'static str> {
    Kind::parse(name.trim()).ok_or("write resource types, such as User,Role")
}

impl From<ImportError> for Error {
    fn from(error: ImportError) -> Error {
        match error {
            ImportError::Failure(failure) => failure.into(),
            unreadable => Error::refused(format!("{unreadable}. Nothing was stored")),
        }
    }
}

impl From<ExportError> for Error {
    fn from(error: ExportError) -> Error {
        match error {
            ExportError::Failure(failure) => failure.into(),
            unwritable => Error::failed(unwritable),
        }
    }
}
