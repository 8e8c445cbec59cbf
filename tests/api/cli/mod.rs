//! The commands, run as the real binary, and what a deployment relies on.

mod apply;
mod backup;
mod clients_and_keys;
mod deployment;
mod doctor;
pub mod exports;
mod import;
mod keycloak;
mod leavers;
mod passkeys;
mod review;
mod sealing;
mod shipping;
mod spreadsheets;
mod staff_list;
mod trail;
mod usage;
mod users;

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

const FAILED: i32 = 1;
const USAGE: i32 = 2;
const REFUSED: i32 = 3;
const BUSY: i32 = 4;
const FINDINGS: i32 = 5;

/// Hashes in every format that can be imported, one on each line, made by other libraries.
const HASHES: &str = include_str!("../../../src/crypto/password/hashes.txt");
/// What they are hashes of.
const OLD_PASSWORD: &str = "Gr\u{fc}ne-Wiese-41";

/// A folder in which commands are run, on its `wardkey.db`.
struct Shell {
    folder: PathBuf,
    _owned: Option<TempDir>,
}

#[derive(Debug)]
struct Ran {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Shell {
    /// An empty folder.
    fn new() -> Shell {
        let owned = tempfile::tempdir().unwrap();
        Shell {
            folder: owned.path().into(),
            _owned: Some(owned),
        }
    }

    /// The folder of a running server.
    fn beside(app: &TestApp) -> Shell {
        Shell {
            folder: app.db().parent().unwrap().into(),
            _owned: None,
        }
    }

    /// Runs `wardkey` with the words of `line`.
    fn run(&self, line: &str) -> Ran {
        self.pipe("", line)
    }

    fn pipe(&self, input: &str, line: &str) -> Ran {
        let mut command = wardkey(&self.folder);
        command.args(line.split(' ')).stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        // A command that is refused early reads nothing.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        Ran {
            code: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Starts a server process here, with [`PASSWORD`] and [`SECRET`] for its first accounts.
    fn serve(&self, flags: &[&str]) -> Process {
        let mut command = wardkey(&self.folder);
        command.env("BOX_ADMIN_PASSWORD", PASSWORD);
        Process::start(command.env("BOX_ROOT_CLIENT_SECRET", SECRET).args(flags))
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Shell {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The NDJSON of these types, without the events that exporting itself leaves.
    fn export(&self, kinds: &str) -> String {
        let all = self.run(&format!("export --type {kinds}")).ok().out;
        let lines = all.split_inclusive('\n');
        lines
            .filter(|it| !it.contains(r#""code":"export""#))
            .collect()
    }

    /// The stored resources of these types, with their secrets and without `meta`.
    fn stored(&self, kinds: &str) -> Vec<Value> {
        let export = self.export(kinds);
        let read = |line| {
            let mut resource: Value = serde_json::from_str(line).unwrap();
            resource.as_object_mut().unwrap().shift_remove("meta");
            resource
        };
        export.lines().map(read).collect()
    }
}

impl Ran {
    #[track_caller]
    fn exits(self, code: i32) -> Ran {
        assert_eq!(self.code, Some(code), "{self:?}");
        self
    }

    #[track_caller]
    fn ok(self) -> Ran {
        self.exits(0)
    }

    /// On either stream.
    #[track_caller]
    fn says(self, text: &str) -> Ran {
        assert!(self.has(text), "{text:?} is not in {self:?}");
        self
    }

    #[track_caller]
    fn lacks(self, text: &str) -> Ran {
        assert!(!self.has(text), "{text:?} is in {self:?}");
        self
    }

    fn has(&self, text: &str) -> bool {
        self.out.contains(text) || self.err.contains(text)
    }

    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

fn ndjson(rows: impl IntoIterator<Item = Value>) -> String {
    rows.into_iter().map(|row| format!("{row}\n")).collect()
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let names = entries.map(|it| it.file_name().into_string().unwrap());
    let mut names: Vec<String> = names.collect();
    names.sort();
    names
}

fn mode_of(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

fn root_of(server: &Process) -> Agent {
    server.anonymous().basic("root", SECRET)
}
