//! `kill -9` during an import, a sync, a backup, a restore and sealing. `KILL_ROUNDS` sets how often.

use std::fs;
use std::path::Path;
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;
use tempfile::TempDir;

use super::{assert_sound, number, open, size, wait_until};
use crate::support::{TOTP_KEY, wardkey};

const USERS: i64 = 200;
const IMPORT: &[&str] = &["import", "users.ndjson"];

#[test]
fn a_killed_import_stores_all_rows_or_none() {
    let (before, is_writing) = (one_user(), |folder: &Path| {
        let file = open(&folder.join("wardkey.db"));
        file.busy_timeout(Duration::ZERO).unwrap();
        file.execute_batch("BEGIN IMMEDIATE; ROLLBACK").is_err()
    });
    kill_throughout(&before, IMPORT, is_writing, |folder| {
        let file = folder.join("wardkey.db");
        let counts = (users_in(&file), number(&file, "SELECT count(*) FROM role"));
        assert!([(1, 0), (USERS + 1, USERS)].contains(&counts), "{counts:?}");
        counts.1 > 0
    });
}

#[test]
fn a_killed_sync_leaves_each_person_whole_and_the_next_one_finishes() {
    let (before, staff) = (one_user(), size("SYNC_PEOPLE", 100));
    let rows: String = (0..staff).map(|n| format!("{n},Lab\n")).collect();
    let list = format!("employeeNumber,Department\n{rows}");
    fs::write(before.path().join("staff.csv"), list).unwrap();
    let sync = ["import", "staff.csv", "--sync=hr", "--map=Department=role"];
    let has_begun =
        |folder: &Path| number(&folder.join("wardkey.db"), "SELECT count(*) FROM role") > 0;
    kill_throughout(&before, &sync, has_begun, |folder| {
        let file = folder.join("wardkey.db");
        let people = users_in(&file) - 1;
        for table in ["role", "source_user", "source_role"] {
            let rows = number(&file, &format!("SELECT count(*) FROM {table}"));
            assert_eq!(rows, people, "{table}");
        }
        run(folder, &["audit", "verify"]);
        people == i64::from(staff)
    });
}

#[test]
fn a_killed_backup_is_whole_or_absent_and_harms_nothing() {
    let before = one_user();
    run(before.path(), IMPORT);
    let backup = ["backup", "--force", "copy.db"];
    kill_throughout(&before, &backup, has_draft, |folder| {
        assert_eq!(users_in(&folder.join("wardkey.db")), USERS + 1);
        let copy = folder.join("copy.db");
        assert!(!copy.exists() || users_in(&copy) == USERS + 1);
        copy.exists()
    });
}

#[test]
fn a_killed_restore_leaves_the_old_file_or_the_restored_one() {
    let before = one_user();
    run(before.path(), &["backup", "copy.db"]);
    run(before.path(), IMPORT);
    kill_throughout(&before, &["restore", "copy.db"], has_draft, |folder| {
        let users = users_in(&folder.join("wardkey.db"));
        assert!([1, USERS + 1].contains(&users), "{users}");
        users == 1
    });
}

#[test]
fn a_kill_while_sealing_or_rotating_the_key_loses_nothing() {
    let before = one_user();
    let second_factor = json!({"enabled": true, "secretKey": TOTP_KEY});
    let user =
        |n| json!({"resourceType": "User", "id": format!("u{n}"), "twoFactor": second_factor});
    let rows: String = (0..3 * USERS).map(|n| format!("{}\n", user(n))).collect();
    fs::write(before.path().join(IMPORT[1]), rows).unwrap();
    run(before.path(), IMPORT);
    let is_writing = |folder: &Path| folder.join("wardkey.db-wal").exists();
    for (key, args) in [
        ("old", &["user", "list", "--key-file", "old"][..]),
        ("new", &["keys", "rotate-file", "new", "--key-file", "old"]),
    ] {
        run(before.path(), &["keys", "new-file", key]);
        kill_throughout(&before, args, is_writing, |folder| {
            let with_key = |args: &[&str]| {
                wardkey(folder)
                    .args(args)
                    .args(["--key-file", key])
                    .output()
                    .unwrap()
            };
            // The first opens a file only if this key has sealed it, and seals none.
            if !with_key(&["audit", "verify"]).status.success() {
                return false;
            }
            let users = String::from_utf8(with_key(&["export"]).stdout).unwrap();
            assert_eq!(users.matches(TOTP_KEY).count() as i64, 3 * USERS);
            for file in ["wardkey.db", "wardkey.db-wal"] {
                let bytes = fs::read(folder.join(file)).unwrap_or_default();
                assert!(!String::from_utf8_lossy(&bytes).contains(TOTP_KEY));
            }
            assert_sound(&folder.join("wardkey.db"));
            true
        });
        run(before.path(), args);
    }
}

/// Runs a command on copies of `before`, and kills it at moments spread from when it `has_begun` to
/// when it would end. `is_done` checks what is left; the same command must then finish the work.
fn kill_throughout(
    before: &TempDir,
    args: &[&str],
    has_begun: impl Fn(&Path) -> bool,
    is_done: impl Fn(&Path) -> bool,
) {
    let begin = || {
        let folder = copy_of(before);
        let mut child = spawn(folder.path(), args);
        wait_until(|| has_begun(folder.path()) || child.try_wait().unwrap().is_some());
        (folder, child, Instant::now())
    };
    let (_folder, mut child, began) = begin();
    assert!(child.wait().unwrap().success());
    let whole = began.elapsed();

    let (rounds, mut done) = (size("KILL_ROUNDS", 2), 0);
    for round in 0..rounds {
        let (folder, mut child, _) = begin();
        thread::sleep(whole * (2 * round + 1) / (2 * rounds));
        child.kill().unwrap();
        child.wait().unwrap();
        if is_done(folder.path()) {
            done += 1;
        } else {
            run(folder.path(), args);
            assert!(is_done(folder.path()));
        }
    }
    let undone = rounds - done;
    let line = args.join(" ");
    println!("{line}: {undone} of {rounds} kills came before it was done");
}

/// A folder whose data file has one user, beside a file of further users with a Role each.
fn one_user() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let user = |id: &str| json!({"resourceType": "User", "id": id, "userName": id});
    let rows = (0..USERS).map(|n| format!("u{n}")).map(|id| {
        let holder = json!({"resourceType": "User", "id": id});
        let role = json!({"resourceType": "Role", "id": id, "name": "nurse", "user": holder});
        format!("{}\n{role}\n", user(&id))
    });
    fs::write(folder.path().join(IMPORT[1]), rows.collect::<String>()).unwrap();
    fs::write(folder.path().join("ada.ndjson"), user("ada").to_string()).unwrap();
    run(folder.path(), &["import", "ada.ndjson"]);
    folder
}

fn users_in(file: &Path) -> i64 {
    assert_sound(file);
    number(file, "SELECT count(*) FROM user")
}

fn has_draft(folder: &Path) -> bool {
    let mut names = fs::read_dir(folder).unwrap().flatten();
    names.any(|it| it.file_name().to_string_lossy().starts_with(".wardkey-"))
}

fn copy_of(folder: &TempDir) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for file in fs::read_dir(folder).unwrap().flatten() {
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    copy
}

fn spawn(folder: &Path, args: &[&str]) -> Child {
    let child = wardkey(folder).args(args).stdout(Stdio::null()).spawn();
    child.unwrap()
}

#[track_caller]
fn run(folder: &Path, args: &[&str]) {
    let output = wardkey(folder).args(args).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}
