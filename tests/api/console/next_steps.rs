//! The steps that a new server's overview shows.

use super::*;

const STEPS: [&str; 5] = [
    "Turn on strict mode",
    "Set up mail",
    "Add people",
    "Connect an app",
    "Make backups",
];

/// The steps that are shown, each with whether it is ticked. Every link must open.
fn steps(browser: &Browser) -> Vec<(&'static str, bool)> {
    let page = browser.open("/admin").is(200);
    let state = |label: &'static str| {
        let (before, _) = page.text.split_once(&format!("\">{label}</a>"))?;
        let (badge, href) = before.rsplit_once("</span><a href=\"")?;
        browser.open(href.split('#').next()?).is(200);
        Some((label, badge.ends_with(">Done")))
    };
    STEPS.into_iter().filter_map(state).collect()
}

fn ticked(browser: &Browser) -> Vec<&'static str> {
    let done = steps(browser).into_iter().filter(|(_, is_done)| *is_done);
    done.map(|(label, _)| label).collect()
}

#[test]
fn each_step_is_ticked_by_the_real_state_and_the_list_goes_when_all_are() {
    let (app, browser) = console();
    assert_eq!(steps(&browser), STEPS.map(|it| (it, false)));
    app.user("ada", json!({}));
    assert_eq!(ticked(&browser), ["Add people"]);
    app.client("wiki", json!({}));
    app.root().delete("/User/ada").is(200);
    assert_eq!(ticked(&browser), ["Connect an app"]);

    let backups = tempfile::tempdir().unwrap();
    let copy = backups.path().join("copy.db");
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_wardkey"));
    let command = command.arg("--db").arg(app.db()).arg("backup").arg(copy);
    assert!(command.output().unwrap().status.success());
    assert_eq!(ticked(&browser), ["Connect an app", "Make backups"]);

    let mail = [
        "--mail-host",
        "127.0.0.1",
        "--mail-from",
        "id@clinic.example",
    ];
    let app = app.restart(&[&mail[..], &["--strict"]].concat());
    let browser = signed_in(&app, "admin");
    browser.open("/admin").has("4 of 5 done");
    browser
        .open("/admin/settings/server")
        .lacks("WARDKEY_STRICT");
    app.user("bo", json!({}));
    browser.open("/admin").lacks("Next steps");
}

#[test]
fn a_step_is_shown_only_to_someone_who_may_see_its_state() {
    let app = TestApp::new();
    app.user("desk", json!({}));
    let reads = |kind: &str| json!({"request-method": "get", "params": {"resource/type": kind}});
    let_desk(&app, "policies", reads("AccessPolicy"));
    let desk = signed_in(&app, "desk");
    desk.open("/admin").is(200).lacks("Next steps");
    desk.open("/admin/settings/server").is(403);
    let_desk(&app, "mail", reads("Notification"));
    let_desk(&app, "users", reads("User"));
    assert_eq!(steps(&desk), [("Set up mail", false), ("Add people", true)]);
}
