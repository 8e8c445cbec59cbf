use serde_json::json;

use super::{console, signed_in};
use crate::support::{PASSWORD, Reply, TestApp};

fn rows(file: &Reply) -> Vec<csv::StringRecord> {
    let mut reader = csv::Reader::from_reader(file.text.as_bytes());
    reader.records().map(Result::unwrap).collect()
}

#[test]
fn filters_narrow_the_trail_and_its_export_alike() {
    let (app, browser) = console();
    app.user("ada", json!({"displayName": "Ada Berg"}));
    app.try_password("ada", "wrong");
    app.try_password("ada", PASSWORD);
    let filter = "event=110122&outcome=4%2C8%2C12&about=ada%40clinic.example";
    let page = browser.open(&format!("/admin/AuditEvent?{filter}&from="));
    page.has("Failed sign-in")
        .has("Ada Berg")
        .lacks("Signed in")
        .has("/admin/audit.csv?event=110122");
    let file = browser.open(&format!("/admin/audit.csv?{filter}")).is(200);
    assert!(
        file.header("Content-Disposition")
            .unwrap()
            .starts_with("attachment")
    );
    let rows = rows(&file);
    assert_eq!(
        (rows.len(), &rows[0][1], &rows[0][9]),
        (1, "Failed sign-in", "User/ada")
    );

    browser
        .open("/admin/AuditEvent?to=2001-01-01")
        .has("Nothing matches");
    browser
        .open("/admin/AuditEvent?from=2001-01-01&who=admin")
        .has("Signed in")
        .lacks("Ada Berg");
    browser
        .open("/admin/AuditEvent?from=yesterday")
        .is(422)
        .has("from-error");
    browser.open("/admin/audit.csv?from=yesterday").is(422);
}

#[test]
fn an_exported_name_that_looks_like_a_formula_stays_text() {
    let (app, browser) = console();
    for (n, name) in ["=HYPERLINK(\"x\")", "+1", "-1", "@SUM(A1)"]
        .into_iter()
        .enumerate()
    {
        app.put(&format!("/User/u{n}"), json!({"displayName": name}));
        let file = browser.open(&format!("/admin/audit.csv?about=u{n}"));
        assert_eq!(rows(&file)[0][10], format!("'{name}"));
    }
}

#[test]
fn an_export_holds_more_than_one_page_of_a_search() {
    let (app, browser) = console();
    let entry = |n| json!({"request": {"method": "PUT", "url": format!("/User/u{n}")}, "resource": {"title": "Nurse"}});
    let entries: Vec<_> = (0..1100).map(entry).collect();
    app.root()
        .post(
            "/",
            &json!({"resourceType": "Bundle", "type": "transaction", "entry": entries}),
        )
        .is(200);
    let rows = rows(&browser.open("/admin/audit.csv"));
    let about: std::collections::HashSet<_> = rows
        .iter()
        .map(|row| &row[9])
        .filter(|it| it.starts_with("User/u"))
        .collect();
    assert_eq!(about.len(), 1100);
}

#[test]
fn the_chart_counts_by_period_and_adds_up_folded_failures() {
    let app = TestApp::new();
    app.try_password("admin", PASSWORD);
    for n in 0..25 {
        app.try_password(&format!("nobody-{n}"), "wrong");
    }
    app.advance(3 * 24 * 3600);
    // The background job sums up the failures that got no event of their own.
    app.server.catch_up();
    let browser = signed_in(&app, "admin");
    browser
        .open("/admin")
        .has("2 signed in and 25 failed")
        .has("1 signed in, 10 failed")
        .has("1 signed in, 15 failed");
    browser
        .open("/admin?period=day")
        .has("1 signed in and 15 failed");
}

#[test]
fn the_overview_shows_what_the_doctor_finds() {
    let (app, browser) = console();
    browser
        .open("/admin")
        .has("No backup has been made")
        .lacks("AccessPolicy/open");
    app.put("/AccessPolicy/open", json!({"engine": "allow"}));
    browser
        .open("/admin")
        .has("Danger")
        .has("AccessPolicy/open");
}
