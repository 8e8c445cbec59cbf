//! `wardkey backup` and `wardkey restore`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::outcome::{Error, Outcome};
use crate::context::Context;
use crate::operations::backup;
use crate::store::maintenance::{self, Existing};

#[derive(Args)]
pub(super) struct Backup {
    /// Where to write it. It holds the signing keys, so only its owner can read it
    file: PathBuf,
    /// Replace a file of that name
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub(super) struct Restore {
    /// The backup, which is left as it is
    file: PathBuf,
}

impl Backup {
    pub(super) fn run(self, cx: &Context) -> Result<Outcome, Error> {
        backup::make(cx, &self.file, Existing::replace_if(self.force))?;
        let file = self.file.to_string_lossy();
        let line = format!("Backed up to {file}, and verified.");
        Ok(Outcome::new(line, json!({"file": file})))
    }
}

impl Restore {
    pub(super) fn run(self, data_file: &Path) -> Result<Outcome, Error> {
        let kept = maintenance::restore(&self.file, data_file)?;
        let kept = kept.as_deref().map(Path::to_string_lossy);
        let file = data_file.to_string_lossy();
        let mut lines = vec![format!("Restored {file} from {}.", self.file.display())];
        lines.extend(
            kept.iter()
                .map(|it| format!("The file that it replaces is now {it}.")),
        );
        Ok(Outcome::of_lines(
            lines,
            json!({"file": file, "kept": kept}),
        ))
    }
}
