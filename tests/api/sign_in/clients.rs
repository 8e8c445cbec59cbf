use serde_json::json;

use crate::support::{PASSWORD, SECRET, TestApp};

#[test]
fn access_is_denied_unless_a_policy_allows_it() {
    let app = TestApp::new();
    let client = app.client("lab", json!({}));
    let anonymous = app.anonymous().get("/User/admin").is(401);
    assert!(anonymous.header("WWW-Authenticate").is_some());
    let outcome = client.get("/User/admin").is(403).json();
    assert_eq!(outcome["id"], "forbidden");
    assert_eq!(
        outcome["issue"][0],
        json!({"severity": "fatal", "code": "forbidden", "diagnostics": "Forbidden"})
    );

    app.allow("Client/lab");
    client.get("/User/admin").is(200);
    app.root().delete("/AccessPolicy/allow-Client-lab").is(200);
    client.get("/User/admin").is(403);
}

#[test]
fn basic_needs_the_right_secret_the_basic_grant_and_an_active_client() {
    let app = TestApp::new();
    let cases = [
        (json!({}), SECRET, 200),
        (json!({}), "wrong", 401),
        (json!({}), "", 401),
        (json!({"secret": null}), "", 401),
        (json!({"grant_types": ["client_credentials"]}), SECRET, 401),
        (json!({"active": false}), SECRET, 401),
    ];
    app.client("lab", json!({}));
    app.allow("Client/lab");
    for (fields, secret, status) in cases {
        app.client("lab", fields);
        app.anonymous()
            .basic("lab", secret)
            .get("/User/admin")
            .is(status);
    }
}

#[test]
fn the_stored_hash_of_a_secret_is_no_secret() {
    let app = TestApp::new();
    let hash = app.root().get("/Client/root").text_at("/secret");
    assert_eq!(
        hash,
        "__sha256:A104B22C453125AF303407E4E3C7ED8810AAD9645EB3A2DA2D31BAF7EF95F917"
    );
    app.anonymous()
        .basic("root", &hash)
        .get("/User/admin")
        .is(401);
}

#[test]
fn a_secret_in_basic_works_raw_and_form_encoded() {
    let app = TestApp::new();
    app.client("lab", json!({"secret": "k9+Tz/4%q:w="}));
    for written in ["k9+Tz/4%q:w=", "k9%2BTz%2F4%25q%3Aw%3D"] {
        app.anonymous()
            .basic("lab", written)
            .grant("client_credentials", &[])
            .is(200);
    }
}

#[test]
fn a_malformed_credential_is_refused_and_never_taken_for_none() {
    let app = TestApp::new();
    app.put("/AccessPolicy/open", json!({"engine": "allow"}));
    app.anonymous().get("/Scope").is(200);
    for header in [
        "Basic",
        "Basic !!!",
        "Basic cm9vdA==",
        "Bearer",
        "Bearer a.b.c",
        "Digest x",
    ] {
        app.anonymous()
            .header("Authorization", header)
            .get("/Scope")
            .is(401);
    }
}

#[test]
fn a_client_with_a_secret_must_give_it_unless_that_is_waived() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let waived = json!({"auth": {"password": {"secret_required": false}}});
    let demanded = json!({"secret": null, "auth": {"password": {"secret_required": true}}});
    let cases = [
        (json!({}), "", 401),
        (json!({}), SECRET, 200),
        (waived.clone(), "", 200),
        (waived, "wrong", 401),
        (json!({"secret": null}), "", 200),
        (demanded, "", 401),
    ];
    for (fields, secret, status) in cases {
        app.client("app", fields);
        let form = [
            ("client_id", "app"),
            ("client_secret", secret),
            ("username", "ada"),
            ("password", PASSWORD),
        ];
        app.anonymous().grant("password", &form).is(status);
    }
}

#[test]
fn a_public_client_cannot_get_a_token_for_itself() {
    let app = TestApp::new();
    app.client("app", json!({"secret": null}));
    let reply = app
        .anonymous()
        .grant("client_credentials", &[("client_id", "app")]);
    reply.fails_with(401, "invalid_client");
}

#[test]
fn tokens_of_a_deactivated_or_deleted_client_do_not_come_back() {
    let app = TestApp::new();
    app.user("ada", json!({}));
    let removals: [&dyn Fn(); 2] = [
        &|| {
            drop(
                app.root()
                    .patch("/Client/app", &json!({"active": false}))
                    .is(200),
            )
        },
        &|| drop(app.root().delete("/Client/app").is(200)),
    ];
    for remove in removals {
        let reply = app.client("app", json!({})).password_grant("ada", PASSWORD);
        let holder = app.bearer(&reply.text_at("/access_token"));
        holder.get("/auth/userinfo").is(200);
        remove();
        holder.get("/auth/userinfo").is(401);
        app.client("app", json!({}));
        holder.get("/auth/userinfo").is(401);
    }
}
