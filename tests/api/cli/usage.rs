//! What all commands share: help, exit codes, JSON, and leaving a folder alone.

use super::*;

#[test]
fn commands_that_need_a_data_file_create_none() {
    let shell = Shell::new();
    for line in [
        "user list",
        "user reset admin",
        "client add a --kind service",
        "keys rotate",
        "export",
        "backup b.db",
        "doctor",
    ] {
        shell
            .run(line)
            .exits(FAILED)
            .says("there is no data file wardkey.db");
    }
    shell
        .run("restore b.db")
        .exits(FAILED)
        .says("b.db: No such file");
    shell
        .run("import users.csv")
        .exits(REFUSED)
        .says("users.csv: No such file");
    shell
        .run("apply policies")
        .exits(REFUSED)
        .says("policies: No such file");
    assert_eq!(names_in(&shell.folder), [""; 0]);
}

#[test]
fn a_commands_help_is_about_that_command() {
    let shell = Shell::new();
    shell.run("--help").ok().says("Exit codes").says("import");
    shell
        .run("serve --help")
        .ok()
        .says("--tls-cert")
        .says("WARDKEY_BACKUP_DIR");
    shell
        .run("user add --help")
        .ok()
        .says("--role")
        .says("--db")
        .lacks("--tls-cert");
    shell.run("user").exits(USAGE).says("deactivate");
}

#[test]
fn settings_count_before_and_after_the_command() {
    let shell = Shell::new();
    drop(shell.serve(&["--db", "other.db"]));
    for line in [
        "--db other.db --json user list",
        "user --db other.db list --json",
        "user list --json --db other.db",
    ] {
        assert_eq!(shell.run(line).ok().json()[0]["id"], "admin");
    }
}

#[test]
fn a_password_is_never_an_argument() {
    let shell = Shell::new();
    shell.run("user add ada --password x").exits(USAGE);
    shell.run("user reset ada x").exits(USAGE);
}

#[test]
fn an_error_is_json_too_on_request() {
    let error = Shell::new().run("--json doctor").exits(FAILED).json();
    assert!(error["error"].as_str().unwrap().contains("no data file"));
}

#[test]
fn completions_are_written_for_each_shell() {
    for name in ["bash", "zsh", "fish"] {
        let line = format!("completions {name}");
        Shell::new().run(&line).ok().says("skip-bad-rows");
    }
}

#[test]
fn a_locked_data_file_has_its_own_exit_code() {
    let app = TestApp::new();
    let other = rusqlite::Connection::open(app.db()).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    Shell::beside(&app)
        .run("user deactivate admin")
        .exits(BUSY)
        .says("busy");
}
