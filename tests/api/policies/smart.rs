//! SMART scopes, at the gate and on our own routes.

use super::*;

fn smart_token(app: &TestApp, scopes: &[&str]) -> Agent {
    let context = json!({"atv": 2, "launch": {"patient": "p1"}});
    ada_with_session(app, json!({"scope": scopes, "ctx": context}))
}

fn allow_at_gate(app: &TestApp) {
    set_policy(app, json!({"engine": "allow", "hosts": ["fhir.test"]}));
}

#[test]
fn scopes_never_grant_by_themselves() {
    let app = clinic(&[]);
    let token = smart_token(&app, &["user/*.*"]);
    ask_gate(&token, "GET /fhir/Patient").is(403);
    token.get("/User").is(403);
}

#[test]
fn a_patient_scope_admits_only_what_the_address_confines() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    let token = smart_token(&app, &["patient/*.rs"]);
    ask_gate(&token, "GET /fhir/Patient/p1").is(200);
    ask_gate(&token, "GET /fhir/Observation?patient=p1").is(200);
    ask_gate(&token, "PUT /fhir/Patient/p1")
        .is(403)
        .has("no scope");
    let reply = ask_gate(&token, "GET /fhir/Observation?patient=p2").is(403);
    assert!(
        reply
            .header("WWW-Authenticate")
            .unwrap()
            .contains("insufficient_scope")
    );
}

#[test]
fn scopes_bind_only_a_token_with_atv_2() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    let plain = ada_with_session(&app, json!({"scope": ["patient/Flag.r"]}));
    ask_gate(&plain, "DELETE /fhir/Task/1").is(200);
}

#[test]
fn a_smart_apps_token_is_bound_whether_opaque_or_a_jwt() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    for auth in [
        json!({}),
        json!({"client_credentials": {"token_format": "jwt"}}),
    ] {
        let client = app.client("job", json!({"type": "smart-app", "auth": auth}));
        let reply = client.grant("client_credentials", &[("scope", "system/Task.rs")]);
        let job = app.bearer(&reply.is(200).text_at("/access_token"));
        ask_gate(&job, "GET /fhir/Task").is(200);
        ask_gate(&job, "GET /fhir/Patient").is(403);
    }
}

#[test]
fn one_invalid_scope_refuses_the_whole_token() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    let token = smart_token(&app, &["user/*.*", "system/Task.r?a=1"]);
    ask_gate(&token, "GET /fhir/Task")
        .is(403)
        .has("invalid scope");
}

#[test]
fn scopes_bind_on_our_own_routes_too() {
    let app = clinic(&[]);
    app.allow("User/ada");
    let token = smart_token(&app, &["user/Role.rs", "user/Task.s", "patient/*.*"]);
    token.get("/Role").is(200);
    token.get("/fhir/Role").is(200);
    for path in ["/User", "/User/ada", "/User/Task"] {
        token.get(path).is(403);
    }
    token.post("/$sql", &json!("select 1")).is(403);
    token.get("/auth/userinfo").is(200);
}

#[test]
fn the_smart_engine_admits_what_the_scopes_cover() {
    let app = clinic(&[]);
    let rules = json!([matcho(json!({"uri": "#^/fhir/"})), {"engine": "smart-on-fhir"}]);
    set_policy(
        &app,
        json!({"engine": "complex", "and": rules, "hosts": ["fhir.test"]}),
    );
    let token = ada_with_session(&app, json!({"scope": ["user/Task.read"]}));
    ask_gate(&token, "GET /fhir/Task/1").is(200);
    ask_gate(&token, "PUT /fhir/Task/1").is(403);
    ask_gate(&app.anonymous(), "GET /fhir/metadata").is(401);
}
