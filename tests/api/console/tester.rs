use serde_json::json;

use super::{console, let_desk};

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
