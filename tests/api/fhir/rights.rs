//! Policies, what an app may have of its user's rights, and the audit trail.

use super::*;

#[test]
fn without_the_setting_there_are_no_clinical_types() {
    let app = TestApp::new();
    app.root().get("/fhir/Patient/p1").is(404);
    app.root()
        .get("/fhir/metadata")
        .is(200)
        .has("stores no clinical data");
}

#[test]
fn policies_judge_each_request_with_its_body_and_its_form() {
    let clinic = Clinic::of_doctor();
    let doctor = clinic.app().as_user("ada");
    clinic.app().anonymous().get("/fhir/Patient/p1").is(401);
    doctor.get("/fhir/Patient/p1").is(403);
    clinic.let_user(json!({"operation": {"id": "FhirCreate"}, "body": {"status": "final"}}));
    doctor
        .post(
            "/fhir/Observation",
            &observation("x", json!({"status": "final"})),
        )
        .is(201);
    doctor
        .post(
            "/fhir/Observation",
            &observation("x", json!({"status": "amended"})),
        )
        .is(403);
    clinic.let_user(json!({"params": {"resource/type": "Flag", "code": "a"}}));
    doctor
        .post_form("/fhir/Flag/_search", &[("code", "a")])
        .is(200);
    doctor
        .post_form("/fhir/Flag/_search?code=a", &[("code", "b")])
        .is(403);
    doctor
        .post("/fhir/Flag/_search?code=a", &json!({"code": "b"}))
        .is(415);
    assert_eq!(clinic.upstream.state().log.len(), 2);
}

#[test]
fn scopes_grant_nothing_without_a_policy() {
    let clinic = Clinic::new();
    clinic.app().root().delete("/AccessPolicy/app").is(200);
    clinic.token("patient/*.rs").get("/fhir/Patient/p1").is(403);
}

#[test]
fn user_scopes_reach_only_as_far_as_the_user_does() {
    let clinic = Clinic::of_doctor();
    let app = clinic.token("user/*.cruds");
    let mixed = clinic.launched("launch user/*.rs patient/*.rs", &clinic.launch_for("p1"));
    app.get("/fhir/Observation/o2")
        .is(403)
        .has("no more rights than its user");
    assert_eq!(listed(&mixed.get("/fhir/Observation")), ["Observation/o1"]);
    clinic.let_user(json!({"request-method": "get", "params": {"resource/type": "Observation"}}));
    app.get("/fhir/Observation/o2").is(200);
    mixed.get("/fhir/Observation/o2").is(200);
    app.get("/fhir/Patient/p2").is(403);
    app.delete("/fhir/Observation/o2").is(403);
    for own_type in ["/fhir/User", "/User/admin", "/AccessPolicy"] {
        app.get(own_type).is(403);
    }
}

#[test]
fn a_patients_token_is_confined_whatever_its_scopes_and_policies() {
    let clinic = Clinic::new();
    clinic.app().allow("User/ada");
    for token in [clinic.token("user/*.cruds"), clinic.app().as_user("ada")] {
        assert_eq!(listed(&token.get("/fhir/Observation")), ["Observation/o1"]);
        token.get("/fhir/Patient/p2").is(404);
        token.delete("/fhir/Observation/o2").is(404);
    }
    let launched = clinic.launched("launch patient/*.rs", &clinic.launch_for("p2"));
    launched
        .get("/fhir/Patient/p2")
        .is(403)
        .has("names another");
}

#[test]
fn a_service_is_held_to_its_types() {
    let clinic = Clinic::new();
    let job = clinic.service("system/Observation.crs");
    let found = listed(&job.get("/fhir/Observation?_include=*"));
    assert_eq!(found, ["Observation/o1", "Observation/o2"]);
    job.get("/fhir/Observation?_elements=code").is(200);
    job.get("/fhir/Observation?subject.name=Lind").is(403);
    job.get("/fhir/Patient/p1").is(403);
    job.post("/fhir/Observation", &observation("x", about("Patient/p2")))
        .is(201);
    job.post(
        "/fhir/Observation",
        &observation("x", about("Patient?name=Lind")),
    )
    .is(403);
    clinic
        .service("system/*.rs")
        .get("/fhir/Observation?subject.name=Lind")
        .is(200);
}

