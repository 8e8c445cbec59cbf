//! Mixed load with short-lived tokens must not make anything grow but the audit trail.
//! `SOAK_SECONDS` sets how long the binary is kept under it.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;

use super::clinic::{Clinic, sign_in};
use super::{assert_sound, number, open_files_of, serve, size, status_of};
use crate::support::*;

/// Seconds.
const TOKEN_LIFE: u32 = 30;
/// Each makes one visit a second, on a new connection.
const VISITORS: usize = 4;

/// What is watched, and by how much it may vary without growing.
const GAUGES: [(&str, i64); 5] = [
    ("memory (KiB)", 8192),
    ("threads", 8),
    ("open files", 24),
    ("WAL (KiB)", 4096),
    ("data file without the audit trail (KiB)", 512),
];

#[test]
fn the_data_file_levels_off_as_tokens_expire() {
    let app = TestApp::new();
    let clinic = Clinic::set_up(app.anonymous(), 300);
    let after_a_while = |_| {
        at_once(VISITORS, |_| visit(&clinic, app.anonymous()));
        app.advance(900);
        app.server.catch_up();
        let rows = "SELECT (SELECT count(*) FROM session) + (SELECT count(*) FROM token)
                    + (SELECT count(*) FROM ticket) + (SELECT count(*) FROM spent)";
        (number(&app.db(), rows), kib_without_audit(&app.db()))
    };
    let sizes: Vec<_> = (0..6).map(after_a_while).collect();
    let ((rows, kib), (last_rows, last_kib)) = (sizes[1], sizes[5]);
    assert!(last_rows <= rows && last_kib <= kib + 64, "{sizes:?}");
}

#[test]
fn memory_threads_and_files_level_off_under_mixed_load() {
    let folder = tempfile::tempdir().unwrap();
    let server = serve(folder.path(), &[]);
    let clinic = Clinic::set_up(server.anonymous(), TOKEN_LIFE);
    let file = folder.path().join("wardkey.db");
    let a_second_of_load = |_| {
        let began = Instant::now();
        at_once(VISITORS, |_| visit(&clinic, server.anonymous()));
        let sample = measure(&server, &file);
        thread::sleep(Duration::from_secs(1).saturating_sub(began.elapsed()));
        sample
    };
    let samples: Vec<_> = (0..size("SOAK_SECONDS", 3)).map(a_second_of_load).collect();

    let log = server.log();
    println!("{} requests", log.matches(" request ").count());
    for (gauge, (name, slack)) in GAUGES.into_iter().enumerate() {
        let peak = |third: &[[i64; 5]]| third.iter().map(|it| it[gauge]).max().unwrap();
        let peaks: Vec<_> = samples.chunks(samples.len() / 3).map(peak).collect();
        println!("{name}, peak of each third: {peaks:?}");
        assert!(peaks[2] <= peaks[1] + slack, "{name} grows: {peaks:?}");
    }
    assert!(!log.contains("ERROR"), "{log}");
    assert_sound(&file);
}

fn visit(clinic: &Clinic, anonymous: Agent) {
    let (app, root) = (anonymous.basic("app", SECRET), clinic.root());
    for _ in 0..5 {
        assert!(clinic.is_active(&clinic.client_token().unwrap()));
    }
    clinic.revoke(&clinic.client_token().unwrap()).unwrap();

    let jwt = app.password_grant("ada", PASSWORD).text_at("/access_token");
    clinic.bearer(&jwt).get("/auth/userinfo").is(200);
    clinic.bearer(&jwt).get("/User").is(403);
    clinic.bearer("unknown").get("/User").is(401);

    let tokens = clinic.redeem(&clinic.code().unwrap()).unwrap();
    let refresh_token = tokens.text_at("/refresh_token");
    let refreshed = app.grant("refresh_token", &[("refresh_token", &refresh_token)]);
    refreshed.is(200);

    let browser = Browser::new(anonymous);
    sign_in(&browser, "/auth/login", "ada", PASSWORD).has("signed in as");
    browser.submit(&browser.open("/auth/logout"), &[]);

    root.get("/Session?_count=10").is(200);
    let query = json!(["select count(*) from session"]);
    root.post("/$sql", &query).is(200);
}

/// In the order of [`GAUGES`].
fn measure(server: &Process, file: &Path) -> [i64; 5] {
    let wal = file.with_extension("db-wal").metadata().unwrap();
    [
        status_of(server, "VmRSS"),
        status_of(server, "Threads"),
        open_files_of(server) as i64,
        wal.len() as i64 / 1024,
        kib_without_audit(file),
    ]
}

/// Free pages count.
fn kib_without_audit(file: &Path) -> i64 {
    let sql = "SELECT (page_count * page_size - (SELECT sum(pgsize) FROM dbstat WHERE name IN
                   (SELECT name FROM sqlite_schema WHERE tbl_name LIKE 'audit%'))) / 1024
               FROM pragma_page_count, pragma_page_size";
    number(file, sql)
}
