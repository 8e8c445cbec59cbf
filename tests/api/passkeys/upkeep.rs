//! What people do with their own passkeys, and with an authenticator app beside them.

use super::*;
use crate::account::peers::Peer;

const REPLACE: &str = "/auth/two-factor/replace";

#[test]
fn a_passkey_is_added_named_and_removed_and_its_user_is_told() {
    let smtp = Peer::smtp();
    let app = smtp.app(&["--mail-notices"]);
    let ada = with_password(&app, "ada", Authenticator::new());
    assert!(smtp.mail(&app, 1).contains("A passkey was added"));
    ada.browser.open("/auth/account").has("Not used yet");
    let list = ada.list().has("Last used");
    let list = ada
        .browser
        .press(&list, "Save name", &[("name", " <b>Work</b>  phone ")]);
    let list = list.has("is renamed").lacks("<b>Work");
    assert_eq!(stored(&app, "ada")[0]["name"], "<b>Work</b> phone");
    for name in [" ", &"x".repeat(65), "a\u{7}"] {
        ada.browser
            .press(&list, "Save name", &[("name", name)])
            .is(400);
    }
    ada.browser.press(&list, "Remove", &[]).has("is removed");
    assert!(smtp.mail(&app, 2).contains("A passkey was removed"));
    sign_in(&app, &ada.key).is(400);
    app.try_password("ada", PASSWORD).is(200);
    // The codes have died with the last second factor, so the next one brings new ones.
    with_password(&app, "ada", Authenticator::new());
}

#[test]
fn every_change_needs_a_recent_proof_in_that_very_session() {
    let app = TestApp::new();
    let ada = with_password(&app, "ada", Authenticator::new());
    let (list, other) = (ada.list(), app.browser());
    ada.key.press(&other, &other.open("/auth/login"));
    other.open(HOME).has("Confirm that it is you");
    let password = [("password", PASSWORD)];
    let agent = other.agent().header("Origin", &app.anonymous().origin);
    agent.post_form("/auth/passkeys/confirm", &password).is(400);

    app.advance(4 * 60);
    let later = ada.browser.open(HOME).has("Your passkeys");
    app.advance(61);
    for browser in [&ada.browser, &other] {
        browser.press(&list, "Remove", &[]).lacks("is removed");
        browser
            .press(&list, "Save name", &[("name", "Mine")])
            .lacks("is renamed");
    }
    Authenticator::new()
        .press(&ada.browser, &later)
        .has("Confirm that it is you");
    assert_eq!(stored(&app, "ada").len(), 1);
    assert_ne!(stored(&app, "ada")[0]["name"], "Mine");

    app.user("bob", json!({}));
    let bob = app.signed_in_browser("bob");
    bob.submit(&bob.open(HOME), &[("password", "wrong")])
        .is(400)
        .lacks("data-passkey");
}

#[test]
fn nobody_removes_their_last_way_in_or_touches_anothers_passkey() {
    let app = TestApp::new();
    let [ada, bob] = ["ada", "bob"].map(|id| invited(&app, id, Authenticator::new()));
    Authenticator::without_pin()
        .press(&ada.browser, &ada.list())
        .has("is added");
    let list = ada.list().has("Second step only");
    ada.browser
        .press(&list, "Remove", &[])
        .is(403)
        .has("last way to sign in");

    let [own, others] =
        ["ada", "bob"].map(|id| stored(&app, id)[0]["id"].as_str().unwrap().to_owned());
    let mut forged = ada.browser.open(HOME);
    forged.text = forged.text.replace(&own, &others);
    ada.browser.press(&forged, "Remove", &[]).is(404);
    ada.browser
        .press(&forged, "Save name", &[("name", "Mine")])
        .is(404);
    sign_in(&app, &bob.key).has("signed in as");

    let second = Authenticator::new();
    second
        .press(&ada.browser, &ada.browser.open(HOME))
        .has("is added");
    assert_eq!(
        *second.handle.lock().unwrap(),
        *ada.key.handle.lock().unwrap()
    );
    ada.browser
        .press(&ada.list(), "Remove", &[])
        .has("is removed");
    sign_in(&app, &ada.key).is(400);
    sign_in(&app, &second).has("signed in as");
}

