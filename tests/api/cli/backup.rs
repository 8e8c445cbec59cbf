//! Backups, on request and on a schedule, and restoring one.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use serde_json::json;

use super::*;

const DAY: i64 = 86_400;

#[test]
fn ten_thousand_imported_users_are_backed_up_under_load_and_sign_in_from_the_restored_file() {
    let (shell, hashes) = (Shell::new(), Vec::from_iter(HASHES.lines()));
    let user = |n: usize| json!({"resourceType": "User", "id": format!("u{n}"), "password": hashes[n % hashes.len()]});
    shell.write("users.ndjson", ndjson((0..10_000).map(user)));
    let report = shell.run("import users.ndjson --json").ok().json();
    assert_eq!(report["resources"]["User"]["created"], 10_000);

    let server = shell.serve(&[]);
    let root = root_of(&server);
    root.put(
        "/Client/app",
        &json!({"secret": SECRET, "grant_types": ["password"]}),
    )
    .is(201);
    let (written, is_done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let before = thread::scope(|scope| {
        let write = || {
            for _ in (0..100_000).take_while(|_| !is_done.load(SeqCst)) {
                root.post("/User", &json!({})).is(201);
                written.fetch_add(1, SeqCst);
            }
        };
        let writers = [scope.spawn(write), scope.spawn(write)];
        while written.load(SeqCst) < 20 && !writers.iter().all(|it| it.is_finished()) {
            thread::yield_now();
        }
        let (before, backup) = (written.load(SeqCst), shell.run("backup b.db"));
        is_done.store(true, SeqCst);
        backup.ok().says("verified");
        before
    });
    assert!(written.into_inner() > before);
    assert_eq!(mode_of(&shell.path("b.db")), 0o600);

    shell.run("restore b.db --db new.db").ok();
    let restored = shell.serve(&["--db", "new.db"]);
    let app = restored.anonymous().basic("app", SECRET);
    app.password_grant("u9999", OLD_PASSWORD).is(200);
    app.password_grant("u9999", "another").lacks("access_token");
    let total = |path| {
        root_of(&restored).get(path).json()["total"]
            .as_u64()
            .unwrap() as usize
    };
    assert!(total("/User?_count=0") > 10_000 + before);
    // Each user is written in one transaction with its event, so a consistent copy has both.
    let events = "/AuditEvent?_count=0&subtype=create&.entity.0.what.resourceType=User";
    assert_eq!(total("/User?_count=0"), total(events));
    let keys = |server: &Process| server.anonymous().get("/.well-known/jwks.json").text;
    assert_eq!(keys(&restored), keys(&server));
}

#[test]
fn a_backup_replaces_a_file_only_when_forced_and_never_the_data_file() {
    let app = TestApp::new();
    let shell = Shell::beside(&app);
    shell
        .write("b.db", "mine")
        .run("backup b.db")
        .exits(REFUSED)
        .says("--force");
    assert_eq!(fs::read(shell.path("b.db")).unwrap(), b"mine");
    shell.run("backup b.db --force").ok();
    for command in ["backup", "export"] {
        for target in ["./wardkey.db", "wardkey.db-wal"] {
            shell
                .run(&format!("{command} {target} --force"))
                .exits(FAILED)
                .says("the data file itself");
        }
        shell
            .run(&format!("{command} missing/b.db"))
            .exits(FAILED)
            .says("missing/b.db");
    }
    assert_eq!(
        names_in(&shell.folder),
        ["b.db", "wardkey.db", "wardkey.db-shm", "wardkey.db-wal"]
    );
}

#[test]
fn a_restore_waits_for_the_server_to_be_gone_and_keeps_all_of_the_file_that_it_replaces() {
    let shell = Shell::new();
    let server = shell.serve(&[]);
    shell.run("backup b.db").ok();
    root_of(&server).put("/User/later", &json!({})).is(201);
    shell
        .run("restore b.db")
        .exits(BUSY)
        .says("stop the server");
    root_of(&server).get("/User/later").is(200);

    // Killed, it leaves its last writes in the log.
    drop(server);
    shell.run("restore b.db").ok().says("wardkey.db.replaced");
    assert_eq!(
        names_in(&shell.folder),
        ["b.db", "server.log", "wardkey.db", "wardkey.db.replaced"]
    );
    assert_eq!(mode_of(&shell.path("wardkey.db")), 0o600);
    shell.run("user list").ok().says("admin").lacks("later");
    shell
        .run("restore wardkey.db.replaced")
        .ok()
        .says("wardkey.db.replaced-2");
    shell.run("user list").ok().says("later");
}

#[test]
fn a_backup_that_fails_its_check_changes_nothing() {
    let shell = Shell::new();
    shell.serve(&[]).stop();
    shell.run("backup b.db").ok();
    let [good, current] = ["b.db", "wardkey.db"].map(|it| fs::read(shell.path(it)).unwrap());
    let mut newer = good.clone();
    newer[63] = 99;
    for (bytes, cause) in [
        (&good[..good.len() / 2], "it is damaged"),
        (&newer, "it has format 99"),
        (b"", "not a Wardkey data file"),
        (b"{\"resourceType\": \"User\"}\n", "not a Wardkey data file"),
    ] {
        shell
            .write("bad.db", bytes)
            .run("restore bad.db")
            .exits(FAILED)
            .says(cause);
        assert!(fs::read(shell.path("wardkey.db")).unwrap() == current);
    }
}

#[test]
fn a_destroyed_or_deleted_data_file_is_restored_without_its_stale_log() {
    for is_deleted in [false, true] {
        let shell = Shell::new();
        let server = shell.serve(&[]);
        shell.run("backup b.db").ok();
        root_of(&server).put("/User/later", &json!({})).is(201);
        shell.write("wardkey.db", [0xff; 8192]);
        shell.run("restore b.db").exits(BUSY);
        drop(server);
        if is_deleted {
            fs::remove_file(shell.path("wardkey.db")).unwrap();
        }
        shell.run("restore b.db").ok();
        shell.run("user list").ok().says("admin").lacks("later");
        shell.run("doctor").says("is sound");
    }
}

#[test]
fn one_setting_gives_daily_backups_of_which_only_the_oldest_are_removed() {
    let elsewhere = Shell::new();
    elsewhere.write("b/wardkey-before-move.db", "mine");
    let folder = elsewhere.path("b");
    let flags = [
        "--backup-dir",
        folder.to_str().unwrap(),
        "--backup-keep",
        "2",
    ];
    let after = |app: &TestApp, seconds| {
        app.advance(seconds);
        app.server.catch_up();
        names_in(&folder)
    };
    let app = TestApp::with(&flags);
    let first = after(&app, 0);
    assert_eq!(first.len(), 2);
    let app = app.restart(&flags);
    assert_eq!(after(&app, DAY / 2), first);

    let second = after(&app, DAY / 2);
    app.user("ada", json!({}));
    let third = after(&app, DAY);
    assert_eq!(
        [&third[0], &third[2]],
        [&second[1], "wardkey-before-move.db"]
    );
    assert_eq!(third.len(), 3);
    elsewhere.run(&format!("restore b/{}", third[1])).ok();
    elsewhere.run("user list").ok().says("ada");
}
