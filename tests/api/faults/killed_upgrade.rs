//! `kill -9` while the server upgrades a large format-1 file. `UPGRADE_KILLS` sets how often, and
//! `UPGRADE_USERS` how large the file is.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::thread;
use std::time::{Duration, Instant};

use flate2::read::GzDecoder;
use rusqlite::{Connection, OpenFlags};
use serde_json::Value;
use tempfile::TempDir;

use super::{assert_sound, open, size};
use crate::support::{Browser, PASSWORD, Process, SECRET, wardkey};

/// A service manager starts a killed server again, so one file meets several kills.
const KILLS_IN_A_ROW: u32 = 4;
const SNAPSHOT: &str = "wardkey.db.format-1";
const TABLES: [&str; 4] = ["user", "role", "session", "auditevent"];

/// Gives each further user a Role, a Session with a token, and two events, modelled on those of `ada`.
const GROW: &str = r#"
    CREATE TEMP TABLE more AS
        WITH RECURSIVE n (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM n WHERE n < USERS)
        SELECT 'grown-' || n AS name, 100 + 5 * n AS version FROM n;
    INSERT INTO user (id, txid, cts, ts, resource_type, status, resource, secrets)
        SELECT name, version, cts, ts, 'User', status, json_object('email', name || '@clinic.example'), secrets
        FROM more, user WHERE id = 'ada';
    INSERT INTO sign_in_name SELECT name, name FROM more
        UNION ALL SELECT name || '@clinic.example', name FROM more;
    INSERT INTO role (id, txid, cts, ts, resource_type, status, resource)
        SELECT id, txid + 1, cts, ts, 'Role', status,
            json_object('name', 'nurse', 'user', json_object('resourceType', 'User', 'id', id))
        FROM user WHERE id LIKE 'grown-%';
    INSERT INTO session (id, txid, cts, ts, resource_type, status, resource)
        SELECT name, version + 2, cts, ts, 'Session', status, json_set(resource, '$.user.id', name, '$.jti', name)
        FROM more, session WHERE client_id = 'other' AND expires IS NULL;
    INSERT INTO token (digest, session_id, purpose, issued)
        SELECT randomblob(32), name, 'access', unixepoch() FROM more;
    INSERT INTO auditevent (id, txid, cts, ts, resource_type, status, resource)
        SELECT name || '-' || txid, version + 3 + (txid = 33), last, last, 'AuditEvent', status,
            replace(resource, '"ada"', json_quote(name))
        FROM more, auditevent, (SELECT max(cts) AS last FROM auditevent) WHERE txid IN (29, 33);
    UPDATE counter SET value = (SELECT max(version) + 5 FROM more) WHERE name = 'version';
"#;

#[test]
fn a_killed_upgrade_loses_nothing_and_the_next_start_finishes_it() {
    let (kills, users) = (size("UPGRADE_KILLS", 4), size("UPGRADE_USERS", 500));
    let large = Large::with(users);
    let (undisturbed, began) = (large.copy(), Instant::now());
    drop(Process::start(&mut wardkey(undisturbed.path())));
    let whole = began.elapsed();

    // How many kills left no snapshot yet, a snapshot, and the new format.
    let (mut stages, mut killed) = ([0; 3], 0);
    while killed < kills {
        let folder = large.copy();
        for _ in 0..KILLS_IN_A_ROW.min(kills - killed) {
            killed += 1;
            // Multiples of the golden ratio fall evenly, and a few come just after the commit.
            let share = (f64::from(killed) * 0.618_034).fract() * 1.1;
            kill_after(folder.path(), whole.mul_f64(share));
            let stage = large.check_remains(folder.path());
            stages[stage] += 1;
            if stage == 2 {
                break;
            }
        }
        large.finish(folder.path());
    }
    let [early, midway, late] = stages;
    let megabytes = file_in(large.folder.path()).metadata().unwrap().len() / 1_000_000;
    println!(
        "{kills} kills in an upgrade of {users} users ({megabytes} MB, {whole:.1?}): {early} left no \
         snapshot yet, {midway} a snapshot and the old format, {late} the new format"
    );
}

/// A snapshot that differs from the file is somebody's way back, whatever its name.
#[test]
fn an_upgrade_keeps_an_earlier_snapshot_of_other_data() {
    let large = Large::with(1);
    let earlier = large.copy();
    drop(Process::start(&mut wardkey(earlier.path())));
    let snapshot = fs::read(earlier.path().join(SNAPSHOT)).unwrap();

    let folder = large.folder.path();
    fs::write(folder.join(SNAPSHOT), &snapshot).unwrap();
    let change = "UPDATE role SET resource = replace(resource, 'nurse', 'clerk')";
    open(&file_in(folder)).execute_batch(change).unwrap();
    drop(Process::start(&mut wardkey(folder)));
    assert!(fs::read(folder.join(SNAPSHOT)).unwrap() == snapshot);
    assert_eq!(copies_in(folder), [SNAPSHOT, "wardkey.db.format-1-2"]);
}

struct Large {
    folder: TempDir,
    users: u32,
    contents: Vec<(i64, i64, i64)>,
}