#[test]
fn a_token_for_another_server_is_refused() {
    let clinic = Clinic::new();
    let client = clinic
        .app()
        .client("other", json!({"audience": "https://other.example/fhir"}));
    clinic.app().allow("Client/other");
    let reply = client.grant(
        "client_credentials",
        &[("audience", "https://other.example/fhir")],
    );
    let token = clinic.app().bearer(&reply.is(200).text_at("/access_token"));
    token.get("/fhir/Patient/p1").is(401).has("audience");
}

#[test]
fn the_users_own_record_is_readable_with_the_scope_fhir_user() {
    let clinic = Clinic::of_doctor();
    let app = clinic.token("openid fhirUser");
    app.get("/fhir/Practitioner/d1").is(200);
    app.get("/fhir/Practitioner/d2").is(403);
    app.get("/fhir/Practitioner").is(403);
    app.delete("/fhir/Practitioner/d1").is(403);
    clinic.token("openid").get("/fhir/Practitioner/d1").is(403);
}

#[test]
fn the_upstream_gets_our_credential_and_the_callers_names() {
    let clinic = Clinic::with(&["--fhir-upstream-authorization", "Bearer ours"]);
    let mut app = clinic.token("patient/*.rs");
    for name in [
        "X-Auth-User",
        "Cookie",
        "X-HTTP-Method-Override",
        "If-None-Match",
    ] {
        app = app.header(name, "theirs");
    }
    app.get("/fhir/Patient/p1").is(200);
    let headers = clinic.upstream.last().headers;
    let sent = [
        "authorization",
        "x-auth-user",
        "x-auth-client",
        "x-auth-scope",
        "x-auth-patient",
    ];
    assert_eq!(
        sent.map(|it| &headers[it]),
        ["Bearer ours", "ada", "app", "patient/*.rs", "p1"]
    );
    assert!(!headers.values().any(|it| it == "theirs"));

    clinic.let_user(json!({"request-method": "get"}));
    clinic.token("user/*.rs").get("/fhir/Observation").is(200);
    assert_eq!(clinic.upstream.last().headers["x-auth-patient"], "p1");
}

#[test]
fn the_trail_says_who_opened_a_chart_and_who_was_refused() {
    let clinic = Clinic::new();
    let app = clinic.token("patient/Observation.rs");
    app.get("/fhir/Observation/o1").is(200);
    app.get("/fhir/Observation/o2").is(404);
    app.get("/fhir/Patient/p2").is(403);
    clinic.app().anonymous().get("/fhir/Patient/p3").is(401);
    clinic.app().bearer("stale").get("/fhir/Patient/p3").is(401);
    clinic.app().root().get("/fhir/Observation").is(200);
    let about = |patient: &str| {
        let events = clinic.app().root().get(&format!(
            "/fhir/AuditEvent?patient=Patient/{patient}&_sort=date"
        ));
        let text = |it: &Value, at| {
            it.pointer(at)
                .and_then(Value::as_str)
                .unwrap_or("-")
                .to_owned()
        };
        let parts = [
            "/outcome",
            "/agent/0/who/reference",
            "/agent/1/who/reference",
            "/entity/0/what/reference",
        ];
        Vec::from_iter(
            events
                .is(200)
                .resources()
                .iter()
                .map(|it| parts.map(|at| text(it, at)).join(" ")),
        )
    };
    let searched = "0 Client/root Client/root -";
    assert_eq!(
        about("p1"),
        [
            "0 User/ada Client/app Observation/o1",
            "4 User/ada Client/app Observation/o2",
            searched
        ]
    );
    assert_eq!(about("p2"), ["4 User/ada Client/app Patient/p2", searched]);
    assert_eq!(about("p3"), ["4 - - Patient/p3"; 2]);
}

