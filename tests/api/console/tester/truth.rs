//! The tester's verdict beside the answer that the request really gets.

use serde_json::{Value, json};

use super::{ask, verdict};
use crate::console::{console, post};
use crate::oauth::flow::{CALLBACK, add_client, code_in, request, sign_in};
use crate::support::*;

/// A user and a client. Each may be empty.
const CALLERS: [(&str, &str); 17] = [
    ("", ""),
    ("desk", ""),
    ("manager", ""),
    ("nurse", ""),
    ("gone", ""),
    ("early", ""),
    ("late", ""),
    ("boss", "third-party"),
    ("boss", "own-app"),
    ("boss", "for-nurses"),
    ("manager", "kiosk"),
    ("manager", "off"),
    ("", "off"),
    ("", "kiosk"),
    ("", "third-party"),
    ("", "root"),
    ("boss", ""),
];

const REQUESTS: &str = r#"
    GET /.well-known/openid-configuration
    GET /auth/userinfo
    GET /auth/account
    GET /admin
    GET /admin/User
    GET /admin/AccessPolicy
    GET /admin/User/bob/do/reset
    POST /admin/User/admin/do/reset
    GET /metrics
    GET /User
    GET /User/nobody
    GET /Unknown
    POST /$sql "select 1"
    POST /auth/force-reset-password {"userId": "bob"}
    POST /auth/force-reset-password {"userId": "spare"}
    POST /auth/force-reset-password {"userId": "nobody"}
    POST /auth/lift-throttle {"userId": "bob"}
    POST /auth/lift-throttle {"userId": "manager"}
    PATCH /User/bob {"password": "another-long-one"}
    PATCH /User/spare {"password": "another-long-one"}
    PATCH /User/spare {"inactive": true}
    PATCH /User?email=spare@clinic.example {"password": "another-long-one"}
    PUT /User/new {"email": "bob@clinic.example"}
    PUT /User/new {"colour": "red"}
    PUT /Role/r {"name": "chief", "user": {"reference": "User/bob"}}
    PUT /Client/new {"first_party": true}
    POST / {"type": "transaction", "entry": [{"request": {"method": "PUT", "url": "Scope/s"}, "resource": {"scope": "s", "title": "S"}}]}
    POST /scim/v2/Users {"userName": "pia"}
    DELETE /User/spare"#;

fn clinic() -> (TestApp, Browser) {
    let (app, browser) = console();
    for (id, more) in [
        ("gone", json!({"inactive": true})),
        ("early", json!({"period": {"start": "2999-01-01"}})),
        ("late", json!({"period": {"end": "2001-01-01"}})),
        ("boss", json!({})),
    ] {
        app.user(id, more);
        app.allow(&format!("User/{id}"));
    }
    for id in ["desk", "manager", "nurse", "bob"] {
        app.user(id, json!({}));
    }
    add_client(&app, "third-party", json!({}));
    add_client(&app, "own-app", json!({"first_party": true}));
    app.client("for-nurses", json!({"allowedRoles": ["nurse"]}));
    app.client("kiosk", json!({}));
    app.client("off", json!({"active": false}));
    app.allow("Client/off");
    let chiefs = json!({"engine": "allow", "roleName": "chief"});
    app.put("/AccessPolicy/chiefs", chiefs);
    let types = json!({"params": {"resource/type": {"$enum": ["User", "Role", "Client"]}}});
    for (id, who, pattern) in [
        ("a", "User/desk", json!({"uri": "#^/auth/"})),
        (
            "b",
            "User/desk",
            json!({"request-method": "get", "uri": "#^/User"}),
        ),
        ("c", "User/manager", types),
        ("d", "User/manager", json!({"uri": "/"})),
        ("e", "Client/kiosk", json!({"uri": "#^/scim/"})),
        ("f", "Client/third-party", json!({"uri": "#^/User"})),
    ] {
        let policy = json!({"engine": "matcho", "link": [{"reference": who}], "matcho": pattern});
        app.put(&format!("/AccessPolicy/{id}"), policy);
    }
    (app, browser)
}

