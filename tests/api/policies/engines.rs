//! What each engine admits, what it sees, and what is refused when it is saved.

use super::*;

fn sql(query: &str) -> Value {
    json!({"engine": "sql", "sql": {"query": query}})
}

#[test]
fn each_engine_can_limit_users_to_their_own_record() {
    let app = clinic(&[]);
    let ada = app.as_user("ada");
    let own = matcho(json!({"params": {"resource/id": ".user.id"}}));
    let never = matcho(json!({"uri": "/none"}));
    let id = json!({"required": ["resource/id"], "properties": {"resource/id": {"constant": {"$data": "#/user/id"}}}});
    for policy in [
        own.clone(),
        json!({"engine": "json-schema", "schema": {"required": ["params"], "properties": {"params": id}}}),
        sql(
            "select resource#>>'{data,team}' = {{user.data.team}} from {{!params.resource/type}} where id = {{params.resource/id}}",
        ),
        json!({"engine": "complex", "and": [{"engine": "allow"}, {"engine": "complex", "or": [never, own]}]}),
    ] {
        set_policy(&app, policy);
        ada.get("/User/ada").is(200);
        ada.get("/User/bo").is(403);
        app.anonymous().get("/User/ada").is(401);
        app.anonymous().get("/User").is(401);
    }
}

#[test]
fn a_policy_without_a_working_engine_is_stored_and_admits_nothing() {
    let app = clinic(&[]);
    let ada = app.as_user("ada");
    for policy in [
        json!({"description": "no engine"}),
        json!({"engine": "clj", "clj": "(fn [_] true)"}),
        json!({"engine": "allow-rpc", "rpc": {"a/b": true}}),
        json!({"engine": "allow", "type": "rpc"}),
        json!({"engine": "signed-rpc"}),
        json!({"engine": "smart-on-fhir"}),
        sql("select true from patient"),
    ] {
        set_policy(&app, policy);
        ada.get("/User").is(403);
    }
}

#[test]
fn a_policy_that_fails_admits_nothing_and_leaves_the_others_alone() {
    let app = clinic(&[]);
    let ada = app.as_user("ada");
    let runaway = matcho(json!({"params": {"q": {"$not": r"#^(a|aa|(?=a)a)+\1b"}}}));
    let address = format!("/User/bo?q={}cb", "a".repeat(60));
    let or_allow = |rule| json!({"engine": "complex", "or": [rule, {"engine": "allow"}]});
    for policy in [
        runaway.clone(),
        or_allow(runaway),
        or_allow(sql("select 1 / 0")),
    ] {
        set_policy(&app, policy);
        ada.get(&address).is(403);
    }
    app.put("/AccessPolicy/q", sql("select true"));
    ada.get(&address).is(200);
}

#[test]
fn a_policy_that_cannot_work_is_refused_at_its_place() {
    let app = TestApp::new();
    let allow = json!({"engine": "allow"});
    let inline = |rule| json!({"engine": "complex", "and": [allow, rule]});
    for (policy, place) in [
        (matcho(json!({"uri": "#("})), ".matcho.uri"),
        (
            matcho(json!({"user": {"$oneof": [1]}})),
            ".matcho.user.$oneof",
        ),
        (matcho(json!({})), ".matcho"),
        (sql("selec 1"), ".sql.query"),
        (sql("delete from session"), ".sql.query"),
        (
            json!({"engine": "json-schema", "schema": {"type": 7}}),
            ".schema.type",
        ),
        (json!({"engine": "complex", "and": []}), ""),
        (
            json!({"engine": "complex", "and": [allow], "or": [allow]}),
            "",
        ),
        (
            inline(json!({"engine": "complex", "and": []})),
            ".and[1].and",
        ),
        (inline(json!({"engine": "nope"})), ".and[1].engine"),
        (inline(json!({"matcho": {"uri": "/"}})), ".and[1]"),
        (
            inline(json!({"engine": "allow", "roleName": "x"})),
            ".and[1].roleName",
        ),
        (
            json!({"engine": "allow-rpc", "rpc": {"a/b": "yes"}}),
            ".rpc.a/b",
        ),
        (
            json!({"engine": "allow", "hosts": ["https://a.test"]}),
            ".hosts[0]",
        ),
    ] {
        let reply = app.root().put("/AccessPolicy/p", &policy).is(422);
        let named = reply.text_at("/issue/0/expression/0");
        assert_eq!(named, format!("AccessPolicy{place}"), "{policy}");
    }
    app.root().get("/AccessPolicy/p").is(404);
}