impl Large {
    fn with(users: u32) -> Large {
        let folder = tempfile::tempdir().unwrap();
        let file = file_in(folder.path());
        let mut stored = GzDecoder::new(&include_bytes!("../formats/format-1-in-use.db.gz")[..]);
        io::copy(&mut stored, &mut File::create(&file).unwrap()).unwrap();
        let grow = GROW.replace("USERS", &users.to_string());
        open(&file)
            .execute_batch(&format!("BEGIN; {grow} COMMIT"))
            .unwrap();
        let contents = contents_of(&open(&file));
        Large {
            folder,
            users,
            contents,
        }
    }

    fn copy(&self) -> TempDir {
        let copy = tempfile::tempdir().unwrap();
        fs::copy(file_in(self.folder.path()), file_in(copy.path())).unwrap();
        copy
    }

    /// Checks what a kill has left, and gives the stage that the upgrade had reached.
    fn check_remains(&self, folder: &Path) -> usize {
        let copies = copies_in(folder);
        let has_snapshot = copies.iter().any(|it| it == SNAPSHOT);
        // One more may be the draft that was being written.
        assert!(copies.len() <= usize::from(has_snapshot) + 1, "{copies:?}");
        let format = self.check_is_whole(&file_in(folder));
        assert!(
            format == 1 || format == 2 && has_snapshot,
            "{format} {copies:?}"
        );
        usize::from(has_snapshot) + usize::from(format == 2)
    }

    /// Gives the file's format. It only reads, so that recovering from the kill is left to the server.
    fn check_is_whole(&self, file: &Path) -> i64 {
        let file = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
        let sql = "SELECT quick_check, user_version, (SELECT count(*) FROM sqlite_schema
                       WHERE name IN ('session_by_sign_in', 'logout_message'))
                   FROM pragma_quick_check, pragma_user_version";
        let (verdict, format, new_parts): (String, i64, i64) =
            file.query_row(sql, [], |row| row.try_into()).unwrap();
        assert_eq!((&*verdict, new_parts), ("ok", 2 * (format - 1)));
        assert_eq!(contents_of(&file), self.contents);
        format
    }

    fn finish(&self, folder: &Path) {
        let server = Process::start(&mut wardkey(folder));
        thread::scope(|scope| {
            scope.spawn(|| {
                let output = wardkey(folder).args(["audit", "verify"]).output().unwrap();
                assert!(output.status.success(), "{output:?}");
            });
            assert_sound(&file_in(folder));
            assert_eq!(contents_of(&open(&file_in(folder))), self.contents);
            assert_eq!(copies_in(folder), [SNAPSHOT]);
            assert_eq!(self.check_is_whole(&folder.join(SNAPSHOT)), 1);
        });

        let held = include_str!("../formats/format-1-in-use.json");
        let held: Value = serde_json::from_str(held).unwrap();
        let held = |name: &str| held[name].as_str().unwrap();
        let bearer = format!("Bearer {}", held("narrowed_access_token"));
        let ada = server.anonymous().header("Authorization", &bearer);
        assert_eq!(ada.get("/auth/userinfo").is(200).json()["sub"], "ada");
        let app = server.anonymous().basic("other", SECRET);
        app.grant("refresh_token", &[("refresh_token", held("refresh_token"))])
            .is(200);
        let last = format!("grown-{}@clinic.example", self.users);
        let fields = [("username", &*last), ("password", PASSWORD)];
        let browser = Browser::new(server.anonymous());
        browser
            .submit(&browser.open("/auth/login"), &fields)
            .has("signed in as");
        assert!(!server.log().contains("ERROR"), "{}", server.log());
    }
}

fn kill_after(folder: &Path, delay: Duration) {
    let mut command = wardkey(folder);
    let mut server = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    thread::sleep(delay);
    server.kill().unwrap();
    assert_eq!(server.wait().unwrap().signal(), Some(9));
}

fn file_in(folder: &Path) -> PathBuf {
    folder.join("wardkey.db")
}

/// The snapshots and drafts, without the files that SQLite keeps beside them.
fn copies_in(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().flatten();
    let mut names = Vec::from_iter(names.map(|it| it.file_name().into_string().unwrap()));
    names.retain(|it| {
        (it.starts_with(SNAPSHOT) || it.starts_with('.')) && !it.ends_with("-journal")
    });
    names.sort();
    names
}

/// The number, versions and size of the added rows of each table. A running server leaves those alone.
fn contents_of(file: &Connection) -> Vec<(i64, i64, i64)> {
    let of_resources = TABLES.map(|table| {
        format!(
            "SELECT count(*), sum(txid), sum(octet_length(resource) + coalesce(octet_length(secrets), 0))
             FROM {table} WHERE id GLOB 'grown-*'"
        )
    });
    let of_tokens = "SELECT count(*), sum(issued), sum(length(digest)) FROM token WHERE session_id GLOB 'grown-*'";
    let queries = of_resources.iter().map(String::as_str).chain([of_tokens]);
    queries
        .map(|sql| file.query_row(sql, [], |row| row.try_into()).unwrap())
        .collect()
}
