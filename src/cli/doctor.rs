//! `wardkey doctor`.

use serde_json::json;

use super::data_file::DataFile;
use super::outcome::{Error, Outcome, Status, counted};
use crate::operations::doctor::{self, Finding, Severity};

pub(super) fn run(file: DataFile) -> Result<Outcome, Error> {
    file.check_exists()?;
    // A damaged file is not opened for writing, and what it says is not to be trusted.
    let (findings, summary) = match doctor::integrity(file.path()) {
        Some(damage) => (vec![damage], "Nothing else was checked.".into()),
        None => {
            let findings = file.with(|cx| Ok(doctor::findings(cx)?))?;
            let count = counted(findings.len(), "finding");
            (findings, format!("The data file is sound. {count}."))
        }
    };
    let lines = findings.iter().flat_map(describe).chain([summary]);
    let mut outcome = Outcome::of_lines(lines.collect(), json!({"findings": findings}));
    if !findings.is_empty() {
        outcome.status = Status::Findings;
    }
    Ok(outcome)
}

fn describe(finding: &Finding) -> [String; 3] {
    let label = match finding.severity {
        Severity::Danger => "DANGER",
        Severity::Warning => "warning",
    };
    [
        format!("{label:8} {}", finding.what),
        format!("{:8} {}", "", finding.mend),
        String::new(),
    ]
}
