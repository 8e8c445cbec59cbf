//! The key file, and encrypted backups.

use age::secrecy::ExposeSecret;
use rusqlite::Connection;
use serde_json::json;

use super::*;

const MARK: &str = "MARKED-SECRET";
/// What a secret that `hold_secrets` stores, or a signing key, would show in a file.
const MARKS: [&str; 3] = [MARK, TOTP_KEY, "PRIVATE KEY"];

/// A folder with the key files `old` and `new`, and their paths.
fn key_files() -> (Shell, String, String) {
    let keys = Shell::new();
    let [old, new] = ["old", "new"].map(|name| {
        keys.run(&format!("keys new-file {name}")).ok();
        keys.path(name).display().to_string()
    });
    (keys, old, new)
}

/// Stores a secret of each kind, and deletes some, so that they lie in free pages.
fn hold_secrets(app: &TestApp) {
    app.user_with_totp("ada");
    let endpoints = json!({"authorize_endpoint": "https://a.example/a", "token_endpoint": "https://a.example/t"});
    for (id, secret) in [("kept", MARK.into()), ("gone", MARK.repeat(5000))] {
        let mut provider = endpoints.clone();
        provider["client"] = json!({"id": "c", "secret": secret});
        app.put(&format!("/IdentityProvider/{id}"), provider);
    }
    let hook = json!({"endpoint": "https://a.example/hook", "headers": {"Authorization": MARK}});
    app.put("/AuthConfig/a", json!({"twoFactor": {"webhook": hook}}));
    app.root().delete("/IdentityProvider/gone").is(200);
}

#[track_caller]
fn assert_usable(app: &TestApp) {
    app.root().get("/IdentityProvider/kept").has(MARK);
    app.root().get("/AuthConfig/a").has(MARK);
    app.advance(30);
    let fields = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("totp", &app.totp()),
    ];
    let jwt = json!({"auth": {"password": {"token_format": "jwt"}}});
    app.client("app", jwt).grant("password", &fields).is(200);
}

fn marks_in(bytes: &str) -> Vec<&'static str> {
    MARKS.into_iter().filter(|it| bytes.contains(it)).collect()
}

fn text_of(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned()
}

#[test]
fn turning_it_on_leaves_no_secret_in_the_file_its_log_or_a_backup() {
    let (elsewhere, key, _) = key_files();
    let app = TestApp::new();
    let shell = Shell::beside(&app);
    hold_secrets(&app);
    let published = app.anonymous().get("/.well-known/jwks.json").text;
    assert_eq!(marks_in(&app.stored_bytes()), MARKS);
    shell
        .run(&format!("backup {}", elsewhere.path("before.db").display()))
        .ok();
    fs::copy(
        elsewhere.path("before.db"),
        shell.path("wardkey.db.format-1"),
    )
    .unwrap();
    let advised = shell
        .run("doctor")
        .says("keys new-file")
        .says("WARDKEY_BACKUP_RECIPIENT");
    advised.lacks("still in clear");

    let app = app.restart(&["--key-file", &key]);
    assert!(marks_in(&app.stored_bytes()).is_empty());
    assert_eq!(
        app.anonymous().get("/.well-known/jwks.json").text,
        published
    );
    assert_usable(&app);
    hold_secrets(&app);
    let run = |line: &str| shell.run(&format!("{line} --key-file {key}"));
    run("keys rotate").ok();
    run("backup after.db").ok();
    assert!(marks_in(&(app.stored_bytes() + &text_of(&shell.path("after.db")))).is_empty());
    assert_eq!(app.audit_events("secrets-sealed").len(), 1);
    run("audit verify").ok().says("keyed from event");
    let found = run("doctor")
        .exits(FINDINGS)
        .says("before.db")
        .says("wardkey.db.format-1");
    found.lacks("after.db").lacks("keys new-file");
}