/// The caller with a real credential, if they can get one.
fn real(app: &TestApp, user: &str, client: &str) -> Option<Agent> {
    let (own, browser) = (app.anonymous().basic(client, SECRET), app.browser());
    let tokens = match (user, client) {
        ("", "") => return Some(app.anonymous()),
        ("", "root") => return Some(own),
        ("", _) => own.grant("client_credentials", &[]),
        (_, "") => {
            sign_in(&browser, &browser.open("/auth/login"), user);
            browser.cookie("asid")?;
            let agent = browser.agent().header("Accept", "*/*");
            return Some(agent.header("Origin", &agent.origin));
        }
        (_, "third-party" | "own-app") => {
            let login = browser.open(&request(&[("client_id", client)]));
            let mut page = sign_in(&browser, &login, user);
            if page.status == 200 {
                page = browser.submit(&page, &[("decision", "allow")]);
            }
            let fields = [("code", &*code_in(&page)), ("redirect_uri", CALLBACK)];
            own.grant("authorization_code", &fields).is(200)
        }
        _ => own.password_grant(user, PASSWORD),
    };
    (tokens.status == 200).then(|| app.bearer(&tokens.text_at("/access_token")))
}

/// It changes with every resource, AuditEvent, link and provisioned person that is stored.
fn stored_so_far(file: &rusqlite::Connection) -> [i64; 4] {
    let sql = "SELECT value, (SELECT count(*) FROM auditevent), (SELECT count(*) FROM ticket),
               (SELECT count(*) FROM scim_record) FROM counter WHERE name = 'version'";
    let row = file.query_row(sql, [], |row| <(_, _, _, _)>::try_from(row));
    row.unwrap().into()
}

fn in_words(reply: &Reply) -> &'static str {
    let is_sent_to_sign_in = reply
        .header("Location")
        .is_some_and(|it| it.contains("/auth/login"));
    match reply.status {
        _ if is_sent_to_sign_in => "Denied",
        401 | 403 => "Denied",
        404 if reply.text.contains("no such route") => "Not served here",
        400.. => "Would fail",
        _ => "Allowed",
    }
}

#[test]
fn each_verdict_is_what_the_request_then_gets_and_nothing_is_stored() {
    let (app, browser) = clinic();
    let file = rusqlite::Connection::open(app.db()).unwrap();
    let (mut wrong, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
    for (user, client) in CALLERS {
        app.root().delete("/Role/r");
        app.user("spare", json!({}));
        app.allow("User/spare");
        let agent = real(&app, user, client).unwrap_or_else(|| app.bearer("none-was-given"));
        for line in REQUESTS.trim().lines() {
            // The operator would be signed out.
            if user == "boss" && client.is_empty() && line.contains("/admin/do/") {
                continue;
            }
            let mut parts = line.trim().splitn(3, ' ');
            let [method, address, body] = [(); 3].map(|()| parts.next().unwrap_or_default());
            let before = stored_so_far(&file);
            let question = [
                ("user", user),
                ("client", client),
                ("method", method),
                ("address", address),
                ("body", body),
            ];
            let told = verdict(&post(&browser, "/admin/tester", &question).is(200));
            assert_eq!(stored_so_far(&file), before, "{question:?}");
            let body = Some(("application/json", body)).filter(|it| !it.1.is_empty());
            let reply = agent.send(method, address, body);
            if told != in_words(&reply) {
                wrong.push(format!("{question:?}: {told}, but {}", reply.status));
            }
            seen.insert(told);
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let all = ["Allowed", "Denied", "Not served here", "Would fail"];
    assert_eq!(Vec::from_iter(seen), all);
}

#[test]
fn each_verdict_gives_its_reason() {
    let (_app, browser) = clinic();
    for (question, reason) in [
        ("gone||GET /User", "cannot sign in. User is inactive"),
        ("late||GET /User", "end date has passed"),
        ("|off|GET /User", "The client is switched off"),
        (
            "boss|for-nurses|GET /User",
            "no Role that this client admits",
        ),
        ("nurse||GET /auth/userinfo", "open to whoever has signed in"),
        ("||GET /.well-known/openid-configuration", "open to anyone"),
        (
            "desk||GET /admin/User/bob",
            "judges this page as GET /User/bob",
        ),
        ("boss|own-app|GET /admin", "only for a browser"),
        ("manager||PUT /User/x colour: red", "User.colour"),
        (
            "desk||POST /auth/force-reset-password userId: admin",
            "403: Only a full administrator can change",
        ),
        (
            "boss||POST /Notification/n/$send",
            "The mail server has the last word",
        ),
    ] {
        ask(&browser, question).has(reason);
    }
}

#[test]
fn a_batch_is_judged_entry_by_entry() {
    let (_app, browser) = clinic();
    let entry = |id| json!({"request": {"method": "DELETE", "url": format!("User/{id}")}});
    let batch = json!({"type": "batch", "entry": Value::from_iter(["bob", "admin"].map(entry))});
    ask(&browser, &format!("manager||POST / {batch}"))
        .has("<h2>Partly denied")
        .has("Entry 2 would get 403: Only a full administrator")
        .lacks("Entry 1");
}
