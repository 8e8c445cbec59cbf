//! `wardkey audit`: checking the trail, and checkpoints to check it against.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::Subcommand;
use encoding_rs_io::DecodeReaderBytes;
use serde_json::json;

use super::data_file::DataFile;
use super::outcome::{Error, Outcome, Status, counted};
use crate::audit::{self, Checkpoints, checkpoint};
use crate::context::Context;
use crate::crypto::jwt::VerifyingKey;
use crate::operations::serving;

const LARGEST_KEY_SET: u64 = 1 << 20;

#[derive(Subcommand)]
pub(super) enum Action {
    /// Check that no event was changed, removed or inserted
    Verify {
        /// A file with checkpoints anywhere in its text, such as a log; - is standard input
        #[arg(long = "checkpoint", value_name = "FILE")]
        checkpoints: Vec<PathBuf>,
        /// A copy of /.well-known/jwks.json that you have kept; only its keys may sign the checkpoints
        #[arg(long, value_name = "FILE", requires = "checkpoints")]
        public_keys: Vec<PathBuf>,
    },
    /// Print a signed statement of where the trail stands, to be kept on another machine
    Checkpoint,
}

pub(super) fn run(file: DataFile, action: Action) -> Result<Outcome, Error> {
    match action {
        Action::Verify {
            checkpoints,
            public_keys,
        } => {
            let checkpoints = read_checkpoints(&checkpoints, &public_keys)?;
            file.inspect(|cx| verify(cx, &checkpoints))
        }
        Action::Checkpoint => file.inspect(|cx| issue(cx)),
    }
}

fn verify(cx: &Context, checkpoints: &Checkpoints) -> Result<Outcome, Error> {
    let report = audit::verify(cx, checkpoints)?;
    let mut lines = vec![report.summary()];
    lines.extend(report.faults.iter().map(|it| format!("  {}", it.what)));
    if report.unlisted_faults > 0 {
        lines.push(format!(
            "  And {}.",
            counted(report.unlisted_faults, "further fault")
        ));
    }
    lines.extend(report.notes.iter().cloned());
    let mut outcome = Outcome::of_lines(lines, json!(report));
    if !report.is_whole() {
        outcome.status = Status::Findings;
    }
    Ok(outcome)
}

fn issue(cx: &Context) -> Result<Outcome, Error> {
    // A key that was made now would be published beside the server's own.
    if !serving::recall(&cx.store)?.is_some_and(|it| it.has_own_key) {
        cx.keyring.ensure_key(&cx.store, cx.now)?;
    } else if cx.keyring.list(&cx.store)?.is_empty() {
        let advice =
            "the server signs with the key in BOX_SECURITY_AUTH_KEYS_PRIVATE; set it here too";
        return Err(Error::new(Status::Usage, advice));
    }
    let forged = "an end of the audit trail has been tampered with; run `wardkey audit verify`";
    let issued = checkpoint::issue(cx)?.ok_or_else(|| Error::new(Status::Findings, forged))?;
    let json = json!({"event": issued.event, "checkpoint": issued.token});
    Ok(Outcome::new(issued.token, json))
}

fn read_checkpoints(files: &[PathBuf], key_sets: &[PathBuf]) -> Result<Checkpoints, Error> {
    let keys: Vec<_> = key_sets
        .iter()
        .map(|it| read_keys(it))
        .collect::<Result<_, _>>()?;
    let mut checkpoints = Checkpoints::signed_by((!keys.is_empty()).then(|| keys.concat()));
    for path in files {
        let found = match path == Path::new("-") {
            true => checkpoints.read(io::stdin().lock()),
            false => File::open(path).and_then(|file| checkpoints.read(file)),
        };
        if found.map_err(|error| Error::in_file(path, error))? == 0 {
            return Err(Error::in_file(
                path,
                "it holds no whole checkpoint; each must stand on one line",
            ));
        }
    }
    Ok(checkpoints)
}

fn read_keys(path: &Path) -> Result<Vec<VerifyingKey>, Error> {
    let mut text = String::new();
    let read =
        |file: File| DecodeReaderBytes::new(file.take(LARGEST_KEY_SET)).read_to_string(&mut text);
    File::open(path)
        .and_then(read)
        .map_err(|error| Error::in_file(path, error))?;
    let set = serde_json::from_str(text.trim_start_matches('\u{feff}')).unwrap_or_default();
    let keys = Some(VerifyingKey::from_jwks(&set)).filter(|it| !it.is_empty());
    keys.ok_or_else(|| {
        Error::in_file(
            path,
            "it holds no public key, as /.well-known/jwks.json does",
        )
    })
}
