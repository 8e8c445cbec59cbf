//! Which language a mail is in.

use serde_json::json;

use super::{browser_in, is_in, switch_to};
use crate::account::peers::{Peer, stored};
use crate::support::*;

const NEW: [(&str, &str); 2] = [
    ("newPassword", "brisk-heron-77"),
    ("confirmPassword", "brisk-heron-77"),
];

fn ask_for_reset(app: &TestApp, wishes: &str, id: &str) -> Reply {
    let (browser, email) = (browser_in(app, wishes), format!("{id}@clinic.example"));
    browser.submit(&browser.open("/auth/forgot-password"), &[("email", &email)])
}

#[test]
fn a_newcomer_keeps_the_language_of_the_page_on_which_they_signed_up() {
    let smtp = Peer::smtp();
    let app = smtp.app(&["--signup"]);
    let browser = browser_in(&app, "en");
    let form = switch_to(&browser, &browser.open("/auth/signup"), "es");
    browser.submit(&form, &[("name", "Inés"), ("email", "ines@clinic.example")]);
    let mail = smtp.mail(&app, 1);
    assert!(
        mail.contains("El enlace sirve una sola vez") && mail.contains("lang=\"es\""),
        "{mail}"
    );

    let phone = browser_in(&app, "en");
    let page = is_in("es", phone.open(&smtp.link(&app, 1)));
    is_in("es", phone.submit(&page, &NEW)).has("Hola, Inés");
    assert!(
        stored(&app, "User")
            .iter()
            .any(|it| it["preferredLanguage"] == "es")
    );
}

#[test]
fn a_mail_is_in_its_recipients_language_and_the_page_in_the_askers() {
    let smtp = Peer::smtp();
    let app = smtp.app(&["--mail-notices"]);
    app.put("/AuthConfig/main", json!({"defaultLanguage": "fr"}));
    app.user("ada", json!({"preferredLanguage": "de"}));
    app.user("bo", json!({"preferredLanguage": "tr"}));
    app.user("cy", json!({"preferredLanguage": "de", "password": null}));
    for (number, (wishes, id, page, words)) in (1..).zip([
        ("es", "ada", "es", "Der Link funktioniert einmal"),
        ("es", "bo", "es", "El enlace sirve una sola vez"),
        ("tr", "bo", "fr", "Le lien fonctionne une fois"),
    ]) {
        is_in(page, ask_for_reset(&app, wishes, id));
        assert!(smtp.mail(&app, number).contains(words), "{id}");
    }
    app.root()
        .post("/auth/invite", &json!({"userId": "cy"}))
        .is(200);
    assert!(smtp.mail(&app, 4).contains("Willkommen"));
    is_in("de", browser_in(&app, "es").open(&smtp.link(&app, 4)));
    app.root()
        .patch("/User/ada", &json!({"password": "brisk-heron-77"}))
        .is(200);
    assert!(smtp.mail(&app, 5).contains("Ihr Passwort wurde ge"));
}

#[test]
fn an_operators_template_is_sent_as_written_with_a_subject_in_the_clinics_language() {
    let smtp = Peer::smtp();
    let app = smtp.app(&[]);
    app.user("ada", json!({"preferredLanguage": "de"}));
    let template = json!({"template": "Dear {{params.username}}: {{link}}"});
    app.put("/NotificationTemplate/auth-reset-password-email", template);
    ask_for_reset(&app, "es", "ada");
    let mail = smtp.mail(&app, 1);
    assert!(
        mail.contains("Subject: Reset your Wardkey password"),
        "{mail}"
    );
    assert!(mail.contains("Dear ada@clinic.example: http://"), "{mail}");
}