#[test]
fn a_backend_services_token_lives_five_minutes_with_an_upstream_or_in_strict_mode() {
    let life = |app: &TestApp, client: Value| {
        let reply = app.client("job", client).grant("client_credentials", &[]);
        reply.is(200).json()["expires_in"].as_i64()
    };
    let (clinic, bulk) = (Clinic::new(), json!({"type": "bulk-api-client"}));
    assert_eq!(life(clinic.app(), bulk.clone()), Some(300));
    assert_eq!(life(&TestApp::with(&["--strict"]), bulk.clone()), Some(300));
    assert_eq!(life(&TestApp::new(), bulk), None);
    assert_eq!(life(clinic.app(), json!({})), None);
    let auth = json!({"client_credentials": {"access_token_expiration": 900}});
    assert_eq!(
        life(
            clinic.app(),
            json!({"type": "bulk-api-client", "auth": auth})
        ),
        Some(900)
    );
}

#[test]
fn the_consoles_smart_app_form_adds_the_policy_that_makes_the_app_work() {
    let clinic = Clinic::new();
    let browser = clinic.app().signed_in_browser("admin");
    for (id, tick, count) in [("with", "on", 1), ("without", "", 0)] {
        let fields = [
            ("name", "Growth"),
            ("id", id),
            ("redirects", CALLBACK),
            ("policy", tick),
        ];
        browser
            .submit(&browser.open("/admin/add/Client/smart"), &fields)
            .is(200);
        clinic.app().root().get(&format!("/Client/{id}")).is(200);
        let mut policies = clinic.app().root().get("/AccessPolicy").resources();
        policies.retain(|it| it["link"][0]["id"] == id && it["engine"] == "smart-on-fhir");
        assert_eq!(policies.len(), count);
    }
}

#[test]
fn a_refresh_that_drops_the_resource_scopes_does_not_lift_their_limits() {
    let clinic = Clinic::of_doctor();
    let more = json!({"grant_types": ["password", "refresh_token"], "auth": {"password": {"refresh_token": true}}});
    let client = clinic.app().client("plain", more);
    clinic.app().allow("Client/plain");
    let scope = "openid offline_access user/Patient.r";
    let fields = [
        ("username", "ada"),
        ("password", PASSWORD),
        ("scope", scope),
    ];
    let refresh = client
        .grant("password", &fields)
        .is(200)
        .text_at("/refresh_token");
    let fields = [("refresh_token", refresh.as_str()), ("scope", "openid")];
    let token = client
        .grant("refresh_token", &fields)
        .is(200)
        .text_at("/access_token");
    clinic
        .app()
        .bearer(&token)
        .get("/fhir/Observation/o2")
        .is(403);
}

#[test]
fn a_patient_of_another_server_does_not_get_the_chart_that_has_the_same_id_here() {
    let clinic = Clinic::new();
    let far =
        json!({"password": PASSWORD, "fhirUser": to("https://other.example/fhir/Patient/p2")});
    clinic.app().put("/User/far", far);
    let client = clinic.app().client("plain", json!({}));
    let policy = json!({"engine": "smart-on-fhir", "link": [to("Client/plain")]});
    clinic.app().put("/AccessPolicy/plain", policy);
    let fields = [
        ("username", "far"),
        ("password", PASSWORD),
        ("scope", "patient/*.rs"),
    ];
    let token = client
        .grant("password", &fields)
        .is(200)
        .text_at("/access_token");
    clinic
        .app()
        .bearer(&token)
        .get("/fhir/Observation/o2")
        .is(403);
}

#[test]
fn the_trail_names_the_patient_of_a_trimmed_or_deleted_resource() {
    let clinic = Clinic::new();
    clinic.upstream.script(|asked| {
        let resource = observation("o2", json!({}));
        let body = match asked.target.split_once("?_elements")?.0 {
            "/Observation" => json!({"resourceType": "Bundle", "entry": [{"resource": resource}]}),
            _ => resource,
        };
        Some((200, body.to_string()))
    });
    let root = clinic.app().root();
    for address in ["Observation/o2", "Observation"] {
        root.get(&format!("/fhir/{address}?_elements=code"))
            .is(200)
            .lacks("Patient/p2");
    }
    root.delete("/fhir/Observation/o2").is(200);
    let count = |id| {
        root.get(&format!("/fhir/AuditEvent?patient=Patient/{id}"))
            .resources()
            .len()
    };
    assert_eq!(["p1", "p2"].map(count), [0, 3]);
}