#[test]
fn an_account_has_at_most_twenty() {
    let app = TestApp::new();
    let ada = invited(&app, "ada", Authenticator::new());
    for _ in 1..20 {
        Authenticator::new()
            .press(&ada.browser, &ada.list())
            .is(200);
    }
    Authenticator::new()
        .press(&ada.browser, &ada.list())
        .is(400)
        .has("20 passkeys");
}

#[test]
fn recovery_codes_follow_a_user_from_an_app_to_a_passkey_and_back() {
    let app = TestApp::with(&["--require-second-factor", "all"]);
    app.user("ada", json!({}));
    let (browser, page) = after_password(&app, "ada");
    let first = codes_on(browser.submit(&page, &[("totp", &app.totp_of(&page.totp_key()))]));
    let list = browser.submit(&browser.open(HOME), &[("totp", &first[0])]);
    let key = Authenticator::new();
    key.press(&browser, &list)
        .has("is added")
        .has("9 recovery codes");

    let second = codes_on(key.press(&browser, &browser.open("/auth/two-factor/disable")));
    let (other, page) = after_password(&app, "ada");
    let page = other.submit(&page, &[("totp", &first[1])]).is(400);
    other
        .submit(&page, &[("totp", &second[0])])
        .has("signed in as");

    // A password does not add an app beside a passkey.
    let agent = browser.agent().header("Origin", &app.anonymous().origin);
    agent
        .post_form("/auth/two-factor", &[("password", PASSWORD)])
        .lacks("otpauth");
    let page = key.press(&browser, &browser.open(REPLACE));
    codes_on(browser.submit(&page, &[("totp", &app.totp_of(&page.totp_key()))]));
    after_password(&app, "ada")
        .1
        .has("authenticator app")
        .has("Use a passkey");
}

#[test]
fn a_required_authenticator_moves_to_a_new_phone_with_a_code() {
    let app = TestApp::with(&["--require-second-factor", "all"]);
    app.user_with_totp("ada");
    let sign_in = |code: &str| {
        let (browser, page) = after_password(&app, "ada");
        let status = browser.submit(&page, &[("totp", code)]).status;
        app.advance(90);
        (browser, status)
    };
    let (browser, _) = sign_in(&app.totp());
    browser
        .open("/auth/two-factor")
        .has("Move to a new phone")
        .lacks("ask an administrator");
    let form = browser.open(REPLACE);
    browser
        .submit(&form, &[("totp", "")])
        .is(400)
        .lacks("otpauth");
    let page = browser
        .submit(&form, &[("totp", &app.totp())])
        .has("old phone works");
    let new = page.totp_key();
    app.advance(90);
    assert_eq!(sign_in(&app.totp()).1, 200);
    assert_eq!(sign_in(&app.totp_of(&new)).1, 400);

    codes_on(browser.submit(&page, &[("totp", &app.totp_of(&new))]));
    browser.open("/").has("signed in as");
    app.advance(90);
    assert_eq!(sign_in(&app.totp()).1, 400);
    assert_eq!(sign_in(&app.totp_of(&new)).1, 200);
    assert_eq!(app.audit_events("second-factor-replaced").len(), 1);
}

#[test]
fn a_passkey_is_the_fresh_proof_for_emergency_access() {
    let app = TestApp::with(&["--require-passkey", "doctor"]);
    let ada = invited(&app, "ada", Authenticator::new());
    app.offer_emergency_access("ada");
    let fields = [("role", "doctor"), ("reason", "Cardiac arrest")];
    app.advance(6 * 60);
    let question = ada.browser.open("/auth/emergency");
    let form = ada
        .key
        .press(&ada.browser, &question.has("Confirm that it is you"));
    ada.browser.submit(&form, &fields).has("In force");
}
