use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::json;

use crate::support::{PASSWORD, Process, SECRET, TestApp, wardkey};

/// Asserts that a start fails with one line, and returns it.
#[track_caller]
fn refusal(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(
        !output.status.success() && said.lines().count() == 1,
        "{said}"
    );
    said
}

#[test]
fn the_first_start_needs_nothing_and_shows_its_credentials_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut first = Process::start(&mut wardkey(folder.path()));
    let shown: Vec<String> = (first.banner.lines())
        .filter_map(|line| Some(line.split_once("once: ")?.1.to_owned()))
        .collect();
    let [password, secret] = shown.as_slice() else {
        panic!("{}", first.banner)
    };
    let keys = first.anonymous().get("/.well-known/jwks.json").is(200).text;
    let mode = fs::metadata(folder.path().join("wardkey.db"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
    assert!(first.stop().success());

    let second = Process::start(&mut wardkey(folder.path()));
    assert_eq!(second.banner.lines().count(), 1);
    second
        .anonymous()
        .basic("root", secret)
        .get("/User/admin")
        .is(200);
    second
        .anonymous()
        .post_form(
            "/auth/login",
            &[("username", "admin"), ("password", password)],
        )
        .is(303);
    assert_eq!(second.anonymous().get("/.well-known/jwks.json").text, keys);
    assert!(!second.log().contains(password) && !second.log().contains(secret));
}

#[test]
fn given_credentials_apply_when_first_seen_and_when_they_change() {
    let app = TestApp::new();
    app.root()
        .patch(
            "/User/admin",
            &json!({"password": "chosen-later-1", "title": "Dr"}),
        )
        .is(200);
    let app = app.restart(&[]);
    app.try_password("admin", PASSWORD).is(400);
    let token = app
        .try_password("admin", "chosen-later-1")
        .is(200)
        .text_at("/access_token");

    let app = app.restart(&["--admin-password", "set-again-2"]);
    app.try_password("admin", "set-again-2").is(200).has("Dr");
    app.bearer(&token).get("/auth/userinfo").is(401);
    let app = app.restart(&["--root-client-secret", "new-secret-3"]);
    app.root().get("/User/admin").is(401);
    app.anonymous()
        .basic("root", "new-secret-3")
        .get("/User/admin")
        .is(200);
}

#[test]
fn older_variable_names_work_empty_ones_are_unset_and_unsupported_ones_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let variables = [
        ("AIDBOX_CLIENT_ID", "legacy"),
        ("AIDBOX_CLIENT_SECRET", SECRET),
        ("BOX_WEB_BASE_URL", ""),
        ("BOX_SECURITY_SKIP_JWT_VALIDATION", "true"),
        ("BOX_SECURITY_DEV_MODE", "False"),
    ];
    let server = Process::start(wardkey(folder.path()).envs(variables));
    server
        .anonymous()
        .basic("legacy", SECRET)
        .get("/User/admin")
        .is(200);
    assert!(
        server
            .log()
            .contains("BOX_SECURITY_SKIP_JWT_VALIDATION is not supported")
    );
    assert!(!server.log().contains("DEV_MODE"));
}

#[test]
fn a_bad_setting_ends_with_one_line_that_names_it() {
    let cases = [
        ("BOX_WEB_PORT", "eighty"),
        ("BOX_WEB_BASE_URL", "clinic.example"),
        ("WARDKEY_STRICT", "maybe"),
        ("WARDKEY_REQUIRE_SECOND_FACTOR", "true"),
        ("WARDKEY_SCRYPT_COST", "40,8,1"),
        ("WARDKEY_TRUSTED_PROXIES", "proxy.example"),
        ("WARDKEY_MAX_BODY", "big"),
        ("BOX_VAULT_CONFIG", "missing.json"),
    ];
    for (name, value) in cases {
        let folder = tempfile::tempdir().unwrap();
        let line = refusal(wardkey(folder.path()).env(name, value));
        assert!(line.contains(name), "{line}");
        assert!(!folder.path().join("wardkey.db").exists());
    }
}

