//! SMART scopes, at the gate and on our own routes.

use aws_lc_rs::hmac;
use data_encoding::BASE64URL_NOPAD;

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
fn a_picked_patient_opens_no_more_than_the_user_may_see() {
    let app = clinic(&[]);
    set_policy(
        &app,
        json!({"engine": "smart-on-fhir", "hosts": ["fhir.test"]}),
    );
    let launched = smart_token(&app, &["patient/*.rs"]);
    let context = json!({"atv": 2, "launch": {"patient": "p1", "patient_picked": true}});
    let picked = ada_with_session(&app, json!({"scope": ["patient/*.rs"], "ctx": context}));
    let line = "GET /fhir/Observation?patient=p1";
    ask_gate(&launched, line).is(200);
    ask_gate(&picked, line)
        .is(403)
        .has("no more rights than its user");
    ask_gate(&picked, "GET /fhir/metadata").is(200);
    let own = json!({"engine": "allow", "hosts": ["fhir.test"], "link": ["User/ada"]});
    app.put("/AccessPolicy/ada", own);
    ask_gate(&picked, line).is(200);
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
fn the_gate_admits_a_read_of_the_users_own_record_with_the_scope_fhir_user() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    app.user("ada", json!({"fhirUser": {"reference": "Practitioner/d1"}}));
    let token = smart_token(&app, &["fhirUser", "patient/Flag.r"]);
    ask_gate(&token, "GET /fhir/Practitioner/d1").is(200);
    for line in [
        "GET /fhir/Practitioner/d2",
        "PUT /fhir/Practitioner/d1",
        "GET /fhir/Practitioner/d1?_with=a",
    ] {
        ask_gate(&token, line).is(403);
    }
    ask_gate(
        &smart_token(&app, &["patient/Flag.r"]),
        "GET /fhir/Practitioner/d1",
    )
    .is(403);
}

#[test]
fn a_query_on_system_or_on_every_type_confines_searches_at_the_gate() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    for scope in [
        "system/Observation.rs?category=lab",
        "system/*.rs?category=lab",
    ] {
        let token = smart_token(&app, &[scope]);
        ask_gate(&token, "GET /fhir/Observation?category=lab").is(200);
        for address in [
            "Observation",
            "Observation/o1",
            "Patient?category=lab",
            "Patient/p1/*?category=lab",
        ] {
            ask_gate(&token, &format!("GET /fhir/{address}")).is(403);
        }
    }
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
    let token = smart_token(&app, &["user/*.*", "system/Task.read?a=1"]);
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

#[test]
fn a_bundle_of_ours_needs_no_scope_but_each_entry_does() {
    let app = clinic(&[]);
    app.allow("User/ada");
    let entries = ["/Role", "/User"].map(|url| json!({"request": {"method": "GET", "url": url}}));
    let bundle = json!({"resourceType": "Bundle", "type": "batch", "entry": entries});
    let reply = smart_token(&app, &["user/Role.s"])
        .post("/fhir", &bundle)
        .is(200);
    assert!(reply.text_at("/entry/0/response/status").starts_with("200"));
    assert!(reply.text_at("/entry/1/response/status").starts_with("403"));
}

/// A caller with a JWT of another issuer, which has these claims too.
fn foreign(app: &TestApp, mut claims: Value) -> Agent {
    let (issuer, secret) = ("https://idp.test", "a-shared-secret-of-thirty-two-bytes");
    let introspector = json!({"type": "jwt", "jwt": {"iss": issuer, "secret": secret}});
    app.put("/TokenIntrospector/idp", introspector);
    json_patch::merge(&mut claims, &json!({"iss": issuer, "exp": app.now() + 60}));
    let parts = [json!({"alg": "HS256"}), claims];
    let signed = parts
        .map(|it| BASE64URL_NOPAD.encode(it.to_string().as_bytes()))
        .join(".");
    let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
    let tag = BASE64URL_NOPAD.encode(hmac::sign(&key, signed.as_bytes()).as_ref());
    app.bearer(&format!("{signed}.{tag}"))
}

#[test]
fn a_foreign_token_is_bound_by_its_own_claims() {
    let app = clinic(&[]);
    allow_at_gate(&app);
    let claims = json!({
        "sub": "visitor", "atv": 2, "scope": "patient/*.rs a\u{7f}b",
        "aud": ["account", "https://fhir.test/fhir"], "context": {"patient": [{"id": "p1"}, {"id": "p2"}]},
    });
    let token = foreign(&app, claims);
    let reply = ask_gate(&token, "GET /fhir/Patient/p2").is(200);
    assert_eq!(reply.header("X-Auth-Scope"), Some("patient/*.rs"));
    assert_eq!(reply.header("X-Auth-Patient"), Some("p1,p2"));
    ask_gate(&token, "GET /fhir/Patient/p3")
        .is(403)
        .has("confine");
    ask_gate(&token, "GET /r4/Patient/p2")
        .is(403)
        .has("audience");
}

#[test]
fn a_foreign_tokens_roles_are_listed_as_role() {
    let app = clinic(&[]);
    app.put(
        "/Role/r",
        json!({"name": "nurse", "user": {"reference": "User/ada"}}),
    );
    set_policy(
        &app,
        matcho(json!({"role": {"$contains": {"name": "nurse"}}})),
    );
    foreign(&app, json!({"sub": "ada"})).get("/User").is(200);
    foreign(&app, json!({"sub": "bo"})).get("/User").is(403);
}
