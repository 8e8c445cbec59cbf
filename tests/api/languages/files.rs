//! The operator's own Fluent files.

use std::fs;

use serde_json::json;
use tempfile::TempDir;
use wardkey::{Clock, Server};

use super::{browser_in, is_in};
use crate::account::peers::Peer;
use crate::oauth::flow::sign_in;
use crate::support::*;

const ARABIC: &str =
    "language-name = العربية\nsign-in = تسجيل\n  الدخول\nhome-hello = مرحبا { $name }\n";

fn folder_with(files: &[(&str, &[u8])]) -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let flag = format!("--locales-dir={}", folder.path().display());
    (folder, flag)
}

#[test]
fn a_file_adds_a_right_to_left_language_however_it_was_saved() {
    let windows = format!("\u{feff}{}", ARABIC.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| Vec::from_iter(windows.encode_utf16().flat_map(bytes));
    for (name, saved) in [
        ("ar.ftl", ARABIC.into()),
        ("AR.FTL", windows.clone().into_bytes()),
        ("ar.ftl", ARABIC.replace('\n', "\r").into_bytes()),
        ("ar.ftl", utf16(u16::to_le_bytes)),
        ("ar.ftl", utf16(u16::to_be_bytes)),
    ] {
        let (_folder, flag) = folder_with(&[(name, &saved), ("._ar.ftl", b"\0"), ("README", b"?")]);
        let app = TestApp::with(&[&flag]);
        let browser = browser_in(&app, "ar-EG");
        let login = is_in("ar", browser.open("/auth/login"))
            .has(r#"<html lang="ar" dir="rtl">"#)
            .has("<h1>تسجيل الدخول</h1>")
            .has("Username or e-mail");
        sign_in(&browser, &login, "admin").has("مرحبا \u{2068}admin\u{2069}");
        app.browser().open("/auth/login").has("العربية");
    }
}

#[test]
fn the_english_file_that_the_server_gives_out_is_a_valid_start() {
    let english = TestApp::new()
        .anonymous()
        .get("/auth/static/en.ftl")
        .is(200);
    let dutch = (english.text).replace("sign-in = Sign in\n", "sign-in = Inloggen\n");
    let (_folder, flag) = folder_with(&[("nl.ftl", dutch.as_bytes())]);
    let app = TestApp::with(&[&flag]);
    is_in("nl", browser_in(&app, "nl").open("/auth/login")).has("Inloggen");
}

#[test]
fn a_reworded_text_stays_text_in_pages_and_mails_and_reaches_no_program() {
    let reworded = "login-wrong = <b>No</b>\nlanguage-switch = \" onclick=\"x\n\
        mail-reset-heading = <i>{ \"{{\" }link{ \"}}\" }</i>\n\
        mail-reset-subject = Hi{ \"\\u000D\\u000A\" }Bcc: eve@other.example\n";
    let (_folder, flag) = folder_with(&[("en.ftl", reworded.as_bytes())]);
    let smtp = Peer::smtp();
    let app = smtp.app(&[&flag]);
    app.user("ada", json!({"displayName": "<u>{ $name }"}));
    let browser = app.browser();
    let login = browser.open("/auth/login").lacks("\" onclick");
    let wrong = browser.submit(&login, &[("username", "ada"), ("password", "no")]);
    wrong.has("&#60;b&#62;No&#60;/b&#62;.");
    sign_in(&browser, &login, "ada").has("Hello, &#60;u&#62;{ $name }");
    app.try_password("ada", "no")
        .has("The username or password is wrong");

    (app.anonymous()).post_form("/auth/forgot-password", &[("email", "ada@clinic.example")]);
    let mail = smtp.mail(&app, 1);
    assert!(
        mail.contains("&lt;i&gt;{{link}}&lt;/i&gt;") && !mail.contains("\nBcc"),
        "{mail}"
    );
}

#[test]
fn a_folder_that_cannot_be_used_stops_the_start_and_says_why() {
    let refusal = |files: &[(&str, &[u8])], below: &str| {
        let (folder, flag) = folder_with(files);
        let db = folder.path().join("wardkey.db");
        let flags = [
            "--port=0",
            "--db",
            db.to_str().unwrap(),
            &format!("{flag}{below}"),
        ];
        let error = Server::start(&flags, Clock::default()).err().unwrap();
        assert!(error.starts_with("WARDKEY_LOCALES_DIR cannot be used") && !db.exists());
        error
    };
    let large = vec![b'\n'; 512 * 1024 + 1];
    let names = Vec::from_iter((100..165).map(|it| format!("es-{it}.ftl")));
    let many = Vec::from_iter(names.iter().map(|it| (it.as_str(), &b""[..])));
    for (error, expected) in [
        (
            refusal(&[("es.ftl", b"add = a\ncancle = b")], ""),
            "es.ftl, line 2: Wardkey has no text cancle",
        ),
        (
            refusal(&[("es.ftl", b"\nadd = A\xf1adir")], ""),
            "save it as UTF-8. The first bad byte is at line 2",
        ),
        (
            refusal(&[("es.ftl.txt", b"")], ""),
            "take .txt off its name",
        ),
        (refusal(&[("es.ftl", &large)], ""), "larger than 512 KiB"),
        (refusal(&many, ""), "over 64 languages"),
        (refusal(&[], "/none"), "none: No such file or directory"),
    ] {
        assert!(error.contains(expected), "{error}");
    }
}