#[test]
fn a_second_factor_that_is_being_set_up_is_sealed_too() {
    let (_keys, key, _) = key_files();
    let begin = |app: &TestApp, id: &str| {
        app.user(id, json!({}));
        let browser = app.signed_in_browser(id);
        let page = browser.submit(&browser.open("/auth/two-factor"), &[("password", PASSWORD)]);
        let secret = page.totp_key();
        (browser, page, secret)
    };
    let base = ["--base-url", "http://id.clinic.example"];
    let app = TestApp::with(&base);
    let before = begin(&app, "ada");
    assert!(app.stored_bytes().contains(&before.2));
    let app = app.restart(&[base, ["--key-file", &key]].concat());
    for (browser, page, secret) in [before, begin(&app, "bo")] {
        assert!(!app.stored_bytes().contains(&secret));
        let browser = browser.at(app.anonymous());
        browser
            .submit(&page, &[("totp", &app.totp_of(&secret))])
            .is(200)
            .has("ecovery codes");
    }
}

#[test]
fn a_missing_or_wrong_key_stops_the_start_and_every_command_and_changes_nothing() {
    let shell = Shell::new();
    let id = shell.run("keys new-file k --json").ok().json()["key"].clone();
    assert_eq!(mode_of(&shell.path("k")), 0o600);
    shell
        .run("keys new-file k")
        .exits(REFUSED)
        .says("never replaced");
    shell
        .run("serve --key-file absent")
        .exits(FAILED)
        .says("absent");
    assert_eq!(names_in(&shell.folder), ["k"]);

    shell.serve(&[]).stop();
    shell.run("backup b.db").ok();
    let mut server = shell.serve(&["--key-file", "k"]);
    assert!(server.log().contains("b.db still holds secrets in clear"));
    server.stop();
    shell.run("keys new-file other").ok();
    let before = fs::read(shell.path("wardkey.db")).unwrap();
    shell.write("empty", "");
    for command in [
        "serve",
        "keys rotate",
        "backup c.db",
        "audit verify",
        "doctor",
    ] {
        for (flag, cause) in [
            ("", id.as_str().unwrap()),
            (" --key-file other", "the key file holds the key"),
            (" --key-file empty", "holds no key"),
        ] {
            let ran = shell.run(&format!("{command}{flag}")).exits(FAILED);
            ran.says(cause).says("WARDKEY_KEY_FILE");
        }
    }
    assert!(fs::read(shell.path("wardkey.db")).unwrap() == before);
}

#[test]
fn a_secret_opens_only_in_its_own_row_and_a_clear_one_is_refused() {
    let (_keys, key, _) = key_files();
    let app = TestApp::with(&["--key-file", &key]);
    let hash = app.user("mallory", json!({}))["password"].clone();
    app.user("ada", json!({"password": "only-ada-knows-1"}));
    let file = Connection::open(app.db()).unwrap();
    let clear = format!("'{}'", json!({"/password": hash}));
    for secrets in ["(SELECT secrets FROM user WHERE id = 'mallory')", &clear] {
        let sql = format!("UPDATE user SET secrets = {secrets} WHERE id = 'ada'");
        file.execute_batch(&sql).unwrap();
        app.try_password("ada", PASSWORD).is(500);
    }
    app.try_password("mallory", PASSWORD).is(200);
}

#[test]
fn a_weak_hash_is_strengthened_in_a_sealed_file() {
    let (_keys, key, _) = key_files();
    let app = TestApp::with(&["--key-file", &key]);
    let weak = app.user("ada", json!({}))["password"].clone();
    let app = app.restart(&["--key-file", &key, "--scrypt-cost", "5,8,1"]);
    for _ in 0..2 {
        app.try_password("ada", PASSWORD).is(200);
    }
    assert_ne!(app.root().get("/User/ada").json()["password"], weak);
}

