//! Crashes, shortages, a wrong clock and long load. `tests/faults/run` runs the long forms.

mod clinic;
mod clock;
mod hung;
mod killed_command;
mod killed_server;
mod killed_upgrade;
mod memory;
mod secrets;
mod shortages;
mod soak;

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use rusqlite::{Connection, OpenFlags};

use crate::support::{PASSWORD, Process, SECRET, wardkey};

/// The size of a test: `short`, unless the variable gives another.
fn size(variable: &str, short: u32) -> u32 {
    std::env::var(variable).map_or(short, |text| text.parse().expect(variable))
}

/// The binary, serving `wardkey.db` in `folder`.
fn serve(folder: &Path, variables: &[(&str, &str)]) -> Process {
    Process::start(
        wardkey(folder)
            .env("BOX_ADMIN_PASSWORD", PASSWORD)
            .env("BOX_ROOT_CLIENT_SECRET", SECRET)
            .envs(variables.iter().copied()),
    )
}

/// A connection to a file that must exist.
fn open(file: &Path) -> Connection {
    Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE).unwrap()
}

fn number(file: &Path, sql: &str) -> i64 {
    open(file).query_row(sql, [], |row| row.get(0)).unwrap()
}

#[track_caller]
fn assert_sound(file: &Path) {
    let sql = "SELECT integrity_check, (SELECT count(*) FROM pragma_foreign_key_check)
               FROM pragma_integrity_check";
    let verdict = open(file).query_row(sql, [], |row| row.try_into());
    assert_eq!(verdict.ok(), Some(("ok".to_owned(), 0)));
}

/// A figure from `/proc/PID/status`, such as `Threads`.
fn status_of(server: &Process, name: &str) -> i64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).unwrap();
    let mut words = status.split_whitespace();
    words.find(|word| word.strip_suffix(':') == Some(name));
    words.next().unwrap().parse().unwrap()
}

fn open_files_of(server: &Process) -> u64 {
    let files = std::fs::read_dir(format!("/proc/{}/fd", server.child.id()));
    files.unwrap().count() as u64
}

/// Waits for something that another process does. The limit only turns a hang into a failure.
#[track_caller]
fn wait_until(mut has_happened: impl FnMut() -> bool) {
    let began = Instant::now();
    while !has_happened() {
        assert!(began.elapsed().as_secs() < 120, "it never happened");
        thread::sleep(Duration::from_millis(1));
    }
}
