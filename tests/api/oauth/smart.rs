//! SMART App Launch: from an EHR, and standalone.

use serde_json::{Value, json};

use super::flow::*;
use crate::support::*;

const FHIR: &str = "https://fhir.example/r4";

fn smart_scene(more: Value) -> Scene {
    let mut client = json!({
        "type": "smart-app", "smart": {"launch_uri": "https://app.example/launch"},
        "auth": {"authorization_code": {"token_format": "jwt"}},
    });
    json_patch::merge(&mut client, &more);
    Scene::on(TestApp::with(&["--fhir-base-url", FHIR]), client)
}

fn smart<'a>(scope: &'a str, more: Pairs<'a>) -> Vec<(&'a str, &'a str)> {
    [
        &[("redirect_uri", CALLBACK), ("aud", FHIR), ("scope", scope)],
        more,
    ]
    .concat()
}

pub fn get_launch_uri(app: &TestApp, more: Value) -> Reply {
    let mut params = json!({"user": "ada", "client": "app", "iss": FHIR, "ctx": {"patient": "p1"}});
    json_patch::merge(&mut params, &more);
    app.root().post(
        "/rpc",
        &json!({"method": "aidbox.smart/get-launch-uri", "params": params}),
    )
}

fn launch(scene: &Scene, more: Value) -> String {
    get_launch_uri(&scene.app, more)
        .is(200)
        .text_at("/result/launch")
}

#[test]
fn a_launch_address_has_iss_as_it_was_given() {
    let scene = smart_scene(json!({}));
    let cases = [
        (FHIR, FHIR),
        ("https%3A%2F%2Ff.example", "https%3A%2F%2Ff.example"),
        ("a&b#c", "a%26b%23c"),
    ];
    for (iss, written) in cases {
        let result = &get_launch_uri(&scene.app, json!({"iss": iss})).json()["result"];
        let launch = result["launch"].as_str().unwrap();
        assert_eq!(
            result["uri"],
            format!("https://app.example/launch?iss={written}&launch={launch}")
        );
        assert_eq!(
            [&result["iss"], &result["launch-uri"]],
            [iss, "https://app.example/launch"]
        );
        assert_eq!(claims(launch)["ctx"], json!({"patient": "p1"}));
    }
}

#[test]
fn a_launch_that_cannot_work_is_refused_with_its_cause() {
    let scene = smart_scene(json!({}));
    scene.app.user("gone", json!({"inactive": true}));
    let cases = [
        (json!({"user": "nobody"}), "names no User"),
        (json!({"user": "gone"}), "inactive"),
        (json!({"client": "root"}), "smart.launch_uri"),
        (json!({"iss": null}), "iss"),
        (json!({"ctx": {"patient": 7}}), "ctx.patient"),
        (json!({"ctx": {"encounter": []}}), "ctx.encounter"),
        (json!({"ctx": {"note": "x".repeat(5000)}}), "4096"),
    ];
    for (change, cause) in cases {
        assert!(
            get_launch_uri(&scene.app, change)
                .has(cause)
                .lacks("result")
                .status
                >= 400
        );
    }
}

#[test]
fn the_ehrs_context_reaches_the_reply_the_token_introspection_and_a_refresh() {
    let scene = smart_scene(json!({}));
    scene.change(
        "/User/ada",
        json!({"fhirUser": {"reference": "Patient/own"}}),
    );
    let context = json!({"encounter": "e1", "fhirContext": [{"reference": "List/1"}], "scope": "user/*.*", "sub": "admin"});
    let scope = "launch openid fhirUser offline_access patient/*.rs";
    let tokens = scene.tokens(&smart(
        scope,
        &[("launch", &launch(&scene, json!({"ctx": context})))],
    ));
    assert_eq!(
        claims(&tokens.text_at("/id_token"))["fhirUser"],
        format!("{FHIR}/Patient/own")
    );
    scene
        .client
        .get(&tokens.text_at("/smart_style_url"))
        .is(200)
        .has("color_text");

    for reply in [scene.refresh(&tokens, &[]), tokens] {
        let token = reply.text_at("/access_token");
        let facts = scene.introspect(&token);
        assert_eq!(reply.json()["need_patient_banner"], true);
        assert_eq!(facts["fhirUser"], format!("{FHIR}/Patient/own"));
        for told in [&reply.json(), &facts] {
            assert_eq!(
                [&told["patient"], &told["encounter"], &told["scope"]],
                ["p1", "e1", scope]
            );
            assert_eq!(told["fhirContext"], context["fhirContext"]);
        }
        for told in [&claims(&token), &facts] {
            assert_eq!(
                [&told["sub"], &told["aud"], &told["context"]["patient"]],
                ["ada", FHIR, "p1"]
            );
            assert_eq!(told["atv"], 2);
        }
        let session = scene
            .app
            .root()
            .get(&format!("/Session/{}", facts["jti"].as_str().unwrap()));
        assert_eq!(session.json()["patient"]["id"], "p1");
    }
}

