//! Introspection and revocation.

use serde_json::json;

use super::flow::*;
use crate::support::*;

fn revoke(client: &Agent, tokens: &Reply, pointer: &str) -> Reply {
    client.post_form("/auth/revoke", &[("token", &tokens.text_at(pointer))])
}

#[test]
fn introspection_describes_a_token_until_it_expires() {
    let scene = Scene::new(code_options(
        json!({"access_token_expiration": 300, "audience": ["api"]}),
    ));
    let tokens = scene.refresh(
        &scene.tokens(&[("scope", "email phone")]),
        &[("scope", "phone")],
    );
    let form = [("token", &*tokens.text_at("/access_token"))];
    let facts = scene.app.root().post_form("/auth/introspect", &form).json();
    let iat = facts["iat"].as_i64().unwrap();
    let expected = json!({
        "active": true, "token_type": "Bearer", "client_id": "app", "sub": "ada", "scope": "phone", "aud": "api",
        "iss": scene.app.server.base_url(), "iat": iat, "exp": iat + 300, "jti": facts["jti"].as_str().unwrap(),
    });
    assert_eq!(facts, expected);
    scene.app.advance(300);
    assert_eq!(scene.introspect(form[0].1), json!({"active": false}));
}

#[test]
fn a_refresh_token_is_active_only_to_its_client_and_a_cookie_to_none() {
    let scene = Scene::new(json!({}));
    let token = scene.tokens(&[]).text_at("/refresh_token");
    assert_eq!(scene.introspect(&token)["active"], true);
    let to_another = scene
        .app
        .root()
        .post_form("/auth/introspect", &[("token", &token)]);
    assert_eq!(to_another.json(), json!({"active": false}));
    assert_eq!(
        scene.introspect(&scene.browser.cookie("asid").unwrap()),
        json!({"active": false})
    );
}

#[test]
fn both_endpoints_need_an_authenticated_client_and_a_token() {
    let scene = Scene::new(json!({}));
    add_client(&scene.app, "public", json!({"secret": null}));
    let (tokens, anyone) = (scene.tokens(&[]), scene.app.anonymous());
    let token = ("token", &*tokens.text_at("/access_token"));
    for route in ["/auth/introspect", "/auth/revoke"] {
        anyone
            .post_form(route, &[token])
            .fails_with(401, "invalid_client");
        anyone
            .post_form(route, &[token, ("client_id", "app")])
            .fails_with(401, "invalid_client");
        anyone
            .basic("app", "wrong")
            .post_form(route, &[token])
            .fails_with(401, "invalid_client");
        scene
            .client
            .post_form(route, &[])
            .fails_with(400, "invalid_request");
    }
    let as_public = anyone.post_form("/auth/introspect", &[token, ("client_id", "public")]);
    as_public.fails_with(401, "invalid_client");
    scene.userinfo(&tokens).is(200);
}

#[test]
fn revoking_an_access_token_spares_the_refresh_token_but_not_the_other_way_round() {
    let scene = Scene::new(code_options(json!({"token_format": "jwt"})));
    let first = scene.tokens(&[]);
    revoke(&scene.client, &first, "/access_token").is(200);
    scene.userinfo(&first).is(401);
    let second = scene.refresh(&first, &[]).is(200);
    revoke(&scene.client, &first, "/refresh_token").is(200);
    scene.userinfo(&second).is(401);
    scene.refresh(&first, &[]).fails_with(400, "invalid_grant");
    revoke(&scene.client, &first, "/refresh_token").is(200);
}

#[test]
fn a_client_revokes_only_its_own_tokens_and_may_be_public() {
    let scene = Scene::new(
        json!({"secret": null, "auth": {"authorization_code": {"refresh_token": false}}}),
    );
    let (anyone, public) = (scene.app.anonymous(), ("client_id", "app"));
    let tokens = anyone.grant("authorization_code", &[public, ("code", &scene.code(&[]))]);
    revoke(&scene.app.root(), &tokens, "/access_token").fails_with(400, "invalid_grant");
    scene.userinfo(&tokens).is(200);
    anyone
        .post_form(
            "/auth/revoke",
            &[public, ("token", &tokens.text_at("/access_token"))],
        )
        .is(200);
    scene.userinfo(&tokens).is(401);
}