#[test]
fn an_empty_inline_rule_is_not_dropped_from_an_and() {
    let app = TestApp::new();
    let policy = json!({"engine": "complex", "and": [{"engine": "allow"}, {"engine": "matcho", "matcho": {}}]});
    app.root().put("/AccessPolicy/p", &policy).is(422);
}

#[test]
fn a_policy_sees_the_whole_request_but_no_stored_secret() {
    let app = clinic(&[]);
    let seen = json!({
        "request-method": "put", "scheme": "http", "remote-addr": "127.0.0.1",
        "uri": "/Scope/s", "query-string": "a=1&a=2&b=", "operation": {"id": "Update"},
        "params": {"a": ["1", "2"], "b": "nil?", "resource/type": "Scope", "resource/id": "s"},
        "headers": {"x-desk": "7"}, "body": {"scope": "s", "description": "nil?"}, "resource": ".body",
        "user": {"id": "ada", "password": "nil?"}, "client": {"id": "password-app", "secret": "nil?"},
        "session": {"type": "password", "access_token": "nil?"}, "jwt": "nil?",
    });
    set_policy(&app, matcho(seen));
    let scope = json!({"scope": "s", "title": "S", "description": ""});
    let ada = app.as_user("ada");
    ada.put("/Scope/s?a=1&a=2&b=", &scope).is(403);
    ada.header("X-Desk", "7")
        .put("/Scope/s?a=1&a=2&b=", &scope)
        .is(201);
}

#[test]
fn a_query_cannot_pose_as_the_route() {
    let app = clinic(&[]);
    set_policy(&app, matcho(json!({"params": {"resource/id": ".user.id"}})));
    let ada = app.as_user("ada");
    ada.get("/User?resource/id=ada").is(403);
    ada.get("/User/bo?resource/id=ada").is(403);
}

#[test]
fn a_form_cannot_hide_a_field_from_a_policy() {
    let app = clinic(&[]);
    let route = "/auth/force-reset-password";
    set_policy(
        &app,
        matcho(json!({"uri": route, "body": {"$not": {"userId": "bo"}}})),
    );
    let ada = app.as_user("ada");
    ada.post_form(route, &[("userId", "bo"), ("userId", "ada")])
        .is(400);
    let both = Some(("application/x-www-form-urlencoded", r#"["&userId=bo&"]"#));
    ada.send("POST", route, both).is(400);
    app.try_password("bo", PASSWORD).is(200);
    ada.post(route, &json!({"userId": "ada"})).is(200);
}

#[test]
fn a_failing_policy_is_logged_and_x_debug_logs_each_evaluation() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = wardkey(folder.path());
    command.envs([
        ("BOX_ROOT_CLIENT_SECRET", SECRET),
        ("BOX_SECURITY_DEV_MODE", "true"),
    ]);
    let server = Process::start(&mut command);
    let root = server.anonymous().basic("root", SECRET);
    root.put("/AccessPolicy/broken", &sql("select 1 / 0"))
        .is(201);
    server.anonymous().get("/User").is(401);
    let log = server.log();
    assert!(
        log.contains("failed to evaluate") && log.contains("division by zero"),
        "{log}"
    );
    assert!(!log.contains("policy evaluated"), "{log}");
    root.header("x-debug", "policy").get("/User").is(200);
    assert!(server.log().contains("policy evaluated"));
}

#[test]
fn a_form_cannot_pose_as_the_query() {
    let app = clinic(&[]);
    set_policy(&app, matcho(json!({"params": {"userName": ".user.id"}})));
    let (ada, form) = (
        app.as_user("ada"),
        Some(("application/x-www-form-urlencoded", "userName=ada")),
    );
    ada.get("/User?userName=ada").is(200);
    for (method, path) in [
        ("GET", "/User"),
        ("GET", "/User/bo"),
        ("DELETE", "/User/bo"),
    ] {
        ada.send(method, path, form).is(403);
    }
}

#[test]
fn an_unset_value_never_widens_a_policy() {
    let app = TestApp::new();
    for policy in [
        json!({"engine": "allow", "link": []}),
        json!({"engine": "allow", "link": null}),
        json!({"engine": "matcho", "matcho": {"uri": "/User"}, "roleName": null}),
        json!({"engine": "allow", "link": link("Client/root"), "hosts": []}),
        json!({"engine": "complex", "and": [{"engine": "allow"}, null]}),
    ] {
        app.root()
            .put("/AccessPolicy/p", &policy)
            .is(422)
            .has("must not be empty");
    }
    set_policy(
        &app,
        json!({"engine": "allow", "link": link("Client/root"), "roleName": null}),
    );
}