#[test]
fn a_launch_serves_only_its_user_and_its_client_for_fifteen_minutes() {
    let scene = smart_scene(json!({}));
    add_client(&scene.app, "other", json!({}));
    let ours = launch(&scene, json!({}));
    let with = |launch: &str, client| {
        scene.approve(&smart(
            "launch",
            &[("launch", launch), ("client_id", client)],
        ))
    };
    assert_refused(
        &with(&launch(&scene, json!({"user": "admin"})), "app"),
        "access_denied",
    );
    assert_refused(&with(&ours, "other"), "invalid_request");
    assert_refused(&with(&format!("{ours}A"), "app"), "invalid_request");
    scene.app.bearer(&ours).get("/auth/userinfo").is(401);
    scene.app.advance(14 * 60);
    code_in(&with(&ours, "app"));
    scene.app.advance(60);
    assert_refused(&with(&ours, "app"), "invalid_request");
}

#[test]
fn a_standalone_launch_takes_the_users_own_patient_and_without_one_gives_no_patient_scope() {
    let scene = smart_scene(json!({}));
    scene.change(
        "/User/ada",
        json!({"fhirUser": {"reference": "Practitioner/d1"}}),
    );
    let tokens = scene
        .tokens(&smart("launch/patient patient/*.rs user/*.rs", &[]))
        .json();
    assert_eq!(
        (&tokens["scope"], &tokens["patient"]),
        (&json!("user/*.rs"), &Value::Null)
    );
    assert_refused(
        &scene.open(&smart("launch/patient patient/*.rs", &[])),
        "invalid_scope",
    );

    scene.change(
        "/User/ada",
        json!({"fhirUser": {"resourceType": "Patient", "id": "own"}}),
    );
    assert_eq!(
        scene
            .tokens(&smart("launch/patient patient/*.rs", &[]))
            .json()["patient"],
        "own"
    );
    scene.tokens(&smart("openid", &[])).lacks("\"own\"");
}

#[test]
fn aud_must_be_the_fhir_server_or_match_a_listed_audience_whole() {
    let scene = smart_scene(json!({}));
    let with = |aud| scene.approve(&smart("openid", &[("aud", aud)]));
    code_in(&with("https://fhir.example/r4/"));
    assert_refused(&with("https://other.example/r4"), "invalid_request");

    scene.change(
        "/Client/app",
        code_options(json!({"audience": [r"#https://ehr\.test/site/[0-9]+/fhir"]})),
    );
    code_in(&with("https://ehr.test/site/12/fhir"));
    assert_refused(
        &with("https://ehr.test/site/12/fhir.other.example"),
        "invalid_request",
    );
    assert_refused(&with(FHIR), "invalid_request");
}

#[test]
fn a_smart_app_must_send_what_other_clients_may_leave_out() {
    let scene = smart_scene(json!({}));
    for name in ["redirect_uri", "aud", "state", "scope"] {
        assert_refused(
            &scene.open(&smart("openid", &[(name, "")])),
            "invalid_request",
        );
    }
    scene
        .redeem(&scene.code(&smart("openid", &[])), &[])
        .fails_with(400, "invalid_grant");
}

#[test]
fn a_smart_app_refreshes_only_with_offline_access_or_while_online() {
    let scene = smart_scene(json!({}));
    scene.tokens(&smart("openid", &[])).lacks("refresh_token");
    let [offline, online] =
        ["offline_access", "online_access"].map(|it| scene.tokens(&smart(it, &[])));
    scene.refresh(&online, &[]).is(200);
    scene
        .browser
        .press(&scene.browser.open("/auth/logout"), "Sign out", &[]);
    scene.refresh(&online, &[]).fails_with(400, "invalid_grant");
    scene.refresh(&offline, &[]).is(200);
}

#[test]
fn the_password_grant_gives_a_patient_scope_only_with_its_patient() {
    let scene = smart_scene(json!({"grant_types": ["password"]}));
    let form = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("scope", "patient/*.rs"),
    ];
    scene
        .client
        .grant("password", &form)
        .fails_with(400, "invalid_scope");
    scene.change(
        "/User/ada",
        json!({"fhirUser": {"reference": "Patient/own"}}),
    );
    assert_eq!(
        scene.client.grant("password", &form).json()["patient"],
        "own"
    );
}

#[test]
fn a_smart_app_needs_a_scope_for_a_refresh_token_in_the_password_grant_too() {
    let app = TestApp::new();
    let client = app.client(
        "app",
        json!({"type": "smart-app", "auth": {"password": {"refresh_token": true}}}),
    );
    let with_scope = |scope| {
        client.grant(
            "password",
            &[
                ("username", "admin"),
                ("password", PASSWORD),
                ("scope", scope),
            ],
        )
    };
    with_scope("user/*.rs").is(200).lacks("refresh_token");
    with_scope("user/*.rs offline_access").has("refresh_token");
}
