mod truth;

use serde_json::json;

use super::{between, console, let_desk, post, signed_in};
use crate::support::{Browser, Reply, TestApp};

/// `question` is `user|client|METHOD address body`.
#[track_caller]
fn ask(browser: &Browser, question: &str) -> Reply {
    let mut parts = question.splitn(3, '|');
    let [user, client, line] = [(); 3].map(|()| parts.next().unwrap());
    let request = ["method", "address", "body"]
        .into_iter()
        .zip(line.splitn(3, ' '));
    let fields = [("user", user), ("client", client)]
        .into_iter()
        .chain(request);
    post(browser, "/admin/tester", &Vec::from_iter(fields))
}

#[track_caller]
fn verdict(page: &Reply) -> String {
    between(page, "role=\"status\"><h2>", "</h2>")
}

#[test]
fn the_tester_names_the_policy_and_the_place_at_which_it_stops() {
    let (app, browser) = console();
    app.user("desk", json!({}));
    let_desk(&app, "desk-reads", json!({"request-method": "get"}));
    let form = browser.open("/admin/tester");
    let test = |method| {
        browser.submit(
            &form,
            &[
                ("user", "desk@clinic.example"),
                ("method", method),
                ("address", "/User/desk"),
            ],
        )
    };
    test("GET")
        .has("<h2>Allowed")
        .has("Admits it")
        .lacks("$s0$");
    test("DELETE")
        .has("<h2>Denied")
        .has("request-method is &#34;delete&#34;")
        .has("linked to other users");
    app.root().get("/User/desk").is(200);
}

#[test]
fn a_third_party_app_is_judged_without_its_users_rights() {
    let (app, browser) = console();
    app.client("app", json!({"grant_types": ["authorization_code"]}));
    let fields = [("user", "admin"), ("client", "app"), ("address", "/User")];
    browser
        .submit(&browser.open("/admin/tester"), &fields)
        .has("<h2>Denied")
        .has("third-party");
}

#[test]
fn a_full_address_is_judged_as_the_gate_would() {
    let (app, browser) = console();
    app.put(
        "/AccessPolicy/fhir",
        json!({"engine": "allow", "hosts": ["fhir.example"]}),
    );
    let form = browser.open("/admin/tester");
    browser
        .submit(&form, &[("address", "https://fhir.example/Patient/1")])
        .has("<h2>Allowed");
    let own = format!("{}/User", app.anonymous().origin);
    browser
        .submit(&form, &[("address", &own)])
        .has("<h2>Denied");
}

#[test]
fn a_request_that_cannot_be_made_says_why() {
    let (_app, browser) = console();
    let form = browser.open("/admin/tester");
    browser
        .submit(&form, &[("address", "")])
        .is(422)
        .has("address-error");
    browser
        .submit(&form, &[("address", "/"), ("body", "{")])
        .is(422)
        .has("body-error");
    browser
        .submit(&form, &[("address", "/"), ("user", "nobody")])
        .is(422)
        .has("There is no User");
}

#[test]
fn an_app_behind_the_gate_admits_whom_it_lets_sign_in() {
    let app = TestApp::with(&["--trusted-proxies", "127.0.0.1"]);
    let browser = signed_in(&app, "admin");
    let wiki = json!({"gate": {"url": "https://wiki.test"}, "allowedRoles": ["nurse"]});
    app.put("/Client/wiki", wiki);
    app.user("ada", json!({}));
    app.put(
        "/Role/n",
        json!({"name": "nurse", "user": {"reference": "User/ada"}}),
    );
    for (question, expected, reason) in [
        ("ada||GET https://wiki.test/a", "Allowed", "is not asked"),
        (
            "ada|wiki|GET https://wiki.test",
            "Allowed",
            "may enter the app",
        ),
        ("admin||GET https://wiki.test/a", "Denied", "no Role"),
        (
            "||GET https://wiki.test/a",
            "Denied",
            "sends a stranger to sign in",
        ),
        (
            "ada||GET http://wiki.test/a",
            "Denied",
            "address is https://wiki.test",
        ),
        (
            "|root|GET https://wiki.test/a",
            "Denied",
            "no policy admits",
        ),
        (
            "admin||GET https://other.test/a",
            "Denied",
            "does not count at this address",
        ),
        ("|root|GET https://other.test/a/../b", "Denied", "ambiguous"),
    ] {
        assert_eq!(
            verdict(&ask(&browser, question).has(reason)),
            expected,
            "{question}"
        );
    }
    app.root()
        .patch("/Client/wiki", &json!({"active": false}))
        .is(200);
    ask(&browser, "ada||GET https://wiki.test/a").has("switched off");
}

#[test]
fn an_operator_learns_nothing_that_they_may_not_read() {
    let (app, admin) = console();
    app.user("desk", json!({}));
    app.user("ada", json!({"inactive": true, "title": "Surgeon"}));
    let_desk(
        &app,
        "tests",
        json!({"uri": {"$enum": ["/AccessPolicy", "/auth/test-policy"]}}),
    );
    let desk = signed_in(&app, "desk");
    for (question, refusal) in [
        ("ada||GET /User", "There is no User"),
        ("nobody||GET /User", "There is no User"),
        ("|root|GET /User", "There is no Client"),
    ] {
        ask(&desk, question)
            .is(422)
            .has(refusal)
            .lacks("inactive")
            .lacks("id=\"verdict");
    }
    let_desk(
        &app,
        "some",
        json!({"uri": {"$enum": ["/User/admin", "/Client/root"]}}),
    );
    ask(&desk, "admin||GET /User")
        .is(422)
        .has("Roles, which you may not read");

    let guess = |title| {
        format!(r#"|root|PATCH /User/ada [{{"op": "test", "path": "/title", "value": "{title}"}}]"#)
    };
    for (question, truth) in [
        (guess("Surgeon"), "Allowed"),
        (guess("Porter"), "Would fail"),
        ("|root|GET /User/nobody".into(), "Would fail"),
    ] {
        assert_eq!(verdict(&ask(&admin, &question)), truth);
        let page = ask(&desk, &question).has("only a full administrator can try them");
        assert_eq!(verdict(&page), "Allowed so far");
    }
}

#[test]
fn no_secret_can_be_guessed_or_is_shown_through_a_dry_run() {
    let (app, browser) = console();
    let hash = &app.user("ada", json!({}))["password"];
    let guess = json!([{"op": "test", "path": "/password", "value": hash}]);
    let page = ask(&browser, &format!("|root|PATCH /User/ada {guess}"));
    assert_eq!(verdict(&page), "Would fail");
    ask(
        &browser,
        "|root|POST /auth/force-reset-password userId: ada",
    )
    .has("<h2>Allowed</h2>")
    .lacks("reset-password?token");
    app.as_user("ada").get("/auth/userinfo").is(200);
}

#[test]
fn the_answer_has_an_address_that_keeps_the_text_and_gives_none_of_it_away() {
    let (app, browser) = console();
    let page = ask(&browser, "admin||PUT /User/x?a=hush password: hush-hush-41");
    assert!(page.url.starts_with("/admin/tester?") && !page.url.contains("hush"));
    browser
        .open(&page.url)
        .is(200)
        .has("password: hush-hush-41</textarea>")
        .has("<h2>Allowed");

    app.user("other", json!({}));
    app.allow("User/other");
    signed_in(&app, "other")
        .open(&page.url)
        .is(422)
        .has("Type it again")
        .lacks("hush");

    let long = format!("admin||PUT /User/x title: {}", "a".repeat(9000));
    ask(&browser, &long).is(200).has("<h2>Allowed");
}