#[test]
fn the_key_is_rotated_while_no_server_runs_and_old_events_stay_verifiable() {
    let (copy, old, new) = key_files();
    let app = TestApp::new();
    let shell = Shell::beside(&app);
    hold_secrets(&app);
    shell
        .run(&format!("user list --key-file {old}"))
        .exits(BUSY)
        .says("stop the server");
    assert_usable(&app);
    let app = app.restart(&["--key-file", &old]);
    let rotate = format!("keys rotate-file {new} --key-file {old}");
    shell.run(&rotate).exits(BUSY).says("stop the server");
    assert_usable(&app);

    shell
        .run(&format!(
            "backup {} --key-file {old}",
            copy.path("wardkey.db").display()
        ))
        .ok();
    copy.write(
        "checkpoint",
        copy.run("audit checkpoint --key-file old").ok().out,
    );
    let sql = "SELECT private_pem FROM signing_key";
    let file = Connection::open(copy.path("wardkey.db")).unwrap();
    let sealed: String = file.query_row(sql, [], |row| row.get(0)).unwrap();
    drop(file);
    copy.run("keys rotate-file old --key-file old")
        .exits(REFUSED)
        .says("same key");
    for _ in 0..2 {
        copy.run(&rotate).ok().says("Earlier backups");
    }
    assert!(!text_of(&copy.path("wardkey.db")).contains(&sealed[..60]));
    copy.run("user list --key-file old").exits(FAILED);
    copy.run("audit verify --key-file new --checkpoint checkpoint")
        .ok();
    let server = copy.serve(&["--key-file", "new"]);
    root_of(&server).get("/User/ada").has(TOTP_KEY);
    let rotations = root_of(&server).get("/AuditEvent?subtype=key-file-rotated");
    assert_eq!(rotations.resources().len(), 1);
}

#[test]
#[allow(deprecated)]
fn backups_are_encrypted_for_each_recipient_and_restored_with_either_identity() {
    let safe = Shell::new();
    let [first, second, _] = ["first", "second", "other"].map(|name| {
        let identity = age::x25519::Identity::generate();
        safe.write(
            name,
            format!(
                "\u{feff}# a key\r\n{}\r\n",
                identity.to_string().expose_secret()
            ),
        );
        identity.to_public()
    });
    let (recipients, folder) = (format!("{first}, {second}"), safe.path("b"));
    let app = TestApp::with(&[
        "--backup-recipient",
        &recipients,
        "--backup-dir",
        folder.to_str().unwrap(),
    ]);
    hold_secrets(&app);
    app.server.catch_up();
    app.server.catch_up();
    let [scheduled] = &names_in(&folder)[..] else {
        panic!("one backup is expected");
    };
    assert!(scheduled.ends_with("Z.db.age"));
    let shell = Shell::beside(&app);
    shell
        .run(&format!("backup {}", safe.path("b.age").display()))
        .ok()
        .says("encrypted");
    assert_eq!(names_in(&shell.folder).len(), 3, "no clear copy is left");
    assert!(
        marks_in(&(text_of(&safe.path("b.age")) + &text_of(&folder.join(scheduled)))).is_empty()
    );

    let whole = fs::read(safe.path("b.age")).unwrap();
    safe.write("half.age", &whole[..whole.len() / 2]);
    let before = names_in(&safe.folder);
    for (words, cause) in [
        ("b.age", "--identity"),
        ("b.age -i other", "another identity"),
        ("half.age -i first", "cut short or damaged"),
    ] {
        safe.run(&format!("restore {words}"))
            .exits(FAILED)
            .says(cause);
    }
    assert_eq!(names_in(&safe.folder), before);
    for words in ["b.age -i first".into(), format!("b/{scheduled} -i second")] {
        safe.run(&format!("restore {words}")).ok();
        safe.run("export").ok().says(TOTP_KEY);
    }
    let private = age::x25519::Identity::generate().to_string();
    let mistaken = safe.run(&format!(
        "backup x --backup-recipient {}",
        private.expose_secret()
    ));
    mistaken
        .exits(FAILED)
        .says("a private key")
        .lacks(private.expose_secret());
}
