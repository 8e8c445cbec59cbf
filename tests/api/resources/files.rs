//! The init bundle.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::{Value, json};
use tempfile::{NamedTempFile, TempDir};

use super::{bundle, entry, named, total};
use crate::support::*;

fn file_of(text: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    file
}

fn loading(file: &NamedTempFile) -> [&str; 2] {
    ["--init-bundle", file.path().to_str().unwrap()]
}

/// The binary in a new folder, with `bundle` as its init bundle.
fn command_for(bundle: &Value) -> (std::process::Command, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("init.json"), bundle.to_string()).unwrap();
    let mut command = wardkey(folder.path());
    command
        .env("BOX_INIT_BUNDLE", "file://init.json")
        .env("BOX_ROOT_CLIENT_SECRET", SECRET);
    (command, folder)
}

/// The versions of all AuditEvents.
fn event_versions(app: &TestApp) -> Value {
    let events = app.root().get("/AuditEvent?_count=1000").resources();
    events
        .iter()
        .map(|it| it["meta"]["versionId"].clone())
        .collect()
}

#[test]
fn loading_the_same_bundle_again_writes_nothing() {
    let event = json!({"type": {"code": "x"}, "recorded": "2030-01-01T00:00:00Z", "agent": [{"requestor": true}], "source": {"observer": {"display": "x"}}});
    let entries = [
        entry(
            "POST",
            "Role",
            json!({"name": "nurse", "user": {"reference": "urn:uuid:cy"}}),
        ),
        entry("PUT", "/User/ada", json!({"password": PASSWORD})),
        entry("PATCH", "/User/ada", json!({"title": "Dr"})),
        entry("POST", "User", json!({"id": "bob", "password": PASSWORD})),
        named(
            "urn:uuid:cy",
            entry(
                "POST",
                "User",
                json!({"userName": "cy", "password": PASSWORD}),
            ),
        ),
        entry(
            "PUT",
            "User?userName=di",
            json!({"userName": "di", "password": PASSWORD}),
        ),
        entry("PUT", "Client/app", json!({"secret": SECRET})),
        entry("PUT", "AuditEvent/e", event),
        entry("DELETE", "Scope/old", json!(null)),
    ];
    let file = file_of(&bundle("transaction", &entries).to_string());
    let app = TestApp::with(&loading(&file));
    for name in ["ada", "bob", "cy", "di"] {
        app.try_password(name, PASSWORD).is(200);
    }
    app.root()
        .patch("/User/bob", &json!({"title": "Changed since"}))
        .is(200);
    let state = |app: &TestApp| {
        (
            event_versions(app),
            total(app, "/User/_history"),
            total(app, "/Role"),
        )
    };
    let before = state(&app);
    let app = app.restart(&loading(&file));
    assert_eq!(state(&app), before);
    app.root().get("/User/bob").has("Changed since");
}

#[test]
fn a_changed_file_rewrites_only_what_changed() {
    let users = |password| {
        format!(
            "resourceType: Role\nid: r\nname: nurse\nuser: User/bob\n---\n\
         - {{resourceType: User, id: ada, password: {PASSWORD}}}\n\
         - {{resourceType: User, id: bob, password: {password}}}\n"
        )
    };
    let file = file_of(&users("the-first"));
    let app = TestApp::with(&loading(&file));
    let events = total(&app, "/AuditEvent");
    fs::write(&file, users("the-second")).unwrap();
    let app = app.restart(&[
        "--init-bundle",
        &format!("file://{}", file.path().display()),
    ]);
    assert_eq!(
        [
            total(&app, "/User/ada/_history"),
            total(&app, "/User/bob/_history")
        ],
        [1, 2]
    );
    assert_eq!(total(&app, "/AuditEvent"), events + 2);
    app.try_password("bob", "the-second").is(200);
}

#[test]
fn a_bundle_is_fetched_from_a_url() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/init", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        BufReader::new(&stream)
            .lines()
            .find(|line| line.as_ref().unwrap().is_empty());
        let body = "type: collection\nentry: [{resource: {resourceType: User, id: ada}}]";
        write!(
            stream,
            "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
    });
    TestApp::with(&["--init-bundle", &url])
        .root()
        .get("/User/ada")
        .is(200);
}

#[test]
fn entries_for_a_fhir_server_are_skipped_and_counted() {
    let (mut command, _folder) = command_for(&bundle(
        "transaction",
        &[
            entry("PUT", "Patient/a", json!({})),
            entry("POST", "/Patient", json!({})),
            named("urn:uuid:doc", entry("PUT", "Practitioner/doc", json!({}))),
            entry(
                "PUT",
                "StructureDefinition/p",
                json!({"url": "urn:p", "type": "Patient"}),
            ),
            entry(
                "PUT",
                "User/ada",
                json!({"fhirUser": {"reference": "urn:uuid:doc"}}),
            ),
        ],
    ));
    let server = Process::start(&mut command);
    server
        .anonymous()
        .basic("root", SECRET)
        .get("/fhir/User/ada")
        .has("Practitioner/doc");
    assert!(
        server
            .log()
            .contains("2 Patient, 1 Practitioner, 1 StructureDefinition"),
        "{}",
        server.log()
    );
}

#[test]
fn a_failed_entry_stops_the_start_of_a_transaction_and_only_warns_in_a_batch() {
    let entries = [
        entry(
            "PUT",
            "Role/r",
            json!({"name": "nurse", "user": "User/ada"}),
        ),
        entry(
            "PUT",
            "User/bob",
            json!({"colour": 1, "password": PASSWORD}),
        ),
        entry("PUT", "User/ada", json!({})),
    ];
    let (mut command, _folder) = command_for(&bundle("transaction", &entries));
    let output = command.output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && !said.contains(PASSWORD));
    let last = said.lines().last().unwrap();
    assert!(
        last.contains("User/bob: User.colour") && last.contains("BOX_INIT_BUNDLE"),
        "{said}"
    );

    let (mut command, _folder) = command_for(&bundle("batch", &entries));
    let server = Process::start(&mut command);
    server
        .anonymous()
        .basic("root", SECRET)
        .get("/Role/r")
        .is(200);
    assert_eq!(
        server
            .log()
            .matches("entry of the init bundle failed")
            .count(),
        1
    );
}

#[test]
fn a_file_that_cannot_be_read_stops_the_start_and_says_why() {
    let (mut command, folder) = command_for(&json!({}));
    let path = folder.path().join("init.json");
    for (text, cause) in [
        ("{\"entry\": [", "line 1"),
        ("", "empty"),
        ("{\"type\": \"document\"}", "Expected a Bundle"),
    ] {
        fs::write(&path, text).unwrap();
        let output = command.output().unwrap();
        assert!(
            !output.status.success() && String::from_utf8(output.stderr).unwrap().contains(cause),
            "{text}"
        );
    }
    fs::remove_file(&path).unwrap();
    assert!(
        String::from_utf8(command.output().unwrap().stderr)
            .unwrap()
            .contains("init.json")
    );
}