#[test]
fn a_first_password_that_is_too_short_is_refused_and_not_repeated() {
    let folder = tempfile::tempdir().unwrap();
    let line = refusal(
        wardkey(folder.path())
            .arg("--strict")
            .env("BOX_ADMIN_PASSWORD", "hunter2"),
    );
    assert!(
        line.contains("BOX_ADMIN_PASSWORD") && line.contains("12") && !line.contains("hunter2"),
        "{line}"
    );
}

#[test]
fn a_taken_port_ends_with_one_line_and_creates_no_file() {
    let (folder, taken) = (
        tempfile::tempdir().unwrap(),
        TcpListener::bind("127.0.0.1:0").unwrap(),
    );
    let port = taken.local_addr().unwrap().port().to_string();
    assert!(refusal(wardkey(folder.path()).env("BOX_WEB_PORT", port)).contains("--port"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_file_that_is_not_ours_or_is_newer_is_refused_and_left_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let run_sql = |name: &str, sql: &str| {
        rusqlite::Connection::open(path(name))
            .unwrap()
            .execute_batch(sql)
            .unwrap()
    };
    fs::write(
        path("notes.txt"),
        "These are my notes, and no database. ".repeat(9),
    )
    .unwrap();
    run_sql("other.db", "CREATE TABLE patient (name)");
    Process::start(wardkey(folder.path()).args(["--db", "newer.db"])).stop();
    run_sql("newer.db", "PRAGMA user_version = 999");

    for (name, cause) in [
        ("notes.txt", "not a Wardkey"),
        ("other.db", "not a Wardkey"),
        ("newer.db", "newer Wardkey"),
    ] {
        let before = fs::read(path(name)).unwrap();
        assert!(
            refusal(wardkey(folder.path()).args(["--db", name])).contains(cause),
            "{name}"
        );
        assert!(
            fs::read(path(name)).unwrap() == before,
            "{name} has changed"
        );
    }
    assert!(refusal(wardkey(folder.path()).args(["--db", "no/such/folder.db"])).contains("--db"));
}

#[test]
fn each_request_logs_one_line_without_query_values() {
    let folder = tempfile::tempdir().unwrap();
    let mut server = Process::start(wardkey(folder.path()).args([
        "--log-format",
        "json",
        "--root-client-secret",
        SECRET,
    ]));
    server
        .anonymous()
        .basic("root", SECRET)
        .get("/User/admin?_format=yaml")
        .is(200);
    server
        .anonymous()
        .get("/auth/reset-password?token=marked-secret")
        .is(400);
    server
        .anonymous()
        .get("/auth/reset-password&token=marked-secret")
        .is(404);
    server.stop();

    let log = server.log();
    let lines = log
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let requests: Vec<_> = lines.filter(|line| line["message"] == "request").collect();
    assert_eq!(requests.len(), 3);
    let first = ["method", "path", "status", "client"].map(|key| requests[0][key].clone());
    assert_eq!(
        first,
        [
            json!("GET"),
            json!("/User/admin"),
            json!(200),
            json!("root")
        ]
    );
    assert!(
        !log.contains("marked-secret") && !log.contains("yaml"),
        "{log}"
    );
}

#[test]
fn the_manual_lists_every_variable() {
    let help = wardkey(std::env::temp_dir().as_path())
        .arg("--help")
        .output()
        .unwrap();
    let help = String::from_utf8(help.stdout).unwrap();
    let names = help
        .split("[env: ")
        .skip(1)
        .filter_map(|rest| rest.split([']', '=']).next());
    let names: Vec<&str> = names
        .filter(|name| !name.starts_with("BOX_MODULE_PROVIDER_"))
        .collect();
    assert!(names.len() > 30);
    for name in names {
        assert!(
            include_str!("../../../docs/settings.md").contains(&format!("`{name}`")),
            "{name}"
        );
    }
}
